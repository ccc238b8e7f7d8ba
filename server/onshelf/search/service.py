"""The search service, which every front end calls."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from msgspec.structs import replace

from onshelf.availability.service import Availability
from onshelf.errors import MemberFailure, Refusal
from onshelf.model import MemberReport, Outcome, Report, State
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, Reactor, gather
from onshelf.net.shared_state import SharedState
from onshelf.query.checks import check
from onshelf.query.tree import Index, Search
from onshelf.search import time_budget
from onshelf.search.available import AvailableResults
from onshelf.search.health import MemberHealth
from onshelf.search.local import LocalResults, failed
from onshelf.search.remote.adapter import Catalog
from onshelf.search.remote.federation import Federation
from onshelf.search.results import GONE, PageFinisher, ResultSet, refusal
from onshelf.search.scan import ScanResult, merge_headings
from onshelf.settings.root import Settings
from onshelf.union.catalog import Heading, UnionCatalog

_MOST_KEPT_SETS = 2000
_NEVER_LOADED = Outcome(state=State.ERROR, message="its records have not been loaded; run `onshelf load`")


class SearchService:
    """Its methods raise Refusal. Call `refresh` before the first search, and then about once a second."""

    def __init__(self, settings: Settings, reactor: Reactor, shared: SharedState) -> None:
        self._settings = settings
        self._union = UnionCatalog(settings, reactor)
        self._availability = Availability(settings, reactor, shared)
        self._finisher = PageFinisher(settings, self._availability)
        self._federation = Federation(self._finisher, self._union, reactor, shared)
        self._remote = frozenset(
            code
            for system in settings.systems.values()
            if system.catalog and issubclass(system.catalog.cls, Catalog)
            for code in system.member_codes
        )
        self._kept: Cache[ResultSet] = Cache(reactor, _MOST_KEPT_SETS)
        self._loaded: dict[tuple[str, ...], tuple[MemberReport, ...]] = {}  # by database

    async def search(self, search: Search, deadline: Deadline, prefetch: int = 0) -> ResultSet:
        """`prefetch` is how many titles the client is about to ask for."""
        return await self._search(search, deadline, prefetch, is_stateless=False)

    async def report(
        self, search: Search, start: int, count: int, deadline: Deadline, client: Hashable = None
    ) -> Report:
        """One page. A first page searches afresh; later ones continue that client's result set."""
        key = client, search
        results = self._kept.get(key) if start > 1 else None
        if results is not None:
            try:
                report = await results.page(start, count, deadline)
            except Refusal as refused:
                if isinstance(results, LocalResults):
                    self._kept.drop(key)  # loads may have left its snapshot behind for good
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

    async def scan(
        self, index: Index, term: str, members: tuple[str, ...], before: int, count: int, deadline: Deadline
    ) -> ScanResult:
        """`count` headings, of which up to `before` precede the term."""
        count = min(count, self._settings.limits.scan_size)
        before = min(before, count)
        limit = deadline.portion(time_budget.SCAN)
        reports = {member.code: member for member in self._loaded_members(members)}

        async def locally(codes: tuple[str, ...]) -> list[Heading]:
            try:
                return await limit.run(self._union.scan(index, term, codes, before, count))
            except MemberFailure as failure:
                reports.update((m.code, m) for m in failed(tuple(reports.values()), codes, failure))
                return []

        async def remotely(code: str) -> list[Heading]:
            member, headings, state, message = self._federation.members[code], [], State.OK, ""
            try:
                headings = await member.scan(index, term, before, count, limit)
            except MemberFailure as failure:
                state, message = failure.state, str(failure)
            outcome = Outcome(state=state, message=message, seconds=limit.seconds - limit.remaining)
            reports[code] = MemberReport(code=code, name=member.name, catalog=outcome)
            return headings

        work = [locally(tuple(reports))] if reports else []
        lists = await gather(work + [remotely(code) for code in members if code not in reports])
        outcomes = tuple(reports[code] for code in members)
        self._finisher.raise_if_failed(outcomes)
        headings, preceding = merge_headings(lists, term, before, count)
        return ScanResult(headings=headings, before=preceding, members=outcomes)

    async def facets(self, search: Search, indexes: Sequence[Index], size: int) -> dict[Index, list[Heading]]:
        """The commonest values among the loaded members' hits. Remote catalogs are not counted."""
        loaded = self._loaded_members(search.members)
        if not loaded:
            return {}
        codes = tuple(member.code for member in loaded)
        try:
            return await self._union.facets(search.query, codes, indexes, size)
        except MemberFailure:
            return {}  # the search itself has named them as failed

    async def refresh(self) -> None:
        """Follow loads, and let go of what has expired."""
        await self._union.refresh()
        self._loaded.clear()
        self._kept.expire()
        self._federation.expire()

    def health(self) -> list[MemberHealth]:
        """In the order of the configuration."""
        live, remote = self._availability.health(), self._federation.members
        return [
            replace(
                remote[code].health() if code in remote else self._local_health(code),
                has_availability=member.availability is not None,
                availability=live.get(code),
            )
            for code, member in self._settings.members.items()
        ]

    async def close(self) -> None:
        await self._federation.close()
        await self._availability.close()
        self._union.close()

    async def _search(
        self, search: Search, deadline: Deadline, prefetch: int, is_stateless: bool
    ) -> ResultSet:
        check(search.query, self._settings.limits)
        prefetch = min(prefetch, self._settings.limits.page_size)
        loaded = self._loaded_members(search.members)
        if self._remote.isdisjoint(search.members):
            results = await self._search_locally(search, loaded, prefetch)
        else:
            results = await self._federation.search(search, loaded, deadline, prefetch, is_stateless)
        return AvailableResults(results, self._finisher) if search.available_only else results

    async def _search_locally(
        self, search: Search, members: tuple[MemberReport, ...], prefetch: int
    ) -> ResultSet:
        self._finisher.raise_if_failed(members)
        try:
            hits = await self._union.search(search.query, search.members, search.sort, prefetch or 10)
        except MemberFailure as failure:
            raise refusal(failed(members, search.members, failure)) from None
        return LocalResults(search, self._finisher, hits, search.members, members)

    def _keep(self, key: Hashable, results: ResultSet) -> None:
        self._kept.put(key, results, self._settings.search.keep_seconds)

    def _loaded_members(self, codes: tuple[str, ...]) -> tuple[MemberReport, ...]:
        if (reports := self._loaded.get(codes)) is None:
            reports = self._loaded[codes] = tuple(
                MemberReport(
                    code=code,
                    name=self._settings.members[code].name or code,
                    catalog=Outcome() if self._union.last_load(code) else _NEVER_LOADED,
                )
                for code in codes
                if code in self._union.members
            )
        return reports

    def _local_health(self, code: str) -> MemberHealth:
        members, adapter = self._loaded_members((code,)), self._settings.members[code].catalog
        (report,) = failed(members, (code,), outage) if (outage := self._union.failure) else members
        load = self._union.last_load(code)
        return MemberHealth(
            code=code,
            name=report.name,
            type=adapter.type if adapter else "",
            state=report.catalog.state,
            message=report.catalog.message,
            loaded_at=load.at if load else None,
            records=load.records if load else None,
        )
