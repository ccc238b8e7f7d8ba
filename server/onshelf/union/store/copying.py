"""Copies the SQLite store into PostgreSQL, row for row, so that title ids and the index stay valid."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import closing

from onshelf.errors import OperatorError
from onshelf.settings.root import Settings
from onshelf.union.store import schema, tables
from onshelf.union.store.database import Database, Row
from onshelf.union.store.sqlite import Sqlite

_ROWS = 2000


def copy_to_postgres(settings: Settings, progress: Callable[[str, int, int], None], *, force: bool) -> int:
    """Copy everything in one transaction, and return the number of titles."""
    path = tables.sqlite_path(settings)
    if not settings.store.url:
        raise OperatorError('there is nowhere to copy to; first set [store] url = "postgresql://..."')
    if not path.is_file():
        raise OperatorError(f"there is no SQLite store at {path}")
    with (
        closing(tables.prepared(Sqlite(path))) as source,
        closing(tables.open_store(settings)) as target,
        source.reading(),
        target.writing(),
    ):
        if (
            loaded := [code for code, state in tables.read_loads(target).items() if state.loaded]
        ) and not force:
            raise OperatorError(
                f"the PostgreSQL store already has records of {', '.join(sorted(loaded))}; "
                "use --force to replace all of it"
            )
        for table in schema.TABLES:
            target.run(f"DELETE FROM {table}")
            done, total = 0, source.value(f"SELECT count(*) FROM {table}")
            for rows in _pages(source, table):
                target.insert(table, rows)
                done += len(rows)
                progress(f"copying {table}", done, total)
        return tables.count_titles(target)


def _pages(db: Database, table: str) -> Iterator[list[Row]]:
    """Yield rows in the order of the first column. Rows that share a value there stay on one page."""
    key = schema.TABLES[table].strip("(").split()[0]
    first = db.value(f"SELECT min({key}) FROM {table}")
    while first is not None:
        last = db.column(f"SELECT {key} FROM {table} WHERE {key} >= ? ORDER BY 1 LIMIT ?", first, _ROWS)[-1]
        yield db.run(f"SELECT * FROM {table} WHERE {key} BETWEEN ? AND ?", first, last)
        first = db.value(f"SELECT min({key}) FROM {table} WHERE {key} > ?", last)
