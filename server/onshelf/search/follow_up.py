"""Searches that the server makes for itself after a client's search, and the result set of their titles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from msgspec.structs import replace

from onshelf.model import MemberReport, Report, State
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Query, Search
from onshelf.search.results import PageFinisher, ResultSet


class Finder(Protocol):
    """Finds the first titles of a query without live status. A failure is named in the report, not raised."""

    async def __call__(
        self, query: Query, members: tuple[str, ...], deadline: Deadline, *, loaded_only: bool = False
    ) -> Report: ...


class ListedResults(ResultSet):
    """A result set whose titles have all been found already."""

    total_is_exact = True

    def __init__(
        self, search: Search, finisher: PageFinisher, found: Report, source: ResultSet | None = None
    ) -> None:
        super().__init__(search, finisher, source)
        self.total = len(found.titles)
        self.members = found.members
        self._titles = found.titles

    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        titles = self._titles[start - 1 : start - 1 + count]
        return Report(total=self.total, start=start, titles=titles, members=self.members)


def answering(report: Report) -> tuple[str, ...]:
    """Return the members whose catalogs answered. A follow-up search does not wait for the others again."""
    return tuple(member.code for member in report.members if member.catalog.state is State.OK)


def with_failures(members: Sequence[MemberReport], later: Sequence[Report]) -> tuple[MemberReport, ...]:
    """Mark as incomplete each member that failed in one of the later searches, or was not read whole."""
    reasons: dict[str, str] = {}
    for report in later:
        for member in report.members:
            if member.catalog.state is not State.OK or not member.holdings_complete:
                reasons.setdefault(member.code, member.catalog.message)
            elif len(report.titles) < report.total:
                reasons.setdefault(
                    member.code, f"only {len(report.titles)} of {report.total} titles were read"
                )
    return tuple(
        replace(
            member, holdings_complete=False, catalog=replace(member.catalog, message=reasons[member.code])
        )
        if member.code in reasons and member.holdings_complete and member.catalog.state is State.OK
        else member
        for member in members
    )
