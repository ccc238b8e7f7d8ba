"""Converts a store of format 1 to format 2.

Only the tables' shape is changed here, which needs no configuration. The next start or load then finds each
system's fingerprint out of date, gives its records their ids, and derives its entries again. The titles keep
their ids through both steps, and each step is one transaction.
"""

from __future__ import annotations

from collections import defaultdict

from onshelf.union.store import schema
from onshelf.union.store.database import Database
from onshelf.union.store.rows import pack_numbers

_TITLES = 2000
_RESHAPE = """
ALTER TABLE members ADD COLUMN details TEXT DEFAULT '{}'
ALTER TABLE records ADD COLUMN name TEXT DEFAULT ''
ALTER TABLE records ADD COLUMN raw_digest INTEGER DEFAULT 0
ALTER TABLE entries ADD COLUMN name TEXT DEFAULT ''
ALTER TABLE entries ADD COLUMN holders TEXT DEFAULT ''
ALTER TABLE entries ADD COLUMN work TEXT DEFAULT ''
ALTER TABLE entries ADD COLUMN retired INTEGER DEFAULT 0
DROP INDEX entries_by_family
DROP INDEX titles_by_id
DROP TABLE retired
ALTER TABLE titles RENAME TO former_titles
UPDATE members SET fingerprint = 'format 1' WHERE fingerprint <> ''
DELETE FROM onshelf WHERE name = 'code'
"""


def from_format_1(db: Database, change: int) -> None:
    """Convert the tables inside the caller's transaction, which will be the change with this number."""
    for statement in _RESHAPE.strip().splitlines():
        db.run(statement)
    schema.create_missing(db)
    after, next_batch = 0, "SELECT DISTINCT title FROM title_entries WHERE title > ? ORDER BY title LIMIT ?"
    while numbers := db.column(next_batch, after, _TITLES):
        _copy_titles(db, numbers, change)
        after = numbers[-1]
    db.run("DROP TABLE former_titles")


def _copy_titles(db: Database, numbers: list[int], change: int) -> None:
    entries: dict[int, list[int]] = defaultdict(list)
    holders: dict[int, set[str]] = defaultdict(set)
    sql = "SELECT title, entry, member FROM title_entries JOIN entries ON number = entry WHERE title IN ?"
    for title, entry, member in db.run(sql, numbers):
        entries[title].append(entry)
        holders[title].add(member)
    rows = []
    for title, id in db.run("SELECT number, id FROM former_titles WHERE number IN ?", numbers):
        first, *others = sorted(entries[title])
        rows.append(
            (title, id, change, 0, "", " ".join(sorted(holders[title])), "", first, pack_numbers(others), "")
        )
    db.insert("titles", rows)
