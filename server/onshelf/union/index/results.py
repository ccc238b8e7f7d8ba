"""Pages the hits of one search, as of one snapshot of the index."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import log2
from typing import Any, TypeVar, cast

from msgspec import Struct
from tantivy import DocAddress, Order

from onshelf import errors
from onshelf.errors import MemberFailure, Refusal
from onshelf.model import Title
from onshelf.net.deadline import Deadline
from onshelf.query.tree import SortKey
from onshelf.union.index.clauses import Clause, too_broad
from onshelf.union.index.document import NUMBER, SORT_KEYS, TIE_BREAK, WEIGHT, WORK
from onshelf.union.index.query import PreparedQuery
from onshelf.union.index.queues import Cost, SearchQueues
from onshelf.union.store.database import Database
from onshelf.union.store.pool import StorePool
from onshelf.union.store.titles import Candidate, View, read_candidates, read_titles

T = TypeVar("T")

# Grouping reads every hit, so it stops after these.
MOST_GROUPED = 100_000

_LIGHT_DEPTH = 2000  # positions
_LIGHT_PAGE = 100  # titles
_READ_AHEAD = 100
# Each doubling of a work's editions raises its score by this much, which decides among equal matches.
_EDITIONS_BONUS = 0.01

_Hit = tuple[Any, DocAddress]  # a score or sort key, and a document


class GroupedHits(Struct, frozen=True):
    total: int  # of works among the grouped hits
    ungrouped: int  # hits beyond MOST_GROUPED
    page: list[list[int]]  # for each work of the page, the numbers of its titles


class IndexResults:
    """The hits of a search. Later loads change neither their order nor their titles."""

    def __init__(
        self, query: PreparedQuery, sort: Sequence[SortKey], store: StorePool, queues: SearchQueues
    ) -> None:
        for key in sort:
            if key.index not in SORT_KEYS:
                raise Refusal(errors.UNSUPPORTED_SORT, key.index)
        self.total = 0
        self._query = query
        self._scope = query.scope
        self._sort = sort
        self._store = store
        self._queues = queues
        # The offset of the title numbers that were last looked up, and those numbers.
        self._window: tuple[int, list[int]] = (0, [])

    async def open(self, prefetch: int, deadline: Deadline) -> None:
        """Count the hits, and find the first few."""
        await self._look_up(0, prefetch, deadline)
        if len(self._sort) > 1 and self.total > 1:
            if self.total > (most := self._scope.view.settings.limits.sort_size):
                raise Refusal(errors.TOO_MANY_TO_SORT, f"{most} at most, by more than one key")
            hits = await self._run(self._sorted_by_every_key, self.total, deadline)
            self._window = 0, self._values(NUMBER, hits)

    async def titles(self, start: int, count: int, deadline: Deadline | None = None) -> list[Title]:
        """Return titles from position `start`, which counts from 1, with the searched members' holdings."""
        return await self._read(read_titles, await self._numbers(start, count, deadline))

    async def candidates(self, start: int, count: int, deadline: Deadline | None = None) -> list[Candidate]:
        """Like `titles`, with what matching needs to know of each title's records."""
        return await self._read(read_candidates, await self._numbers(start, count, deadline))

    async def grouped(self, start: int, count: int, deadline: Deadline) -> GroupedHits:
        """Group the hits by work, and return the works from position `start`."""
        depth = min(self.total, MOST_GROUPED)
        works = await self._run(partial(self._works, depth), depth, deadline) if depth else []
        return GroupedHits(len(works), self.total - depth, works[start - 1 : start - 1 + count])

    async def numbered(self, numbers: list[int]) -> list[Title]:
        """Return the titles that `grouped` gave these numbers for."""
        return await self._read(read_titles, numbers)

    async def _read(
        self, read: Callable[[Database, list[int], View], list[T]], numbers: list[int]
    ) -> list[T]:
        if not numbers:
            return []
        view = self._scope.view
        found = await self._store.read(lambda db: read(db, numbers, view), heavy=len(numbers) > _LIGHT_PAGE)
        if len(found) < len(numbers):
            raise MemberFailure("the union catalog has been reloaded since this search; search again")
        return found

    async def _numbers(self, start: int, count: int, deadline: Deadline | None) -> list[int]:
        offset, end = start - 1, min(start - 1 + count, self.total)
        if offset >= end:
            return []
        first, numbers = self._window
        if offset < first or end > first + len(numbers):
            deadline = deadline or self._queues.usual_deadline()
            first, numbers = await self._look_up(offset, max(end - offset, _READ_AHEAD), deadline)
        return numbers[offset - first : end - first]

    async def _look_up(self, offset: int, count: int, deadline: Deadline) -> tuple[int, list[int]]:
        self.total, numbers = await self._run(partial(self._page, offset, count), offset + count, deadline)
        self._window = offset, numbers
        return self._window

    async def _run(self, work: Callable[[Clause], T], depth: int, deadline: Deadline) -> T:
        cost = self._query.cost
        if cost is Cost.LIGHT and not self._sort and depth <= _LIGHT_DEPTH:
            return work(self._query.clause(deadline))
        return await self._queues.run(lambda: work(self._query.clause(deadline)), cost, deadline)

    def _page(self, offset: int, count: int, clause: Clause) -> tuple[int, list[int]]:
        if self._query.is_one_number and not self._sort:
            # One hit needs no ranking, and ordering by title number reads that number in the same call.
            hits = self._scope.searcher.search(clause, 2, False, NUMBER).hits
            if len(hits) < 2:
                return len(hits), [number for number, _ in hits]
        total, hits = self._search(clause, self._sort[0] if self._sort else None, offset, count)
        return total, self._values(NUMBER, hits)

    def _search(self, clause: Clause, key: SortKey | None, offset: int, count: int) -> tuple[int, list[_Hit]]:
        searcher = self._scope.searcher
        count = max(1, min(count, self._scope.snapshot.size))
        try:
            if key:
                order = Order.Desc if key.descending else Order.Asc
                found = searcher.search(clause, count, True, SORT_KEYS[key.index], offset, order)
            else:
                found = searcher.search(clause, count, offset=offset, weight_by_field=WEIGHT)
        except ValueError as error:
            raise too_broad(error) from error
        return found.count, found.hits  # type: ignore[attr-defined]

    def _values(self, field: str, hits: list[_Hit]) -> list[int]:
        return cast("list[int]", self._scope.searcher.fast_field_values(field, [hit[1] for hit in hits]))

    def _sorted_by_every_key(self, clause: Clause) -> list[_Hit]:
        """The index sorts by one key only. Titles that lack a value come last, in either direction."""
        ordered: list[tuple[int, _Hit]] = []
        for key in reversed(self._sort):
            _, hits = self._search(clause, key, 0, self.total)
            found = list(zip(self._values(NUMBER, hits), hits, strict=True))
            values = {number: (hit[0] or "").partition(TIE_BREAK)[0] for number, hit in found}
            keyed = [(values[each[0]], each) for each in ordered or found]
            keyed.sort(key=lambda pair: pair[0], reverse=key.descending)
            ordered = [each for _, each in sorted(keyed, key=lambda pair: not pair[0])]
        return [hit for _, hit in ordered]

    def _works(self, depth: int, clause: Clause) -> list[list[int]]:
        """Return each work's title numbers. A work stands where its first edition does."""
        if len(self._sort) > 1:
            hits = self._sorted_by_every_key(clause)
        else:
            _, hits = self._search(clause, self._sort[0] if self._sort else None, 0, depth)
        works: dict[int, tuple[Any, list[int]]] = {}
        for work, number, hit in zip(self._values(WORK, hits), self._values(NUMBER, hits), hits, strict=True):
            works.setdefault(work, (hit[0], []))[1].append(number)
        ranked = list(works.values())
        if not self._sort:
            ranked.sort(key=lambda work: -work[0] * (1 + _EDITIONS_BONUS * log2(len(work[1]))))
        return [numbers for _, numbers in ranked]
