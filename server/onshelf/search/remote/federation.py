"""The remote members, and the start of a search that has any of them in it."""

from __future__ import annotations

from collections.abc import Container, Iterator

from onshelf.model import MemberReport
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, Reactor, gather
from onshelf.net.shared_state import SharedState
from onshelf.query.tree import Index, Operator, Query, Search, combine, terms
from onshelf.search import time_budget
from onshelf.search.local import LocalResults
from onshelf.search.remote import routing
from onshelf.search.remote.budget import ResultSetBudget
from onshelf.search.remote.cursors import CatalogCursor, LocalCursor, RemoteCursor
from onshelf.search.remote.hits import Fetched, LocalHit, RemoteHit
from onshelf.search.remote.member import RemoteMember
from onshelf.search.remote.results import FederatedResults, MemberOutcomes
from onshelf.search.remote.title_queries import TitleQueries
from onshelf.search.results import PageFinisher, ResultSet, refusal
from onshelf.union.catalog import UnionCatalog

_USUAL_PAGE, _FEWEST_RECORDS = 10, 3


class Federation:
    def __init__(
        self, finisher: PageFinisher, union: UnionCatalog, reactor: Reactor, shared: SharedState
    ) -> None:
        self._settings = settings = finisher.settings
        self._finisher = finisher
        self._union = union
        room = settings.limits.result_set_bytes
        self._memory = ResultSetBudget(room)
        self._shown: Cache[RemoteHit] = Cache(reactor, room // 16)
        self._answers: Cache[Fetched] = Cache(reactor, room // 8)
        self.members = {
            code: RemoteMember(member, settings, reactor, shared, self._answers)
            for code, member in settings.members.items()
            if code not in union.members
        }

    async def search(
        self,
        search: Search,
        loaded: tuple[MemberReport, ...],
        deadline: Deadline,
        prefetch: int,
        is_stateless: bool,
    ) -> ResultSet:
        """`loaded` are the search's members that are in the union catalog."""
        is_live = self._finisher.asks_live(search)
        limit = deadline.portion(
            time_budget.FIRST_ANSWERS_BEFORE_LIVE if is_live else time_budget.FIRST_ANSWERS
        )
        members = [self.members[code] for code in search.members if code in self.members]
        # Each catalog may have to fill the page alone, but a hundred of them need not each try.
        share = max(2 * self._settings.search.merge_window // len(members), _FEWEST_RECORDS)
        count = min(max(prefetch, _USUAL_PAGE), share)
        outcomes = MemberOutcomes()
        local = LocalCursor(self._union, search, loaded) if loaded else None
        is_specific = routing.is_member_specific(search.query)
        loaded_ids = (
            await self._recognise(search.query, local, outcomes, limit) if local and is_specific else ()
        )
        remote = list(
            map(RemoteCursor, members, self._routes(search.query, members, is_specific, loaded_ids))
        )
        cursors: list[CatalogCursor] = [local, *remote] if local else [*remote]
        await gather(
            outcomes.record(each, each.begin(count, limit), limit)
            for each in (remote if is_specific else cursors)
        )
        for cursor, failure in outcomes.failures.items():
            cursor.failure = failure

        if local and not local.failure and not is_specific and not any(each.queue.hits for each in remote):
            reports = outcomes.reports(cursors, search.members)
            self._finisher.raise_if_failed(reports)
            return LocalResults(search, self._finisher, local.hits, local.codes, reports)
        results = FederatedResults(search, self._finisher, cursors, self._memory, self._shown)
        results.can_be_remade = is_stateless
        await results.open(
            outcomes, deadline.portion(time_budget.FIRST_ANSWERS_BEFORE_LIVE) if is_live else deadline
        )
        is_by_id = is_specific and routing.names_titles(search.query, self.members)
        if is_by_id and not results.total and any(cursor.failure for cursor in remote):
            raise refusal(results.members)  # the only catalog that could know has failed
        return results

    def expire(self) -> None:
        self._answers.expire()
        self._shown.expire()

    async def close(self) -> None:
        await gather(member.catalog.close() for member in self.members.values())

    def _routes(
        self, query: Query, members: list[RemoteMember], is_specific: bool, loaded_ids: Container[str]
    ) -> Iterator[routing.Route]:
        respelt = routing.respelt(query)
        for member in members:
            # A number's spellings are joined by `or`, which must not make a flat query a nested one.
            is_too_deep = member.catalog.settings.flat_queries and not routing.is_flat(respelt)
            asked = query if is_too_deep else respelt
            if is_specific:
                yield routing.route(asked, member.code, self.members, loaded_ids, self._recall)
            else:
                yield routing.Route(asked)

    async def _recognise(
        self, query: Query, local: LocalCursor, outcomes: MemberOutcomes, deadline: Deadline
    ) -> Container[str]:
        """Begin with the union catalog, since the ids of its titles would mean nothing to the others."""
        ids = sum(term.index is Index.RECORD_ID for term in terms(query))

        async def begin() -> None:
            await local.begin(max(ids, _USUAL_PAGE), deadline)
            if ids and local.queue.unread:
                await local.fetch(max(ids, _USUAL_PAGE), deadline)

        await outcomes.record(local, begin(), deadline)
        return {hit.title.id for hit in local.queue.waiting if isinstance(hit, LocalHit)}

    def _recall(self, title_id: str) -> Query | None:
        """For a catalog that cannot find its own record by id: the numbers or the title that it had."""
        hit = self._shown.get(title_id)
        queries = TitleQueries([hit]).queries(self.members[hit.member]) if hit else []
        return combine(Operator.OR, queries) if queries else None
