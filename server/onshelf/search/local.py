"""The results of a search that the union catalog answers alone, with no remote hits to merge."""

from __future__ import annotations

from collections.abc import Container

from msgspec.structs import replace

from onshelf.errors import MemberFailure, Refusal
from onshelf.model import MemberReport, Outcome, Report
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Search
from onshelf.search.results import PageFinisher, ResultSet, refusal
from onshelf.union.catalog import IndexResults


class LocalResults(ResultSet):
    total_is_exact = True

    def __init__(
        self,
        search: Search,
        finisher: PageFinisher,
        hits: IndexResults,
        loaded: Container[str],
        members: tuple[MemberReport, ...],
    ) -> None:
        super().__init__(search, finisher)
        self.total = hits.total
        self.members = members
        self.hits = hits
        self._loaded = loaded

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        try:
            titles = await self.hits.titles(start, count, deadline)
        except MemberFailure as failure:
            raise self.refusal(failure) from None
        return Report(total=self.total, start=start, titles=tuple(titles), members=self.members)

    def refusal(self, failure: MemberFailure) -> Refusal:
        """Return the refusal that reports a failure of the union catalog under each loaded member."""
        return refusal(failed(self.members, self._loaded, failure))


def failed(
    members: tuple[MemberReport, ...], codes: Container[str], failure: MemberFailure
) -> tuple[MemberReport, ...]:
    """Return the reports, with the failure in those of these members."""
    outcome = Outcome(state=failure.state, message=str(failure))
    return tuple(
        replace(member, catalog=outcome, holdings_complete=False) if member.code in codes else member
        for member in members
    )
