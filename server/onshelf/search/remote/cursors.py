"""One catalog's results during a federated search."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.errors import MemberFailure
from onshelf.holdings.parents import aliases, parent_ids
from onshelf.marc.record import Record
from onshelf.model import Entry, MemberReport, Outcome, State
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Query, Search
from onshelf.search.local import failed
from onshelf.search.remote.completion import Completion, look_up
from onshelf.search.remote.hits import Fetched, Hit, LocalHit, RemoteHit
from onshelf.search.remote.merge import HitQueue
from onshelf.search.remote.other_formats import is_other_format
from onshelf.search.remote.routing import QualifiedId, Route
from onshelf.search.remote.system import RemoteSystem, cannot_run
from onshelf.search.remote.title_queries import TitleQueries
from onshelf.union.catalog import IndexResults, UnionCatalog

log = logging.getLogger("onshelf")

# After so many unreadable records and no readable one, the catalog itself has failed.
_HOPELESS_LOSSES = 10
_LOCAL_BATCH = 500


class CatalogCursor(ABC):
    """One catalog's results during a federated search.

    `begin` runs the query, and `fetch` appends the next hits to `queue`, from which `Merger` takes them.
    `look_up` searches this catalog for titles that other catalogs have put on the page.
    """

    batch_size: int  # how many hits one request brings

    def __init__(self) -> None:
        self.queue = HitQueue()
        self.failure: MemberFailure | None = None  # set when nothing more will come of this catalog

    @property
    def may_hold_more(self) -> bool:
        """Whether a look-up could find something that is not among the fetched hits."""
        return True

    def accept(self, hit: Hit) -> bool:
        """Decide, once and when its turn comes, whether a fetched record is a hit for this search."""
        return True

    @abstractmethod
    async def begin(self, count: int, deadline: Deadline) -> None:
        """Search, and fetch the first hits."""

    @abstractmethod
    async def fetch(self, count: int, deadline: Deadline) -> None:
        """Fetch the queue's next hits."""

    @abstractmethod
    async def look_up(self, titles: Sequence[TitleQueries], deadline: Deadline) -> Completion:
        """Return whatever the catalog has of these titles that has not been merged yet."""

    @abstractmethod
    def reports(
        self, failure: MemberFailure | None, incomplete_reason: str, seconds: float
    ) -> Sequence[MemberReport]:
        """Return a report for each searched member that this catalog serves."""


class LocalCursor(CatalogCursor):
    """The union catalog, which answers for all the loaded members."""

    batch_size = _LOCAL_BATCH
    hits: IndexResults

    def __init__(self, union: UnionCatalog, search: Search, members: tuple[MemberReport, ...]) -> None:
        super().__init__()
        self._union = union
        self._search = search
        self._members = members
        self.codes = tuple(member.code for member in members)

    async def begin(self, count: int, deadline: Deadline) -> None:
        search = self._search
        self.hits = await self._union.search(search.query, self.codes, search.sort, count, deadline)
        self.queue.total = self.hits.total

    async def fetch(self, count: int, deadline: Deadline) -> None:
        start = self.queue.next
        found = await deadline.run(self.hits.candidates(start, count, deadline))
        positions = min(count, self.hits.total - start + 1)
        hits = [LocalHit(candidate) for candidate in found]
        self.queue.receive(start, Fetched(total=self.hits.total, positions=positions, hits=hits))

    async def look_up(self, titles: Sequence[TitleQueries], deadline: Deadline) -> Completion:
        remote = (hit for title in titles for hit in title.hits if isinstance(hit, RemoteHit))
        profiles = list(dict.fromkeys(each for hit in remote for each in hit.profiles.values()))
        try:
            found = await self._union.find(profiles, self.codes, deadline) if profiles else ()
        except MemberFailure as failure:
            return Completion(failure=failure)
        hits = [LocalHit(candidate) for candidate in found]
        return Completion([Fetched(total=len(hits), positions=len(hits), hits=hits)])

    def reports(
        self, failure: MemberFailure | None, incomplete_reason: str, seconds: float
    ) -> Sequence[MemberReport]:
        return failed(self._members, self.codes, failure) if failure else self._members


