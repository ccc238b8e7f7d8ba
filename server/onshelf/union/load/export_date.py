"""Dates a full export, which may be several files that were written at different times."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from msgspec.structs import replace

from onshelf.errors import OperatorError
from onshelf.marc.kinds import RecordKind
from onshelf.union.load.feed import Feed, FileFeed
from onshelf.union.load.records import RecordUpdater
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.state import LoadState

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


def date_format_1(db: Database, state: LoadState, feed: Feed) -> LoadState:
    """Format 1 dated an export by its load. If its files are still in place, date its records by those."""
    with suppress(OperatorError):
        if isinstance(feed, FileFeed) and feed.has_source and feed.stamp() == state.stamp:
            date = min(int(feed.modified()), state.replaced)
            sql = "UPDATE records SET loaded = ? WHERE member = ? AND loaded <= ?"
            db.run(sql, date, state.code, state.replaced)
            return replace(
                state, replaced=date, exported=date if state.loaded == state.replaced else state.loaded
            )
    return replace(state, exported=state.loaded)


def has_items(db: Database, rows: Iterable[int]) -> bool:
    """Whether the family of any of these records shows an item."""
    return any(db.run(_ANY_ITEMS, batch) for batch in tables.batches(rows))
