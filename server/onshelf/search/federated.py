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
from onshelf.net.deadline import Deadline, sleep
from onshelf.query.tree import Search
from onshelf.search.askers import Asker, RemoteAsker
from onshelf.search.clues import Clues
from onshelf.search.hits import Hit, LocalHit, RemoteHit
from onshelf.search.memory import Memory
from onshelf.search.merging import Merger
from onshelf.search.results import GONE, TOO_FAR, ResultSet, Stages, refusal
from onshelf.search.routing import title_id
from onshelf.search.sorting import sorted_order
from onshelf.search.together import together

# Shares of the time that is left. A catalog that falls silent must leave some for the others' next step.
_ROUND_SHARE, _LOOKUP_SHARE = 0.6, 0.9
_LAST_ROUND_SHARE = 0.25  # no round of fetching starts with less than this left
_RECORDS_PER_ROUND, _FEWEST_RECORDS = 400, 10
_SECONDS_TO_RECALL = 24 * 3600


class Turnout:
    """How the catalogs answered during one request."""

    def __init__(self) -> None:
        self.failures: dict[Asker, MemberFailure] = {}
        self.doubts: dict[Asker, str] = {}
        self.seconds: defaultdict[Asker, float] = defaultdict(float)

    async def attend(self, asker: Asker, work: Awaitable[None], deadline: Deadline) -> None:
        began = deadline.clock.seconds()
        try:
            await work
        except MemberFailure as failure:
            # A copy, since its traceback would tie the result set into a cycle that outlives it.
            self.failures[asker] = MemberFailure(str(failure), failure.state)
        self.seconds[asker] += deadline.clock.seconds() - began

    def reports(self, askers: Sequence[Asker], order: Sequence[str]) -> tuple[MemberReport, ...]:
        by_code = {
            report.code: report
            for asker in askers
            for report in asker.reports(
                asker.failure or self.failures.get(asker), self.doubts.get(asker, ""), self.seconds[asker]
            )
        }
        return tuple(by_code[code] for code in order)


