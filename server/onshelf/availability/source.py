"""One member's circulation system, asked as little as possible: cached, batched and shared."""

from __future__ import annotations

import logging
import traceback
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from hashlib import blake2b
from zoneinfo import ZoneInfo

import msgspec
from twisted.internet.defer import CancelledError, DeferredList

from onshelf.availability.system import CirculationSystem, Context, LiveItem, SystemSettings
from onshelf.errors import MemberFailure
from onshelf.holdings.dialect import installed
from onshelf.model import Outcome, State
from onshelf.net.breaker import Breaker
from onshelf.net.deadline import Deadline, Reactor, sleep, start
from onshelf.net.rate_limit import RateLimiter
from onshelf.net.shared_state import SharedState
from onshelf.net.single_flight import SharedCall
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member

log = logging.getLogger("onshelf")

# How long a status stays worth showing, with its age, while its system is down.
_LAST_KNOWN_SECONDS = 24 * 3600
_ERRORS_BEFORE_GIVING_UP = 3  # in a row
_POLL_SECONDS = 0.02  # while another node asks
# We stop just short of the breaker's deadline, so that a long list is not taken for a dead system.
_OWN_SHARE_OF_TIME = 0.95
_TUNING = frozenset(SystemSettings.__struct_fields__)


class StatusSnapshot(msgspec.Struct, frozen=True):
    """What the system said about one key. No items means that it lists none."""

    at: float
    items: tuple[LiveItem, ...]
    is_stale: bool = False


_Batch = dict[str, StatusSnapshot | MemberFailure]
_decode = msgspec.msgpack.Decoder(StatusSnapshot).decode


