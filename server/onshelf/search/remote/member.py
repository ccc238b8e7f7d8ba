"""One remote member, asked with good manners: within its rate, once for all who ask, and not when dead."""

from __future__ import annotations

import logging
import statistics
from collections import deque
from collections.abc import Awaitable, Callable, Hashable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

from twisted.internet.defer import CancelledError

from onshelf.errors import UNSUPPORTED_OPERATOR, MemberFailure, Refusal
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.match.overrides import overrides_of
from onshelf.model import Outcome, State
from onshelf.net.breaker import Breaker
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.rate_limit import RateLimiter
from onshelf.net.shared_state import SharedState
from onshelf.net.single_flight import SharedCalls
from onshelf.query.tree import WORD_INDEXES, Index, Query, Term
from onshelf.search import time_budget
from onshelf.search.health import MemberHealth
from onshelf.search.remote.adapter import Catalog, CatalogRecord, DamagedReply, RecordBatch, Unreadable
from onshelf.search.remote.hits import Fetched, RemoteHit
from onshelf.search.remote.routing import is_flat
from onshelf.settings.member import Member
from onshelf.settings.root import Settings
from onshelf.union.catalog import Heading

log = logging.getLogger("onshelf")

T = TypeVar("T")

_RECENT_ANSWERS = 20
_SECONDS_TO_AVOID_INDEX = 600.0
_EMPTY_ANSWER_BYTES = 2000
_ANSWERED = Outcome()


