"""Delivered records, named and hashed for the store. This work is done in worker processes."""

from __future__ import annotations

from collections import Counter

from msgspec import Struct

from onshelf.files import Chunk, Reject
from onshelf.holdings.detection import evidence
from onshelf.holdings.parents import aliases, parent_ids
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.settings.member import Member
from onshelf.union.load.feed import HarvestedRecord
from onshelf.union.store.rows import digest

SEPARATOR = "\x1e"  # between names in one column
_LONGEST_ID = 200
_DIALECT_SAMPLE = 40  # records of each later batch


class ParsedRecord(Struct, array_like=True, gc=False):
    is_holdings: int
    id: str
    label: str
    names: list[str]  # a bibliographic record's aliases, or what a holdings record calls its parent
    digest: int
    is_deleted: bool
    record: bytes


class ParsedBatch(Struct):
    records: list[ParsedRecord]
    evidence: Counter[str]  # of their dialect
    rejects: list[Reject] = []
    labels: list[str] = []  # the harvested identifiers whose stored records these replace
    others: int = 0  # records that describe neither a title nor a holding
    done: int = 0
    total: int = 0


def read_chunk(member: Member, chunk: Chunk) -> ParsedBatch:
    reader = HoldingsReader(member)
    read = list(chunk.records())
    rejects = [each for each in read if isinstance(each, Reject)]
    records = [each for each in read if not isinstance(each, Reject) and not _is_other(each)]
    return ParsedBatch(
        [_parsed(reader, record, "") for record in records],
        evidence(records if chunk.first == 1 else records[:_DIALECT_SAMPLE]),
        rejects=rejects,
        others=len(read) - len(rejects) - len(records),
        done=chunk.done,
        total=chunk.total,
    )


def read_harvested(member: Member, harvested_records: list[HarvestedRecord]) -> ParsedBatch:
    reader = HoldingsReader(member)
    latest = {storable(harvested.label): harvested.records for harvested in harvested_records}
    labelled = [(each, label) for label, records in latest.items() for each in records]
    records = [_parsed(reader, record, label) for record, label in labelled if not _is_other(record)]
    return ParsedBatch(
        records,
        evidence(record for harvested in harvested_records[:_DIALECT_SAMPLE] for record in harvested.records),
        labels=list(latest),
        others=len(labelled) - len(records),
    )


def variant(bib: Record) -> str:
    """Tells apart records that have no id, or the same one. It ignores their items and time stamps."""
    return _fingerprint([data for tag, data in zip(bib.tags, bib.data, strict=True) if "005" < tag < "840"])


def storable(id: str) -> str:
    """PostgreSQL can neither hold a NUL nor index long text."""
    if len(id) <= _LONGEST_ID and "\0" not in id:
        return id
    return f"{id[:_LONGEST_ID].replace(chr(0), '')}~{_fingerprint([id])}"


def _is_other(record: Record) -> bool:
    return record.leader[6] in "wz" and "245" not in record.tags


def _parsed(reader: HoldingsReader, record: Record, label: str) -> ParsedRecord:
    if record.is_holdings:
        names = list(dict.fromkeys(map(storable, parent_ids(record)))) or [""]
        id = storable(record.id) or "~" + _fingerprint([*names, record.control("852")])
    else:
        names = list(map(storable, aliases(record)))
        id = storable(record.id or reader.source(record).circulation_id) or "~" + variant(record)
    packed = record.pack()
    hashed = digest(packed + label.encode())
    return ParsedRecord(int(record.is_holdings), id, label, names, hashed, record.is_deleted, packed)


def _fingerprint(texts: list[str]) -> str:
    return digest(SEPARATOR.join(texts).encode()).to_bytes(8, signed=True).hex()[:12]