class RemoteCursor(CatalogCursor):
    """One remote system, which answers for those of its `members` that are searched."""

    def __init__(
        self, system: RemoteSystem, members: Sequence[str], route: Route, small_set: int = 0
    ) -> None:
        super().__init__()
        self.system = system
        self.members = members
        self.route = route
        self.batch_size = system.catalog.settings.page_size
        self.other_formats: list[RemoteHit] = []  # records that have a searched number, but not as their own
        self._small_set = small_set
        self._query: Query | None = None
        self._mfhd: dict[str, list[Record]] = {}  # those that had positions of their own, by parent's id
        self._hits: dict[str, int] = {}  # of each member of a shared system
        self._lost = 0
        self._first_loss = ""
        self._warning = ""
        self._has_read = False
        self._has_tried_id_index = False

    @property
    def is_divided(self) -> bool:
        """Whether its hit count includes records of members that were not asked for."""
        return len(self.members) < len(self.system.names) or (
            len(self.members) > 1 and bool(self.route.holders)
        )

    @property
    def may_hold_more(self) -> bool:
        return self.queue.unread > 0 or self.route.is_partial

    async def begin(self, count: int, deadline: Deadline) -> None:
        if self.route.refusal:
            raise cannot_run(self.route.refusal)
        refusal = None
        for query in self.route.queries:
            self._query, self.queue = query, HitQueue()
            try:
                await self._fetch(count, deadline, self._small_set)
            except MemberFailure as failure:
                if failure.state is not State.UNSUPPORTED:
                    raise
                refusal = refusal or str(failure)
                continue
            if self.queue.waiting or not self.route.ids:
                return
        # Whether a record with this id exists is known only if the id index answered.
        if refusal and not (self.route.ids and self._has_tried_id_index):
            raise MemberFailure(refusal, State.UNSUPPORTED)

    async def fetch(self, count: int, deadline: Deadline) -> None:
        await self._fetch(count, deadline, 0)

    async def look_up(self, titles: Sequence[TitleQueries], deadline: Deadline) -> Completion:
        search = None if self.route.is_partial else self._query
        completion = await look_up(self.system, titles, search, deadline)
        for answer in completion.answers:
            self._note_holdings(answer)
        return completion

    def accept(self, hit: Hit) -> bool:
        """A record is a hit only if a searched member holds something of it."""
        assert isinstance(hit, RemoteHit)
        owners: set[str] = set()  # only a shared system's records name them
        if self._mfhd or not hit.is_surely_held:
            if (entry := self.entry(hit)) is None:
                return False
            owners = {source.member for source in entry.owners}
        if self.route.by_number and is_other_format(hit, self.route.by_number):
            self.other_formats.append(hit)
            return False
        if owners:
            if any(owners.isdisjoint(required) for required in self.route.holders):
                return False
            for code in owners:
                self._hits[code] = self._hits.get(code, 0) + 1
        return True

    def entry(self, hit: RemoteHit) -> Entry | None:
        """Return the hit with the searched members' holdings, or None if they have none."""
        parents = (hit.record.id, *aliases(hit.record)) if self._mfhd else ()
        try:
            entry = hit.entry(next((self._mfhd[id] for id in parents if id in self._mfhd), ()))
        except Exception:
            log.exception("Unexpected error in the holdings of %s:%s", hit.system, hit.id)
            self._lose(1, "its holdings could not be read; the server's log has the cause")
            return None
        if entry and len(self.members) < len(self.system.names):
            entry = replace(
                entry,
                holdings=tuple(each for each in entry.holdings if each.member in self.members),
                owners=tuple(each for each in entry.owners if each.member in self.members),
            )
        return entry if entry and entry.holdings else None

    def reports(
        self, failure: MemberFailure | None, incomplete_reason: str, seconds: float
    ) -> Sequence[MemberReport]:
        if self._lost or self._warning:
            lost = self._lost and f"{self._lost} of its records could not be read whole: {self._first_loss}"
            incomplete_reason = "; ".join(filter(None, (self._warning, lost or "", incomplete_reason)))
        state, message = (failure.state, str(failure)) if failure else (State.OK, incomplete_reason)
        outcome = Outcome(state=state, message=message, seconds=seconds)
        return [
            MemberReport(
                code=code,
                name=self.system.names[code],
                catalog=outcome,
                hits=self._hits_of(code),
                holdings_complete=not message,
            )
            for code in self.members
        ]

    def _hits_of(self, member: str) -> int | None:
        """A member of a shared system has a count only once all the system's hits have been read."""
        if self.failure:
            return None
        if not self.system.definition.is_shared:
            return self.queue.hits
        return None if self.queue.left else self._hits.get(member, 0)

    async def _fetch(self, count: int, deadline: Deadline, small_set: int) -> None:
        assert self._query is not None
        queue, start = self.queue, self.queue.next
        fetched = await self.system.fetch(self._query, start, count, deadline, small_set=small_set)
        if self.route.ids:
            fetched = self._with_wanted_ids(fetched)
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

    def _with_wanted_ids(self, fetched: Fetched) -> Fetched:
        """Keep the records that have an id that was asked for, those whose system number it is first."""
        ids = self.route.ids
        found = [hit for hit in fetched.hits if isinstance(hit, RemoteHit)]
        wanted = [hit for hit in found if any(self._is_named(hit, each) for each in ids)]
        wanted.sort(key=lambda hit: not any(hit.has_number(each.id) for each in ids))
        is_by_index = self._query is self.route.queries[0]
        self._has_tried_id_index |= is_by_index
        if is_by_index or fetched.total <= fetched.positions:
            return replace(fetched, hits=wanted)
        # Another way of asking may find thousands of other records, which are not worth reading.
        warning = "" if wanted else "the id is not in its id index, and is too common a keyword to check"
        return replace(fetched, hits=wanted, total=fetched.positions, warning=warning)

    def _is_named(self, hit: RemoteHit, wanted: QualifiedId) -> bool:
        if wanted.code == hit.system:
            return hit.has_id(wanted.id)
        entry = self.entry(hit)
        own = [source for source in entry.owners if source.member == wanted.code] if entry else []
        return bool(own) and (own[0].circulation_id == wanted.id or hit.has_id(wanted.id))

    def _lose(self, count: int, reason: str) -> None:
        self._lost += count
        self._first_loss = self._first_loss or reason

    def _note_holdings(self, fetched: Fetched) -> None:
        for record in fetched.mfhd:
            for parent in parent_ids(record)[:1]:
                if record not in (known := self._mfhd.setdefault(parent, [])):
                    known.append(record)
