"""Gives a record the id of its work, which its other editions, formats and translations share."""

from __future__ import annotations

from hashlib import blake2b

from onshelf.marc.description import fold
from onshelf.marc.record import Record
from onshelf.match import areas


def work_id(record: Record) -> str:
    """Return the id of the record's work, or an empty string if the record does not identify one."""
    title, _, part, _, _ = areas.title(record.control("245"))
    title = fold(record.value("240", "a") or record.value("130", "a")) or title
    author = fold(record.value("100", "a").partition(",")[0]) or areas.body(record.control("110"))
    if not title or not author:
        return ""
    return blake2b(f"{author}/{title}/{part}".encode(), digest_size=8).hexdigest()
