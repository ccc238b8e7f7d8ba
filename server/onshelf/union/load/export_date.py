"""Dates a full export, which may be several files that were written at different times."""

from __future__ import annotations

from collections.abc import Iterable

from onshelf.marc.kinds import RecordKind
from onshelf.union.load.records import RecordUpdater
from onshelf.union.store import tables
from onshelf.union.store.database import Database

ONE_EXPORT = 3600  # seconds between the first and the last file of one export run
_ANY_ITEMS = (
    "SELECT 1 FROM records JOIN counts USING (member, family) WHERE number IN ? AND items > 0 LIMIT 1"
)


def export_date(db: Database, records: RecordUpdater) -> int:
    """Return the date of the oldest file that has items, or of the newest file if none has.

    No status is then dated later than its file, and a list of e-books that is rarely renewed does not make
    the nightly export look old.
    """
    documents = [each for each in records.documents if each.kinds[RecordKind.USABLE]] or records.documents
    dates = [each.date for each in documents]
    if max(dates) - min(dates) <= ONE_EXPORT:
        return min(dates)
    by_age = sorted(documents, key=lambda each: each.date)
    return next((each.date for each in by_age if has_items(db, records.rows_of(each))), max(dates))


def has_items(db: Database, rows: Iterable[int]) -> bool:
    """Whether the family of any of these records shows an item."""
    return any(db.run(_ANY_ITEMS, batch) for batch in tables.batches(rows))
