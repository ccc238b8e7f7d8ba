"""The union catalog as a server sees it: every loaded member, already merged."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Sequence
from contextlib import closing
from functools import partial

from onshelf.errors import MemberFailure, OperatorError
from onshelf.match.profile import Profile
from onshelf.net.deadline import Reactor
from onshelf.net.threads import ThreadPool
from onshelf.query.tree import AllRecords, Index, Query, SortKey
from onshelf.settings.root import Settings
from onshelf.union.index import headings
from onshelf.union.index.document import HEADINGS
from onshelf.union.index.folder import IndexFolder, Snapshot
from onshelf.union.index.headings import Counted, Heading
from onshelf.union.index.query import PreparedQuery, too_broad
from onshelf.union.index.results import Candidate, IndexResults, candidate
from onshelf.union.load.derive import match_keys
from onshelf.union.load.feed import loaded_members
from onshelf.union.process_pool import ProcessPool, give_back_memory
from onshelf.union.store import tables
from onshelf.union.store.pool import StorePool
from onshelf.union.store.tables import LoadState

__all__ = ["Candidate", "Heading", "IndexResults", "LoadState", "UnionCatalog"]

_HEAVY_SEARCHES = 4
_LIGHT_KEYS = 100

_WITH_A_KEY = """
SELECT id, holdings, record, profiles FROM titles WHERE number IN
(SELECT title FROM match_keys JOIN title_entries USING (entry) WHERE match_key IN ?) ORDER BY id
"""


class UnionCatalog:
    """Its methods raise Refusal for what the index cannot do, and MemberFailure when the store is down."""

    def __init__(self, settings: Settings, reactor: Reactor) -> None:
        self.members = frozenset(loaded_members(settings))
        self._settings = settings
        self._folder = IndexFolder(settings.data_dir)
        self._reader = StorePool(settings, reactor)
        self._threads = ThreadPool(reactor, _HEAVY_SEARCHES)
        self._upkeep = ThreadPool(reactor, 1)
        self._last_fault = ""
        self._version = self._folder.version()
        self._snapshot = self._folder.snapshot() if self.members else None

    async def search(
        self, query: Query, members: Iterable[str], sort: Sequence[SortKey] = (), prefetch: int = 10
    ) -> IndexResults:
        """The best matches first, unless sorted. `prefetch` is how many titles will probably be read."""
        snapshot = self._current()
        translation = PreparedQuery(query, self.members.intersection(members), snapshot)
        hits = IndexResults(translation, sort, snapshot, self._reader, self._threads)
        await hits.open(prefetch, self._settings.limits.sort_size)
        if not hits.total and self.failure:
            # Cut off from the store, the index may be behind it.
            await self._reader.read(tables.last_change)
        return hits

    async def find(self, profiles: Iterable[Profile], members: Iterable[str]) -> list[Candidate]:
        """These members' titles that could match any of the profiles."""
        snapshot, wanted = self._current(), self.members.intersection(members)
        keys = match_keys([key for profile in profiles for key in profile.keys])
        rows = await self._reader.read(lambda db: db.run(_WITH_A_KEY, keys), heavy=len(keys) > _LIGHT_KEYS)
        found = [candidate(row, wanted, snapshot) for row in rows]
        return [each for each in found if each.title.sources]

    async def scan(
        self, index: Index, term: str, members: Iterable[str], before: int, count: int
    ) -> list[Heading]:
        """`count` headings in order, of which up to `before` come before the term."""
        snapshot = self._current()
        titles = PreparedQuery(AllRecords(), self.members.intersection(members), snapshot).clause
        walk = partial(headings.scan, snapshot.searcher, titles, index, term, before, count)
        return await self._spelt(snapshot, index, await self._threads.run(walk))

    async def facets(
        self, query: Query, members: Iterable[str], indexes: Sequence[Index], size: int
    ) -> dict[Index, list[Heading]]:
        """For each index, the `size` commonest values among the hits."""
        snapshot = self._current()
        hits = PreparedQuery(query, self.members.intersection(members), snapshot)
        try:
            counts = await self._threads.run(
                lambda: headings.facets(snapshot.searcher, hits.clause, indexes, size)
            )
        except ValueError as error:
            raise too_broad(error) from error
        if Index.MEMBER in counts:
            counts[Index.MEMBER] = [each for each in counts[Index.MEMBER] if each[0] in hits.members]
        return {index: await self._spelt(snapshot, index, each[:size]) for index, each in counts.items()}

    @property
    def failure(self) -> MemberFailure | None:
        """The store's present outage, as the last search or refresh found it."""
        return self._reader.failure

    def last_load(self, member: str) -> LoadState | None:
        """None if the member has never been loaded, so that nothing is known of what it holds."""
        return self._snapshot.loads.get(member) if self._snapshot else None

    async def refresh(self) -> None:
        """See what any process has loaded since. After a fault, the present snapshot goes on serving."""
        if not self.members:
            return
        try:
            await self._adopt_index()
            latest = await self._reader.read(tables.last_change)
            if self._snapshot is None or self._snapshot.change != latest or not self._version:
                await self._upkeep.run(self._follow)
                await self._adopt_index()
            self._last_fault = ""
        except MemberFailure:
            pass  # the reader has logged it
        except (OperatorError, OSError) as error:
            if str(error) != self._last_fault:
                logging.getLogger("onshelf").warning(f"the index is behind the store: {error}")
            self._last_fault = str(error)

    def close(self) -> None:
        self._reader.disconnect()

    def _current(self) -> Snapshot:
        if self._snapshot is None:
            raise MemberFailure("the union catalog's index has not been built yet")
        return self._snapshot

    async def _spelt(self, snapshot: Snapshot, index: Index, counted: list[Counted]) -> list[Heading]:
        if index not in HEADINGS:
            return [Heading(code, code, count) for code, count in counted]
        titles = await self._threads.run(partial(headings.examples, snapshot.searcher, index, counted))
        return await self._reader.read(lambda db: headings.spell(db, index, counted, titles), heavy=True)

    async def _adopt_index(self) -> None:
        version = self._folder.version()
        if version != self._version:
            snapshot = await self._upkeep.run(self._folder.snapshot)
            self._version = version if snapshot else b""
            self._snapshot = snapshot or self._snapshot
            if not self._settings.store.url:
                self._reader.disconnect()  # the file may have been replaced

    def _follow(self) -> None:
        """Unless another process on this folder is already at it."""
        with self._folder.lock(wait=False) as held:
            if held:
                with closing(tables.open_store(self._settings)) as db, closing(ProcessPool()) as pool:
                    self._folder.follow(db, pool, lambda done, total: None)
                give_back_memory()
