"""Limits a result set to titles with a copy on the shelf. That takes the live status of each."""

from __future__ import annotations

from msgspec.structs import replace

from onshelf.errors import Refusal
from onshelf.holdings.summary import has_available_copy
from onshelf.model import MemberReport, Report, State, Title
from onshelf.net.deadline import Deadline
from onshelf.search import time_budget
from onshelf.search.results import TOO_FAR, PageFinisher, ResultSet
from onshelf.search.selection import read_positions

_FEWEST_TITLES = 10


class AvailableResults(ResultSet):
    """Each title is checked for an available copy once, and keeps its position if that copy is then lent."""

    def __init__(self, candidates: ResultSet, finisher: PageFinisher) -> None:
        super().__init__(candidates.search, finisher, candidates)
        self._candidates = candidates
        self._kept: list[int] = []  # positions among the candidates
        self._judged = 0
        self._promised = 0
        self._unanswered: dict[str, MemberReport] = {}  # members whose status could not all be read
        self._update_totals()

    async def page(self, start: int, count: int, deadline: Deadline, live: bool = True) -> Report:
        return await self.read(start, min(count, self._finisher.settings.limits.page_size), deadline)

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        end = start + count - 1
        titles: dict[int, Title] = {}
        allowance = self._judged + self._finisher.settings.limits.page_size
        last_round = time_budget.LAST_ROUND * deadline.remaining
        # First the titles that earlier requests kept, and then new candidates until the page is full.
        report = await read_positions(self._read_and_judge, self._kept[start - 1 : end], titles, deadline)
        while count and len(self._kept) < end and deadline.remaining > last_round:
            if self._judged >= min(self._candidates.total, allowance):
                break
            first = self._judged + 1
            size = min(max(end - len(self._kept), _FEWEST_TITLES), allowance - self._judged)
            report = await self._read_and_judge(first, size, deadline.portion(time_budget.AVAILABLE_ROUND))
            titles.update(enumerate(report.titles, first))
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
        self._promised = max(self._promised, self.total)
        return Report(
            total=self.total,
            promised=self._promised,
            total_is_exact=self.total_is_exact,
            start=start,
            titles=tuple(page),
            members=self.members,
            wanted=self.search.wanted,
        )

    async def _read_and_judge(self, start: int, count: int, deadline: Deadline) -> Report:
        report = await self._candidates.page(start, count, deadline)
        for position, title in enumerate(report.titles, report.start):
            if position > self._judged:
                self._judged = position
                if has_available_copy(title):
                    self._kept.append(position)
        for member in report.members:
            if member.availability and member.availability.state is not State.OK:
                self._unanswered[member.code] = member
        return report

    def _update_totals(self, report: Report | None = None) -> None:
        left = max(0, self._candidates.total - self._judged)
        self.total, self.total_is_exact = len(self._kept) + left, not left
        self.members = tuple(
            replace(member, availability=self._unanswered[member.code].availability)
            if member.code in self._unanswered
            else member
            for member in (report or self._candidates).members
        )
