"""Reads titles from the store, for a database or for the index."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from msgspec import Struct, msgpack

from onshelf.match.profile import Profile
from onshelf.model import Entry, Title
from onshelf.settings.matching import Name
from onshelf.settings.root import Settings
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.rows import digest, unpack_entry, unpack_title
from onshelf.union.store.tables import Change, LoadState, moment

_decode_profiles = msgpack.Decoder(list[tuple[Name, Profile]]).decode


class View(Struct, frozen=True):
    settings: Settings
    members: frozenset[str]
    loads: Mapping[str, LoadState]


class Candidate(Struct, frozen=True):
    title: Title
    profiles: dict[Name, Profile]


class StoredEntry(Struct, array_like=True):
    name: Name
    holdings: bytes
    record: bytes

    def unpack(self) -> Entry:
        return unpack_entry(self.holdings, self.record)


class StoredTitle(Struct, array_like=True):
    number: int
    id: str
    work: str
    entries: list[StoredEntry]  # the best record first


def read_titles(db: Database, numbers: list[int], view: View) -> list[Title]:
    return [each.title for each in read_candidates(db, numbers, view)]


def read_candidates(db: Database, numbers: list[int], view: View) -> list[Candidate]:
    replaced = {code: moment(load.replaced) for code, load in view.loads.items()}
    rows = db.run("SELECT number, id, holdings, record, profiles FROM titles WHERE number IN ?", numbers)
    found = {
        row[0]: Candidate(unpack_title(*row[1:4], view.members, replaced), dict(_decode_profiles(row[4])))
        for row in rows
    }
    return [found[number] for number in numbers if number in found and found[number].title.sources]


def numbers_with_keys(db: Database, keys: Iterable[str]) -> list[int]:
    sql = """SELECT number FROM titles WHERE number IN
    (SELECT title FROM match_keys JOIN title_entries USING (entry) WHERE match_key IN ?) ORDER BY id"""
    return db.column(sql, list({digest(key.encode()) for key in keys}))


def stored_titles(db: Database, numbers: list[int]) -> list[StoredTitle]:
    rows = db.run("SELECT number, id, record FROM titles WHERE number IN ?", numbers)
    titles = {number: StoredTitle(number, id, id, []) for number, id, _ in rows}
    best = {number: record for number, _, record in rows}
    sql = """SELECT title, member, id, holdings, record FROM title_entries
    JOIN entries ON number = entry WHERE title IN ?"""
    for number, system, id, holdings, record in db.run(sql, numbers):
        entries = titles[number].entries
        entries.insert(
            0 if record == best[number] else len(entries), StoredEntry((system, id), holdings, record)
        )
    return list(titles.values())


def live_titles(db: Database, after: int = 0) -> Iterator[list[StoredTitle]]:
    next_batch = "SELECT DISTINCT title FROM title_entries WHERE title > ? ORDER BY title LIMIT ?"
    while numbers := db.column(next_batch, after, tables.BATCH):
        yield stored_titles(db, numbers)
        after = numbers[-1]


def retired_since(db: Database, change: Change) -> list[int]:
    return db.column("SELECT title FROM retired WHERE change > ?", change.number)
