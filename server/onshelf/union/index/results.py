"""The answer to one search, as of one snapshot of the index."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any, cast

from msgspec import Struct, msgpack
from tantivy import Order

from onshelf import errors
from onshelf.errors import MemberFailure, Refusal
from onshelf.match.profile import Profile
from onshelf.model import Title
from onshelf.net.threads import ThreadPool
from onshelf.query.tree import SortKey
from onshelf.settings.matching import Name
from onshelf.union.index.document import NUMBER, SORT_KEYS, TIE_BREAK, WEIGHT
from onshelf.union.index.folder import Snapshot
from onshelf.union.index.query import PreparedQuery, too_broad
from onshelf.union.store.database import Row
from onshelf.union.store.pool import StorePool
from onshelf.union.store.rows import unpack_title

_LIGHT_DEPTH = 2000  # positions
_LIGHT_PAGE = 100  # titles
_READ_AHEAD = 100

_decode_profiles = msgpack.Decoder(list[tuple[Name, Profile]]).decode


class Candidate(Struct, frozen=True):
    """A title, with what the matcher knows of each of its records."""

    title: Title
    profiles: dict[Name, Profile]


def candidate(row: Row, members: frozenset[str], snapshot: Snapshot) -> Candidate:
    id, holdings, record, profiles = row
    return Candidate(
        unpack_title(id, holdings, record, members, snapshot.replaced), dict(_decode_profiles(profiles))
    )


@cache
def _short_page(columns: str, count: int) -> str:
    """For `IN`, SQLite would first build a table of the numbers, which takes as long as the reading."""
    numbers = ", ".join(["(?)"] * count)
    return f"SELECT number, {columns} FROM (VALUES {numbers}) AS page JOIN titles ON number = column1"


class IndexResults:
    """Later loads change neither its order nor its titles."""

    def __init__(
        self,
        translation: PreparedQuery,
        sort: Sequence[SortKey],
        snapshot: Snapshot,
        reader: StorePool,
        threads: ThreadPool,
    ) -> None:
        for key in sort:
            if key.index not in SORT_KEYS:
                raise Refusal(errors.UNSUPPORTED_SORT, key.index)
        self.total = 0
        self._translation = translation
        self._sort = sort
        self._snapshot = snapshot
        self._reader = reader
        self._threads = threads
        # The title numbers last looked up, and the offset of the first.
        self._window: tuple[int, list[int]] = (0, [])

    async def open(self, prefetch: int, sort_size: int) -> None:
        """Count the hits, and find the first few."""
        await self._look_up(0, prefetch)
        if len(self._sort) > 1 and self.total > 1:
            if self.total > sort_size:
                raise Refusal(errors.TOO_MANY_TO_SORT, f"{sort_size} at most, by more than one key")
            self._window = 0, await self._threads.run(self._sorted_by_every_key)

    async def titles(self, start: int, count: int) -> list[Title]:
        """From position `start`, which counts from 1, with only the searched members' holdings."""
        members, replaced = self._translation.members, self._snapshot.replaced
        rows = await self._rows("id, holdings, record", start, count)
        return [unpack_title(id, holdings, record, members, replaced) for _, id, holdings, record in rows]

    async def candidates(self, start: int, count: int) -> list[Candidate]:
        rows = await self._rows("id, holdings, record, profiles", start, count)
        return [candidate(row[1:], self._translation.members, self._snapshot) for row in rows]

    async def _rows(self, columns: str, start: int, count: int) -> list[Row]:
        """Each title's number, and then its columns."""
        offset, end = start - 1, min(start - 1 + count, self.total)
        if offset >= end:
            return []
        first, numbers = self._window
        if offset < first or end > first + len(numbers):
            first, numbers = await self._look_up(offset, max(end - offset, _READ_AHEAD))
        page = numbers[offset - first : end - first]
        if len(page) > _LIGHT_PAGE:
            sql = f"SELECT number, {columns} FROM titles WHERE number IN ?"
            rows = await self._reader.read(lambda db: db.run(sql, page), heavy=True)
        else:
            rows = await self._reader.read(lambda db: db.run(_short_page(columns, len(page)), *page))
        if len(rows) < len(page):
            raise MemberFailure("the union catalog has been reloaded since this search; search again")
        if len(rows) > 1:
            by_number = {row[0]: row for row in rows}
            rows = [by_number[number] for number in page]
        return rows

    async def _look_up(self, offset: int, count: int) -> tuple[int, list[int]]:
        key = self._sort[0] if self._sort else None
        if self._translation.is_heavy or key or offset + count > _LIGHT_DEPTH:
            self.total, _, numbers = await self._threads.run(lambda: self._search(key, offset, count))
        else:
            self.total, _, numbers = self._search(key, offset, count)
        self._window = offset, numbers
        return self._window

    def _search(self, key: SortKey | None, offset: int, count: int) -> tuple[int, list[Any], list[int]]:
        searcher, clause = self._snapshot.searcher, self._translation.clause
        count = max(1, min(count, self._snapshot.size))
        try:
            if self._translation.is_one_number and not key:
                # One hit needs no ranking, and to order by title number is to read it in the same call.
                hits = searcher.search(clause, 2, False, NUMBER).hits
                if len(hits) < 2:
                    return len(hits), hits, [number for number, _ in hits]
            if key:
                order = Order.Desc if key.descending else Order.Asc
                found = searcher.search(clause, count, True, SORT_KEYS[key.index], offset, order)
            else:
                found = searcher.search(clause, count, offset=offset, weight_by_field=WEIGHT)
        except ValueError as error:
            raise too_broad(error) from error
        hits = found.hits
        numbers = searcher.fast_field_values(NUMBER, [address for _, address in hits])
        return found.count, hits, cast("list[int]", numbers)  # type: ignore[attr-defined]

    def _sorted_by_every_key(self) -> list[int]:
        """The index sorts by one key only. Titles that lack a value come last, in either direction."""
        ordered: list[int] = []
        for key in reversed(self._sort):
            _, hits, numbers = self._search(key, 0, self.total)
            values = {n: (hit[0] or "").partition(TIE_BREAK)[0] for n, hit in zip(numbers, hits, strict=True)}
            ordered = sorted(ordered or numbers, key=values.__getitem__, reverse=key.descending)
            ordered.sort(key=lambda number, values=values: not values[number])  # type: ignore[misc]
        return ordered
