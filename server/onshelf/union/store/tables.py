"""Opens the store, and keeps its facts, its systems' load states and its numbered changes."""

from __future__ import annotations

import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import TypeVar

from msgspec import Struct, convert, json
from msgspec.structs import asdict

from onshelf.errors import OperatorError
from onshelf.marc.record import Record
from onshelf.settings.root import Settings
from onshelf.union.store import migration, schema
from onshelf.union.store.database import Database
from onshelf.union.store.schema import FORMAT as FORMAT
from onshelf.union.store.sqlite import Sqlite
from onshelf.union.store.state import DAY
from onshelf.union.store.state import LoadState as LoadState
from onshelf.union.store.state import moment as moment

T = TypeVar("T")

BATCH = 500
# How long retired titles and entries are kept, for open result sets and for nodes that have fallen behind.
HISTORY_SECONDS = 3 * DAY

# The fields of LoadState that have columns of their own. The rest are JSON, in the column `details`.
_STATE_COLUMNS = ("code", "loaded", "replaced", "records", "stamp", "bookmark", "fingerprint")


class Change(Struct, frozen=True):
    """One committed load. The token tells it from a change with that number in another store or a backup."""

    number: int = 0
    token: str = ""
    made: int = 0
    last_title: int = 0  # titles with a higher number came later


def batches(values: Iterable[T], size: int = BATCH) -> Iterator[list[T]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def sqlite_path(settings: Settings) -> Path:
    return settings.data_dir / "store.sqlite"


def open_store(settings: Settings, *, serving: bool = False) -> Database:
    """Connect, and create or migrate the tables if need be. `serving` is for a search's quick reads."""
    return prepared(_connect(settings, serving))


@contextmanager
def existing_store(settings: Settings) -> Iterator[Database | None]:
    """Connect without creating or migrating anything. The result is None if nothing was ever loaded."""
    if not settings.store.url and not os.path.exists(sqlite_path(settings)):
        yield None
        return
    with closing(_connect(settings, serving=False)) as db:
        yield db if store_format(db) else None


def _connect(settings: Settings, serving: bool) -> Database:
    if not settings.store.url:
        return Sqlite(sqlite_path(settings), serving=serving)
    try:
        from onshelf.union.store.postgres import Postgres
    except ImportError:
        raise OperatorError("store.url needs psycopg: pip install 'onshelf[postgres]'") from None
    return Postgres(settings.store.url, settings.store.timeout if serving else None)


def store_format(db: Database) -> int:
    """Return the store's format, or 0 if it has no tables yet. A format newer than ours is an error."""
    found = int(fact(db, "format")) if db.has_table("onshelf") else 0
    if found > FORMAT:
        raise OperatorError(
            f"the store ({db.name}) has format {found}, from a newer Onshelf; "
            f"this release reads up to format {FORMAT}, so upgrade it"
        )
    return found


def prepared(db: Database) -> Database:
    """Return the connection once its store has the current format. On an error it is closed."""
    try:
        if store_format(db) < FORMAT:
            with db.writing():
                _bring_up_to_date(db)
    except BaseException:
        db.close()
        raise
    return db


def _bring_up_to_date(db: Database) -> None:
    found = store_format(db)
    if found == FORMAT:
        return  # another process did it while we waited
    if found:
        migration.from_format_1(db, last_change(db).number + 1)
    else:
        schema.create_missing(db)
    set_fact(db, "format", str(FORMAT))
    add_change(db)
    db.run("DELETE FROM changes WHERE number < ?", last_change(db).number)


def fact(db: Database, name: str) -> str:
    return db.value("SELECT value FROM onshelf WHERE name = ?", name) or ""


def set_fact(db: Database, name: str, value: str) -> None:
    db.run("DELETE FROM onshelf WHERE name = ?", name)
    db.insert("onshelf", [(name, value)])


def next_number(db: Database, table: str) -> int:
    return int(db.value(f"SELECT max(number) FROM {table}") or 0) + 1


def count_titles(db: Database, after: int = 0) -> int:
    return int(db.value("SELECT count(DISTINCT title) FROM title_entries WHERE title > ?", after))


def stored_records(db: Database, system: str) -> Iterator[Record]:
    """Yield a system's records as they were loaded, in the order of their arrival."""
    for numbers in batches(sorted(db.column("SELECT number FROM records WHERE member = ?", system))):
        sql = "SELECT record FROM records WHERE number IN ? ORDER BY number"
        yield from map(Record.unpack, db.column(sql, numbers))


def read_loads(db: Database) -> dict[str, LoadState]:
    """Return each system's state by its code. This also reads format 1, which has no `details`."""
    states = {}
    for row in db.run("SELECT * FROM members"):
        details = json.decode(row[-1]) if len(row) > len(_STATE_COLUMNS) else {}
        states[row[0]] = convert(details | dict(zip(_STATE_COLUMNS, row, strict=False)), LoadState)
    return states


def save_load(db: Database, state: LoadState) -> None:
    details = asdict(state)
    columns = [details.pop(name) for name in _STATE_COLUMNS]
    db.run("DELETE FROM members WHERE code = ?", state.code)
    db.insert("members", [(*columns, json.encode(details).decode())])


def last_change(db: Database) -> Change:
    rows = db.run("SELECT * FROM changes ORDER BY number DESC LIMIT 1")
    return Change(*rows[0]) if rows else Change()


def remembers(db: Database, change: Change) -> bool:
    """Whether the store can still tell what has happened since this change."""
    token = db.value("SELECT token FROM changes WHERE number = ?", change.number)
    return token == change.token and change.number >= int(fact(db, "purged") or 0)


def add_change(db: Database) -> None:
    """Give the transaction's work the next change number, and delete what was retired long ago."""
    last, now = last_change(db), int(time.time())
    last_title = max(last.last_title, next_number(db, "titles") - 1)
    db.insert("changes", [(last.number + 1, secrets.token_hex(8), max(now, last.made), last_title)])
    if horizon := db.value("SELECT max(number) FROM changes WHERE made < ?", now - HISTORY_SECONDS):
        for table in ("titles", "entries"):
            db.run(f"DELETE FROM {table} WHERE retired > 0 AND retired <= ?", horizon)
        set_fact(db, "purged", str(horizon))


def redate_change(db: Database, change: Change) -> None:
    """Date a change that was just committed by the end of its commit.

    A harvester that asked during a long commit did not see the change. It will next ask for what has changed
    since then, so the change must not be dated earlier.
    """
    if (now := int(time.time())) > change.made:
        with db.writing():
            db.run("UPDATE changes SET made = ? WHERE number >= ? AND made < ?", now, change.number, now)
