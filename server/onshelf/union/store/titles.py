"""Reads titles by their numbers, for a database or for the index.

A title's row only lists its entries, best record first. The title is put together as it is read, from the
entries that the reading database's members hold. Retired titles can be read like live ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from operator import attrgetter

from msgspec import Struct, msgpack
from msgspec.structs import replace

from onshelf.holdings.local_data import visible_record
from onshelf.marc.record import Record
from onshelf.match.merge import combine, with_links
from onshelf.match.profile import Profile
from onshelf.model import Entry, Title
from onshelf.settings.matching import Name
from onshelf.settings.root import Settings
from onshelf.union.store import tables
from onshelf.union.store.database import Database, Row
from onshelf.union.store.rows import dated, match_keys, unpack_entry, unpack_numbers
from onshelf.union.store.state import LoadState, moment
from onshelf.union.store.tables import Change

_SHORT_PAGE = 100
_COLUMNS = "titles.number, titles.id, titles.work, best_entry, other_entries, holdings, record"
_BEST_ENTRY = "JOIN entries ON entries.number = best_entry"
_WITH_A_KEY = """
SELECT number FROM titles WHERE number IN
(SELECT title FROM match_keys JOIN title_entries USING (entry) WHERE match_key IN ?) ORDER BY id
"""
_MEMBER, _ITEMS = attrgetter("member"), attrgetter("items")

_decode_profile = msgpack.Decoder(Profile).decode


class View(Struct, frozen=True):
    """Whose holdings and local data are read, and the load states that date their statuses."""

    settings: Settings
    members: frozenset[str]
    loads: Mapping[str, LoadState]


class Candidate(Struct, frozen=True):
    """A title, with the matching profile of each of its records."""

    title: Title
    profiles: dict[Name, Profile]


class StoredEntry(Struct, array_like=True):
    name: Name
    holdings: bytes
    record: bytes

    def unpack(self) -> Entry:
        return unpack_entry(self.holdings, Record.unpack(self.record))


class StoredTitle(Struct, array_like=True):
    """A title with all its entries still packed, which makes it cheap to send to another process."""

    number: int
    id: str
    work: str
    entries: list[StoredEntry]  # the best record first
    former_ids: list[str]  # of the titles that were merged into it


def read_titles(db: Database, numbers: list[int], view: View) -> list[Title]:
    """Return the titles in the order given, leaving out any that is purged or that no member holds."""
    return list(_assemble(db, _title_rows(db, numbers), view).values())


def read_candidates(db: Database, numbers: list[int], view: View) -> list[Candidate]:
    """Return the same titles as `read_titles`, with their profiles."""
    rows = _title_rows(db, numbers)
    entries = {row[0]: _entry_numbers(*row[3:5]) for row in rows}
    stored = _entry_rows(db, "member, name, profile", entries.values())
    return [
        Candidate(
            title, {stored[n][:2]: _decode_profile(stored[n][2]) for n in entries[number] if n in stored}
        )
        for number, title in _assemble(db, rows, view).items()
    ]


def numbers_with_keys(db: Database, keys: Iterable[str]) -> list[int]:
    """Return the live titles that have a record with one of these match keys."""
    return db.column(_WITH_A_KEY, match_keys(keys))


def stored_titles(db: Database, numbers: list[int]) -> list[StoredTitle]:
    sql = "SELECT number, id, work, best_entry, other_entries, former_ids FROM titles WHERE number IN ?"
    rows = db.run(sql, numbers)
    entries = {row[0]: _entry_numbers(*row[3:5]) for row in rows}
    stored = _entry_rows(db, "member, name, holdings, record", entries.values())
    packed = {number: StoredEntry(row[:2], row[2], row[3]) for number, row in stored.items()}
    return [
        StoredTitle(
            number, id, work or id, [packed[n] for n in entries[number] if n in packed], former.split()
        )
        for number, id, work, _, _, former in rows
    ]


def live_numbers(db: Database, after: int = 0) -> Iterator[list[int]]:
    """Yield the numbers above `after` of the live titles, in batches."""
    next_batch = "SELECT DISTINCT title FROM title_entries WHERE title > ? ORDER BY title LIMIT ?"
    while numbers := db.column(next_batch, after, tables.BATCH):
        yield numbers
        after = numbers[-1]


def live_titles(db: Database, after: int = 0) -> Iterator[list[StoredTitle]]:
    return (stored_titles(db, numbers) for numbers in live_numbers(db, after))


def retired_since(db: Database, change: Change) -> list[int]:
    return db.column("SELECT number FROM titles WHERE retired > 0 AND retired > ?", change.number)


def _title_rows(db: Database, numbers: list[int]) -> list[Row]:
    if len(numbers) > _SHORT_PAGE:
        rows = db.run(f"SELECT {_COLUMNS} FROM titles {_BEST_ENTRY} WHERE titles.number IN ?", numbers)
    else:
        rows = db.run(_short_page(len(numbers)), *numbers) if numbers else []
    if len(rows) < 2:
        return rows
    by_number = {row[0]: row for row in rows}
    return [by_number[number] for number in numbers if number in by_number]


@cache
def _short_page(count: int) -> str:
    """For `IN`, SQLite would first build a table of the numbers, which takes as long as the reading."""
    numbers = ", ".join(["(?)"] * count)
    page = f"(VALUES {numbers}) AS page JOIN titles ON titles.number = column1"
    return f"SELECT {_COLUMNS} FROM {page} {_BEST_ENTRY}"


def _entry_numbers(best: int, others: bytes | None) -> list[int]:
    return [best, *unpack_numbers(others)] if others else [best]


def _entry_rows(db: Database, columns: str, lists: Iterable[list[int]]) -> dict[int, Row]:
    numbers = [number for each in lists for number in each]
    rows = db.run(f"SELECT number, {columns} FROM entries WHERE number IN ?", numbers) if numbers else []
    return {row[0]: row[1:] for row in rows}


def _assemble(db: Database, rows: list[Row], view: View) -> dict[int, Title]:
    """A title takes the best record that the view's members hold. Only a serial's other records are read."""
    others = {row[0]: unpack_numbers(row[4]) for row in rows if row[4]}
    other_holdings = _entry_rows(db, "holdings", others.values()) if others else {}
    titles = {}
    for number, id, work, best, _, holdings, packed in rows:
        record = Record.unpack(packed)
        entries = {best: entry} if (entry := _visible(unpack_entry(holdings, record), view)) else {}
        for other in others.get(number, ()):
            if (row := other_holdings.get(other)) and (entry := _visible(unpack_entry(row[0], record), view)):
                entries[other] = entry
        if lesser := [each for each in entries if each != best]:
            records = (_record(db, each) for each in lesser)
            record = with_links(record if best in entries else next(records), records)
        if entries:
            titles[number] = _title(id, work, record, list(entries.values()), view)
    return titles


def _record(db: Database, entry: int) -> Record:
    return Record.unpack(db.value("SELECT record FROM entries WHERE number = ?", entry))


def _visible(entry: Entry, view: View) -> Entry | None:
    """Return the entry with only the view's holdings, dated by their system's last full export."""
    system, members, holdings = entry.source.member, view.members, entry.holdings
    if system not in view.settings.systems:
        return None
    if not members.issuperset(map(_MEMBER, entry.sources)):
        owners = tuple([source for source in entry.owners if source.member in members])
        if not owners:
            return None
        holdings = tuple([holding for holding in holdings if holding.member in members])
        entry = replace(entry, owners=owners, holdings=holdings)
    if any(map(_ITEMS, holdings)) and (state := view.loads.get(system)):
        exported = moment(state.replaced)
        entry = replace(
            entry, holdings=tuple([dated(holding, exported, state.late_updates) for holding in holdings])
        )
    return entry


def _title(id: str, work: str, record: Record, entries: list[Entry], view: View) -> Title:
    best = entries[0]
    sources, holdings = combine(entries) if len(entries) > 1 else (best.sources, best.holdings)
    return Title(
        id=id,
        record=visible_record(record, view.settings.systems[best.source.member], view.members),
        record_source=best.sources[0],
        sources=sources,
        holdings=holdings,
        work=work or id,
    )
