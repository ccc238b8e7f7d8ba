"""A result set over several catalogs, merged as far as its client has paged."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Awaitable, Sequence
from itertools import chain
from math import inf

from onshelf.errors import TOO_MANY_TO_SORT, MemberFailure, Refusal
from onshelf.match.merge import merge
from onshelf.match.profile import quality
from onshelf.model import Entry, Holding, MemberReport, Report, Title
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, gather, sleep
from onshelf.query.tree import Search
from onshelf.search import time_budget
from onshelf.search.remote.budget import ResultSetBudget
from onshelf.search.remote.cursors import CatalogCursor, RemoteCursor
from onshelf.search.remote.hits import Hit, LocalHit, RemoteHit
from onshelf.search.remote.merge import Merger
from onshelf.search.remote.routing import title_id
from onshelf.search.remote.sorting import sorted_order
from onshelf.search.remote.title_queries import TitleQueries
from onshelf.search.results import GONE, TOO_FAR, PageFinisher, ResultSet, refusal

_RECORDS_PER_ROUND, _FEWEST_RECORDS = 400, 10
_SECONDS_TO_RECALL = 24 * 3600


class MemberOutcomes:
    """How the catalogs answered during one request."""

    def __init__(self) -> None:
        self.failures: dict[CatalogCursor, MemberFailure] = {}
        self.incomplete_reasons: dict[CatalogCursor, str] = {}
        self.seconds: defaultdict[CatalogCursor, float] = defaultdict(float)

    async def record(self, cursor: CatalogCursor, work: Awaitable[None], deadline: Deadline) -> None:
        began = deadline.clock.seconds()
        try:
            await work
        except MemberFailure as failure:
            # A copy, since its traceback would tie the result set into a cycle that outlives it.
            self.failures[cursor] = MemberFailure(str(failure), failure.state)
        self.seconds[cursor] += deadline.clock.seconds() - began

    def reports(self, cursors: Sequence[CatalogCursor], order: Sequence[str]) -> tuple[MemberReport, ...]:
        by_code = {
            report.code: report
            for cursor in cursors
            for report in cursor.reports(
                cursor.failure or self.failures.get(cursor),
                self.incomplete_reasons.get(cursor, ""),
                self.seconds[cursor],
            )
        }
        return tuple(by_code[code] for code in order)


class FederatedResults(ResultSet):
    """A result set over `cursors` that have begun. `shown` stores each remote-only title's hit by id."""

    def __init__(
        self,
        search: Search,
        finisher: PageFinisher,
        cursors: Sequence[CatalogCursor],
        memory: ResultSetBudget,
        shown: Cache[RemoteHit],
    ) -> None:
        super().__init__(search, finisher)
        self.can_be_remade = False
        self._settings = finisher.settings
        self._memory = memory
        self._shown = shown
        self._cursors = cursors
        self._merger: Merger | None = Merger([cursor.queue for cursor in cursors], self._settings.matching)
        self._order: list[int] | None = None  # the titles' numbers, once sorted
        self._opening = MemberOutcomes()

    async def open(self, outcomes: MemberOutcomes, deadline: Deadline) -> None:
        """Merge everything now if that is little work, or is needed for sorting."""
        merger, cursors = self._held()
        hits, most_sorted = merger.left, self._settings.limits.sort_size
        if self.search.sort and hits > most_sorted:
            raise Refusal(TOO_MANY_TO_SORT, f"{hits} were found, and at most {most_sorted} can be sorted")
        is_in_hand = not any(cursor.queue.unread for cursor in cursors)
        if self.search.sort or is_in_hand or hits <= self._settings.search.merge_window:
            is_done = await self._fill(merger, cursors, inf, outcomes, deadline)
            if self.search.sort:
                self._sort(merger, cursors, outcomes, is_done)
        self._update_totals(merger, cursors, outcomes)
        # The first page belongs to the same request, or follows it at once: it does not wait for them again.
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
        )

    def release(self) -> None:
        self._merger, self._cursors, self._opening = None, (), MemberOutcomes()

    def _held(self) -> tuple[Merger, Sequence[CatalogCursor]]:
        if self._merger is None:
            raise Refusal(GONE)
        return self._merger, self._cursors

    async def _fill(
        self,
        merger: Merger,
        cursors: Sequence[CatalogCursor],
        titles: float,
        outcomes: MemberOutcomes,
        deadline: Deadline,
    ) -> bool:
        """Merge this many titles, or all that the catalogs will give. False if time ran out."""
        last_round = time_budget.LAST_ROUND * deadline.remaining
        is_first_round = True
        while not merger.advance(titles, {cursor.queue for cursor in outcomes.failures}):
            if not is_first_round:
                await sleep(deadline.clock, 0)  # answers that need no waiting must not starve other clients
            if deadline.remaining <= last_round:
                return False
            if sum(cursor.queue.size for cursor in cursors) > self._memory.capacity:
                raise Refusal(TOO_FAR, f"{len(merger.titles)} merged titles fill limits.result_set_bytes")
            unread = [cursor for cursor in cursors if cursor.queue.unread and cursor not in outcomes.failures]
            most = _RECORDS_PER_ROUND // max(1, len(unread))
            count = int(max(_FEWEST_RECORDS, min(titles - len(merger.titles), most)))
            limit = deadline.portion(time_budget.FETCH_ROUND)
            await gather(
                outcomes.record(cursor, cursor.fetch(count, limit), limit)
                for cursor in unread
                if len(cursor.queue.waiting) < count and cursor.queue.unread
            )
            is_first_round = False
        return True

    def _sort(
        self, merger: Merger, cursors: Sequence[CatalogCursor], outcomes: MemberOutcomes, is_done: bool
    ) -> None:
        if not is_done:
            raise Refusal(TOO_MANY_TO_SORT, "the catalogs could not send them all in time")
        for cursor, failure in outcomes.failures.items():
            # Its other hits would belong among titles that have been served.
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
        able = [a for a in cursors if a.may_hold_more and not a.failure and a not in outcomes.failures]
        limit = deadline.portion(time_budget.COMPLETION)
        found = await _look_up(merger, able, numbers, outcomes, limit) if able else {}
        ahead = (hit for cursor in cursors for hit in found.get(cursor, cursor.queue.waiting))
        remote = {cursor.member.code: cursor for cursor in cursors if isinstance(cursor, RemoteCursor)}
        return tuple(self._title(hits, remote) for hits in merger.completed(numbers, ahead))

    def _title(self, hits: Sequence[Hit], cursors: dict[str, RemoteCursor]) -> Title:
        loaded = [hit.title for hit in hits if isinstance(hit, LocalHit)]
        remote = [hit for hit in hits if isinstance(hit, RemoteHit)]
        if len(loaded) == len(hits) == 1:
            return loaded[0]
        entries = [entry for hit in remote if (entry := cursors[hit.member].entry(hit))]
        entries += [entry for title in loaded for entry in _entries(title)]
        if loaded:
            id = min(title.id for title in loaded)
        else:
            first = min(remote, key=lambda hit: (hit.member, hit.id))
            id = title_id(first.member, first.id)
            self._shown.put(id, first, _SECONDS_TO_RECALL, first.size)
        # A member whose holdings are all suppressed is no source of a title that others hold.
        holders = {entry.source.member for entry in entries if entry.holdings}
        return merge([entry for entry in entries if entry.source.member in holders] or entries, id)

    def _update_totals(
        self, merger: Merger, cursors: Sequence[CatalogCursor], outcomes: MemberOutcomes
    ) -> None:
        left = merger.left
        self.total, self.total_is_exact = len(merger.titles) + left, not left
        self.members = outcomes.reports(cursors, self.search.members)
        if self._merger is not None:
            self._memory.charge(self, sum(cursor.queue.size for cursor in cursors))


async def _look_up(
    merger: Merger,
    cursors: Sequence[CatalogCursor],
    numbers: Sequence[int],
    outcomes: MemberOutcomes,
    deadline: Deadline,
) -> dict[CatalogCursor, list[Hit]]:
    """Each catalog's hits that have not had their turn, and may belong to these titles."""
    # A namesake that is in hand need not be sent again. Matching every waiting hit would cost more.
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


def _entries(title: Title) -> list[Entry]:
    """A loaded title, as entries that merge back into it."""
    members: dict[str, list[Holding]] = defaultdict(list)
    for holding in title.holdings:
        members[holding.member].append(holding)
    return [
        Entry(source=source, record=title.record, holdings=tuple(members.pop(source.member, ())))
        for source in title.sources
    ]
