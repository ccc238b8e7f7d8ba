"""Searches the remote systems and the union catalog side by side.

Theory of operation
-------------------

Each catalog knows only its own hits, in its own order, and sends a few at a time. A client expects one list
of titles whose positions never change, each with every member's holdings. Four steps bridge the two.

1. Route. Each system that has a searched member gets one cursor and one query, however many members it has.
   `routing` settles ids and member terms, and `spellings` adds the forms that the system may need. The union
   catalog is one more cursor. All cursors search at once, and each brings its first hits into a queue.

2. Merge. The queues take turns, one hit each. A record of which no searched member holds anything is dropped.
   Any other joins an earlier title that it matches, or starts the next title. When the queue whose turn it
   is has run dry, merging waits for it to be fetched. So positions depend only on the catalogs' own orders,
   and every worker and node pages alike.

3. Count. If the hits are few and the catalogs are quick, all are merged at once and the count is exact.
   Otherwise merging goes only as far as the client pages, and the count is an upper bound: the titles so far
   plus every hit that is left.

4. Complete. A title on page one may be another catalog's hit 5,000. So before a page is returned, its titles
   are looked up by number or by words in each catalog that has unread hits. What that finds is shown on
   the page but not merged, or positions would depend on which pages had been read.

A catalog that fails is named, under each of its members, and the others go on. `time_budget` divides the
request's time among these steps.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence

from twisted.internet.defer import CancelledError, Deferred

from onshelf.model import MemberReport
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, Reactor, gather, start
from onshelf.net.shared_state import SharedState
from onshelf.query.tree import Index, Operator, Query, Search, combine, terms
from onshelf.search import time_budget
from onshelf.search.health import MemberHealth
from onshelf.search.local import LocalResults
from onshelf.search.remote import routing
from onshelf.search.remote.adapter import Catalog
from onshelf.search.remote.budget import ResultSetBudget
from onshelf.search.remote.cursors import CatalogCursor, LocalCursor, RemoteCursor
from onshelf.search.remote.facets import count_facets
from onshelf.search.remote.headings import scan_system
from onshelf.search.remote.hits import Fetched, LocalHit, RemoteHit
from onshelf.search.remote.outcomes import MemberOutcomes, combined
from onshelf.search.remote.results import FederatedResults
from onshelf.search.remote.system import RemoteSystem
from onshelf.search.remote.title_queries import TitleQueries
from onshelf.search.remote.trials import keep_trying
from onshelf.search.results import PageFinisher, ResultSet, refusal
from onshelf.union.catalog import Heading, UnionCatalog

_USUAL_PAGE, _FEWEST_RECORDS = 10, 3
_FIRST_RECORDS = 200  # of all catalogs together
# A search that finds no more than this brings all its records at once, which saves a round trip.
_SMALL_SET = 30
# A front end asks for facets straight after its search, so the latest result sets are kept for that.
_LATEST_SEARCHES, _SECONDS_FOR_FACETS = 32, 10.0


class Federation:
    def __init__(
        self, finisher: PageFinisher, union: UnionCatalog, reactor: Reactor, shared: SharedState
    ) -> None:
        settings = finisher.settings
        self._finisher = finisher
        self._union = union
        self._reactor = reactor
        room = settings.limits.result_set_bytes
        self._budget = ResultSetBudget(room)
        self._shown: Cache[RemoteHit] = Cache(reactor, room // 16)
        self._answers: Cache[Fetched] = Cache(reactor, room // 8)
        self._latest: Cache[FederatedResults] = Cache(reactor, _LATEST_SEARCHES)
        self._router = routing.Router(settings, self._recall)
        self._trials: list[Deferred[None]] = []
        self.systems = {
            code: RemoteSystem(system, settings, reactor, shared, self._answers)
            for code, system in settings.systems.items()
            if system.catalog and issubclass(system.catalog.cls, Catalog)
        }
        # Each member that has a remote system, and that system.
        self.members = {member: system for system in self.systems.values() for member in system.names}

    async def search(
        self,
        search: Search,
        loaded: tuple[MemberReport, ...],
        deadline: Deadline,
        prefetch: int,
        is_stateless: bool,
    ) -> ResultSet:
        """Search. `loaded` are the searched members that have records in the union catalog."""
        is_live = self._finisher.asks_live(search)
        share = time_budget.FIRST_ANSWERS_BEFORE_LIVE if is_live else time_budget.FIRST_ANSWERS
        limit, query, router = deadline.portion(share), search.query, self._router
        systems = self._systems_of(search.members)
        # Each catalog may have to fill the page alone, but a hundred of them need not each try to.
        window = self._finisher.settings.search.merge_window
        each_at_most = max(min(_FIRST_RECORDS, 2 * window) // len(systems), _FEWEST_RECORDS)
        count = min(max(prefetch, _USUAL_PAGE), each_at_most)
        outcomes = MemberOutcomes()
        local = LocalCursor(self._union, search, loaded) if loaded else None
        if is_specific := routing.is_member_specific(query):
            loaded_ids = await _loaded_title_ids(query, local, outcomes, limit) if local else ()
            routes = [router.route_specific(query, *each, loaded_ids) for each in systems.items()]
        else:
            routes = [router.route(query, *each) for each in systems.items()]
        small_set = min(_SMALL_SET, window // len(systems))
        remote = [
            RemoteCursor(system, members, route, small_set)
            for (system, members), route in zip(systems.items(), routes, strict=True)
        ]
        cursors: list[CatalogCursor] = [local, *remote] if local else [*remote]
        await gather(
            outcomes.record(each, each.begin(count, limit), limit)
            for each in (remote if is_specific else cursors)
        )
        for cursor, failure in outcomes.failures.items():
            cursor.failure = failure

        if local and not local.failure and not is_specific and not any(each.queue.hits for each in remote):
            self._latest.drop((query, search.members))
            reports = outcomes.reports(cursors, search.members)
            self._finisher.raise_if_failed(reports, local.hits.total > 0)
            return LocalResults(search, self._finisher, local.hits, local.codes, reports)
        results = FederatedResults(search, self._finisher, cursors, self._budget, self._shown)
        results.can_be_remade = is_stateless
        await results.open(outcomes, deadline.portion(share) if is_live else deadline)
        if not results.total and any(cursor.failure and cursor.route.ids for cursor in remote):
            raise refusal(results.members)  # the only catalog that could know has failed
        self._latest.put((query, search.members), results, _SECONDS_FOR_FACETS)
        return results

    def facets(
        self, search: Search, indexes: Sequence[Index], size: int
    ) -> dict[Index, list[Heading]] | None:
        """Return the facets of a search that has just been made, or None unless all its hits were merged."""
        results = self._latest.get((search.query, search.members))
        titles = results.all_titles() if results else None
        return None if titles is None else count_facets(titles, indexes, size)

    async def scan(
        self, index: Index, term: str, members: Iterable[str], before: int, count: int, deadline: Deadline
    ) -> tuple[list[list[Heading]], list[MemberReport]]:
        """Return each remote system's headings, and a report for each of these members that has one."""
        answers = await gather(
            scan_system(system, codes, index, term, before, count, deadline)
            for system, codes in self._systems_of(members).items()
        )
        return [headings for headings, _ in answers], [each for _, reports in answers for each in reports]

    @staticmethod
    def joined(loaded: Iterable[MemberReport], remote: Iterable[MemberReport]) -> dict[str, MemberReport]:
        """Return the reports by member, with one report for a member that is in both lists."""
        reports = {report.code: report for report in loaded}
        for report in remote:
            reports[report.code] = (
                combined(reports[report.code], report) if report.code in reports else report
            )
        return reports

    def health(self, member: str) -> MemberHealth:
        return self.members[member].health(member)

    def start_trials(self) -> None:
        """Begin finding out, in the background, what each catalog refuses. Further calls do nothing."""
        if not self._trials:
            self._trials = [start(keep_trying(each, self._reactor)) for each in self.systems.values()]

    def expire(self) -> None:
        self._answers.expire()
        self._shown.expire()
        self._latest.expire()

    async def close(self) -> None:
        for trials in self._trials:
            trials.addErrback(lambda failure: failure.trap(CancelledError)).cancel()
        await gather(system.catalog.close() for system in self.systems.values())

    def _systems_of(self, members: Iterable[str]) -> dict[RemoteSystem, list[str]]:
        systems: dict[RemoteSystem, list[str]] = {}
        for code in members:
            if system := self.members.get(code):
                systems.setdefault(system, []).append(code)
        return systems

    def _recall(self, system: RemoteSystem, id: str) -> Query | None:
        """Return a query by the numbers or the title that a record had when this process showed it."""
        hit = self._shown.get((system.code, id))
        queries = TitleQueries([hit]).queries(system) if hit else []
        return combine(Operator.OR, queries) if queries else None


async def _loaded_title_ids(
    query: Query, local: LocalCursor, outcomes: MemberOutcomes, deadline: Deadline
) -> Container[str]:
    """Search the union catalog first, since the ids of its titles would mean nothing to the others."""
    ids = sum(term.index is Index.RECORD_ID for term in terms(query))

    async def begin() -> None:
        await local.begin(max(ids, _USUAL_PAGE), deadline)
        if ids and local.queue.unread:
            await local.fetch(max(ids, _USUAL_PAGE), deadline)

    await outcomes.record(local, begin(), deadline)
    return {hit.title.id for hit in local.queue.waiting if isinstance(hit, LocalHit)}
