"""Takes one system's input into the store's source records, and works out what it changed."""

from __future__ import annotations

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count
from operator import attrgetter

from onshelf.files import Fault, Flaw
from onshelf.holdings import parents
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.kinds import RecordKind
from onshelf.marc.record import Record
from onshelf.union.load.parse import (
    SEPARATOR,
    InputFile,
    ParsedBatch,
    ParsedRecord,
    Sample,
    storable,
    variant,
)
from onshelf.union.load.predecessors import Predecessors
from onshelf.union.load.summary import LoadSummary
from onshelf.union.load.unchanged import KnownRecord, as_parsed
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row

_STORED = """
SELECT id, digest, number, follows, raw_digest FROM records WHERE member = ? AND id IN ? AND +digest IN ?
"""
_BY_LABEL = "SELECT number FROM records WHERE member = ? AND label <> '' AND label IN ?"
_HOLDINGS_SETS = "SELECT number, id, family FROM records WHERE member = ? AND id IN ? AND is_holdings = 1"


def count_records(db: Database, system: str, is_holdings: int = 0) -> int:
    sql = "SELECT count(*) FROM records WHERE member = ? AND is_holdings = ?"
    return int(db.value(sql, system, is_holdings))


class RecordUpdater:
    """Call `begin` for each document, `take` for each of its batches, and then `finish`.

    A changed record gets a new row. Replaced rows are only marked until `finish` removes them, because a
    later document may bring one back. In an update, each document replaces what came before it. In a full
    load, the documents together are one export.
    """

    def __init__(self, db: Database, reader: HoldingsReader, summary: LoadSummary, *, replaces: bool) -> None:
        self.families: set[str] = set()  # whose entries must be derived again
        self.sample = Sample()
        self.documents: list[InputFile] = []
        self.delivered: dict[int, int] = {}  # each row that the input holds, and its last place in the input
        self.unreadable = 0  # rejected records
        # These two count bibliographic records, and then holdings records.
        self.before = [count_records(db, summary.system, is_holdings) for is_holdings in (0, 1)]
        self.deleted = [0, 0]
        self._db = db
        self._summary = summary
        self._system = summary.system
        self._replaces = replaces
        self._predecessors = Predecessors(db, reader, summary)
        self._first_new = self._next_row = tables.next_number(db, "records")
        self._places = count()
        self._new: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
        self._replaced: set[int] = set()  # rows to remove, unless they are delivered again
        self._rows_by_document: dict[int, list[int]] = defaultdict(list)
        self._last_bib: ParsedRecord | KnownRecord | None = None
        self._repeats = self._spared = self._idle_deletions = 0
        self._start_round()

    @property
    def has_read_something(self) -> bool:
        return bool(self.delivered or self._idle_deletions or any(self.deleted))

    def begin(self, document: InputFile) -> None:
        if self.documents and not self._replaces:
            self._end_round()
            self._start_round()
        document.first_place = next(self._places)
        self.documents.append(document)

    def take(self, batch: ParsedBatch, known: list[KnownRecord]) -> None:
        self.sample.update(batch.sample)
        self.documents[-1].kinds += batch.kinds + Counter({RecordKind.USABLE: len(known)})
        for each in batch.rejects:
            self._summary.reject(
                str(each), each.source, each.reason, each.raw, record=each.number, offset=each.offset
            )
            if each.is_web_page:
                self.documents[-1].flaw = Flaw.WEB_PAGE
            else:
                self.unreadable += each.fault is not Fault.NOT_MARC
        if batch.labels:
            self._replace(self._db.column(_BY_LABEL, self._system, batch.labels))
        if not self._replaces:
            self._supersede([each for each in batch.records if not each.is_deleted])
        if any(each.is_holdings or each.is_deleted for each in batch.records) or any(k[2] for k in known):
            # What these mean depends on the records before them, so the known ones must take their places.
            self._store(sorted(batch.records + as_parsed(self._db, known), key=attrgetter("place")))
        else:
            self._store(batch.records)
            self._confirm(known, after=batch.records[-1].place if batch.records else 0)

    def spare(self, label: str) -> None:
        """Keep what is stored under this label, since its new version could not be read."""
        for number in self._db.column(_BY_LABEL, self._system, [storable(label)]):
            self._spared += number not in self.delivered and number < self._first_new
            self.delivered[number] = next(self._places)

    def delete(self, ids: Iterable[str]) -> None:
        self._replace(self._predecessors.listed(ids))

    def finish(self) -> None:
        self._end_round()
        if self._replaces:
            self._replaced.update(
                self._db.column("SELECT number FROM records WHERE member = ?", self._system)
            )
        gone = self._remove(self._replaced.difference(self.delivered))
        self.deleted = [(old - new).total() for new, old in zip(self._new, gone, strict=True)]
        summary = self._summary
        summary.changed = sum((new & old).total() for new, old in zip(self._new, gone, strict=True))
        summary.added = sum(new.total() for new in self._new) - summary.changed
        summary.unchanged = sum(number < self._first_new for number in self.delivered) - self._spared
        summary.deleted = sum(self.deleted)
        summary.note(
            "records marked as deleted (leader/05 'd') that were not loaded before", self._idle_deletions
        )
        summary.note("exact repeats of another record, loaded once", self._repeats)
        for kind in (RecordKind.AUTHORITY, RecordKind.UNIMARC):
            summary.note(f"{kind}, passed over", sum(document.kinds[kind] for document in self.documents))

    def rows_of(self, document: InputFile) -> list[int]:
        """Return the rows that a document was the last to deliver. Call it after `finish`."""
        if not self._rows_by_document:
            starts = [each.first_place for each in self.documents]
            for number, place in self.delivered.items():
                self._rows_by_document[starts[bisect(starts, place) - 1]].append(number)
        return self._rows_by_document.get(document.first_place, [])

    def _start_round(self) -> None:
        """A round is one document of an update, or all of a full load."""
        self._round_place, self._round_row = next(self._places), self._next_row
        self._superseded: set[int] = set()  # rows that this round has a version of, which may be the same
        self._deletions: list[tuple[ParsedRecord, int]] = []
        self._versions: dict[tuple[int, str], list[int]] = defaultdict(list)  # rows by kind and id

    def _end_round(self) -> None:
        self._replace([n for n in self._superseded if self.delivered.get(n, -1) < self._round_place])
        for numbers in self._versions.values():
            if len(numbers) > 1:
                self._replace(self._predecessors.outdated(numbers))
        self._apply_deletions()

    def _replace(self, numbers: Iterable[int]) -> None:
        for number in numbers:
            self.delivered.pop(number, None)
            self._replaced.add(number)

    def _is_current(self, number: int) -> bool:
        return number in self.delivered or number not in self._replaced

    def _supersede(self, records: list[ParsedRecord]) -> None:
        first = self._round_row
        found = self._predecessors.of(
            records, lambda number: number < first and self._is_current(number), first
        )
        self._superseded.update(number for _, number in found)
        # Holdings records that bear their parent's 001 have no id of their own, so they come as a whole set.
        bibs = [each for each in (self._previous_bib(), *records) if each and not each.is_holdings]
        own_ids = {each.id for each in records if each.is_holdings and not each.label}
        sets = {(bib.name, bib.id) for bib in bibs if bib.name in own_ids}
        rows = self._db.run(_HOLDINGS_SETS, self._system, [name for name, _ in sets])
        self._superseded.update(row[0] for row in rows if row[1:] in sets)

    def _confirm(self, known: list[KnownRecord], after: int) -> None:
        """Note unchanged bibliographic records as delivered. `after` is the place of the last parsed one."""
        before = len(self.delivered)
        self.delivered.update(zip([each.number for each in known], self._places, strict=False))
        self._repeats += len(known) - (len(self.delivered) - before)
        if known and known[-1].place > after:
            self._last_bib = known[-1]

    def _store(self, records: list[ParsedRecord]) -> None:
        if not records:
            return
        ids, digests = list({each.id for each in records}), [each.digest for each in records]
        stored = {row[:2]: row[2:] for row in self._db.run(_STORED, self._system, ids, digests)}
        date = self.documents[-1].date
        rows: list[Row] = []
        moved, restated, rehashed = [], [], []
        for each, place in zip(records, self._places, strict=False):
            if each.is_deleted:
                self._deletions.append((each, place))
                continue
            family, follows = self._family(each)
            number, followed, raw_digest = stored.get((each.id, each.digest), (0, follows, 0))
            if not number:
                number, self._next_row = self._next_row, self._next_row + 1
                stored[each.id, each.digest] = number, follows, each.raw_digest
                names = each.is_holdings, each.id, each.label, SEPARATOR.join(each.names), family, follows
                rows.append(
                    (number, self._system, *names, each.digest, date, each.record, each.name, each.raw_digest)
                )
                self._new[each.is_holdings][each.id] += 1
                self.families.add(family)
                self.documents[-1].families.add(family)
            elif self.delivered.get(number, -1) > self._round_place:
                self._repeats += 1
            else:
                if follows != followed and (follows or self._replaces):
                    moved.append((family, follows, date, number))
                if not self._replaces:
                    restated.append((date, number))
                elif raw_digest != each.raw_digest:
                    rehashed.append((each.raw_digest, number))
            self.delivered[number] = place
            if not self._replaces and not each.label:
                self._versions[each.is_holdings, each.id].append(number)
        self._db.insert("records", rows)
        if touched := [row[-1] for row in (*restated, *moved)]:
            self.families.update(self._db.column("SELECT family FROM records WHERE number IN ?", touched))
            self.families.update(row[0] for row in moved)
        self._db.run_for_each("UPDATE records SET loaded = ? WHERE number = ?", restated)
        self._db.run_for_each(
            "UPDATE records SET family = ?, follows = ?, loaded = ? WHERE number = ?", moved
        )
        self._db.run_for_each("UPDATE records SET raw_digest = ? WHERE number = ?", rehashed)

    def _previous_bib(self) -> ParsedRecord | None:
        if isinstance(self._last_bib, KnownRecord):
            (self._last_bib,) = as_parsed(self._db, [self._last_bib])
        return self._last_bib

    def _family(self, parsed: ParsedRecord) -> tuple[str, str]:
        """Return the columns `family` and `follows`.

        A holdings record belongs to the record just before it, if it names that one, because several
        records may have that name. `follows` then keeps the parent's id and variant.
        """
        if not parsed.is_holdings:
            self._last_bib = parsed
            return parsed.id, ""
        if last := self._previous_bib():
            bib = Record.unpack(last.record)
            if parents.follows(Record.unpack(parsed.record), bib):
                return last.id, last.id + SEPARATOR + variant(bib)
        return parsed.names[0], ""

    def _apply_deletions(self) -> None:
        """A record with leader/05 `d` deletes the rows with its id, unless they came again after it."""
        for deletions in tables.batches(self._deletions):
            places = {(each.id, each.digest): place for each, place in deletions}
            found = list(
                self._predecessors.of([each for each, _ in deletions], self._is_current, self._round_row)
            )
            useful = {each.digest for each, _ in found}
            self._idle_deletions += len(deletions) - len(useful)
            self._replace(
                [n for each, n in found if self.delivered.get(n, -1) < places[each.id, each.digest]]
            )

    def _remove(self, numbers: set[int]) -> tuple[Counter[str], Counter[str]]:
        """Delete rows, and return the ids of those that were there before this load."""
        gone: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
        for batch in tables.batches(sorted(numbers)):
            sql = "SELECT number, family, is_holdings, id FROM records WHERE number IN ?"
            for number, family, is_holdings, id in self._db.run(sql, batch):
                self.families.add(family)
                if number < self._first_new:
                    gone[is_holdings][id] += 1
                else:
                    self._new[is_holdings][id] -= 1
            self._db.run("DELETE FROM records WHERE number IN ?", batch)
        return gone
