"""Reads the catalog as a stream, for exports, reports and harvesters.

Every title id that was ever given has exactly one live row in `titles`. The row of an id that was merged
away or deleted has no entries. Each row lists the members that hold the title and those that once did, so a
deletion can be told to exactly the harvesters that had the title. A changed title gets a new row with a
higher number, so row numbers order the changes, and serve as a paging key that survives loads.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Set

from msgspec import Struct

from onshelf.model import Title
from onshelf.settings.root import Settings
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row
from onshelf.union.store.titles import View, read_titles

_LIVE_ROWS = """
SELECT titles.number, id, made, holders, former_holders FROM titles JOIN changes ON changes.number = change
WHERE retired = 0 AND
"""
_NEXT_ROWS = f"{_LIVE_ROWS} titles.number > ? AND titles.number <= ? ORDER BY titles.number LIMIT ?"


class TitleChange(Struct, frozen=True):
    id: str
    datestamp: int  # when the change was committed, in seconds since 1970
    title: Title | None  # None if the members no longer hold a title with this id


def current_titles(db: Database, settings: Settings, members: Iterable[str]) -> Iterator[Title]:
    """Yield every title that these members hold. Use it inside `db.reading()`."""
    view = _view(db, settings, members)
    rows = _rows(db, 0, tables.last_change(db).last_title)
    for numbers in tables.batches((row[0] for row in rows if _names_any(row[3], view.members)), 100):
        yield from read_titles(db, numbers, view)


def title_changes(
    db: Database,
    settings: Settings,
    members: Iterable[str],
    *,
    holders: Iterable[str] | None = None,
    since: int = 0,
    until: int | None = None,
    after: int = 0,
    count: int = 100,
) -> tuple[list[TitleChange], int]:
    """Return a page of the titles last changed in a period, and the next page's `after`, or 0 at the end.

    Titles are read for `members`. With `holders`, only the titles that those hold or held are listed.
    """
    view = _view(db, settings, members)
    listed = view.members if holders is None else view.members.intersection(holders)
    first = max(after, _last_title_by(db, since - 1))
    last = tables.last_change(db).last_title if until is None else _last_title_by(db, until)
    page: list[Row] = []
    for row in _rows(db, first, last):
        if _concerns(row, listed, settings):
            if len(page) == count:
                return _changes(db, page, view, listed), page[-1][0]
            page.append(row)
    return _changes(db, page, view, listed), 0


def title_change(db: Database, settings: Settings, members: Iterable[str], id: str) -> TitleChange | None:
    """Return the last change of one title, or None if these members never held it."""
    view = _view(db, settings, members)
    rows = db.run(f"{_LIVE_ROWS} id = ?", id) if id.isprintable() else []
    rows = [row for row in rows if _concerns(row, view.members, settings)]
    return next(iter(_changes(db, rows, view, view.members)), None)


def earliest_datestamp(db: Database) -> int:
    return int(db.value("SELECT min(made) FROM changes"))


def _view(db: Database, settings: Settings, members: Iterable[str]) -> View:
    return View(settings, frozenset(members), tables.read_loads(db))


def _last_title_by(db: Database, datestamp: int) -> int:
    return int(db.value("SELECT max(last_title) FROM changes WHERE made <= ?", datestamp) or 0)


def _rows(db: Database, after: int, last: int) -> Iterator[Row]:
    while rows := db.run(_NEXT_ROWS, after, last, tables.BATCH):
        yield from rows
        after = rows[-1][0]


def _names_any(codes: str, members: Set[str]) -> bool:
    return not members.isdisjoint(codes.split())


def _concerns(row: Row, members: Set[str], settings: Settings) -> bool:
    """A member that has left the configuration may have been in any database, so its titles concern all."""
    former = row[4].split()
    return _names_any(row[3], members) or any(c in members or c not in settings.members for c in former)


def _changes(db: Database, rows: list[Row], view: View, holders: Set[str]) -> list[TitleChange]:
    held = read_titles(db, [row[0] for row in rows if _names_any(row[3], holders)], view)
    by_id = {title.id: title for title in held}
    return [TitleChange(id, made, by_id.get(id)) for _, id, made, _, _ in rows]
