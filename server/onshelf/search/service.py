"""The search service, which every front end calls."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from msgspec.structs import replace

from onshelf.availability.service import Availability
from onshelf.errors import MemberFailure, Refusal
from onshelf.model import MemberReport, Outcome, Report, State
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, Reactor, gather
from onshelf.net.shared_state import SharedState
from onshelf.query.checks import check
from onshelf.query.tree import Index, Query, Search
from onshelf.search import time_budget
from onshelf.search.available import AvailableResults
from onshelf.search.editions import other_editions
from onshelf.search.follow_up import ListedResults, with_failures
from onshelf.search.health import MemberHealth, with_sources
from onshelf.search.lenders import interchangeable
from onshelf.search.local import LocalResults, failed
from onshelf.search.related import follow_citation, is_by_issn, with_related
from onshelf.search.remote.federation import Federation
from onshelf.search.results import GONE, PageFinisher, ResultSet, refusal
from onshelf.search.scan import ScanResult, merge_headings
from onshelf.search.works import WorkResults
from onshelf.settings.root import Settings, kbart_code
from onshelf.union.catalog import Heading, UnionCatalog

_MOST_KEPT_SETS = 2000
_MOST_CITED = 50  # titles; a search that finds more is not a citation of one
_MOST_FOLLOWED = 200  # titles that one follow-up search reads


class SearchService:
    """Searches the members for every front end and command.

    Call `refresh` before the first search, and then about once a second. The methods raise Refusal.
    """

    def __init__(self, settings: Settings, reactor: Reactor, shared: SharedState) -> None:
        self._settings = settings
        self._reactor = reactor
        self.union = UnionCatalog(settings, reactor)
        self._availability = Availability(settings, reactor, shared)
        self._finisher = PageFinisher(settings, self._availability, self._read_hosts)
        self._federation = Federation(self._finisher, self.union, reactor, shared)
        self._kept: Cache[ResultSet] = Cache(reactor, _MOST_KEPT_SETS)
        self._loaded: dict[tuple[str, ...], tuple[MemberReport, ...]] = {}  # by database

    async def search(self, search: Search, deadline: Deadline, prefetch: int = 0) -> ResultSet:
        """Return a result set for the caller to keep. `prefetch` is how many titles will be read first."""
        return await self._search(search, deadline, prefetch, is_stateless=False)

    async def report(
        self, search: Search, start: int, count: int, deadline: Deadline, client: Hashable = None
    ) -> Report:
        """Return one page. A first page searches afresh, and later ones continue that client's result set."""
        key = client, search
        results = self._kept.get(key) if start > 1 else None
        if results is not None:
            try:
                report = await results.page(start, count, deadline)
            except Refusal as refused:
                if isinstance(results, LocalResults):
                    self._kept.drop(key)  # its titles may be gone from the store, so search again next time
                if refused.problem is not GONE:
                    raise
            else:
                self._keep(key, results)
                return report
        results = await self._search(search, deadline, start + count - 1 if count else 0, is_stateless=True)
        if results.total > count:
            self._keep(key, results)
        else:
            self._kept.drop(key)
        return await results.page(start, count, deadline)

    async def annotated(self, report: Report, search: Search, typed: str, deadline: Deadline) -> Report:
        """Add related titles to a page and, if nothing was found, a corrected spelling of `typed`."""
        members = tuple(member.code for member in report.members)
        report = await with_related(report, search, self._find, deadline)
        if report.total or not typed or self.union.members.isdisjoint(members):
            return report
        return replace(report, suggestion=await self.union.suggestion(typed, search.query, members, deadline))

    async def citation(self, search: Search, deadline: Deadline) -> Report:
        """Return the cited titles, and then the earlier, later and other-format titles that may serve."""
        results = await self._search(search, deadline, _MOST_CITED, is_stateless=True, is_citation=True)
        return await results.page(1, _MOST_CITED, deadline)

    async def editions(self, found: Report, members: tuple[str, ...], deadline: Deadline) -> Report:
        """Return the other editions of these titles, without live status."""
        return await other_editions(found, self._find, deadline, asks_remote=self.has_remote(members))

    async def for_lending(self, search: Search, deadline: Deadline, *, any_edition: bool) -> Report:
        """Return the titles whose copies could fill a request, with live status."""
        if not any_edition:
            return _marked_if_cut(await self.report(search, 1, _MOST_CITED, deadline))
        limit = deadline.portion(time_budget.CATALOGS_BEFORE_LIVE)
        results = await self._search(search, limit, _MOST_CITED, is_stateless=True, is_citation=True)
        found = _marked_if_cut(await results.page(1, _MOST_CITED, limit, live=False))
        others = await self.editions(found, search.members, limit)
        titles = (*found.titles, *interchangeable(others.titles, found.titles))
        listed = ListedResults(search, self._finisher, replace(others, titles=titles), source=results)
        return _marked_if_cut(await listed.page(1, len(titles), deadline))

    async def scan(
        self, index: Index, term: str, members: tuple[str, ...], before: int, count: int, deadline: Deadline
    ) -> ScanResult:
        """Return `count` headings, of which up to `before` precede the term."""
        count = min(count, self._settings.limits.scan_size)
        before = min(before, count)
        limit = deadline.portion(time_budget.SCAN)

        async def locally() -> tuple[list[list[Heading]], list[MemberReport]]:
            loaded = self._loaded_members(members)
            codes = tuple(member.code for member in loaded)
            try:
                lists = [await self.union.scan(index, term, codes, before, count, limit)] if codes else []
            except MemberFailure as failure:
                return [], [*failed(loaded, codes, failure)]
            return lists, [*loaded]

        (local, loaded), (remote, asked) = await gather(
            [locally(), self._federation.scan(index, term, members, before, count, limit)]
        )
        reports = Federation.joined(loaded, asked)
        outcomes = tuple(reports[code] for code in members)
        self._finisher.raise_if_failed(outcomes)
        headings, preceding = merge_headings(local + remote, term, before, count)
        return ScanResult(headings=headings, before=preceding, members=outcomes)

    async def facets(
        self, search: Search, indexes: Sequence[Index], size: int, deadline: Deadline | None = None
    ) -> dict[Index, list[Heading]]:
        """Return the commonest values among the hits. Remote hits count only if all of them were merged."""
        if (counted := self._federation.facets(search, indexes, size)) is not None:
            return counted
        if not (codes := tuple(member.code for member in self._loaded_members(search.members))):
            return {}
        try:
            return await self.union.facets(search.query, codes, indexes, size, deadline)
        except MemberFailure:
            return {}  # the search itself has named them as failed

    def has_remote(self, members: Iterable[str]) -> bool:
        return not self._federation.members.keys().isdisjoint(members)

    def start_trials(self) -> None:
        """Find out in the background what each remote catalog refuses. Only a server should call this."""
        self._federation.start_trials()

    async def refresh(self) -> None:
        """Pick up new loads, and drop expired result sets and cached answers."""
        await self.union.refresh()
        self._loaded.clear()
        self._kept.expire()
        self._federation.expire()

    def health(self) -> list[MemberHealth]:
        """Return each member's health, in the order of the configuration. No system is asked."""
        live, now = self._availability.health(), self._reactor.seconds()
        loads = self.union.load_states()
        return [
            with_sources(self._catalog_health(code), self._settings, loads, live.get(code), now)
            for code in self._settings.members
        ]

    async def close(self) -> None:
        await self._federation.close()
        await self._availability.close()
        self.union.close()

    async def _search(
        self, search: Search, deadline: Deadline, prefetch: int, is_stateless: bool, is_citation: bool = False
    ) -> ResultSet:
        check(search.query, self._settings.limits)
        if is_citation or (search.wanted and is_by_issn(search.query)):
            results = await self._search_and_follow(search, deadline, is_stateless)
        else:
            results = await self._search_catalogs(search, deadline, prefetch, is_stateless)
        if search.available_only:
            results = AvailableResults(results, self._finisher)
        return WorkResults(results, self._finisher) if search.by_work else results

    async def _search_catalogs(
        self, search: Search, deadline: Deadline, prefetch: int, is_stateless: bool
    ) -> ResultSet:
        prefetch = min(prefetch, self._settings.limits.page_size)
        loaded = self._loaded_members(search.members)
        if self.has_remote(search.members):
            return await self._federation.search(search, loaded, deadline, prefetch, is_stateless)
        return await self._search_locally(search, loaded, deadline, prefetch)

    async def _search_locally(
        self, search: Search, members: tuple[MemberReport, ...], deadline: Deadline, prefetch: int
    ) -> ResultSet:
        self._finisher.raise_if_failed(members)
        try:
            hits = await self.union.search(
                search.query, search.members, search.sort, prefetch or 10, deadline
            )
        except MemberFailure as failure:
            raise refusal(failed(members, search.members, failure)) from None
        return LocalResults(search, self._finisher, hits, search.members, members)

    async def _search_and_follow(self, search: Search, deadline: Deadline, is_stateless: bool) -> ResultSet:
        limit = deadline.portion(time_budget.CITED_TITLES)
        results = await self._search_catalogs(search, limit, _MOST_CITED, is_stateless)
        if results.total > _MOST_CITED:
            return results
        cited = await results.read(1, _MOST_CITED, limit)
        if len(cited.titles) < cited.total:
            return results
        limit = deadline.portion(time_budget.CATALOGS_BEFORE_LIVE)
        return await follow_citation(cited, search, self._find, self._finisher, limit)

    async def _find(
        self, query: Query, members: tuple[str, ...], deadline: Deadline, *, loaded_only: bool = False
    ) -> Report:
        """This is the service's `Finder`."""
        loaded = self._loaded_members(members)
        search = Search(query=query, members=tuple(each.code for each in loaded) if loaded_only else members)
        if not search.members:
            return Report(total=0)
        try:
            if loaded_only:
                results = await self._search_locally(search, loaded, deadline, _MOST_FOLLOWED)
            else:
                results = await self._search_catalogs(search, deadline, _MOST_FOLLOWED, is_stateless=True)
            return await results.read(1, _MOST_FOLLOWED, deadline)
        except Refusal as refused:
            reports = tuple(MemberReport(code=code, name=code) for code in search.members)
            return Report(
                total=0, members=refused.members or failed(reports, members, MemberFailure(str(refused)))
            )

    async def _read_hosts(self, search: Search, deadline: Deadline) -> Report:
        count = self._settings.limits.page_size
        results = await self._search_catalogs(search, deadline, count, is_stateless=True)
        return await results.read(1, count, deadline)

    def _keep(self, key: Hashable, results: ResultSet) -> None:
        self._kept.put(key, results, self._settings.search.keep_seconds)

    def _loaded_members(self, codes: tuple[str, ...]) -> tuple[MemberReport, ...]:
        """Return a report for each of these members that has records in the union catalog, or should have."""
        if (reports := self._loaded.get(codes)) is None:
            if len(self._loaded) > _MOST_KEPT_SETS:
                self._loaded.clear()
            reports = self._loaded[codes] = tuple(
                self._load_report(c) for c in codes if c in self.union.members
            )
        return reports

    def _load_report(self, code: str) -> MemberReport:
        report = MemberReport(code=code, name=self._settings.members[code].name or code)
        systems = [each.code for each in self._settings.systems_of(code) if each.code in self.union.systems]
        missing = [system for system in systems if not self.union.last_load(system)]
        if not missing:
            return report
        what = "KBART files" if missing == [kbart_code(code)] else "records"
        state = State.ERROR if missing == systems else State.OK
        outcome = Outcome(state=state, message=f"its {what} have not been loaded; run `onshelf load`")
        return replace(report, catalog=outcome, holdings_complete=False)

    def _catalog_health(self, code: str) -> MemberHealth:
        if code in self._federation.members:
            return self._federation.health(code)
        members, adapter = self._loaded_members((code,)), self._settings.systems_of(code)[0].catalog
        (report,) = failed(members, (code,), outage) if (outage := self.union.failure) else members
        return MemberHealth(
            code=code,
            name=report.name,
            type=adapter.type if adapter else "",
            state=report.catalog.state,
            message=report.catalog.message,
        )


def _marked_if_cut(report: Report) -> Report:
    """Say that any member may hold more, when the page does not have every title that was found."""
    return replace(report, members=with_failures(report.members, [report]))
