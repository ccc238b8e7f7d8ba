"""Recognises stored records by a hash of their bytes in the file, so that they need not be parsed again."""

from __future__ import annotations

from hashlib import blake2b
from typing import NamedTuple

from msgspec.structs import replace

from onshelf.files import Chunk
from onshelf.union.load.parse import SEPARATOR, ParsedRecord, ParseJob
from onshelf.union.store.database import Database
from onshelf.union.versions import derivation_version

_BY_RAW_DIGEST = "SELECT raw_digest, number, is_holdings FROM records WHERE raw_digest IN ?"
_AS_PARSED = """
SELECT number, is_holdings, id, name, label, names, digest, raw_digest, record FROM records WHERE number IN ?
"""


class KnownRecord(NamedTuple):
    place: int  # its number in its file
    number: int  # its row in the store
    is_holdings: int


def split_chunk(db: Database, system: str, chunk: Chunk, *, skip: bool) -> tuple[ParseJob, list[KnownRecord]]:
    """Return the frames that must be parsed, and with `skip` the stored rows that stand for the rest."""
    # The same bytes give another record in another encoding, and perhaps in another release.
    salted = blake2b(
        ascii((system, derivation_version(), chunk.syntax, chunk.encoding)).encode(), digest_size=8
    )
    digests = []
    for frame in chunk.frames:
        hashed = salted.copy()
        hashed.update(frame.raw)
        digests.append(int.from_bytes(hashed.digest(), signed=True))
    stored = {row[0]: row for row in db.run(_BY_RAW_DIGEST, digests)} if skip else {}
    job, known = ParseJob(replace(chunk, frames=[]), [], []), []
    for place, (frame, digest) in enumerate(zip(chunk.frames, digests, strict=True), chunk.first):
        if (row := stored.get(digest)) and not frame.fault:
            known.append(KnownRecord(place, row[1], row[2]))
        else:
            job.chunk.frames.append(frame)
            job.places.append(place)
            job.raw_digests.append(digest)
    return job, known


def as_parsed(db: Database, known: list[KnownRecord]) -> list[ParsedRecord]:
    """Return from the store what parsing these records would have given."""
    rows = {row[0]: row[1:] for row in db.run(_AS_PARSED, [each.number for each in known])}
    parsed = []
    for place, number, _ in known:
        is_holdings, id, name, label, names, digest, raw_digest, record = rows[number]
        names = names.split(SEPARATOR)
        parsed.append(
            ParsedRecord(place, is_holdings, id, name, label, names, digest, raw_digest, False, record)
        )
    return parsed
