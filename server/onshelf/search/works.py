"""Groups a result set by work, for `group=work`.

A page's `total`, `start` and size count works. Its `titles` are the matching editions, work by work, so live
status and coverage treat them like any others.

When the union catalog alone answers, the index groups all the hits, and every count is exact. Otherwise hits
have to be fetched before their work is known. `total` then counts each unread hit as a work of its own, and a
work may have more editions among those hits; both are exact once every hit has been read.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from onshelf.errors import MemberFailure, Refusal
from onshelf.model import Report, Title, Work
from onshelf.net.deadline import Deadline
from onshelf.search import time_budget
from onshelf.search.local import LocalResults
from onshelf.search.results import TOO_FAR, PageFinisher, ResultSet
from onshelf.search.selection import read_positions


class WorkResults(ResultSet):
    """The works of another result set's titles. A work stands where its first edition does."""

    def __init__(self, titles: ResultSet, finisher: PageFinisher) -> None:
        super().__init__(titles.search, finisher, titles)
        self.total, self.total_is_exact, self.members = titles.total, not titles.total, titles.members
        self._titles = titles
        self._works: dict[str, list[int]] = {}  # each work's positions in `_titles`
        self._grouped = 0  # how many of `_titles` have been read

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        if isinstance(self._titles, LocalResults):
            sizes, titles = await self._from_the_index(self._titles, start, count, deadline)
        else:
            sizes, titles = await self._from_the_hits(start, count, deadline)
        if count and not titles and start <= self.total:
            raise Refusal(
                TOO_FAR, "too many titles would have to be grouped; narrow the search", self.members
            )
        ids = dict.fromkeys(map(work_of, titles))
        works = [
            Work(id=id, editions=n, is_complete=self.total_is_exact)
            for id, n in zip(ids, sizes, strict=False)
        ]
        return Report(
            total=self.total,
            total_is_exact=self.total_is_exact,
            start=start,
            titles=tuple(titles),
            members=self.members,
            works=tuple(works),
        )

    async def _from_the_index(
        self, local: LocalResults, start: int, count: int, deadline: Deadline
    ) -> tuple[list[int], list[Title]]:
        """Return how many editions each work of the page has, and those that fit on the page."""
        try:
            grouped = await local.hits.grouped(start, count, deadline)
            titles = await local.hits.numbered(self._fitted(grouped.page))
        except MemberFailure as failure:
            raise local.refusal(failure) from None
        self.total, self.total_is_exact = grouped.total + grouped.ungrouped, not grouped.ungrouped
        return list(map(len, grouped.page)), titles

    async def _from_the_hits(
        self, start: int, count: int, deadline: Deadline
    ) -> tuple[list[int], list[Title]]:
        source, settings, end = self._titles, self._finisher.settings, start - 1 + count
        known: dict[int, Title] = {}
        allowance = self._grouped + settings.limits.page_size
        last_round = time_budget.LAST_ROUND * deadline.remaining
        # Even a full page reads on to the end of the merge window, so that small result sets are exact.
        while self._grouped < min(source.total, allowance) and deadline.remaining > last_round:
            wanted = max(end - len(self._works), settings.search.merge_window - self._grouped)
            if wanted <= 0:
                break
            size = min(max(wanted, count), allowance - self._grouped)
            limit = deadline.portion(time_budget.AVAILABLE_ROUND)
            try:
                report = await source.read(self._grouped + 1, size, limit)
            except Refusal as refused:
                if refused.problem is not TOO_FAR or len(self._works) < start:
                    raise
                self.members = source.members
                break  # the works that were found so far still make a page
            known.update(enumerate(report.titles, report.start))
            self._group(report)
            if not report.titles:
                break
        page = list(islice(self._works.values(), start - 1, end))
        positions = self._fitted(page)
        if report_again := await read_positions(source.read, positions, known, deadline):
            self.members = report_again.members
        unread = max(0, source.total - self._grouped)
        self.total, self.total_is_exact = len(self._works) + unread, not unread
        # If time ran out, the page ends before the first work that could not be read.
        whole = next((at for at, each in enumerate(page) if each[0] not in known), len(page))
        shown = {position for each in page[:whole] for position in each}.intersection(known)
        return list(map(len, page[:whole])), [known[each] for each in positions if each in shown]

    def _group(self, report: Report) -> None:
        self.members = report.members
        for position, title in enumerate(report.titles, report.start):
            if position > self._grouped:
                self._grouped = position
                self._works.setdefault(work_of(title), []).append(position)

    def _fitted(self, works: Sequence[list[int]]) -> list[int]:
        """Keep a page within `limits.page_size` titles, by cutting the works with most editions first."""
        room = most = self._finisher.settings.limits.page_size
        sizes = sorted(map(len, works))
        for at, size in enumerate(sizes):
            if size * (len(sizes) - at) > room:
                most = room // (len(sizes) - at)
                break
            room -= size
        return [each for editions in works for each in editions[:most]]


def work_of(title: Title) -> str:
    """Return the id of the title's work. A title that names no work is one by itself."""
    return title.work or title.id
