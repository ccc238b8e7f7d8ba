"""Takes one member's delivery into the store's source records, and works out what it changed."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count, product

from onshelf.errors import OperatorError
from onshelf.files import Fault
from onshelf.holdings import parents
from onshelf.marc.description import fold
from onshelf.marc.record import Record
from onshelf.union.load.link_holdings import link_holdings
from onshelf.union.load.parse import SEPARATOR, ParsedBatch, ParsedRecord, storable, variant
from onshelf.union.load.summary import LoadSummary
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row

_KINDS = ("records", "holdings records")  # by is_holdings
_KNOWN = "SELECT id, digest, number, follows FROM records WHERE member = ? AND id IN ? AND +digest IN ?"
_BY_LABEL = "SELECT number FROM records WHERE member = ? AND label <> '' AND label IN ?"


def count_records(db: Database, member: str, is_holdings: int = 0) -> int:
    return int(
        db.value("SELECT count(*) FROM records WHERE member = ? AND is_holdings = ?", member, is_holdings)
    )


def _name(packed: bytes, is_holdings: int) -> str:
    field = Record.unpack(packed).first("852" if is_holdings else "245")
    return fold(field.text("abcnp" if is_holdings else "abnp")) if field else ""


class RecordUpdater:
    """A changed record is a new row, and `finish` removes the old one."""

    def __init__(self, db: Database, summary: LoadSummary, now: int, *, replaces: bool) -> None:
        self.families: set[str] = set()  # whose entries must be derived again
        self.evidence: Counter[str] = Counter()  # of the records' dialect
        self._db = db
        self._summary = summary
        self._member = summary.member
        self._now = now
        self._replaces = replaces
        self._before = [count_records(db, self._member, kind) for kind in (0, 1)]
        self._first_new = tables.next_number(db, "records")
        self._numbers = count(self._first_new)
        self._places = count()
        self._delivered: dict[int, int] = {}  # a row, and its last place in the delivery
        self._new: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
        self._superseded: set[int] = set()
        self._deletions: list[tuple[ParsedRecord, int]] = []
        self._names: dict[int, str] = {}  # of the rows that share their id
        self._last_bib: ParsedRecord | None = None
        self._repeats = self._others = self._spared = 0
        self._is_cut_off = False

    def take(self, batch: ParsedBatch) -> None:
        self.evidence += batch.evidence
        self._others += batch.others
        for reject in batch.rejects:
            self._summary.reject(
                str(reject),
                reject.source,
                reject.reason,
                reject.raw,
                record=reject.number,
                offset=reject.offset,
            )
            self._is_cut_off |= reject.fault is Fault.CUT_OFF
        if batch.labels:
            for number in self._db.column(_BY_LABEL, self._member, batch.labels):
                self._delivered.pop(number, None)
                self._superseded.add(number)
        if not self._replaces:
            live = [parsed for parsed in batch.records if not parsed.is_deleted]
            self._superseded.update(number for _, number in self._stored_versions(live, self._first_new))
            self._supersede_sets(live)
        self._store(batch.records)

    def spare(self, label: str) -> None:
        """Keep what is stored under this label, since its new version could not be read."""
        for number in self._db.column(_BY_LABEL, self._member, [storable(label)]):
            self._delivered[number] = next(self._places)
            self._spared += 1

    def finish(self, *, force: bool) -> None:
        if self._replaces:
            self._superseded.update(
                self._db.column("SELECT number FROM records WHERE member = ?", self._member)
            )
        gone = self._remove(self._superseded.difference(self._delivered) | self._deleted())
        summary = self._summary
        summary.changed = sum((new & old).total() for new, old in zip(self._new, gone, strict=True))
        summary.added = sum(new.total() for new in self._new) - summary.changed
        summary.unchanged = sum(number < self._first_new for number in self._delivered) - self._spared
        deleted = [(old - new).total() for new, old in zip(self._new, gone, strict=True)]
        summary.deleted = sum(deleted)
        summary.note("exact repeats of another record, loaded once", self._repeats)
        summary.note("authority and classification records, passed over", self._others)
        if summary.rejected and not (self._delivered or self._deletions or summary.deleted):
            raise OperatorError(f"no record could be read: {summary.rejects.first[0]}")
        if self._replaces and not force:
            self._refuse_great_loss(deleted)
        self._place_holdings()

    def _store(self, records: list[ParsedRecord]) -> None:
        ids, digests = list({each.id for each in records}), [each.digest for each in records]
        known = {row[:2]: row[2:] for row in self._db.run(_KNOWN, self._member, ids, digests)}
        rows: list[Row] = []
        moved, restated = [], []
        for each, place in zip(records, self._places, strict=False):
            if each.is_deleted:
                self._deletions.append((each, place))
                continue
            family, follows = self._family(each)
            number, followed = known.get((each.id, each.digest), (0, follows))
            if not number:
                number = next(self._numbers)
                known[each.id, each.digest] = number, follows
                names = each.is_holdings, each.id, each.label, SEPARATOR.join(each.names), family, follows
                rows.append((number, self._member, *names, each.digest, self._now, each.record))
                self._new[each.is_holdings][each.id] += 1
                self.families.add(family)
            elif number in self._delivered:
                self._repeats += 1
            else:
                if follows != followed and (follows or self._replaces):
                    moved.append((family, follows, number))
                if not self._replaces:
                    restated.append(number)
            self._delivered[number] = place
        self._db.insert("records", rows)
        if touched := restated + [number for _, _, number in moved]:
            self.families.update(self._db.column("SELECT family FROM records WHERE number IN ?", touched))
            self._db.run("UPDATE records SET loaded = ? WHERE number IN ?", self._now, touched)
        for family, follows, number in moved:
            self._db.run(
                "UPDATE records SET family = ?, follows = ? WHERE number = ?", family, follows, number
            )
            self.families.add(family)

    def _family(self, parsed: ParsedRecord) -> tuple[str, str]:
        """The id to file it under, and for a holdings record straight after its parent, which that was.

        Ids can repeat, so the record just before has first claim.
        """
        if not parsed.is_holdings:
            self._last_bib = parsed
            return parsed.id, ""
        if last := self._last_bib:
            bib = Record.unpack(last.record)
            if parents.follows(Record.unpack(parsed.record), bib):
                return last.id, last.id + SEPARATOR + variant(bib)
        return parsed.names[0], ""

    def _stored_versions(self, records: list[ParsedRecord], below: int) -> Iterable[tuple[ParsedRecord, int]]:
        """The rows that each parsed is a new version of, or deletes."""
        stored = defaultdict(list)
        sql = "SELECT is_holdings, id, number, label FROM records WHERE member = ? AND id IN ? AND number < ?"
        ids = list({parsed.id for parsed in records})
        for is_holdings, id, number, label in self._db.run(sql, self._member, ids, below):
            stored[is_holdings, id].append((number, label))
        alike = defaultdict(list)
        for parsed in records:
            alike[parsed.is_holdings, parsed.id, bool(parsed.label)].append(parsed)
        for (is_holdings, id, is_labelled), group in alike.items():
            # A repository's own labels say which record is which, whatever their ids.
            numbers = [number for number, label in stored[is_holdings, id] if not (label and is_labelled)]
            if len(numbers) > 1 or (group[0].is_deleted and self._delivered.keys() & numbers):
                yield from self._of_same_name(group, numbers)
            else:
                yield from product(group, numbers)

    def _supersede_sets(self, records: list[ParsedRecord]) -> None:
        """Holdings records that bear their parent's id have none of their own, and come as a set."""
        bibs = {parsed.id for parsed in records if not parsed.is_holdings}
        if self._last_bib:
            bibs.add(self._last_bib.id)
        ids = [each.id for each in records if each.is_holdings and not each.label and each.id in bibs]
        sql = "SELECT number FROM records WHERE member = ? AND id IN ? AND is_holdings = 1 AND family = id"
        self._superseded.update(self._db.column(sql, self._member, ids))

    def _of_same_name(
        self, records: list[ParsedRecord], numbers: list[int]
    ) -> Iterable[tuple[ParsedRecord, int]]:
        """Pairs records that have one id by their titles, or holdings records by their locations."""
        is_holdings = records[0].is_holdings
        for unread in tables.batches(number for number in numbers if number not in self._names):
            rows = self._db.run("SELECT number, record FROM records WHERE number IN ?", unread)
            self._names.update({number: _name(packed, is_holdings) for number, packed in rows})
        latest = {_name(parsed.record, is_holdings): parsed for parsed in records}
        deletes_all = latest.get("") if records[0].is_deleted else None
        for number in numbers:
            for parsed in filter(None, (latest.get(self._names[number]), deletes_all)):
                yield parsed, number

    def _deleted(self) -> set[int]:
        """The rows that a record with leader/05 `d` deletes, unless they came again after it."""
        numbers, idle = set(), 0
        below = next(self._numbers)
        for deletions in tables.batches(self._deletions):
            places = {(each.id, each.digest): place for each, place in deletions}
            found = list(self._stored_versions([each for each, _ in deletions], below))
            idle += len(deletions) - len({each.digest for each, number in found if number < self._first_new})
            for deletion, number in found:
                if self._delivered.get(number, -1) < places[deletion.id, deletion.digest]:
                    numbers.add(number)
        self._summary.note("records marked as deleted (leader/05 'd') that were not loaded before", idle)
        return numbers

    def _remove(self, numbers: set[int]) -> tuple[Counter[str], Counter[str]]:
        """Returns the ids of the removed rows that were there before this load."""
        gone: tuple[Counter[str], Counter[str]] = (Counter(), Counter())
        for batch in tables.batches(sorted(numbers)):
            sql = "SELECT number, family, is_holdings, id FROM records WHERE number IN ?"
            for number, family, is_holdings, id in self._db.run(sql, batch):
                self.families.add(family)
                self._delivered.pop(number, None)
                if number < self._first_new:
                    gone[is_holdings][id] += 1
                else:
                    self._new[is_holdings][id] -= 1
            self._db.run("DELETE FROM records WHERE number IN ?", batch)
        return gone

    def _refuse_great_loss(self, deleted: list[int]) -> None:
        for kind, lost, had in zip(_KINDS, deleted, self._before, strict=True):
            if 2 * lost > had or (self._is_cut_off and lost > self._summary.rejected):
                cause = "the export is cut off, and " if self._is_cut_off else ""
                raise OperatorError(
                    f"{cause}this load would remove {lost:,} of its {had:,} {kind}, so nothing was changed; "
                    "use --update if it holds only changes, or --force if that is meant"
                )

    def _place_holdings(self) -> None:
        changed, orphans = link_holdings(self._db, self._member)
        self.families |= changed
        for id, parent in orphans:
            fault = f"its bibliographic record {parent} is not loaded" if parent else "it names no parent"
            self._summary.warnings.add(f"holdings record {id}: {fault}")
        self._summary.note(
            "holdings records without a bibliographic record, kept until it comes", len(orphans)
        )
