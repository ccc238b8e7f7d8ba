"""Wraps one adapter in a cache, batching, sharing of look-ups between requests, and a circuit breaker."""

from __future__ import annotations

import logging
import traceback
from collections import Counter, deque
from collections.abc import Awaitable, Mapping, Sequence
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from hashlib import blake2b
from zoneinfo import ZoneInfo

import msgspec
from msgspec.structs import replace
from twisted.internet.defer import CancelledError

from onshelf.availability.system import (
    BatchRefused,
    CirculationSystem,
    Context,
    Found,
    LiveItem,
    SystemSettings,
)
from onshelf.errors import MemberFailure
from onshelf.holdings.reader import HoldingsReader
from onshelf.model import Outcome, State
from onshelf.net.breaker import Breaker
from onshelf.net.deadline import Deadline, Reactor, gather, queued, sleep, start
from onshelf.net.pool import Semaphore
from onshelf.net.rate_limit import RateLimiter
from onshelf.net.shared_state import SharedState
from onshelf.net.single_flight import SharedCall
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member, System

log = logging.getLogger("onshelf")

# How long a status stays worth showing, with its age, while its system is down.
_LAST_KNOWN_SECONDS = 24 * 3600
_ERRORS_BEFORE_GIVING_UP = 3  # in a row
_POLL_SECONDS = 0.02  # while another node asks
# We stop just short of the breaker's deadline, so that a long list is not taken for a dead system.
_OWN_SHARE_OF_TIME = 0.95
_BUSY = "our own connections to it were all in use"
_TUNING = frozenset(SystemSettings.__struct_fields__)


class StatusSnapshot(msgspec.Struct, frozen=True):
    """What the system said about one key, and when."""

    at: float
    items: tuple[LiveItem, ...]
    is_stale: bool = False  # it is an earlier answer, used because the system failed this time
    is_known: bool = False  # the system has this key, so an empty `items` means that it has no items
    exported_at: datetime | None = None  # when the answer came from a status file

    @property
    def as_of(self) -> datetime:
        return self.exported_at or datetime.fromtimestamp(int(self.at), UTC)


_Answers = dict[str, StatusSnapshot | MemberFailure]
_decode = msgspec.msgpack.Decoder(StatusSnapshot).decode


def source_name(owner: System) -> str:
    """Return a name for the owner of an `availability` table. A member may have its shared system's code."""
    return f"{owner.system}/{owner.code}" if isinstance(owner, Member) and owner.system else owner.code


