"""A result set over several catalogs, merged as far as its client has paged."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from math import ceil, inf

from onshelf.errors import TOO_MANY_TO_SORT, Refusal
from onshelf.match.profile import quality
from onshelf.model import RelatedTitle, Report, Title
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, gather, sleep
from onshelf.query.tree import Search
from onshelf.search import time_budget
from onshelf.search.remote.budget import ResultSetBudget
from onshelf.search.remote.cursors import CatalogCursor, RemoteCursor
from onshelf.search.remote.hits import Hit, RemoteHit
from onshelf.search.remote.merge import Merger
from onshelf.search.remote.other_formats import related_titles
from onshelf.search.remote.outcomes import MemberOutcomes
from onshelf.search.remote.sorting import sorted_order
from onshelf.search.remote.title_queries import TitleQueries
from onshelf.search.remote.titles import build_title
from onshelf.search.results import GONE, TOO_FAR, PageFinisher, ResultSet, refusal

_RECORDS_PER_ROUND, _FEWEST_RECORDS = 400, 10
_ROUNDS_ALWAYS_AFFORDED = 2  # for an exact count, however slow the catalogs are
_DIVIDED_FACTOR = 5
_SECONDS_TO_RECALL = 24 * 3600


class FederatedResults(ResultSet):
    """A result set over `cursors` that have begun. `shown` keeps the served hits, by system and id."""

    def __init__(
        self,
        search: Search,
        finisher: PageFinisher,
        cursors: Sequence[CatalogCursor],
        budget: ResultSetBudget,
        shown: Cache[RemoteHit],
    ) -> None:
        super().__init__(search, finisher)
        self.can_be_remade = False
        self._settings = finisher.settings
        self._budget = budget
        self._shown = shown
        self._cursors = cursors
        self._merger: Merger | None = Merger(cursors, self._settings.matching)
        self._order: list[int] | None = None  # the titles' numbers, once sorted
        self._opening = MemberOutcomes()
        self._highest_total = 0
        self._matched_formats: set[RemoteHit] = set()  # other formats that turned out to be a title itself

    async def open(self, outcomes: MemberOutcomes, deadline: Deadline) -> None:
        """Merge everything now if a sort needs that, or if an exact count can be afforded."""
        merger, cursors = self._held()
        hits, most_sorted = merger.left, self._settings.limits.sort_size
        if self.search.sort:
            if hits > most_sorted:
                raise Refusal(TOO_MANY_TO_SORT, f"{hits} were found, and at most {most_sorted} can be sorted")
            is_done = await self._fill(merger, cursors, inf, outcomes, deadline)
            self._sort(merger, cursors, outcomes, is_done)
        elif hits <= self._window(cursors) or not any(cursor.queue.unread for cursor in cursors):
            await self._count(merger, cursors, outcomes, deadline)
        self._update_totals(merger, cursors, outcomes)
        # The first page belongs to this request or follows it at once, so it does not ask failed catalogs.
        self._opening = outcomes
        self._finisher.raise_if_failed(self.members, self.total > 0)

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        merger, cursors = self._held()
        outcomes, self._opening = self._opening, MemberOutcomes()
        end = start + count - 1
        is_wanted = count > 0 and start <= self.total
        is_done = not is_wanted or await self._fill(merger, cursors, end, outcomes, deadline)
        numbers = (self._order or range(len(merger.titles)))[start - 1 : end]
        titles = await self._titles(merger, cursors, numbers, outcomes, deadline) if numbers else ()
        self._update_totals(merger, cursors, outcomes)
        if is_wanted and not titles and start <= self.total:
            if is_done:
                raise refusal(self.members)
            raise Refusal(TOO_FAR, f"{len(merger.titles)} titles are merged so far; ask again to go on")
        self._finisher.raise_if_failed(self.members, self.total > 0)
        return Report(
            total=self.total,
            total_is_exact=self.total_is_exact,
            start=start,
            titles=titles,
            members=self.members,
            related=self._related(cursors) if start == 1 else (),
            promised=self._highest_total,
        )

    def all_titles(self) -> list[Title] | None:
        """Return every title, without look-ups, or None unless all the hits are merged and still held."""
        if self._merger is None or self._merger.left:
            return None
        remote = _by_system(self._cursors)
        return [build_title(hits, remote)[0] for hits in self._merger.titles]

    def release(self) -> None:
        self._merger, self._cursors, self._opening = None, (), MemberOutcomes()
        self._matched_formats.clear()

    def _held(self) -> tuple[Merger, Sequence[CatalogCursor]]:
        if self._merger is None:
            raise Refusal(GONE)
        return self._merger, self._cursors

    def _window(self, cursors: Sequence[CatalogCursor]) -> int:
        """Return how many hits may be read for an exact count."""
        window = self._settings.search.merge_window
        # A shared system's own count says little about a few of its members, so more is worth reading.
        is_divided = any(isinstance(each, RemoteCursor) and each.is_divided for each in cursors)
        return _DIVIDED_FACTOR * window if is_divided else window

    async def _count(
        self, merger: Merger, cursors: Sequence[CatalogCursor], outcomes: MemberOutcomes, deadline: Deadline
    ) -> None:
        """Merge all hits, one request to each catalog at a time, unless that would take too long."""
        allowance, seconds_a_round, rounds = deadline.portion(time_budget.EXACT_COUNT), 0.0, 0
        while unread := _unread(cursors, outcomes):
            to_go = max(ceil(cursor.queue.unread / cursor.batch_size) for cursor in unread)
            seconds_a_round = seconds_a_round or min(outcomes.seconds[cursor] for cursor in unread) / 2
            is_slow = (
                rounds + to_go > _ROUNDS_ALWAYS_AFFORDED and to_go * seconds_a_round > allowance.remaining
            )
            if is_slow or self._is_full(cursors):
                return
            limit = deadline.portion(time_budget.FETCH_ROUND)
            await gather(outcomes.record(each, each.fetch(each.batch_size, limit), limit) for each in unread)
            seconds_a_round, rounds = limit.seconds - limit.remaining, rounds + 1
        merger.advance(inf, outcomes.failures)

    async def _fill(
        self,
        merger: Merger,
        cursors: Sequence[CatalogCursor],
        titles: float,
        outcomes: MemberOutcomes,
        deadline: Deadline,
    ) -> bool:
        """Merge this many titles, or all that the catalogs will give. Return False if time ran out."""
        last_round, rounds = time_budget.LAST_ROUND * deadline.remaining, 0
        while not merger.advance(titles, outcomes.failures):
            if rounds:
                await sleep(deadline.clock, 0)  # answers that need no waiting must not starve other clients
            if deadline.remaining <= last_round:
                return False
            if self._is_full(cursors):
                raise Refusal(TOO_FAR, f"{len(merger.titles)} merged titles fill limits.result_set_bytes")
            unread = _unread(cursors, outcomes)
            most = _RECORDS_PER_ROUND // max(1, len(unread))
            count = int(max(_FEWEST_RECORDS, min(titles - len(merger.titles), most)))
            limit = deadline.portion(time_budget.FETCH_ROUND)
            await gather(
                outcomes.record(cursor, cursor.fetch(_to_fetch(cursor, count), limit), limit)
                for cursor in unread
                if len(cursor.queue.waiting) < count and cursor.queue.unread
            )
            rounds += 1
        return True

    def _is_full(self, cursors: Sequence[CatalogCursor]) -> bool:
        return sum(cursor.queue.size for cursor in cursors) > self._budget.capacity

    def _sort(
        self, merger: Merger, cursors: Sequence[CatalogCursor], outcomes: MemberOutcomes, is_done: bool
    ) -> None:
        if not is_done:
            raise Refusal(TOO_MANY_TO_SORT, "the catalogs could not send them all in time")
        for cursor, failure in outcomes.failures.items():
            # It stays failed, because its other hits would belong among titles that have been served.
            cursor.failure = failure
            cursor.queue.end()
        records = [max((hit.record for hit in hits), key=quality) for hits in merger.titles]
        self._order = sorted_order(records, self.search.sort)

    async def _titles(
        self,
        merger: Merger,
        cursors: Sequence[CatalogCursor],
        numbers: Sequence[int],
        outcomes: MemberOutcomes,
        deadline: Deadline,
    ) -> tuple[Title, ...]:
        able = [
            each for each in cursors if each.may_hold_more and not (each.failure or each in outcomes.failures)
        ]
        limit = deadline.portion(time_budget.COMPLETION)
        found = await _look_up(merger, able, numbers, outcomes, limit) if able else {}
        remote = _by_system(cursors)
        unmerged = [hit for cursor in cursors for hit in found.get(cursor, cursor.queue.waiting)]
        # A record with the title's own number in $z may still match the title in every other way.
        unmerged += _other_formats(cursors)
        titles = []
        for hits in merger.completed(numbers, unmerged):
            title, held = build_title(hits, remote)
            titles.append(title)
            for hit in held:
                self._remember(hit)
                if hit in remote[hit.system].other_formats:
                    self._matched_formats.add(hit)
        return tuple(titles)

    def _related(self, cursors: Sequence[CatalogCursor]) -> tuple[RelatedTitle, ...]:
        hits = [hit for hit in _other_formats(cursors) if hit not in self._matched_formats]
        for hit in hits:
            self._remember(hit)
        return related_titles(hits)

    def _remember(self, hit: RemoteHit) -> None:
        for id in hit.ids | hit.members_ids:
            self._shown.put((hit.system, id), hit, _SECONDS_TO_RECALL, hit.size)

    def _update_totals(
        self, merger: Merger, cursors: Sequence[CatalogCursor], outcomes: MemberOutcomes
    ) -> None:
        left = merger.left
        self.total, self.total_is_exact = len(merger.titles) + left, not left
        self._highest_total = max(self._highest_total, self.total)
        self.members = outcomes.reports(cursors, self.search.members)
        if self._merger is not None:
            self._budget.charge(self, sum([cursor.queue.size for cursor in cursors]))


def _unread(cursors: Sequence[CatalogCursor], outcomes: MemberOutcomes) -> list[CatalogCursor]:
    return [cursor for cursor in cursors if cursor.queue.unread and cursor not in outcomes.failures]


def _by_system(cursors: Sequence[CatalogCursor]) -> dict[str, RemoteCursor]:
    return {cursor.system.code: cursor for cursor in cursors if isinstance(cursor, RemoteCursor)}


def _other_formats(cursors: Sequence[CatalogCursor]) -> list[RemoteHit]:
    return [hit for cursor in _by_system(cursors).values() for hit in cursor.other_formats]


def _to_fetch(cursor: CatalogCursor, count: int) -> int:
    """Fetch whole batches from a catalog whose records have mostly been other members'."""
    return max(count, cursor.batch_size) if cursor.queue.rejected > count // 2 else count


