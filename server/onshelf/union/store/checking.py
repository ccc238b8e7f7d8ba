"""Tests the store for damage, without changing it."""

from __future__ import annotations

from onshelf.union.store import tables
from onshelf.union.store.database import Database, StoreError

# Each query counts rows that a sound store does not have.
_BROKEN_LINKS = {
    "entries that are in no title": """SELECT count(*) FROM entries WHERE retired = 0
        AND NOT EXISTS (SELECT 1 FROM title_entries WHERE entry = entries.number)""",
    "entries whose title is missing": """SELECT count(*) FROM title_entries
        WHERE NOT EXISTS (SELECT 1 FROM titles WHERE number = title AND retired = 0)""",
    "entries that a title lists, but that are missing": """SELECT count(*) FROM title_entries
        WHERE NOT EXISTS (SELECT 1 FROM entries WHERE number = entry AND retired = 0)""",
}


def problems(db: Database) -> list[str]:
    """Return what is wrong with the store, if anything. This reads all of it."""
    try:
        with db.reading():
            return db.damage() or _contradictions(db)
    except StoreError as error:
        return [str(error)]


def _contradictions(db: Database) -> list[str]:
    found = []
    sql = "SELECT count(*) FROM records WHERE member = ? AND is_holdings = 0"
    for code, state in tables.read_loads(db).items():
        if (records := db.value(sql, code)) != state.records:
            found.append(f"{code} has {records:,} records, but its last load left {state.records:,}")
    if tables.store_format(db) == tables.FORMAT:
        found += [f"{what}: {count:,}" for what, sql in _BROKEN_LINKS.items() if (count := db.value(sql))]
    return found
