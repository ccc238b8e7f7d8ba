"""Scans one remote system for those of its members that a database has.

A shared system's index lists every member's headings. For a database with only some of those members, each
heading is therefore searched for, and counted again among the records that those members hold.
"""

from __future__ import annotations

from collections.abc import Sequence

from onshelf.errors import MemberFailure
from onshelf.marc.spelling import heading_key
from onshelf.model import MemberReport, Outcome, State
from onshelf.net.deadline import Deadline, gather
from onshelf.query.tree import Index, Match, Term
from onshelf.search import time_budget
from onshelf.search.remote.cursors import RemoteCursor
from onshelf.search.remote.routing import Route
from onshelf.search.remote.system import RemoteSystem
from onshelf.union.catalog import Heading

_MOST_RECORDS = 200  # that are read to count one heading
_FEWEST_HEADINGS = 20  # in one request


async def scan_system(
    system: RemoteSystem,
    members: Sequence[str],
    index: Index,
    term: str,
    before: int,
    count: int,
    deadline: Deadline,
) -> tuple[list[Heading], list[MemberReport]]:
    """Return up to `before` headings that precede the term and the rest from it on, with members' reports."""
    headings: list[Heading] = []
    began, state, message = deadline.clock.seconds(), State.OK, ""
    try:
        if len(members) == len(system.names):
            headings, _ = await system.scan(index, term, before, count, deadline)
        else:
            divided = _DividedScan(system, members, index, deadline)
            headings = await divided.around(term, before, count)
            message = divided.shortfall
    except MemberFailure as failure:
        state, message = failure.state, str(failure)
    outcome = Outcome(state=state, message=message, seconds=deadline.clock.seconds() - began)
    return headings, [MemberReport(code=code, name=system.names[code], catalog=outcome) for code in members]


class _DividedScan:
    def __init__(
        self, system: RemoteSystem, members: Sequence[str], index: Index, deadline: Deadline
    ) -> None:
        self._system = system
        self._members = members
        self._index = index
        self._deadline = deadline
        self._last_round = time_budget.LAST_ROUND * deadline.remaining
        self.shortfall = ""

    async def around(self, term: str, before: int, count: int) -> list[Heading]:
        earlier = await self._walk(term, before, backwards=True)
        later = await self._walk(term, count - len(earlier), backwards=False)
        if not earlier and not later and self._deadline.remaining <= self._last_round:
            raise MemberFailure(self.shortfall, State.THROTTLED)
        return earlier[::-1] + later

    async def _walk(self, term: str, count: int, backwards: bool) -> list[Heading]:
        """Return the nearest `count` headings on one side of the term that have these members' titles."""
        kept: list[Heading] = []
        seen: set[str] = set()
        size, at_once = max(count, _FEWEST_HEADINGS), self._system.catalog.settings.connections
        while len(kept) < count:
            before = size if backwards else 0
            listed, are_words = await self._system.scan(self._index, term, before, size + 1, self._deadline)
            if backwards:
                listed = [each for each in reversed(listed) if each.key < heading_key(term)]
            if not (new := [each for each in listed if each.key not in seen]):
                break
            seen.update(each.key for each in new)
            term = new[-1].text
            while new and len(kept) < count:
                if self._deadline.remaining <= self._last_round:
                    self.shortfall = "time ran out while its shared catalog's headings were being checked"
                    return kept
                counted = await gather(self._recount(each, are_words) for each in new[:at_once])
                kept += [each for each in counted if each.count]
                del new[:at_once]
        return kept[:count]

    async def _recount(self, heading: Heading, is_word: bool) -> Heading:
        query = Term(self._index, heading.text, Match.WORDS if is_word else Match.EXACT)
        cursor = RemoteCursor(self._system, self._members, Route(queries=(query,)))
        await cursor.begin(_MOST_RECORDS, self._deadline)
        if cursor.queue.unread:
            self.shortfall = f"only the first {_MOST_RECORDS} records of a heading were checked and counted"
        return Heading(heading.key, heading.text, sum(map(cursor.accept, cursor.queue.waiting)))