async def _look_up(
    merger: Merger,
    cursors: Sequence[CatalogCursor],
    numbers: Sequence[int],
    outcomes: MemberOutcomes,
    deadline: Deadline,
) -> dict[CatalogCursor, list[Hit]]:
    """Return each catalog's hits that have not been merged yet, and that may belong to these titles."""
    # A fetched hit with the same title proper need not be sent again. Matching every fetched hit costs more.
    names = {merger.titles[number][0].record.value("245", "a") for number in numbers}
    found = {
        cursor: [hit for hit in cursor.queue.waiting if hit.record.value("245", "a") in names]
        for cursor in cursors
    }
    title_queries = [
        TitleQueries(hits) for hits in merger.completed(numbers, chain.from_iterable(found.values()))
    ]

    async def ask(cursor: CatalogCursor) -> None:
        completion = await cursor.look_up(title_queries, deadline)
        found[cursor] += [hit for answer in completion.answers for hit in answer.hits]
        outcomes.incomplete_reasons[cursor] = completion.incomplete_reason
        if completion.incomplete_reason or completion.failure:
            found[cursor] += cursor.queue.waiting
        if completion.failure:
            raise completion.failure

    await gather(outcomes.record(cursor, ask(cursor), deadline) for cursor in cursors)
    return found