class StatusSource:
    def __init__(self, member: Member, limits: Limits, reactor: Reactor, shared: SharedState) -> None:
        assert member.availability
        self._code = member.code
        self._reactor = reactor
        self._shared = shared
        self._settings: SystemSettings = member.availability.settings
        context = Context(
            reactor=reactor,
            timezone=ZoneInfo(member.timezone) if member.timezone else None,
            rate_limiter=RateLimiter(
                f"availability:{member.code}", shared, self._settings.rate, self._settings.daily_budget
            ),
            reply_bytes=limits.reply_bytes,
            xml_depth=limits.xml_depth,
            day_first=member.day_first,
            plain_id=installed()[member.dialect].plain_id,
        )
        self.system: CirculationSystem[SystemSettings] = member.availability.cls(self._settings, context)
        self.breaker = Breaker(reactor)
        self._calls: dict[str, SharedCall[_Batch]] = {}
        self._prefix = f"status:{member.code}:{_identity(member, self._settings)}:"

    async def read(
        self, keys: Sequence[str], deadline: Deadline, titles: Mapping[str, int] | None = None
    ) -> tuple[dict[str, StatusSnapshot], Outcome]:
        """A snapshot for each key that was answered, or else was known before. Never fails.

        `titles` says which keys belong together, so that each title has its share of the time.
        """
        began = self._reactor.seconds()
        oldest = began - self._settings.cache_seconds
        known = await self._cached(keys)
        fresh = {key: snapshot for key, snapshot in known.items() if snapshot.at >= oldest}
        failure_seen = None
        if wanted := _interleaved([key for key in keys if key not in fresh], known, titles or {}):
            try:
                failure_seen = await self.breaker.call(
                    lambda: self._ask(wanted, oldest, fresh, deadline), deadline
                )
            except MemberFailure as failure:
                failure_seen = failure
        seconds = self._reactor.seconds() - began
        if failure_seen is None:
            return fresh, Outcome(seconds=seconds)
        message = (
            f"{failure_seen} ({len(fresh)} of {len(keys)} look-ups answered)" if fresh else str(failure_seen)
        )
        stale = {
            key: StatusSnapshot(snapshot.at, snapshot.items, is_stale=True) for key, snapshot in known.items()
        }
        return stale | fresh, Outcome(state=failure_seen.state, message=message, seconds=seconds)

    async def _ask(
        self, keys: list[str], oldest: float, snapshots: dict[str, StatusSnapshot], deadline: Deadline
    ) -> MemberFailure | None:
        """Fill `snapshots`. Trouble is raised if the system answered nothing, and else returned."""
        size = self.system.batch_size
        batches = deque(keys[at : at + size] for at in range(0, len(keys), size))
        failed_batches: list[MemberFailure] = []
        failed_keys: list[MemberFailure] = []
        had, errors, working = len(snapshots), 0, min(self._settings.connections, len(batches))

        async def work() -> None:
            nonlocal errors, working
            while batches:
                batch, had_before = batches.popleft(), len(snapshots)
                try:
                    answers = await self._share(batch, oldest, deadline)
                except MemberFailure as failure:
                    if failure.state is State.UNREACHABLE and (working > 1 or len(snapshots) > had_before):
                        # It may take fewer connections than we open: leave the batch to those that it took.
                        batches.appendleft(batch)
                        if working > 1:
                            break
                        continue
                    failed_batches.append(failure)
                    errors += 1
                    if failure.state is not State.ERROR or errors >= _ERRORS_BEFORE_GIVING_UP:
                        batches.clear()
                    continue
                errors = 0
                for key, answer in answers.items():
                    if isinstance(answer, StatusSnapshot):
                        snapshots[key] = answer
                    else:
                        failed_keys.append(answer)
            working -= 1

        workers = [start(work()) for _ in range(working)]
        try:
            await deadline.portion(_OWN_SHARE_OF_TIME).run(DeferredList(workers, consumeErrors=True))
        except MemberFailure as timeout:
            failed_batches.insert(0, timeout)
        if len(snapshots) < had + len(keys) and not (failed_batches or failed_keys):
            failed_batches.append(MemberFailure("a look-up was broken off"))
        if failed_batches and len(snapshots) == had and not failed_keys:
            raise failed_batches[0]
        return next(iter(failed_batches + failed_keys), None)

    async def _share(self, keys: list[str], oldest: float, deadline: Deadline) -> _Batch:
        """Join the look-ups that other requests have under way, and start one for the rest."""
        waits = [call.wait() for call in {self._calls[key] for key in keys if key in self._calls}]
        if new := [key for key in keys if key not in self._calls]:
            call = SharedCall(self._obtain(new, oldest, deadline))
            if not call.is_done:
                self._calls.update(dict.fromkeys(new, call))
            waits.append(call.wait())
        answers: _Batch = {}
        try:
            while waits:
                answers |= await waits.pop()
        finally:
            for wait in waits:
                wait.addErrback(lambda _: None).cancel()
        return {key: answers[key] for key in keys}

    async def _obtain(self, keys: list[str], oldest: float, deadline: Deadline) -> _Batch:
        """Ask the system, unless another node is asking it the same: then wait for that answer."""
        answers: _Batch = {}
        try:
            while wanted := [key for key in keys if key not in answers]:
                # A claim ends early enough that we can still ask if its holder has died.
                claims = await self._shared.claim(
                    [self._prefix + key for key in wanted], deadline.seconds / 2
                )
                ours = [key for key, is_ours in zip(wanted, claims, strict=True) if is_ours]
                try:
                    answers |= {k: r for k, r in (await self._cached(wanted)).items() if r.at >= oldest}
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

    async def _fetch(self, keys: list[str], deadline: Deadline) -> _Batch:
        try:
            found = await self.system.fetch(keys, deadline)
            now = self._reactor.seconds()
            answers: _Batch = {}
            packed = {}
            for key in keys:
                if isinstance(items := found.get(key, ()), MemberFailure):
                    answers[key] = items
                else:
                    packed[self._prefix + key] = msgspec.msgpack.encode(StatusSnapshot(now, tuple(items)))
                    answers[key] = _checked(packed[self._prefix + key])
        except (MemberFailure, CancelledError):
            raise
        except Exception as error:
            # Its message could quote the reply, and a reply can name a patron.
            log.error("The availability adapter of %s failed: %s", self._code, _place_of(error))
            raise MemberFailure("its reply could not be read") from None
        await self._shared.put(packed, _LAST_KNOWN_SECONDS)
        return answers

    async def _cached(self, keys: Sequence[str]) -> dict[str, StatusSnapshot]:
        snapshots = {}
        for key, packed in zip(
            keys, await self._shared.get([self._prefix + key for key in keys]), strict=True
        ):
            if packed:
                with suppress(msgspec.DecodeError):  # written by a node of another version
                    snapshots[key] = _decode(packed)
        return snapshots


def _identity(member: Member, settings: SystemSettings) -> str:
    """A member pointed at another system has another cache. Nodes that differ only in tuning share one."""
    own = {k: v for k, v in msgspec.structs.asdict(settings).items() if k not in _TUNING}
    named = type(settings).__name__, own, member.timezone, member.day_first
    return blake2b(repr(named).encode(), digest_size=4).hexdigest()


def _interleaved(
    keys: list[str], known: Mapping[str, StatusSnapshot], titles: Mapping[str, int]
) -> list[str]:
    """One key of each title in turn, and within a title what has gone longest unasked comes first."""
    taken: Counter[int | None] = Counter()
    turns = {}
    for key in sorted(keys, key=lambda key: known[key].at if key in known else -1.0):
        turns[key] = taken[titles.get(key)]
        taken[titles.get(key)] += 1
    return sorted(keys, key=turns.__getitem__)


def _checked(packed: bytes) -> StatusSnapshot:
    """An adapter's wrong type is found here, where it costs only its member."""
    try:
        return _decode(packed)
    except msgspec.ValidationError as error:
        field = str(error).rpartition(".")[2].rstrip("`")
        raise MemberFailure(f"its adapter gave a LiveItem whose {field} has the wrong type") from None


def _place_of(error: Exception) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {frame.filename}:{frame.lineno}"
