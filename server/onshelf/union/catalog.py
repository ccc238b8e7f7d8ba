"""The union catalog as a server searches it: every loaded member's titles, already merged."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

from onshelf.errors import MemberFailure, OperatorError, Refusal
from onshelf.match.profile import Profile
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.threads import ThreadPool
from onshelf.query.tree import Index, Query, SortKey
from onshelf.settings.root import Settings
from onshelf.union.index import headings
from onshelf.union.index.document import HEADINGS
from onshelf.union.index.folder import IndexFolder
from onshelf.union.index.headings import CountedKey, Heading
from onshelf.union.index.query import PreparedQuery
from onshelf.union.index.queues import Cost, SearchQueues
from onshelf.union.index.results import IndexResults
from onshelf.union.index.scope import DatabaseScope
from onshelf.union.index.suggestions import Corrector
from onshelf.union.load.feed import Feed
from onshelf.union.process_pool import ProcessPool, give_back_memory
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.pool import StorePool
from onshelf.union.store.tables import LoadState
from onshelf.union.store.titles import Candidate, numbers_with_keys, read_candidates

__all__ = ["Candidate", "Heading", "IndexResults", "LoadState", "UnionCatalog"]

T = TypeVar("T")

_LIGHT_KEYS = 100
_MOST_SCOPES = 2000


class UnionCatalog:
    """Searches the index, and reads the titles that it finds from the store.

    Its methods take members' codes, and a deadline that defaults to `server.deadline` from now. They raise
    Refusal for a query that the index cannot run or has no room for, and MemberFailure when the store is down
    or the deadline passes.
    """

    def __init__(self, settings: Settings, reactor: Reactor) -> None:
        loaded = [s for s in settings.systems.values() if s.catalog and issubclass(s.catalog.cls, Feed)]
        self.systems = frozenset(system.code for system in loaded)
        self.members = frozenset(code for system in loaded for code in system.member_codes)
        self._settings = settings
        self._folder = IndexFolder(settings.data_dir)
        self._store = StorePool(settings, reactor)
        self._queues = SearchQueues(reactor, settings)
        self._upkeep = ThreadPool(reactor, 1)
        self._last_fault = ""
        self._version = self._folder.version()
        self._snapshot = self._folder.snapshot() if self.members else None
        self._scopes: dict[tuple[str, ...], DatabaseScope] = {}

    async def search(
        self,
        query: Query,
        members: Iterable[str],
        sort: Sequence[SortKey] = (),
        prefetch: int = 10,
        deadline: Deadline | None = None,
    ) -> IndexResults:
        """Find titles, the best matches first unless sorted. `prefetch` is how many will probably be read."""
        hits = IndexResults(PreparedQuery(query, self._scope(members)), sort, self._store, self._queues)
        await hits.open(prefetch, deadline or self._queues.usual_deadline())
        if not hits.total and self.failure:
            # While the store cannot be reached the index may be behind it, so "no hits" cannot be trusted.
            await self._store.read(tables.last_change)
        return hits

    async def find(
        self, profiles: Iterable[Profile], members: Iterable[str], deadline: Deadline | None = None
    ) -> list[Candidate]:
        """Return these members' titles that could match any of the profiles."""
        view = self._scope(members).view
        keys = [key for profile in profiles for key in profile.keys]
        reading = self._store.read(
            lambda db: read_candidates(db, numbers_with_keys(db, keys), view), heavy=len(keys) > _LIGHT_KEYS
        )
        return await (deadline or self._queues.usual_deadline()).run(reading)

    async def scan(
        self,
        index: Index,
        term: str,
        members: Iterable[str],
        before: int,
        count: int,
        deadline: Deadline | None = None,
    ) -> list[Heading]:
        """Return `count` headings in order, of which up to `before` come before the term."""
        deadline = deadline or self._queues.usual_deadline()
        walk = partial(headings.scan, self._scope(members), index, term, before, count, deadline)
        return await self._with_texts(index, await self._queues.run(walk, Cost.ORDINARY, deadline), deadline)

    async def facets(
        self,
        query: Query,
        members: Iterable[str],
        indexes: Sequence[Index],
        size: int,
        deadline: Deadline | None = None,
    ) -> dict[Index, list[Heading]]:
        """Return each index's `size` commonest values among the hits."""
        limit = deadline or self._queues.usual_deadline()
        hits = PreparedQuery(query, self._scope(members))
        counts = await self._queues.run(
            lambda: headings.facets(hits.scope, hits.clause(limit), indexes, size), hits.cost, limit
        )
        return {index: await self._with_texts(index, each, limit) for index, each in counts.items()}

    async def suggestion(
        self, typed: str, query: Query, members: Iterable[str], deadline: Deadline | None = None
    ) -> str | None:
        """Return the typed text with its words corrected, if that finds titles. It raises nothing."""
        deadline = deadline or self._queues.usual_deadline()
        try:
            scope = self._scope(members)
            corrector = Corrector(query, scope)
            if not corrector.has_words or PreparedQuery(query, scope).cost is Cost.HEAVY:
                return None
            if not await self._queues.run(corrector.find_titles, Cost.ORDINARY, deadline):
                return None
            await deadline.run(self.read(corrector.read_titles))
            return await self._queues.run(partial(corrector.suggestion, typed), Cost.ORDINARY, deadline)
        except (Refusal, MemberFailure):
            return None

    async def read(self, work: Callable[[Database], T]) -> T:
        """Read the store in a thread."""
        return await self._store.read(work, heavy=True)

    @property
    def failure(self) -> MemberFailure | None:
        """The store's present outage, as the last search or refresh found it."""
        return self._store.failure

    def last_load(self, system: str) -> LoadState | None:
        """Return None if the system has never been loaded, so that nothing is known of what it holds."""
        return self._snapshot.loads.get(system) if self._snapshot else None

    def load_states(self) -> Mapping[str, LoadState]:
        """Return what the store knows of each system, including those whose only loads failed."""
        return self._snapshot.all_loads if self._snapshot else {}

    async def refresh(self) -> None:
        """Take up what any process has loaded since. After a fault, the present snapshot goes on serving."""
        if not self.members:
            return
        try:
            await self._adopt_index()
            latest = await self._store.read(tables.last_change)
            if self._snapshot is None or self._snapshot.change != latest or not self._version:
                await self._upkeep.run(self._follow)
                await self._adopt_index()
            self._last_fault = ""
        except MemberFailure:
            pass  # the store's pool has logged it
        except (OperatorError, OSError) as error:
            if str(error) != self._last_fault:
                logging.getLogger("onshelf").warning(f"the index is behind the store: {error}")
            self._last_fault = str(error)

    def close(self) -> None:
        self._store.disconnect()

    def _scope(self, members: Iterable[str]) -> DatabaseScope:
        codes = tuple(members)
        if (scope := self._scopes.get(codes)) is None:
            if self._snapshot is None:
                raise MemberFailure("the union catalog's index has not been built yet")
            if len(self._scopes) >= _MOST_SCOPES:
                self._scopes.clear()
            scope = self._scopes[codes] = DatabaseScope(
                self._settings, self._snapshot, self.members.intersection(codes)
            )
        return scope

    async def _with_texts(self, index: Index, counted: list[CountedKey], deadline: Deadline) -> list[Heading]:
        if index not in HEADINGS:
            return [Heading(each.key, each.key, each.count) for each in counted]
        return await deadline.run(self.read(lambda db: headings.with_texts(db, index, counted)))

    async def _adopt_index(self) -> None:
        version = self._folder.version()
        if version != self._version:
            snapshot = await self._upkeep.run(self._folder.snapshot)
            self._version = version if snapshot else b""
            self._snapshot = snapshot or self._snapshot
            self._scopes.clear()
            if not self._settings.store.url:
                self._store.disconnect()  # the file may have been replaced

    def _follow(self) -> None:
        """Bring the index up to date, unless another process on this folder is already doing so."""
        with self._folder.lock(wait=False) as held:
            if held:
                if damage := self._folder.damage():
                    logging.getLogger("onshelf").warning(f"{damage}; it is built again from the store")
                with closing(tables.open_store(self._settings)) as db, closing(ProcessPool()) as pool:
                    self._folder.follow(db, pool, lambda done, total: None, self._settings.systems)
                give_back_memory()
