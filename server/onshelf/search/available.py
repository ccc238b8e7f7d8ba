"""Limits a result set to titles with a copy on the shelf, which only a live look at each can tell."""

from __future__ import annotations

from msgspec.structs import replace

from onshelf.errors import Refusal
from onshelf.holdings.summary import has_available_copy
from onshelf.model import MemberReport, Report, State, Title
from onshelf.net.deadline import Deadline
from onshelf.search.results import TOO_FAR, PageFinisher, ResultSet

_ROUND_SHARE = 0.8
_LAST_ROUND_SHARE = 0.25
_FEWEST_TITLES = 10


class AvailableResults(ResultSet):
    """A title is judged once, when paging first reaches it. It keeps its place if it is then lent."""

    def __init__(self, candidates: ResultSet, finisher: PageFinisher) -> None:
        super().__init__(candidates.search, finisher)
        self._candidates = candidates
        self._kept: list[int] = []  # positions among the candidates
        self._judged = 0
        self._troubled: dict[str, MemberReport] = {}  # whose copies may have been missed
        self._update_totals()

    async def page(self, start: int, count: int, deadline: Deadline, live: bool = True) -> Report:
        return await self.read(start, min(count, self._finisher.settings.limits.page_size), deadline)

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        end = start + count - 1
        titles: dict[int, Title] = {}
        report = None
        allowance = self._judged + self._finisher.settings.limits.page_size
        last_round = _LAST_ROUND_SHARE * deadline.remaining
        # First what was judged before this request, then new candidates until the page is full.
        while count and deadline.remaining > last_round:
            if missing := [position for position in self._kept[start - 1 : end] if position not in titles]:
                first, size = missing[0], _run_length(missing)
            elif len(self._kept) < end and self._judged < min(self._candidates.total, allowance):
                first = self._judged + 1
                size = min(max(end - len(self._kept), _FEWEST_TITLES), allowance - self._judged)
            else:
                break
            report = await self._candidates.page(first, size, deadline.portion(_ROUND_SHARE))
            titles.update(enumerate(report.titles, first))
            self._judge(report)
            if not report.titles:
                break
        self._update_totals(report)
        page = []
        for position in self._kept[start - 1 : end]:
            if position not in titles:
                break
            page.append(titles[position])
        if count and not page and start <= self.total:
            found = f"{len(self._kept)} of the first {self._judged} titles have a copy available"
            raise Refusal(TOO_FAR, f"{found}; narrow the search", self.members)
        return Report(
            total=self.total,
            total_is_exact=self.total_is_exact,
            start=start,
            titles=tuple(page),
            members=self.members,
            wanted=self.search.wanted,
        )

    def _judge(self, report: Report) -> None:
        for position, title in enumerate(report.titles, report.start):
            if position > self._judged:
                self._judged = position
                if has_available_copy(title):
                    self._kept.append(position)
        for member in report.members:
            if member.availability and member.availability.state is not State.OK:
                self._troubled[member.code] = member

    def _update_totals(self, report: Report | None = None) -> None:
        left = max(0, self._candidates.total - self._judged)
        self.total, self.total_is_exact = len(self._kept) + left, not left
        self.members = tuple(
            replace(member, availability=self._troubled[member.code].availability)
            if member.code in self._troubled
            else member
            for member in (report or self._candidates).members
        )


def _run_length(positions: list[int]) -> int:
    """How many candidates to read from the first, stepping over short gaps to save round trips."""
    last = positions[0]
    for position in positions[1:]:
        if position - last > _FEWEST_TITLES:
            break
        last = position
    return last - positions[0] + 1
