"""Parses incoming records, and gives each its id and its hash. This work is done in worker processes."""

from __future__ import annotations

from collections import Counter

from msgspec import Struct, field

from onshelf.files import Chunk, Flaw, Reject
from onshelf.holdings.detection import evidence
from onshelf.holdings.parents import aliases, parent_ids
from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.unread import UnreadFields
from onshelf.marc import iso2709
from onshelf.marc.kinds import RecordKind, kind_of
from onshelf.marc.record import Record
from onshelf.settings.member import System
from onshelf.union.load.feed import HarvestedRecord
from onshelf.union.store.rows import digest

SEPARATOR = "\x1e"  # between names in one column
NUMBERED = "#"  # starts an id that is the system's own number, which may equal another record's 001
_LONGEST_ID = 200
_SAMPLE = 40  # records of each batch after a file's first


class ParsedRecord(Struct, array_like=True, gc=False):
    place: int  # its number in its file
    is_holdings: int
    id: str
    name: str
    label: str
    names: list[str]  # a bibliographic record's aliases, or what a holdings record calls its parent
    digest: int
    raw_digest: int  # of its bytes in the file, or 0
    is_deleted: bool
    record: bytes


class ParseJob(Struct):
    """A chunk that has only the frames that need parsing, with each one's place and raw digest."""

    chunk: Chunk
    places: list[int]
    raw_digests: list[int]


class Sample(Struct):
    """What some of the records show of their dialect, and of fields that nothing reads."""

    evidence: Counter[str] = field(default_factory=Counter)
    unread: UnreadFields = field(default_factory=UnreadFields)

    def add(self, reader: HoldingsReader, records: list[Record]) -> None:
        self.evidence += evidence(records)
        self.unread.add(reader, records)

    def update(self, other: Sample) -> None:
        self.evidence += other.evidence
        self.unread.update(other.unread)


class ParsedBatch(Struct):
    records: list[ParsedRecord] = []
    sample: Sample = field(default_factory=Sample)
    kinds: Counter[RecordKind] = field(default_factory=Counter)  # only usable records are listed
    rejects: list[Reject] = []
    labels: list[str] = []  # the harvested identifiers whose stored records these replace


class InputFile(Struct):
    """One file of an export, on disk or in an archive."""

    source: str
    date: int
    first_place: int = 0  # how many records the load had taken before it
    kinds: Counter[RecordKind] = field(default_factory=Counter)
    families: set[str] = set()  # of its new and changed records
    flaw: Flaw | None = None


def parse_chunk(system: System, job: ParseJob) -> ParsedBatch:
    reader, batch, records = HoldingsReader(system), ParsedBatch(), []
    for place, raw_digest, frame in zip(job.places, job.raw_digests, job.chunk.frames, strict=True):
        found = list(job.chunk.parse(place, frame))
        for each in found:
            if isinstance(each, Reject):
                batch.rejects.append(each)
            elif _is_usable(each, batch):
                records.append(each)
                packed = iso2709.pack_as_read(each, frame.raw)
                batch.records.append(_parsed(reader, each, packed, place, "", raw_digest * (len(found) == 1)))
    batch.sample.add(reader, records if job.chunk.first == 1 else records[:_SAMPLE])
    return batch


def parse_harvested(system: System, harvested: list[HarvestedRecord]) -> ParsedBatch:
    reader = HoldingsReader(system)
    latest = {storable(each.label): each.records for each in harvested}
    batch = ParsedBatch(labels=list(latest))
    for label, records in latest.items():
        batch.records += [
            _parsed(reader, each, each.pack(), 0, label, 0) for each in records if _is_usable(each, batch)
        ]
    batch.sample.add(reader, [record for each in harvested[:_SAMPLE] for record in each.records])
    return batch


def identify(reader: HoldingsReader, bib: Record) -> tuple[str, str]:
    """Return a bibliographic record's id, by which it is replaced, and its name, by which people know it."""
    number = storable(reader.system_number(bib))
    name = storable(bib.id) or number or storable(reader.source(bib).circulation_id) or "~" + variant(bib)
    return NUMBERED + number if number else name, name


def variant(bib: Record) -> str:
    """Hash the description, without items and time stamps, to tell apart records with one id or with none."""
    return _fingerprint([data for tag, data in zip(bib.tags, bib.data, strict=True) if "005" < tag < "840"])


def storable(id: str) -> str:
    """Shorten and clean an id, because PostgreSQL can neither hold a NUL nor index long text."""
    if len(id) <= _LONGEST_ID and "\0" not in id:
        return id
    return f"{id[:_LONGEST_ID].replace(chr(0), '')}~{_fingerprint([id])}"


def _is_usable(record: Record, batch: ParsedBatch) -> bool:
    kind = kind_of(record)
    batch.kinds[kind] += 1
    return kind is RecordKind.USABLE


def _parsed(
    reader: HoldingsReader, record: Record, packed: bytes, place: int, label: str, raw_digest: int
) -> ParsedRecord:
    is_holdings = int(record.is_holdings)
    if is_holdings:
        names = list(dict.fromkeys(map(storable, parent_ids(record)))) or [""]
        id = name = storable(record.id) or "~" + _fingerprint([*names, record.control("852")])
    else:
        names = list(map(storable, aliases(record)))
        id, name = identify(reader, record)
    hashed = digest(packed + label.encode())
    return ParsedRecord(
        place, is_holdings, id, name, label, names, hashed, raw_digest, record.is_deleted, packed
    )


def _fingerprint(texts: list[str]) -> str:
    return digest(SEPARATOR.join(texts).encode()).to_bytes(8, signed=True).hex()[:12]
