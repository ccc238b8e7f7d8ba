"""The store's tables and format, and its numbered changes. docs/loading.md describes them."""

from __future__ import annotations

import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import TypeVar

from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.marc.record import Record
from onshelf.settings.root import Settings
from onshelf.union.store.database import Database
from onshelf.union.store.sqlite import Sqlite

T = TypeVar("T")

FORMAT = 1
BATCH = 500
# How long a replaced title is kept, for open result sets and for nodes that have fallen behind.
HISTORY_SECONDS = 3 * 24 * 3600

# Each table's first column orders it.
TABLES = {
    "onshelf": "(name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    # What members sent. Everything further down can be derived again from these two.
    "members": """(code TEXT PRIMARY KEY, loaded INTEGER, replaced INTEGER, records INTEGER,
        stamp TEXT, bookmark TEXT, fingerprint TEXT)""",
    "records": """(number INTEGER PRIMARY KEY, member TEXT, is_holdings INTEGER, id TEXT, label TEXT,
        names TEXT, family TEXT, follows TEXT, digest INTEGER, loaded INTEGER, record BLOB)""",
    "entries": """(number INTEGER PRIMARY KEY, member TEXT, family TEXT, id TEXT, digest INTEGER,
        match_keys BLOB, profile BLOB, holdings BLOB, record BLOB)""",
    "match_keys": "(match_key INTEGER, entry INTEGER, PRIMARY KEY (match_key, entry)) WITHOUT ROWID",
    "titles": "(number INTEGER PRIMARY KEY, id TEXT, holdings BLOB, record BLOB, profiles BLOB)",
    "title_entries": "(entry INTEGER PRIMARY KEY, title INTEGER)",
    "retired": "(title INTEGER PRIMARY KEY, change INTEGER)",
    "changes": "(number INTEGER PRIMARY KEY, token TEXT, made INTEGER, last_title INTEGER)",
}
_INDEXES = {
    "records_by_id": "records (member, id, is_holdings, digest, follows)",
    "records_by_family": "records (member, family) WHERE is_holdings = 1",
    "records_by_label": "records (member, label) WHERE label <> ''",
    "entries_by_family": "entries (member, family)",
    "titles_by_id": "titles (id)",
    "entries_by_title": "title_entries (title)",
    "retired_by_change": "retired (change)",
}


class Change(Struct, frozen=True):
    """One committed load. Its token tells it from its namesake in another store, or in a restored backup."""

    number: int = 0
    token: str = ""
    made: int = 0
    last_title: int = 0  # titles with a higher number came later


class LoadState(Struct, frozen=True):
    """What the store knows of one member."""

    code: str
    loaded: int = 0
    replaced: int = 0  # when everything was last delivered, which dates the records that did not change
    records: int = 0
    stamp: str = ""
    bookmark: str = ""
    fingerprint: str = ""  # of what its entries were derived with; empty when it has none

    @property
    def at(self) -> datetime:
        return moment(self.loaded)


def moment(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def batches(values: Iterable[T], size: int = BATCH) -> Iterator[list[T]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def sqlite_path(settings: Settings) -> Path:
    return settings.data_dir / "store.sqlite"


def open_store(settings: Settings, *, serving: bool = False) -> Database:
    """Connect, making the tables if the store is new. `serving` is for a search's quick reads."""
    return checked(_connect(settings, serving))


@contextmanager
def existing_store(settings: Settings) -> Iterator[Database | None]:
    """None if nothing was ever loaded. Unlike `open_store`, it makes nothing."""
    if not settings.store.url and not os.path.exists(sqlite_path(settings)):
        yield None
        return
    with closing(_connect(settings, serving=False)) as db:
        yield checked(db) if db.has_table("onshelf") else None


def _connect(settings: Settings, serving: bool) -> Database:
    if not settings.store.url:
        return Sqlite(sqlite_path(settings), serving=serving)
    try:
        from onshelf.union.store.postgres import Postgres
    except ImportError:
        raise OperatorError("store.url needs psycopg: pip install 'onshelf[postgres]'") from None
    return Postgres(settings.store.url, settings.store.timeout if serving else None)


def checked(db: Database) -> Database:
    try:
        if not db.has_table("onshelf"):
            _create(db)
        found = int(fact(db, "format"))
        if found > FORMAT:
            raise OperatorError(
                f"the store ({db.name}) has format {found}, from a newer Onshelf; "
                f"this release reads up to format {FORMAT}, so upgrade it"
            )
    except BaseException:
        db.close()
        raise
    return db


def _create(db: Database) -> None:
    with db.writing():
        if db.has_table("onshelf"):
            return
        for table, columns in TABLES.items():
            db.run(f"CREATE TABLE {table} {columns}")
        for index, columns in _INDEXES.items():
            db.run(f"CREATE INDEX {index} ON {columns}")
        set_fact(db, "format", str(FORMAT))
        add_change(db)


def fact(db: Database, name: str) -> str:
    return db.value("SELECT value FROM onshelf WHERE name = ?", name) or ""


def set_fact(db: Database, name: str, value: str) -> None:
    db.run("DELETE FROM onshelf WHERE name = ?", name)
    db.insert("onshelf", [(name, value)])


def next_number(db: Database, table: str) -> int:
    return int(db.value(f"SELECT max(number) FROM {table}") or 0) + 1


def count_titles(db: Database, after: int = 0) -> int:
    return int(db.value("SELECT count(DISTINCT title) FROM title_entries WHERE title > ?", after))


def stored_records(db: Database, member: str) -> Iterator[Record]:
    """As they were delivered, in the order of their arrival."""
    for numbers in batches(sorted(db.column("SELECT number FROM records WHERE member = ?", member))):
        sql = "SELECT record FROM records WHERE number IN ? ORDER BY number"
        yield from map(Record.unpack, db.column(sql, numbers))


def read_loads(db: Database) -> dict[str, LoadState]:
    return {row[0]: LoadState(*row) for row in db.run("SELECT * FROM members")}


def save_load(db: Database, load: LoadState) -> None:
    db.run("DELETE FROM members WHERE code = ?", load.code)
    db.insert("members", [tuple(getattr(load, name) for name in load.__struct_fields__)])


def last_change(db: Database) -> Change:
    rows = db.run("SELECT * FROM changes ORDER BY number DESC LIMIT 1")
    return Change(*rows[0]) if rows else Change()


def remembers(db: Database, change: Change) -> bool:
    """Whether the store can still tell what has happened since this change."""
    return bool(db.value("SELECT token FROM changes WHERE number = ?", change.number) == change.token)


def add_change(db: Database) -> None:
    """Close the transaction's work under the next number, and forget history that is too old to need."""
    last, now = last_change(db), int(time.time())
    last_title = max(last.last_title, next_number(db, "titles") - 1)
    db.insert("changes", [(last.number + 1, secrets.token_hex(8), now, last_title)])
    if horizon := db.value("SELECT max(number) FROM changes WHERE made < ?", now - HISTORY_SECONDS):
        db.run("DELETE FROM titles WHERE number IN (SELECT title FROM retired WHERE change <= ?)", horizon)
        db.run("DELETE FROM retired WHERE change <= ?", horizon)
        db.run("DELETE FROM changes WHERE number < ?", horizon)
