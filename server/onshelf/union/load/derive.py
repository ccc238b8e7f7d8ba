"""Reads families of stored records into entries. This work is done in worker processes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.owners import LibraryCounts
from onshelf.holdings.parts_of_hosts import read_hosts
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.match.profile import profile
from onshelf.match.works import work_id
from onshelf.model import Entry, Holding, Item, Origin
from onshelf.settings.member import System
from onshelf.union.load.parse import SEPARATOR, storable, variant
from onshelf.union.store import counts
from onshelf.union.store.rows import dated, digest, encode, match_keys, pack_entry
from onshelf.union.store.state import moment

# A family's rows, in the order of their arrival: is_holdings, name, follows, loaded, the owners of its hosts
# if it is a part, and record.
SourceRow = tuple[int, str, str, int, str | None, bytes]


class DerivedEntry(Struct, array_like=True, gc=False):
    family: str
    id: str  # unique within its system
    name: str
    digest: int
    keys: list[int]
    profile: bytes
    holdings: bytes
    record: bytes
    holders: str
    work: str


class Derivation(Struct):
    families: list[str]
    entries: list[DerivedEntry] = []
    counts: list[tuple[str, int, bytes]] = []  # family, items, and all its counts
    totals: Counter[str] = field(default_factory=Counter)
    parts: list[tuple[str, str]] = []  # in a shared system: family, and its links to hosts
    absent: set[str] = set()  # the families that have no bibliographic record
    warnings: list[str] = []
    hidden: int = 0  # bibliographic records that are suppressed, or have no holdings to show
    pooled: int = 0  # those that only add their items to another with the same id
    faults: list[tuple[str, str, bytes]] = []  # name, reason and records


class _LoadedRecord(Struct, gc=False):
    record: Record
    name: str
    follows: str
    exported: int
    host_owners: list[str]


def derive(system: System, families: dict[str, list[SourceRow]]) -> Derivation:
    reader = HoldingsReader(system)
    result = Derivation(list(families))
    for family, rows in families.items():
        try:
            _FamilyReader(reader, family, result).read(rows)
        except Exception as error:  # a dialect may be anyone's, and one record must not stop a load
            name = rows[0][1] or family
            result.faults.append((name, f"it cannot be read: {error!r}", b"".join(row[-1] for row in rows)))
    return result


class _FamilyReader:
    def __init__(self, reader: HoldingsReader, family: str, result: Derivation) -> None:
        self._reader = reader
        self._family = family
        self._result = result
        self._is_shared = reader.system.is_shared
        self._unclaimed = LibraryCounts() if self._is_shared else None

    def read(self, rows: list[SourceRow]) -> None:
        bibs: list[_LoadedRecord] = []
        mfhd: list[_LoadedRecord] = []
        for is_holdings, name, follows, exported, owners, packed in rows:
            source = _LoadedRecord(
                Record.unpack(packed), name, follows, exported, owners.split(SEPARATOR) if owners else []
            )
            (mfhd if is_holdings else bibs).append(source)
        links = [host.id for bib in bibs for host in read_hosts(bib.record)] if self._is_shared else []
        if links:
            self._result.parts.append((self._family, SEPARATOR.join(map(storable, links))))
        # Of two versions of one holdings record, the reader takes the last.
        mfhd.sort(key=lambda each: (each.record.id, each.record.control("005")))
        result, found = self._result, []
        if not bibs:
            result.absent.add(self._family)
        elif len(bibs) > 1:
            found = list(self._repeated(bibs, mfhd))
        elif entry := self._entry(bibs[0], mfhd):
            found = [("", bibs[0].name, entry)]
        elif not links:
            result.hidden += 1
        result.entries += [self._derived(*each) for each in found]
        if counted := counts.count([entry for _, _, entry in found], self._unclaimed):
            result.counts.append((self._family, counts.items_in(counted), encode(counted)))
            for key, number in counted.items():
                result.totals[key] += number

    def _derived(self, suffix: str, name: str, entry: Entry) -> DerivedEntry:
        described = profile(entry.record)
        holdings, record = pack_entry(entry)
        id, keys = self._family + suffix, match_keys(described.keys)
        holders = " ".join([source.member for source in entry.sources])
        packed = encode(described), holdings, record, holders, work_id(entry.record)
        return DerivedEntry(self._family, id, name + suffix, digest(holdings + record), keys, *packed)

    def _entry(self, bib: _LoadedRecord, mfhd: list[_LoadedRecord]) -> Entry | None:
        earliest = moment(min([each.exported for each in (bib, *mfhd)]))
        records = [each.record for each in mfhd]
        entry = self._reader.read(
            bib.record,
            records,
            origin=Origin.FILE,
            as_of=earliest,
            unclaimed=self._unclaimed,
            host_owners=bib.host_owners,
        )
        if entry is None or not entry.holdings:
            return None
        self._result.warnings += entry.warnings
        if mfhd:
            dates = {each.record.id: each.exported for each in mfhd if each.record.id}
            holdings = [dated(each, moment(dates.get(each.id, bib.exported))) for each in entry.holdings]
            entry = replace(entry, holdings=tuple(holdings))
        return entry if bib.record.id else _named(entry, bib.name)

    def _repeated(
        self, bibs: list[_LoadedRecord], mfhd: list[_LoadedRecord]
    ) -> Iterator[tuple[str, str, Entry]]:
        """Records with one id and one description pool their items. Those that differ stay apart."""
        variants: dict[str, list[_LoadedRecord]] = defaultdict(list)
        bibs.sort(key=lambda each: each.record.control("005"))
        for bib in reversed(bibs):  # the newest first, or the last to arrive
            variants[variant(bib.record)].append(bib)
        if len(variants) > 1:
            warning = f"record {bibs[0].name}: {len(variants)} different records have this id; all are kept"
            self._result.warnings.append(warning)
        children = defaultdict(list)
        for each in mfhd:
            followed = each.follows.rpartition(SEPARATOR)[2]
            children[followed if followed in variants else min(variants)].append(each)
        barcodes: dict[str, set[str]] = defaultdict(set)
        for hashed, copies in variants.items():
            read = [self._entry(bib, children[hashed] if bib is copies[0] else []) for bib in copies]
            shown = [] if self._reader.is_hidden(copies[0].record) else [entry for entry in read if entry]
            self._result.hidden += len(copies) - len(shown)
            if shown:
                self._result.pooled += len(shown) - 1
                entry = _pooled_entry(shown, barcodes[shown[0].record.value("245", "a")])
                yield f"~{hashed}" if len(variants) > 1 else "", copies[0].name, entry


def _named(entry: Entry, name: str) -> Entry:
    """Return the entry with this name in place of its 001."""
    return replace(
        entry,
        source=replace(entry.source, id=name),
        owners=tuple(replace(source, id=name) for source in entry.owners),
        holdings=tuple(replace(holding, record_id=name) for holding in entry.holdings),
    )


def _pooled_entry(entries: list[Entry], barcodes: set[str]) -> Entry:
    newest = entries[0]
    entries = [_named(entry, newest.source.id) for entry in entries]
    holdings = _pooled([holding for entry in entries for holding in entry.holdings], barcodes)
    owners = {source.member: source for entry in reversed(entries) for source in entry.owners}
    holders = sorted(owners.keys() & {holding.member for holding in holdings})
    return replace(newest, holdings=holdings, owners=tuple(owners[member] for member in holders))


def _pooled(holdings: Sequence[Holding], barcodes: set[str]) -> tuple[Holding, ...]:
    """Return each holding once and each item once, in its first version."""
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
