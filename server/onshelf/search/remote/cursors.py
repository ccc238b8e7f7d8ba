"""One catalog's part in one search: its query, its queue, and how it has answered."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.errors import MemberFailure
from onshelf.holdings.parents import aliases, parent_ids
from onshelf.marc.record import Record
from onshelf.model import Entry, MemberReport, Outcome, State
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Search
from onshelf.search.local import failed
from onshelf.search.remote.completion import Completion, look_up
from onshelf.search.remote.hits import Fetched, LocalHit, RemoteHit
from onshelf.search.remote.member import RemoteMember, cannot_run
from onshelf.search.remote.merge import HitQueue
from onshelf.search.remote.routing import Route
from onshelf.search.remote.title_queries import TitleQueries
from onshelf.union.catalog import IndexResults, UnionCatalog

# After so many unreadable records and no other, it is the catalog that is at fault.
_HOPELESS_LOSSES = 10


class CatalogCursor(ABC):
    def __init__(self) -> None:
        self.queue = HitQueue()
        self.failure: MemberFailure | None = None  # lasting: nothing more will come of this catalog

    @property
    def may_hold_more(self) -> bool:
        """Whether a look-up could find what is not among the hits in hand."""
        return True

    @abstractmethod
    async def begin(self, count: int, deadline: Deadline) -> None:
        """Search, and fetch the first hits."""

    @abstractmethod
    async def fetch(self, count: int, deadline: Deadline) -> None:
        """Fetch the queue's next hits."""

    @abstractmethod
    async def look_up(self, titles: Sequence[TitleQueries], deadline: Deadline) -> Completion:
        """Whatever the catalog has of these titles that has not been merged yet."""

    @abstractmethod
    def reports(
        self, failure: MemberFailure | None, incomplete_reason: str, seconds: float
    ) -> Sequence[MemberReport]:
        """One for each member that it speaks for."""


class LocalCursor(CatalogCursor):
    hits: IndexResults

    def __init__(self, union: UnionCatalog, search: Search, members: tuple[MemberReport, ...]) -> None:
        super().__init__()
        self._union = union
        self._search = search
        self._members = members
        self.codes = tuple(member.code for member in members)

    async def begin(self, count: int, deadline: Deadline) -> None:
        search = self._search
        self.hits = await deadline.run(self._union.search(search.query, self.codes, search.sort, count))
        self.queue.total = self.hits.total

    async def fetch(self, count: int, deadline: Deadline) -> None:
        start = self.queue.next
        found = await deadline.run(self.hits.candidates(start, count))
        positions = min(count, self.hits.total - start + 1)
        hits = [LocalHit(candidate) for candidate in found]
        self.queue.receive(start, Fetched(total=self.hits.total, positions=positions, hits=hits))

    async def look_up(self, titles: Sequence[TitleQueries], deadline: Deadline) -> Completion:
        remote = (hit for title in titles for hit in title.hits if isinstance(hit, RemoteHit))
        profiles = list(dict.fromkeys(each for hit in remote for each in hit.profiles.values()))
        try:
            found = await deadline.run(self._union.find(profiles, self.codes)) if profiles else ()
        except MemberFailure as failure:
            return Completion(failure=failure)
        hits = [LocalHit(candidate) for candidate in found]
        return Completion([Fetched(total=len(hits), positions=len(hits), hits=hits)])

    def reports(
        self, failure: MemberFailure | None, incomplete_reason: str, seconds: float
    ) -> Sequence[MemberReport]:
        return failed(self._members, self.codes, failure) if failure else self._members


class RemoteCursor(CatalogCursor):
    def __init__(self, member: RemoteMember, route: Route) -> None:
        super().__init__()
        self.member = member
        self.route = route
        self._query = route.query
        self._mfhd: dict[str, list[Record]] = {}  # those that were hits of their own, by their parent's id
        self._lost = 0
        self._first_loss = ""
        self._warning = ""
        self._has_read = False

    @property
    def may_hold_more(self) -> bool:
        return self.queue.unread > 0 or self.route.is_partial

    async def begin(self, count: int, deadline: Deadline) -> None:
        if self.route.refusal:
            raise cannot_run(self.route.refusal)
        if self._query is None:
            return
        try:
            await self.fetch(count, deadline)
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED or self.route.second_try is None:
                raise
        if self.route.second_try is not None and not self.queue.waiting:
            self._query, self.queue = self.route.second_try, HitQueue()
            await self.fetch(count, deadline)

    async def fetch(self, count: int, deadline: Deadline) -> None:
        assert self._query is not None
        queue, start = self.queue, self.queue.next
        fetched = await self.member.fetch(self._query, start, count, deadline)
        if ids := self.route.only_ids:
            wanted = [hit for hit in fetched.hits if isinstance(hit, RemoteHit) and hit.id in ids]
            fetched = replace(fetched, hits=wanted)
        if not queue.receive(start, fetched):
            return
        self._note_holdings(fetched)
        self._warning = self._warning or fetched.warning
        self._has_read |= bool(fetched.hits) or len(fetched.losses) < fetched.positions
        if fetched.losses:
            self._lose(len(fetched.losses), fetched.losses[0])
        if queue.unread and not fetched.positions:
            self._lose(queue.unread, f"it counted {queue.total} hits and sent {start - 1}")
            queue.end()
        if self._lost and not self._has_read and (not queue.unread or self._lost >= _HOPELESS_LOSSES):
            queue.end()
            self.failure = MemberFailure(f"its records cannot be read: {self._first_loss}")

    async def look_up(self, titles: Sequence[TitleQueries], deadline: Deadline) -> Completion:
        search = None if self.route.is_partial else self._query
        completion = await look_up(self.member, titles, search, deadline)
        for answer in completion.answers:
            self._note_holdings(answer)
        return completion

    def entry(self, hit: RemoteHit) -> Entry | None:
        if not self._mfhd:
            return hit.entry()
        parents = (hit.record.id, *aliases(hit.record))
        return hit.entry(next((self._mfhd[id] for id in parents if id in self._mfhd), ()))

    def reports(
        self, failure: MemberFailure | None, incomplete_reason: str, seconds: float
    ) -> Sequence[MemberReport]:
        lost = (
            f"{self._lost} of its records could not be read whole: {self._first_loss}" if self._lost else ""
        )
        incomplete_reason = "; ".join(filter(None, (self._warning, lost, incomplete_reason)))
        state, message = (failure.state, str(failure)) if failure else (State.OK, incomplete_reason)
        report = MemberReport(
            code=self.member.code,
            name=self.member.name,
            catalog=Outcome(state=state, message=message, seconds=seconds),
            hits=None if self.failure else self.queue.hits,
            holdings_complete=not message,
        )
        return (report,)

    def _lose(self, count: int, reason: str) -> None:
        self._lost += count
        self._first_loss = self._first_loss or reason

    def _note_holdings(self, fetched: Fetched) -> None:
        for record in fetched.mfhd:
            for parent in parent_ids(record)[:1]:
                if record not in (known := self._mfhd.setdefault(parent, [])):
                    known.append(record)