class RemoteMember:
    def __init__(
        self, member: Member, settings: Settings, reactor: Reactor, shared: SharedState, cache: Cache[Fetched]
    ) -> None:
        assert member.catalog is not None
        self.code = member.code
        self.name = member.name or member.code
        self.catalog: Catalog[Any] = member.catalog.cls(member, settings.limits, reactor)
        self._type = member.catalog.type
        self._reactor = reactor
        self._reader = HoldingsReader(member)
        self._overridden = overrides_of(settings.matching).named
        self._cache = cache
        self._cache_seconds = settings.search.cache_seconds
        self._calls: SharedCalls[Fetched] = SharedCalls()
        self._breaker = Breaker(reactor)
        self._rate_limiter = RateLimiter(f"catalog:{member.code}", shared, self.catalog.settings.rate)
        self._last: Outcome | None = None
        self._latencies: deque[float] = deque(maxlen=_RECENT_ANSWERS)
        self._indexes = frozenset(index for index in Index if self._translates(Term(index, "1")))
        self._usable = self._indexes
        self._next_trial = 0.0  # of the indexes that it has refused

    async def fetch(
        self, query: Query, start: int, count: int, deadline: Deadline, *, if_all: bool = False
    ) -> Fetched:
        """With `if_all`, only the first reply's records are read when there are more than `count` hits."""
        key = self.code, query, start, count, if_all
        if cached := self._cache.get(key):
            return cached

        def ask() -> Awaitable[Fetched]:
            return self._calls.share_within(key, partial(self._fetch, query, start, count, if_all), deadline)

        fetched = await self._call(ask, deadline, is_joining=key in self._calls)
        is_whole = fetched.positions >= min(count, fetched.total - start + 1)
        if self._cache_seconds and is_whole and not fetched.losses and not fetched.warning:
            size = _EMPTY_ANSWER_BYTES + sum(hit.size for hit in fetched.hits)
            self._cache.put(key, fetched, self._cache_seconds, size)
        return fetched

    async def scan(
        self, index: Index, term: str, before: int, count: int, deadline: Deadline
    ) -> list[Heading]:
        """A catalog with no index of whole headings lists words instead."""

        async def ask(words: bool) -> list[Heading]:
            await self._wait_turn(deadline)
            return await self.catalog.scan(index, term, before, count, words)

        try:
            return await self._call(lambda: ask(words=False), deadline)
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED or index not in WORD_INDEXES:
                raise
        return await self._call(lambda: ask(words=True), deadline)

    def abilities(self) -> Hashable:
        """Equal for members that can be sent the same look-up."""
        if self._usable is not self._indexes and self._next_trial <= self._reactor.seconds():
            self._usable = self._indexes
        settings = self.catalog.settings
        return self._usable, settings.flat_queries, settings.query_encoding

    def can_run(self, term: Term) -> bool:
        """As far as is known without asking."""
        return term.index in self._usable and (term.text.isascii() or self._translates(term))

    def avoid(self, index: Index) -> None:
        self._usable -= {index}
        self._next_trial = self._reactor.seconds() + _SECONDS_TO_AVOID_INDEX

    def health(self) -> MemberHealth:
        return MemberHealth(
            code=self.code,
            name=self.name,
            type=self._type,
            state=self._last.state if self._last else None,
            message=self._last.message if self._last else "",
            breaker_is_open=self._breaker.is_open,
            latency=statistics.median(self._latencies) if self._latencies else None,
        )

    def _translates(self, query: Query) -> bool:
        try:
            self.catalog.translate(query)
        except Refusal:
            return False
        return True

    async def _call(
        self, work: Callable[[], Awaitable[T]], deadline: Deadline, is_joining: bool = False
    ) -> T:
        async def guarded() -> T:
            began = self._reactor.seconds()
            try:
                result = await work()
            except Refusal as refusal:
                raise cannot_run(refusal) from None
            except (MemberFailure, CancelledError):
                raise
            except Exception:
                log.exception("Unexpected error in the catalog adapter of %s", self.code)
                raise MemberFailure("its adapter failed; the server's log has the cause") from None
            self._latencies.append(self._reactor.seconds() - began)
            self._last = _ANSWERED
            return result

        try:
            # One request is one success or failure for the breaker, however many searches wait for it.
            return await (deadline.run(guarded()) if is_joining else self._breaker.call(guarded, deadline))
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                self._last = Outcome(state=failure.state, message=str(failure))
            raise

    async def _wait_turn(self, deadline: Deadline) -> None:
        await self._rate_limiter.wait_turn(deadline.portion(time_budget.RATE_WAIT))

    async def _fetch(self, query: Query, start: int, count: int, if_all: bool, deadline: Deadline) -> Fetched:
        """Asks again and again, since a catalog may send fewer records than were asked for."""
        if self.catalog.settings.flat_queries and not is_flat(query):
            raise Refusal(UNSUPPORTED_OPERATOR, "`not`, or `and` together with `or`")
        first = batch = await self._batch(query, start, count, deadline)
        records = list(first.records)
        wanted = 0 if if_all and first.total > count else min(count, first.total - start + 1)
        while batch.records and len(records) < wanted:
            batch = await self._batch(query, start + len(records), wanted - len(records), deadline)
            if batch.total != first.total:
                break  # the catalog has changed, and positions with it
            records += batch.records
        total = max(first.total, start + len(records) - 1) if records else first.total
        return self._sort_out(total, records, first.warning or batch.warning)

    async def _batch(self, query: Query, start: int, count: int, deadline: Deadline) -> RecordBatch:
        count = min(count, self.catalog.settings.page_size)
        if self.catalog.settings.rate:
            await self._wait_turn(deadline)
        try:
            return await self.catalog.fetch(query, start, count)
        except DamagedReply as damage:
            if not count:
                raise
            # Halve the batch until the record at fault is alone, and then ask only for the count.
            batch = await self._batch(query, start, count // 2, deadline)
            return batch if count > 1 else RecordBatch(batch.total, [Unreadable(str(damage))])

    def _sort_out(self, total: int, records: Sequence[CatalogRecord | Unreadable], warning: str) -> Fetched:
        as_of = datetime.fromtimestamp(int(self._reactor.seconds()), UTC)
        hits, losses = [], []
        mfhd: list[Record] = []
        for found in records:
            if isinstance(found, Unreadable):
                losses.append(found.reason)
            elif found.marc.is_holdings:
                mfhd += found.marc, *found.mfhd
            elif not self._reader.is_hidden(found.marc):
                hits.append(self._hit(found, as_of))
                if found.damage:
                    losses.append(found.damage)
        return Fetched(
            total=total, positions=len(records), hits=hits, mfhd=mfhd, losses=losses, warning=warning
        )

    def _hit(self, found: CatalogRecord, as_of: datetime) -> RemoteHit:
        bib, field = found.marc, self.catalog.settings.id_field
        own_id = self._reader.source(bib).id
        name = self.code, own_id
        if name not in self._overridden:
            # Some catalogs give two books one id.
            name = self.code, own_id + "".join(map(bib.control, ("245", "260", "264", "300")))
        indexed = bib.value(field[:3], field[3]) if field[3:] else bib.control(field).strip()
        return RemoteHit(found, name, indexed or own_id, self._reader, as_of)


def cannot_run(refusal: Refusal) -> MemberFailure:
    return MemberFailure(f"it cannot run this search ({refusal})", State.UNSUPPORTED)
