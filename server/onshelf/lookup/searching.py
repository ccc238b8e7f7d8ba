"""Searches for each row's numbers, a few at a time, and gives the answers in the list's order."""

from __future__ import annotations

from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence

from msgspec import Struct
from twisted.internet.defer import Deferred

from onshelf.errors import Refusal
from onshelf.holdings.serials import coverage
from onshelf.lookup.columns import ListRow
from onshelf.marc.description import describe
from onshelf.model import MemberReport, RelatedTitle, State, Title, WantedPart
from onshelf.net.deadline import Deadline, sleep, start
from onshelf.query.tree import Index, Search, Term
from onshelf.search.remote.adapter import CatalogSettings
from onshelf.search.service import SearchService
from onshelf.settings.root import Settings

_MOST_AT_ONCE = 4
_MOST_TITLES = 100  # for one number
_PAGE = 20


class RowMatches(Struct):
    titles: dict[str, Title] = {}
    doubts: dict[str, str] = {}  # by member: why it may hold more than the titles show
    without_status: dict[str, str] = {}  # by member: why its circulation system gave no status
    related: dict[str, RelatedTitle] = {}  # to a number that found nothing

    def record_failures(self, members: Sequence[MemberReport]) -> None:
        for member in members:
            if member.catalog.state is not State.OK or not member.holdings_complete:
                self.doubts[member.code] = member.catalog.message or "its answer was incomplete"
            if member.availability and member.availability.state is not State.OK:
                self.without_status[member.code] = member.availability.message


def rows_at_once(settings: Settings, members: Sequence[str]) -> int:
    """Search no more rows at once than the most limited remote system takes, so that none has to queue."""
    adapters = [system.catalog for code in members for system in settings.systems_of(code)]
    remote = [each.settings for each in adapters if each and isinstance(each.settings, CatalogSettings)]
    return min([_MOST_AT_ONCE, *(1 if each.rate else each.connections for each in remote)])


class RowSearcher:
    def __init__(
        self, service: SearchService, deadline: Callable[[], Deadline], members: tuple[str, ...], live: bool
    ) -> None:
        self._service = service
        self._deadline = deadline
        self._members = members
        self._live = live

    async def search(
        self, rows: Sequence[ListRow], at_once: int
    ) -> AsyncIterator[tuple[ListRow, RowMatches]]:
        running: deque[tuple[ListRow, Deferred[RowMatches]]] = deque()
        try:
            for position, row in enumerate(rows, 1):
                running.append((row, start(self._find(row))))
                while running and (len(running) >= at_once or position == len(rows)):
                    first, finding = running.popleft()
                    yield first, await finding
        finally:
            for _, finding in running:
                finding.addErrback(lambda _: None).cancel()

    async def _find(self, row: ListRow) -> RowMatches:
        # Loaded members answer without a pause, which would leave the loop no turn to notice Ctrl-C.
        await sleep(self._deadline().clock, 0)
        found = RowMatches()
        # One search each: a catalog that lacks one index can still answer for the other numbers.
        for term in dict.fromkeys(Term(each.index, each.value) for each in row.numbers if each.index):
            try:
                await self._search(term, row.wanted, found)
            except Refusal as refusal:
                found.record_failures(refusal.members)
                found.doubts = dict.fromkeys(self._members, str(refusal)) | found.doubts
        return found

    async def _search(self, term: Term, wanted: WantedPart | None, found: RowMatches) -> None:
        deadline, read = self._deadline(), 0
        # A search for an ISSN and a part also follows title changes and other formats.
        search = Search(
            query=term, members=self._members, wanted=wanted if term.index is Index.ISSN else None
        )
        results = await self._service.search(search, deadline, _PAGE)
        while True:
            report = await results.page(read + 1, _PAGE, deadline, self._live)
            found.record_failures(report.members)
            for title in report.titles:
                found.titles.setdefault(title.id, title if search.wanted else _answered(title, wanted))
            if not report.total:
                annotated = await self._service.annotated(report, search, "", deadline)
                found.related |= {each.id: each for each in annotated.related}
            read += len(report.titles)
            if read >= report.total:
                return
            if not report.titles or read >= _MOST_TITLES:
                reason = f"only {read} of the titles with this number were read"
                found.doubts = dict.fromkeys(self._members, reason) | found.doubts
                return
            deadline = self._deadline()


def _answered(title: Title, wanted: WantedPart | None) -> Title:
    """Answer for the part. Beside a book, a year is its date of publication and only a volume is a part."""
    if wanted and describe(title.record).format != "serial":
        wanted = WantedPart(volume=wanted.volume)
    return coverage.answered(title, wanted) if wanted else title