class FederatedResults(ResultSet):
    """Takes over `askers` that have begun. `shown` learns each remote-only title's hit, by the title's id."""

    def __init__(
        self, search: Search, stages: Stages, askers: Sequence[Asker], memory: Memory, shown: Cache[RemoteHit]
    ) -> None:
        super().__init__(search, stages)
        self.can_be_remade = False
        self._settings = stages.settings
        self._memory = memory
        self._shown = shown
        self._askers = askers
        self._merger: Merger | None = Merger([asker.lane for asker in askers], self._settings.matching)
        self._order: list[int] | None = None  # the titles' numbers, once sorted
        self._opening = Turnout()

    async def open(self, turnout: Turnout, deadline: Deadline) -> None:
        """Merge everything now if that is little work, or is needed for sorting."""
        merger, askers = self._held()
        hits, most_sorted = merger.left, self._settings.limits.sort_size
        if self.search.sort and hits > most_sorted:
            raise Refusal(TOO_MANY_TO_SORT, f"{hits} were found, and at most {most_sorted} can be sorted")
        is_in_hand = not any(asker.lane.unread for asker in askers)
        if self.search.sort or is_in_hand or hits <= self._settings.search.merge_window:
            is_done = await self._fill(merger, askers, inf, turnout, deadline)
            if self.search.sort:
                self._sort(merger, askers, turnout, is_done)
        self._take_stock(merger, askers, turnout)
        # The first page belongs to the same request, or follows it at once: it does not wait for them again.
        self._opening = turnout
        self._stages.judge(self.members, self.total > 0)

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        merger, askers = self._held()
        turnout, self._opening = self._opening, Turnout()
        end = start + count - 1
        is_wanted = count > 0 and start <= self.total
        is_done = not is_wanted or await self._fill(merger, askers, end, turnout, deadline)
        numbers = (self._order or range(len(merger.titles)))[start - 1 : end]
        titles = await self._titles(merger, askers, numbers, turnout, deadline) if numbers else ()
        self._take_stock(merger, askers, turnout)
        if is_wanted and not titles and start <= self.total:
            if is_done:
                raise refusal(self.members)
            raise Refusal(TOO_FAR, f"{len(merger.titles)} titles are merged so far; ask again to go on")
        self._stages.judge(self.members, self.total > 0)
        return Report(
            total=self.total,
            total_is_exact=self.total_is_exact,
            start=start,
            titles=titles,
            members=self.members,
        )

    def release(self) -> None:
        self._merger, self._askers, self._opening = None, (), Turnout()

    def _held(self) -> tuple[Merger, Sequence[Asker]]:
        if self._merger is None:
            raise Refusal(GONE)
        return self._merger, self._askers

    async def _fill(
        self, merger: Merger, askers: Sequence[Asker], titles: float, turnout: Turnout, deadline: Deadline
    ) -> bool:
        """Merge this many titles, or all that the catalogs will give. False if time ran out."""
        last_round = _LAST_ROUND_SHARE * deadline.remaining
        is_first_round = True
        while not merger.advance(titles, {asker.lane for asker in turnout.failures}):
            if not is_first_round:
                await sleep(deadline.clock, 0)  # answers that need no waiting must not starve other clients
            if deadline.remaining <= last_round:
                return False
            if sum(asker.lane.size for asker in askers) > self._memory.capacity:
                raise Refusal(TOO_FAR, f"{len(merger.titles)} merged titles fill limits.result_set_bytes")
            unread = [asker for asker in askers if asker.lane.unread and asker not in turnout.failures]
            most = _RECORDS_PER_ROUND // max(1, len(unread))
            count = int(max(_FEWEST_RECORDS, min(titles - len(merger.titles), most)))
            limit = deadline.portion(_ROUND_SHARE)
            await together(
                turnout.attend(asker, asker.fetch(count, limit), limit)
                for asker in unread
                if len(asker.lane.waiting) < count and asker.lane.unread
            )
            is_first_round = False
        return True

    def _sort(self, merger: Merger, askers: Sequence[Asker], turnout: Turnout, is_done: bool) -> None:
        if not is_done:
            raise Refusal(TOO_MANY_TO_SORT, "the catalogs could not send them all in time")
        for asker, failure in turnout.failures.items():
            # Its other hits would belong among titles that have been served.
            asker.failure = failure
            asker.lane.end()
        records = [max((hit.record for hit in hits), key=quality) for hits in merger.titles]
        self._order = sorted_order(records, self.search.sort)

    async def _titles(
        self,
        merger: Merger,
        askers: Sequence[Asker],
        numbers: Sequence[int],
        turnout: Turnout,
        deadline: Deadline,
    ) -> tuple[Title, ...]:
        able = [a for a in askers if a.may_hold_more and not a.failure and a not in turnout.failures]
        limit = deadline.portion(_LOOKUP_SHARE)
        found = await _look_up(merger, able, numbers, turnout, limit) if able else {}
        ahead = (hit for asker in askers for hit in found.get(asker, asker.lane.waiting))
        remote = {asker.member.code: asker for asker in askers if isinstance(asker, RemoteAsker)}
        return tuple(self._title(hits, remote) for hits in merger.completed(numbers, ahead))

    def _title(self, hits: Sequence[Hit], askers: dict[str, RemoteAsker]) -> Title:
        loaded = [hit.title for hit in hits if isinstance(hit, LocalHit)]
        remote = [hit for hit in hits if isinstance(hit, RemoteHit)]
        if len(loaded) == len(hits) == 1:
            return loaded[0]
        entries = [entry for hit in remote if (entry := askers[hit.member].entry(hit))]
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

    def _take_stock(self, merger: Merger, askers: Sequence[Asker], turnout: Turnout) -> None:
        left = merger.left
        self.total, self.total_is_exact = len(merger.titles) + left, not left
        self.members = turnout.reports(askers, self.search.members)
        if self._merger is not None:
            self._memory.charge(self, sum(asker.lane.size for asker in askers))


async def _look_up(
    merger: Merger, askers: Sequence[Asker], numbers: Sequence[int], turnout: Turnout, deadline: Deadline
) -> dict[Asker, list[Hit]]:
    """Each catalog's hits that have not had their turn, and may belong to these titles."""
    # A namesake that is in hand need not be sent again. Matching every waiting hit would cost more.
    names = {merger.titles[number][0].record.value("245", "a") for number in numbers}
    found = {
        asker: [hit for hit in asker.lane.waiting if hit.record.value("245", "a") in names]
        for asker in askers
    }
    clues = [Clues(hits) for hits in merger.completed(numbers, chain.from_iterable(found.values()))]

    async def ask(asker: Asker) -> None:
        looked_up = await asker.look_up(clues, deadline)
        found[asker] += [hit for answer in looked_up.answers for hit in answer.hits]
        turnout.doubts[asker] = looked_up.doubt
        if looked_up.doubt or looked_up.failure:
            found[asker] += asker.lane.waiting
        if looked_up.failure:
            raise looked_up.failure

    await together(turnout.attend(asker, ask(asker), deadline) for asker in askers)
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
