"""The store's tables and indexes. docs/store.md describes them.

A column named `member` holds a system's code.
"""

from __future__ import annotations

from onshelf.union.store.database import Database

FORMAT = 2

# Each table's first column orders it.
TABLES = {
    "onshelf": "(name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    # What the systems sent. All but the titles' ids can be derived again from these two tables.
    "members": """(code TEXT PRIMARY KEY, loaded INTEGER, replaced INTEGER, records INTEGER,
        stamp TEXT, bookmark TEXT, fingerprint TEXT, details TEXT)""",
    "records": """(number INTEGER PRIMARY KEY, member TEXT, is_holdings INTEGER, id TEXT, label TEXT,
        names TEXT, family TEXT, follows TEXT, digest INTEGER, loaded INTEGER, record BLOB,
        name TEXT, raw_digest INTEGER)""",
    "counts": """(family TEXT, member TEXT, items INTEGER, counts BLOB, PRIMARY KEY (family, member))
        WITHOUT ROWID""",
    "parts": """(family TEXT, member TEXT, hosts TEXT, owners TEXT, PRIMARY KEY (family, member))
        WITHOUT ROWID""",
    # In these two, `retired` is the number of the change that replaced the row, or 0 while it is live.
    "entries": """(number INTEGER PRIMARY KEY, member TEXT, family TEXT, id TEXT, digest INTEGER,
        match_keys BLOB, profile BLOB, holdings BLOB, record BLOB,
        name TEXT, holders TEXT, work TEXT, retired INTEGER)""",
    "titles": """(number INTEGER PRIMARY KEY, id TEXT, change INTEGER, retired INTEGER, work TEXT,
        holders TEXT, former_holders TEXT, best_entry INTEGER, other_entries BLOB, former_ids TEXT)""",
    "match_keys": "(match_key INTEGER, entry INTEGER, PRIMARY KEY (match_key, entry)) WITHOUT ROWID",
    "title_entries": "(entry INTEGER PRIMARY KEY, title INTEGER)",
    "changes": "(number INTEGER PRIMARY KEY, token TEXT, made INTEGER, last_title INTEGER)",
}
INDEXES = {
    "records_by_id": "records (member, id, is_holdings, digest, follows)",
    "records_by_name": "records (member, name) WHERE is_holdings = 0",
    "records_by_family": "records (member, family) WHERE is_holdings = 1",
    "records_by_label": "records (member, label) WHERE label <> ''",
    "records_by_raw_digest": "records (raw_digest, is_holdings)",
    "entries_by_family": "entries (member, family) WHERE retired = 0",
    "entries_by_retired": "entries (retired) WHERE retired > 0",
    "titles_by_id": "titles (id)",
    "titles_by_retired": "titles (retired) WHERE retired > 0",
    "entries_by_title": "title_entries (title)",
}


def create_missing(db: Database) -> None:
    for table, columns in TABLES.items():
        db.run(f"CREATE TABLE IF NOT EXISTS {table} {columns}")
    for index, columns in INDEXES.items():
        db.run(f"CREATE INDEX IF NOT EXISTS {index} ON {columns}")
