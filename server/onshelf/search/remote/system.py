"""Wraps a catalog adapter in a cache, a circuit breaker, request sharing and a rate limit, in that order."""

from __future__ import annotations

import logging
import statistics
from collections import deque
from collections.abc import Awaitable, Callable, Hashable, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, TypeVar

from twisted.internet.defer import CancelledError

from onshelf.errors import MemberFailure, Refusal
from onshelf.holdings.dialect import value_at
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
from onshelf.settings.member import System
from onshelf.settings.root import Settings
from onshelf.union.catalog import Heading

log = logging.getLogger("onshelf")

T = TypeVar("T")

# The indexes that look-ups use, the most often missing first, each with a term that any catalog accepts.
TRIAL_TERMS = {
    Index.OCLC: "12345",
    Index.LCCN: "85000002",
    Index.RECORD_ID: "1",
    Index.ISSN: "0028-0836",
    Index.ISBN: "9780306406157",
    Index.AUTHOR: "smith",
    Index.TITLE: "history",
}

_RECENT_ANSWERS = 20
_EMPTY_ANSWER_BYTES = 2000
_ANSWERED = Outcome()


class RemoteSystem:
    """One remote catalog, however many members it has. Its methods raise MemberFailure."""

    def __init__(
        self, system: System, settings: Settings, reactor: Reactor, shared: SharedState, cache: Cache[Fetched]
    ) -> None:
        assert system.catalog is not None
        self.code = system.code
        self.definition = system
        self.catalog: Catalog[Any] = system.catalog.cls(system, settings.limits, reactor)
        self.catalog.abilities.keep_in(settings.data_dir / "remote", system)
        self._reader = HoldingsReader(system)
        self.names = {code: settings.members[code].name or code for code in system.member_codes}
        self._type = system.catalog.type
        self._reactor = reactor
        self._overridden = overrides_of(settings.matching).named
        self._cache = cache
        self._cache_seconds = settings.search.cache_seconds
        self._calls: SharedCalls[Fetched] = SharedCalls()
        self._breaker = Breaker(reactor)
        self._rate_limiter = RateLimiter(f"catalog:{system.code}", shared, self.catalog.settings.rate)
        self._last: Outcome | None = None
        self._latencies: deque[float] = deque(maxlen=_RECENT_ANSWERS)
        self.lookup_indexes = frozenset(
            index for index, text in TRIAL_TERMS.items() if self._translates(Term(index, text))
        )

    async def fetch(
        self,
        query: Query,
        start: int,
        count: int,
        deadline: Deadline,
        *,
        small_set: int = 0,
        if_all: bool = False,
    ) -> Fetched:
        """Return `count` positions from `start`.

        If the search finds no more than `small_set` hits, all may come. With `if_all`, only the first reply's
        records are read when there are more than `count` hits.
        """
        key = self.code, query, start, count, small_set, if_all
        if cached := self._cache.get(key):
            return cached
        work = partial(self._fetch, query, start, count, small_set, if_all)
        ask = partial(self._calls.share_within, key, lambda latest: self._guarded(work(latest)), deadline)
        fetched = await self._call(ask, deadline, is_joining=key in self._calls)
        is_whole = fetched.positions >= min(count, fetched.total - start + 1)
        if self._cache_seconds and is_whole and not fetched.losses and not fetched.warning:
            size = _EMPTY_ANSWER_BYTES + sum([hit.size for hit in fetched.hits])
            self._cache.put(key, fetched, self._cache_seconds, size)
        return fetched

    async def scan(
        self, index: Index, term: str, before: int, count: int, deadline: Deadline
    ) -> tuple[list[Heading], bool]:
        """Return headings, and whether they are single words because the catalog has no whole headings."""

        async def ask(words: bool) -> list[Heading]:
            await self._wait_turn(deadline)
            return await self.catalog.scan(index, term, before, count, words)

        try:
            return await self._call(lambda: self._guarded(ask(words=False)), deadline), False
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED or index not in WORD_INDEXES:
                raise
        return await self._call(lambda: self._guarded(ask(words=True)), deadline), True

    async def trial(self, query: Query, count: int, deadline: Deadline) -> int | None:
        """Return a query's hit count, or None if the catalog refuses it.

        No client has asked, so the answer counts neither in the breaker nor in the system's health.
        """
        try:
            return (await deadline.run(self._guarded(self._batch(query, 1, count, deadline)))).total
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                raise
            return None

    def lookup_style(self) -> Hashable:
        """Return a value that is equal for systems that can be sent the same look-up."""
        settings = self.catalog.settings
        return (
            self.lookup_indexes,
            self.catalog.abilities.refused,
            settings.flat_queries,
            settings.query_encoding,
        )

    def can_run(self, term: Term) -> bool:
        """Return whether a look-up may use this term, as far as is known without asking."""
        is_usable = term.index in self.lookup_indexes and term.index not in self.catalog.abilities.refused
        return is_usable and (term.text.isascii() or self._translates(term))

    def id_term(self, id: str) -> Term:
        """Return the term that finds a record by its id, written as the catalog's id index has it."""
        prefix = self.catalog.settings.id_prefix
        number = self._reader.dialect.plain_id(id) if prefix else id
        return Term(Index.RECORD_ID, prefix + number if number.isdecimal() else id)

    def health(self, member: str) -> MemberHealth:
        return MemberHealth(
            code=member,
            name=self.names[member],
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
        began = self._reactor.seconds()
        try:
            # One request is one success or failure for the breaker, however many searches wait for it.
            result = await (deadline.run(work()) if is_joining else self._breaker.call(work, deadline))
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                self._last = Outcome(state=failure.state, message=str(failure))
            raise
        self._latencies.append(self._reactor.seconds() - began)
        self._last = _ANSWERED
        return result

    async def _guarded(self, work: Awaitable[T]) -> T:
        try:
            return await work
        except Refusal as refusal:
            raise cannot_run(refusal) from None
        except (MemberFailure, CancelledError):
            raise
        except Exception:
            log.exception("Unexpected error in the catalog adapter of %s", self.code)
            raise MemberFailure("its adapter failed; the server's log has the cause") from None

    async def _wait_turn(self, deadline: Deadline) -> None:
        await self._rate_limiter.wait_turn(deadline.portion(time_budget.RATE_WAIT))

    async def _fetch(
        self, query: Query, start: int, count: int, small_set: int, if_all: bool, deadline: Deadline
    ) -> Fetched:
        """Ask as often as it takes, since a catalog may send fewer records than were asked for."""
        first = batch = await self._batch(query, start, count, deadline, small_set)
        records = list(first.records)
        wanted = 0 if if_all and first.total > count else min(count, first.total - start + 1)
        while batch.records and len(records) < wanted:
            batch = await self._batch(query, start + len(records), wanted - len(records), deadline)
            if batch.total != first.total:
                break  # the catalog has changed, and its positions have too
            records += batch.records
        total = max(first.total, start + len(records) - 1) if records else first.total
        return self._classify(total, records, first.warning or batch.warning)

    async def _batch(
        self, query: Query, start: int, count: int, deadline: Deadline, small_set: int = 0
    ) -> RecordBatch:
        settings = self.catalog.settings
        settings.check(query)
        count = min(count, settings.page_size)
        if settings.rate:
            await self._wait_turn(deadline)
        try:
            if small_set > count:
                return await self.catalog.fetch_first(query, count, min(small_set, settings.page_size))
            return await self.catalog.fetch(query, start, count)
        except DamagedReply as damage:
            if not count:
                raise
            # Halve the batch until the record at fault is alone, and then ask only for the count.
            is_alone = count == 1 and small_set <= count
            batch = await self._batch(query, start, 0 if is_alone else max(1, count // 2), deadline)
            return RecordBatch(batch.total, [Unreadable(str(damage))]) if is_alone else batch

    def _classify(self, total: int, records: Sequence[CatalogRecord | Unreadable], warning: str) -> Fetched:
        """Divide records into hits, holdings records and losses, and drop the suppressed ones."""
        if not records:
            return Fetched(total=total, positions=0, warning=warning)
        hits, losses = [], []
        mfhd: list[Record] = []
        as_of = datetime.fromtimestamp(int(self._reactor.seconds()), UTC)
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
        bib = found.marc
        own_id = bib.id or self._reader.source(bib).id
        name = self.code, own_id
        if name not in self._overridden:
            # Some catalogs give two books one id.
            name = self.code, own_id + found.title_and_imprint
        field = self.catalog.settings.id_field
        indexed = own_id if field == "001" else value_at(bib, field) or own_id
        return RemoteHit(found, name, indexed, self._reader, as_of)


def cannot_run(refusal: Refusal) -> MemberFailure:
    return MemberFailure(f"it cannot run this search ({refusal})", State.UNSUPPORTED)
