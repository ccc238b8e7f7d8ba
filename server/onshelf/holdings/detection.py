"""Finds the dialect that a file's item fields look like."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from onshelf.holdings.dialect import installed
from onshelf.marc.record import Record
from onshelf.settings.member import System

STANDARD = "marc21"
_RECORDS = ""  # the key that counts the records seen
_LEAST_SHARE = 0.05  # of the records, because copied records bring other libraries' fields with them


def evidence(records: Iterable[Record]) -> Counter[str]:
    """Count the records that each dialect recognises. Counts from several parts of a file add up."""
    counts: Counter[str] = Counter()
    for record in records:
        counts[_RECORDS] += 1
        counts.update(name for name, dialect in installed().items() if dialect.claimed(record))
    return counts


def likely(counts: Counter[str]) -> str:
    best = max(installed(), key=lambda name: counts[name])
    return best if counts[best] > counts[_RECORDS] * _LEAST_SHARE else STANDARD


def advice(system: System, counts: Counter[str]) -> str:
    """Return a warning if the records look like another dialect than the system's, or an empty string."""
    best = likely(counts)
    if system.fields or best == STANDARD or counts[system.dialect] >= counts[best]:
        return ""
    return (
        f'the item fields of {counts[best]:,} of {counts[_RECORDS]:,} records look like the dialect "{best}",'
        f' not "{system.dialect}"'
    )
