"""Finds the stored rows that an incoming record replaces or deletes.

Records that both have a system number are the same record exactly when the numbers are equal. If either has
none, the 001 decides. When several different records answer to one id, the title decides, or for holdings
records the location.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import NamedTuple

from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.description import fold
from onshelf.marc.record import Record
from onshelf.model import Origin
from onshelf.union.load.parse import NUMBERED, ParsedRecord, storable, variant
from onshelf.union.load.summary import LoadSummary
from onshelf.union.store import tables
from onshelf.union.store.database import Database

_COLUMNS = "SELECT number, is_holdings, id, name, label FROM records"
_BY_ID = f"{_COLUMNS} WHERE member = ? AND id IN ?"
_BY_NAME = f"{_COLUMNS} WHERE member = ? AND name IN ? AND is_holdings = 0"
_LONGEST_NUMBER = "SELECT max(length(id)) - 1 FROM records WHERE member = ? AND substr(id, 1, 1) = ?"


class _StoredRow(NamedTuple):
    number: int
    is_holdings: int
    id: str
    name: str
    label: str


class Predecessors:
    def __init__(self, db: Database, reader: HoldingsReader, summary: LoadSummary) -> None:
        self._db = db
        self._reader = reader
        self._summary = summary
        self._system = summary.system
        self._headings: dict[int, str] = {}  # by row, and only of rows that share their id

    def of(
        self, records: list[ParsedRecord], is_candidate: Callable[[int], bool], first_new: int
    ) -> Iterator[tuple[ParsedRecord, int]]:
        """Pair each record with the rows that it replaces or deletes. Rows from `first_new` came with it."""
        by_id, by_name = self._rows(
            {each.id for each in records}, {each.name for each in records}, is_candidate
        )
        alike = defaultdict(list)
        for each in records:
            alike[each.is_holdings, each.id, bool(each.label)].append(each)
        for (is_holdings, id, is_labelled), group in alike.items():
            rows = [row for row in by_id[id] if row.is_holdings == is_holdings]
            is_certain = bool(rows) and id.startswith(NUMBERED)
            if not rows and not is_holdings and by_name[group[0].name] and Record.unpack(group[0].record).id:
                rows = [row for row in by_name[group[0].name] if row.id[0] != NUMBERED or id[0] != NUMBERED]
            # A repository's own labels say which record is which, whatever their ids.
            rows = [row for row in rows if not (row.label and is_labelled)]
            if len(rows) > 1 or (rows and rows[0].number >= first_new and not is_certain):
                yield from self._by_heading(group, rows, is_certain, first_new)
            else:
                yield from product(group, [row.number for row in rows])

    def listed(self, ids: Iterable[str]) -> set[int]:
        """Return the rows that a list of ids names, and report each id that deletes nothing."""
        longest = self._db.value(_LONGEST_NUMBER, self._system, NUMBERED) or 0
        numbers: set[int] = set()
        missing = 0
        for batch in tables.batches(dict.fromkeys(map(storable, ids))):
            numbered = {text: NUMBERED + (self._reader.dialect.plain_id(text) or text) for text in batch}
            by_id, by_name = self._rows({*batch, *numbered.values()}, set(batch), lambda _: True)
            for text in batch:
                rows = by_id[numbered[text]] or by_name[text] or by_id[text]
                is_by_001 = not by_id[numbered[text]] and any(row.id[0] == NUMBERED for row in rows)
                # It may be the number of a record that is already gone.
                could_be_number = text.isdecimal() and text[0] != "0" and len(text) <= longest
                if is_by_001 and (could_be_number or len({row.id for row in rows}) > 1):
                    self._report_ambiguous(text, rows)
                elif rows:
                    numbers.update(row.number for row in rows)
                else:
                    missing += 1
                    self._summary.warnings.add(f"no record has the id {text}")
        self._summary.note("listed ids that no record has", missing)
        return numbers

    def outdated(self, numbers: list[int]) -> list[int]:
        """Of rows with one id from one change file, in its order, return the earlier versions.

        Rows with the same 005 may instead be parts of a record that was too long for one. Each part has
        items, and no two share a barcode.
        """
        sql = "SELECT number, id, record FROM records WHERE number IN ?"
        rows = {row[0]: row[1:] for row in self._db.run(sql, numbers)}
        versions: dict[str, dict[int, Record]] = defaultdict(dict)
        for number in reversed(numbers):
            record = Record.unpack(rows[number][1])
            versions["" if rows[number][0][0] == NUMBERED else _heading(record)].setdefault(number, record)
        return [number for each in versions.values() for number in self._earlier(each)]

    def _earlier(self, latest_first: dict[int, Record]) -> Iterator[int]:
        newest = max(record.control("005") for record in latest_first.values())
        later_barcodes: set[str] = set()
        later_without_items: set[str] = set()
        for number, record in latest_first.items():
            if record.control("005") < newest:
                yield number
                continue
            barcodes = self._barcodes(record)
            if not later_barcodes.isdisjoint(barcodes) or (
                barcodes and variant(record) in later_without_items
            ):
                yield number
            later_barcodes |= barcodes
            if not barcodes:
                later_without_items.add(variant(record))

    def _barcodes(self, record: Record) -> set[str]:
        """An item without a barcode counts by its id. A record that breaks its dialect is reported later."""
        try:
            entry = self._reader.read(record, origin=Origin.FILE, as_of=None)
        except Exception:
            return set()
        items = [item for holding in entry.holdings for item in holding.items] if entry else []
        return {item.barcode or item.id or repr(item) for item in items}

    def _rows(
        self, ids: set[str], names: set[str], is_candidate: Callable[[int], bool]
    ) -> tuple[dict[str, list[_StoredRow]], dict[str, list[_StoredRow]]]:
        by_id, by_name = defaultdict(list), defaultdict(list)
        for row in map(_StoredRow._make, self._db.run(_BY_ID, self._system, list(ids))):
            if is_candidate(row.number):
                by_id[row.id].append(row)
        for row in map(_StoredRow._make, self._db.run(_BY_NAME, self._system, list(names))):
            if is_candidate(row.number):
                by_name[row.name].append(row)
        return by_id, by_name

    def _by_heading(
        self, records: list[ParsedRecord], rows: list[_StoredRow], is_certain: bool, first_new: int
    ) -> Iterator[tuple[ParsedRecord, int]]:
        for unread in tables.batches(row.number for row in rows if row.number not in self._headings):
            found = self._db.run("SELECT number, record FROM records WHERE number IN ?", unread)
            self._headings.update({number: _heading(Record.unpack(packed)) for number, packed in found})
        stored = defaultdict(list)
        for row in rows:
            stored[self._headings[row.number]].append(row)
        has_one_id = len({row.id for row in rows}) == 1
        are_parts = has_one_id and len(stored) == 1 and all(row.number < first_new for row in rows)
        for heading, record in {_heading(Record.unpack(each.record)): each for each in records}.items():
            names_all = is_certain or are_parts or (record.is_deleted and not heading)
            named = (heading and stored.get(heading)) or (rows if names_all else stored.get(heading, []))
            if len({row.id for row in named}) == 1:
                yield from ((record, row.number) for row in named)
            elif named and record.is_deleted:
                self._report_ambiguous(record.name, named)

    def _report_ambiguous(self, name: str, rows: list[_StoredRow]) -> None:
        numbers = ", ".join(sorted({row.id.removeprefix(NUMBERED) for row in rows})[:5])
        self._summary.warnings.add(
            f"{name} was not deleted: it is the 001 of the system's record {numbers}; "
            "give the system's own number for the record that is meant"
        )


def _heading(record: Record) -> str:
    field = record.first("852" if record.is_holdings else "245")
    return fold(field.text("abcnp" if record.is_holdings else "abnp")) if field else ""
