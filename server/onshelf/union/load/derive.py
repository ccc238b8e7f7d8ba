"""A member's records with one id, and their holdings records, read into entries in a worker process."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.match.profile import profile
from onshelf.model import Entry, Holding, Item, Origin
from onshelf.settings.member import Member
from onshelf.union.load.parse import SEPARATOR, variant
from onshelf.union.store.rows import dated, digest, encode, pack_entry
from onshelf.union.store.tables import moment

# As stored, in the order of arrival: is_holdings, follows, loaded, record.
SourceRow = tuple[int, str, int, bytes]


class Derived(Struct, array_like=True, gc=False):
    family: str
    id: str  # unique within its member, unlike the 001
    digest: int
    keys: list[int]
    profile: bytes
    holdings: bytes
    record: bytes


class Derivation(Struct):
    families: list[str]
    entries: list[Derived] = []
    warnings: list[str] = []
    hidden: int = 0  # bibliographic records that are suppressed, or whose holdings all are
    pooled: int = 0  # those that only add their items to another with the same id
    faults: list[tuple[str, str, bytes]] = []  # family, reason, records


class _Loaded(Struct, gc=False):
    record: Record
    follows: str
    loaded: int


def match_keys(keys: Sequence[str]) -> list[int]:
    return list({digest(key.encode()) for key in keys})


def derive(member: Member, families: dict[str, list[SourceRow]]) -> Derivation:
    reader = HoldingsReader(member)
    result = Derivation(list(families))
    for family, rows in families.items():
        try:
            entries = list(_entries(reader, family, rows, result))
            result.entries += [_derived(family, id, entry) for id, entry in entries]
        except Exception as error:  # a dialect may be anyone's, and one record must not sink a load
            result.faults.append((family, f"it cannot be read: {error!r}", b"".join(row[3] for row in rows)))
    return result


def _derived(family: str, id: str, entry: Entry) -> Derived:
    described = profile(entry.record)
    holdings, record = pack_entry(entry)
    keys = match_keys(described.keys)
    return Derived(family, id, digest(holdings + record), keys, encode(described), holdings, record)


def _entries(
    reader: HoldingsReader, family: str, rows: list[SourceRow], result: Derivation
) -> Iterator[tuple[str, Entry]]:
    bibs: list[_Loaded] = []
    mfhd: list[_Loaded] = []
    for is_holdings, follows, loaded, packed in rows:
        (mfhd if is_holdings else bibs).append(_Loaded(Record.unpack(packed), follows, loaded))
    # Of two versions of one record, the reader takes the last.
    mfhd.sort(key=lambda each: (each.record.id, each.record.control("005")))
    if len(bibs) == 1:
        if entry := _read(reader, family, bibs[0], mfhd, result.warnings):
            yield family, entry
        else:
            result.hidden += 1
    elif bibs:
        yield from _repeated(reader, family, bibs, mfhd, result)


def _read(
    reader: HoldingsReader, family: str, bib: _Loaded, mfhd: list[_Loaded], warnings: list[str]
) -> Entry | None:
    earliest = min(each.loaded for each in (bib, *mfhd))
    entry = reader.read(
        bib.record, [each.record for each in mfhd], origin=Origin.FILE, as_of=moment(earliest)
    )
    if entry is None or not entry.holdings:
        return None
    warnings += entry.warnings
    holdings = entry.holdings
    if mfhd:
        loaded = {each.record.id: each.loaded for each in mfhd if each.record.id}
        holdings = tuple(dated(each, moment(loaded.get(each.id, bib.loaded))) for each in holdings)
    if not bib.record.id:
        holdings = tuple(replace(holding, record_id=family) for holding in holdings)
        entry = replace(entry, source=replace(entry.source, id=family))
    return replace(entry, holdings=holdings)


def _repeated(
    reader: HoldingsReader, family: str, bibs: list[_Loaded], mfhd: list[_Loaded], result: Derivation
) -> Iterator[tuple[str, Entry]]:
    """Records that describe the same thing pool their items. Those that differ are entries of their own."""
    warnings = result.warnings
    variants: dict[str, list[_Loaded]] = defaultdict(list)
    bibs.sort(key=lambda each: each.record.control("005"))
    for bib in reversed(bibs):  # the newest first, or the last to arrive
        variants[variant(bib.record)].append(bib)
    if len(variants) > 1:
        warnings.append(f"record {family}: {len(variants)} different records have this id; all are kept")
    children = defaultdict(list)
    for each in mfhd:
        followed = each.follows.rpartition(SEPARATOR)[2]
        children[followed if followed in variants else min(variants)].append(each)
    barcodes: dict[str, set[str]] = defaultdict(set)
    for name, copies in variants.items():
        own = children[name]
        read = [_read(reader, family, bib, own if bib is copies[0] else [], warnings) for bib in copies]
        shown = [] if reader.is_hidden(copies[0].record) else [entry for entry in read if entry]
        result.hidden += len(copies) - len(shown)
        if shown:
            result.pooled += len(shown) - 1
            holdings = [holding for entry in shown for holding in entry.holdings]
            pooled = _joined(holdings, barcodes[shown[0].record.value("245", "a")])
            yield f"{family}~{name}" if len(variants) > 1 else family, replace(shown[0], holdings=pooled)


def _joined(holdings: Sequence[Holding], barcodes: set[str]) -> tuple[Holding, ...]:
    """Each holding once and each item once, in its first version."""
    shelves: dict[Holding, list[Item]] = {}
    seen: dict[Holding, set[tuple[str, ...]]] = defaultdict(set)
    for holding in holdings:
        shelf = replace(holding, items=())
        had = seen[shelf]
        items = [
            item for item in holding.items if item.barcode not in barcodes and _identity(item) not in had
        ]
        had.update(map(_identity, items))
        barcodes.update(item.barcode for item in items if item.barcode)
        is_bare = shelf == Holding(member=shelf.member, record_id=shelf.record_id)
        if items or not (holding.items or is_bare):
            shelves.setdefault(shelf, []).extend(items)
    joined = tuple(replace(shelf, items=tuple(items)) for shelf, items in shelves.items())
    return joined or (replace(holdings[0], items=()),)


def _identity(item: Item) -> tuple[str, ...]:
    return item.id, item.barcode, item.volume, item.copy
