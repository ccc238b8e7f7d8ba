"""The result set that a search returns, and the steps that complete each of its pages."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import TypeVar

from msgspec.structs import replace

from onshelf.availability.service import Availability
from onshelf.errors import MEMBERS_FAILED, UNSUPPORTED_QUERY, Problem, Refusal
from onshelf.holdings.serials import coverage
from onshelf.holdings.summary import is_long
from onshelf.model import MemberReport, Report, State, Title, WantedPart
from onshelf.net.deadline import Deadline
from onshelf.net.threads import computing_threads
from onshelf.query.tree import Search
from onshelf.search import hosts, time_budget
from onshelf.settings.root import Settings

T = TypeVar("T")

GONE = Problem("The result set was dropped to free memory; search again", bib1=27, sru=51, http=410)
TOO_FAR = Problem("That page is too far into the results", bib1=31, sru=60, http=422)

# Returns the first page of a search for the hosts of parts, without live status.
ReadHosts = Callable[[Search, Deadline], Awaitable[Report]]


class PageFinisher:
    """Does what follows the search of the catalogs: it checks their failures, and adds status and hosts."""

    def __init__(self, settings: Settings, availability: Availability, read_hosts: ReadHosts) -> None:
        self.settings = settings
        self._availability = availability
        self._read_hosts = read_hosts
        self._without_failures: tuple[MemberReport, ...] = ()  # the last such reports, which usually recur
        self._live = frozenset(filter(settings.circulation_of, settings.members))

    def asks_live(self, search: Search) -> bool:
        return not self._live.isdisjoint(search.members)

    def raise_if_failed(self, members: tuple[MemberReport, ...], has_titles: bool = False) -> None:
        """Refuse if every catalog failed and no title was found or, with `search.strict`, if any failed."""
        if members is self._without_failures:
            return
        failed = sum(member.catalog.state is not State.OK for member in members)
        if failed and (self.settings.search.strict or (failed == len(members) and not has_titles)):
            raise refusal(members)
        if not failed:
            self._without_failures = members

    async def add_live_status(self, report: Report, deadline: Deadline) -> Report:
        searched = tuple(member.code for member in report.members)
        titles, outcomes = await self._availability.update(report.titles, deadline, searched)
        members = tuple(
            replace(member, availability=outcomes[member.code]) if member.code in outcomes else member
            for member in report.members
        )
        return replace(report, titles=titles, members=members)

    async def add_hosts(self, report: Report, live: bool, deadline: Deadline) -> Report:
        """Show under each part (773) the piece of each of its hosts, which need not be on the page."""

        async def find(search: Search) -> Sequence[Title]:
            found = await self._read_hosts(search, deadline)
            return (await self.add_live_status(found, deadline) if live else found).titles

        searched = tuple(member.code for member in report.members)
        titles = await hosts.with_host_pieces(report.titles, searched, self.settings, find)
        return replace(report, titles=tuple(titles))


class ResultSet(ABC):
    """The titles that a search found. Positions start at 1, and never change once served.

    An inexact `total` is an upper bound. `members` says how each catalog has answered so far.
    """

    total: int
    total_is_exact: bool
    members: tuple[MemberReport, ...]

    def __init__(self, search: Search, finisher: PageFinisher, source: ResultSet | None = None) -> None:
        """A result set that takes its titles from a `source` leaves their coverage to that one."""
        self.search = search
        self._source = source
        self._finisher = finisher

    async def page(self, start: int, count: int, deadline: Deadline, live: bool = True) -> Report:
        """Return up to `count` titles, and no more than `limits.page_size`, with status and coverage."""
        finisher = self._finisher
        live = live and finisher.asks_live(self.search)
        count = min(count, finisher.settings.limits.page_size)
        report = await self.read(
            start, count, deadline.portion(time_budget.CATALOGS_BEFORE_LIVE) if live else deadline
        )
        if live and report.titles:
            report = await finisher.add_live_status(report, deadline)
        if hosts.has_parts(report.titles):
            report = await finisher.add_hosts(report, live, deadline)
        if not (wanted := self.search.wanted):
            return report
        titles = await compute(
            lambda: [self.answered(each, wanted) for each in report.titles], report.titles, deadline
        )
        return replace(report, titles=tuple(titles), wanted=wanted)

    def answered(self, title: Title, wanted: WantedPart) -> Title:
        """Return the title with each holding's and each item's answer for the wanted part."""
        return self._source.answered(title, wanted) if self._source else coverage.answered(title, wanted)

    @abstractmethod
    async def read(self, start: int, count: int, deadline: Deadline) -> Report:
        """Return a page as the catalogs give it, without live status or coverage."""


def refusal(members: tuple[MemberReport, ...]) -> Refusal:
    """Return the refusal that names each failed member and its cause."""
    failed = [member for member in members if member.catalog.state is not State.OK]
    is_the_query = all(member.catalog.state is State.UNSUPPORTED for member in failed)
    causes = "; ".join(f"{member.code}: {member.catalog.message}" for member in failed)
    return Refusal(UNSUPPORTED_QUERY if is_the_query else MEMBERS_FAILED, causes, members)


async def compute(work: Callable[[], T], titles: Iterable[Title], deadline: Deadline) -> T:
    """Run work on these titles' holdings, in a thread if they are long enough to stall other clients."""
    if not any(map(is_long, titles)):
        return work()
    return await computing_threads(deadline.clock).run(work)