class StatusSource:
    """The circulation system of a member or a shared system. `system` is its adapter."""

    def __init__(self, owner: System, limits: Limits, reactor: Reactor, shared: SharedState) -> None:
        assert owner.availability
        self.owner = owner
        self._name = name = source_name(owner)
        self._reactor = reactor
        self._shared = shared
        self._settings: SystemSettings = owner.availability.settings
        context = Context(
            reactor=reactor,
            timezone=ZoneInfo(owner.timezone) if owner.timezone else None,
            rate_limiter=RateLimiter(
                f"availability:{name}", shared, self._settings.rate, self._settings.daily_budget
            ),
            reply_bytes=limits.reply_bytes,
            xml_depth=limits.xml_depth,
            day_first=owner.day_first,
            plain_id=HoldingsReader(owner).dialect.plain_id,
            status_codes=frozenset(code for each in (owner, *owner.members) for code in each.statuses),
        )
        self.system: CirculationSystem[SystemSettings] = owner.availability.cls(self._settings, context)
        self.breaker = Breaker(reactor)
        self._turns = Semaphore(reactor, self._settings.connections)
        self._answers = 0
        self._calls: dict[str, SharedCall[_Answers]] = {}
        self._prefix = f"status:{name}:{_identity(owner, self._settings)}:"

    async def read(
        self, keys: Sequence[str], deadline: Deadline, titles: Mapping[str, int] | None = None
    ) -> tuple[dict[str, StatusSnapshot], Outcome]:
        """Return a snapshot for each key that was answered now or earlier. This never raises MemberFailure.

        `titles` says which keys belong together, so that each title has its share of the time.
        """
        began = self._reactor.seconds()
        oldest = began - self._settings.cache_seconds
        known = await self._cached(keys)
        fresh = {key: snapshot for key, snapshot in known.items() if snapshot.at >= oldest}
        failure = None
        if wanted := _interleaved([key for key in keys if key not in fresh], known, titles or {}):
            try:
                failure = await self.breaker.call(
                    lambda: self._ask(wanted, oldest, fresh, deadline), deadline
                )
            except MemberFailure as raised:
                failure = raised
        seconds = self._reactor.seconds() - began
        if failure is None:
            return fresh, Outcome(seconds=seconds)
        message = f"{failure} ({len(fresh)} of {len(keys)} look-ups answered)" if fresh else str(failure)
        stale = {key: replace(snapshot, is_stale=True) for key, snapshot in known.items()}
        return stale | fresh, Outcome(state=failure.state, message=message, seconds=seconds)

    async def _ask(
        self, keys: list[str], oldest: float, snapshots: dict[str, StatusSnapshot], deadline: Deadline
    ) -> MemberFailure | None:
        """Fill `snapshots`. The first failure is raised if the system answered nothing, and else returned."""
        size = self.system.batch_size
        batches = deque(keys[at : at + size] for at in range(0, len(keys), size))
        failed_batches: list[MemberFailure] = []
        failed_keys: list[MemberFailure] = []
        had, errors = len(snapshots), 0

        async def work() -> None:
            nonlocal errors
            while batches:
                batch = batches.popleft()
                try:
                    answers = await self._share(batch, oldest, deadline)
                except MemberFailure as failure:
                    errors += 1
                    if failure.state is not State.ERROR or errors >= _ERRORS_BEFORE_GIVING_UP:
                        batches.clear()
                    elif isinstance(failure, BatchRefused) and (half := len(batch) // 2):
                        batches.extend((batch[:half], batch[half:]))
                        continue
                    failed_batches.append(failure)
                    continue
                errors = 0
                for key, answer in answers.items():
                    if isinstance(answer, StatusSnapshot):
                        snapshots[key] = answer
                    else:
                        failed_keys.append(answer)

        workers = (work() for _ in range(min(self._settings.connections, len(batches))))
        try:
            await deadline.portion(_OWN_SHARE_OF_TIME).run(gather(workers))
        except MemberFailure as timeout:
            failed_batches.insert(0, timeout)
        if failed_batches and len(snapshots) == had and not failed_keys:
            raise failed_batches[0]
        return next(iter(failed_batches + failed_keys), None)

    async def _share(self, keys: list[str], oldest: float, deadline: Deadline) -> _Answers:
        """Join the look-ups that other requests have under way, and start one for the rest."""
        calls = {self._calls[key] for key in keys if key in self._calls}
        waits: list[Awaitable[_Answers]] = [_wait_for_other(call, deadline) for call in calls]
        if new := [key for key in keys if key not in self._calls]:
            latest = deadline.portion(1)  # which a later caller extends
            call = SharedCall(self._obtain(new, oldest, latest), latest)
            if not call.is_done:
                self._calls.update(dict.fromkeys(new, call))
            waits.append(call.wait())
        answers = {key: answer for each in await gather(waits) for key, answer in each.items()}
        if again := [key for key in keys if key not in answers]:
            answers |= await self._share(again, oldest, deadline)
        return {key: answers[key] for key in keys}

    async def _obtain(self, keys: list[str], oldest: float, deadline: Deadline) -> _Answers:
        """Ask the system. If another node is asking it about the same keys, wait for that answer instead."""
        answers: _Answers = {}
        try:
            while wanted := [key for key in keys if key not in answers]:
                # A claim ends early enough that we can still ask if its holder has died.
                claims = await self._shared.claim(
                    [self._prefix + key for key in wanted], deadline.seconds / 2
                )
                ours = [key for key, is_ours in zip(wanted, claims, strict=True) if is_ours]
                try:
                    answers |= {k: s for k, s in (await self._cached(wanted)).items() if s.at >= oldest}
                    if unknown := [key for key in ours if key not in answers]:
                        answers |= await self._fetch(unknown, deadline)
                finally:
                    start(self._shared.release([self._prefix + key for key in ours]))
                if len(answers) < len(keys):
                    await sleep(self._reactor, _POLL_SECONDS)
        finally:
            for key in keys:
                self._calls.pop(key, None)
        return answers

    async def _fetch(self, keys: list[str], deadline: Deadline) -> _Answers:
        answers: _Answers = {}
        packed = {}
        try:
            found = await self._fetch_in_turn(keys, deadline)
            now, exported_at = self._reactor.seconds(), self.system.exported_at
            for key in keys:
                if isinstance(items := found.get(key, ()), MemberFailure):
                    answers[key] = items
                    continue
                snapshot = StatusSnapshot(now, tuple(items), is_known=key in found, exported_at=exported_at)
                answers[key] = _checked(encoded := msgspec.msgpack.encode(snapshot))
                if isinstance(answers[key], StatusSnapshot):
                    packed[self._prefix + key] = encoded
        except (MemberFailure, CancelledError):
            raise
        except Exception as error:
            # Its message could quote the reply, and a reply can name a patron.
            log.error("The availability adapter of %s failed: %s", self._name, _place_of(error))
            raise BatchRefused("its reply could not be read") from None
        await self._shared.put(packed, _LAST_KNOWN_SECONDS)
        return answers

    async def _fetch_in_turn(self, keys: list[str], deadline: Deadline) -> Found:
        """Queue whole look-ups. If each call queued by itself, one of several calls might never finish."""
        answers_before = self._answers
        async with self._turns:
            # If the system answered others while this one waited, it is we who have used up the time.
            with queued(_BUSY) if self._answers > answers_before else nullcontext():
                found = await self.system.fetch(keys, deadline)
            self._answers += 1
        return found

    async def _cached(self, keys: Sequence[str]) -> dict[str, StatusSnapshot]:
        snapshots = {}
        for key, packed in zip(
            keys, await self._shared.get([self._prefix + key for key in keys]), strict=True
        ):
            if packed:
                with suppress(msgspec.DecodeError):  # written by a node of another version
                    snapshots[key] = _decode(packed)
        return snapshots


async def _wait_for_other(call: SharedCall[_Answers], deadline: Deadline) -> _Answers:
    """Wait for another request's call. Return nothing if its own keys or deadline may have made it fail."""
    try:
        return await call.wait(deadline)
    except MemberFailure as failure:
        if isinstance(failure, BatchRefused) or failure.state is State.THROTTLED:
            return {}
        raise


def _identity(owner: System, settings: SystemSettings) -> str:
    """Return a hash of the settings that affect answers. Nodes that differ only in tuning share a cache."""
    own = {k: v for k, v in msgspec.structs.asdict(settings).items() if k not in _TUNING}
    named = type(settings).__name__, own, owner.timezone, owner.day_first, LiveItem.__struct_fields__
    return blake2b(repr(named).encode(), digest_size=4).hexdigest()


def _interleaved(
    keys: list[str], known: Mapping[str, StatusSnapshot], titles: Mapping[str, int]
) -> list[str]:
    """Take one key of each title in turn. Within a title, the key that has gone longest unasked is first."""
    taken: Counter[int | None] = Counter()
    turns = {}
    for key in sorted(keys, key=lambda key: known[key].at if key in known else -1.0):
        turns[key] = taken[titles.get(key)]
        taken[titles.get(key)] += 1
    return sorted(keys, key=turns.__getitem__)


def _checked(packed: bytes) -> StatusSnapshot | MemberFailure:
    """Decode a snapshot now, so that a value of the wrong type fails only its own key's look-up."""
    try:
        return _decode(packed)
    except msgspec.ValidationError as error:
        field = str(error).rpartition(".")[2].rstrip("`")
        return MemberFailure(f"its adapter gave a LiveItem whose {field} has the wrong type")


def _place_of(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
