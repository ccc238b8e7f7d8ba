"""The time that a request has left, and ways to wait within it."""

from __future__ import annotations

from collections.abc import Awaitable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import CoroutineType
from typing import Any, TypeVar

from twisted.internet.defer import Deferred, ensureDeferred
from twisted.internet.task import deferLater

from onshelf.errors import MemberFailure
from onshelf.model import State

T = TypeVar("T")

# The reactor is a dozen zope interfaces at once, which mypy cannot follow. Tests pass a Clock.
Reactor = Any


class Deadline:
    """A moment by which work must end. All the work that runs under one deadline shares one timer."""

    __slots__ = ("_running", "_timer", "clock", "ends", "seconds")

    def __init__(self, clock: Reactor, seconds: float) -> None:
        self.clock = clock
        self.seconds = seconds
        self.ends: float = clock.seconds() + seconds
        self._running: dict[Deferred[Any], tuple[Deferred[Any], Attempt]] = {}  # by what `run` returned
        self._timer: Any = None

    @property
    def remaining(self) -> float:
        now: float = self.clock.seconds()
        return max(0.0, self.ends - now)

    def portion(self, fraction: float) -> Deadline:
        """Return an earlier deadline, which leaves the rest of the time to a later stage."""
        return Deadline(self.clock, self.remaining * fraction)

    def extend_to(self, other: Deadline) -> None:
        """Move this deadline to the other's end, if that is later."""
        if other.ends > self.ends:
            self.seconds += other.ends - self.ends
            self.ends = other.ends
            if self._timer is not None:
                self._timer.reset(self.remaining)

    def run(self, work: Awaitable[T]) -> Deferred[T]:
        """Return the result of `work`, or fail at the deadline, however slowly `work` reacts to that.

        The failure is a timeout, unless `work` lost its time in one of our own queues: then it is throttled.
        """
        attempt = Attempt(self)
        if isinstance(work, SharedWait):
            attempt.shared.append(work.attempt)
        running = work if isinstance(work, Deferred) else attempt.start(work)
        answer: Deferred[T] = Deferred(self._give_up)
        self._running[answer] = running, attempt
        running.addBoth(self._finish, answer)
        if self._running and self._timer is None:
            self._timer = self.clock.callLater(self.remaining, self._expire)
        return answer

    def _finish(self, result: object, answer: Deferred[Any]) -> None:
        if self._forget(answer):
            answer.callback(result)

    def _give_up(self, answer: Deferred[Any]) -> None:
        if running := self._forget(answer):
            running.cancel()

    def _expire(self) -> None:
        self._timer = None
        late = f"no answer within {self.seconds:.2g} s"
        for answer, (_, attempt) in list(self._running.items()):
            if answer in self._running:  # the failure of an earlier one may have cancelled it
                cause = attempt.delay
                self._give_up(answer)
                state = State.THROTTLED if cause else State.TIMEOUT
                answer.errback(MemberFailure(f"{late}: {cause}" if cause else late, state))

    def _forget(self, answer: Deferred[Any]) -> Deferred[Any] | None:
        """Stop watching a piece of work. Return it, unless it had already ended or been given up."""
        running, _ = self._running.pop(answer, (None, None))
        if not self._running and self._timer is not None:
            self._timer.cancel()
            self._timer = None
        return running


class Attempt:
    """One piece of work under a deadline, and the queues of our own that have held it up.

    A queue is deep inside an adapter, so it finds the attempt through `current_attempt`, not as an argument.
    """

    __slots__ = ("deadline", "delays", "shared")

    def __init__(self, deadline: Deadline | None) -> None:
        self.deadline = deadline
        self.delays: list[str] = []  # one message for each queue that is to blame if time runs out
        self.shared: list[Attempt] = []  # the shared calls that it is waiting for

    @property
    def delay(self) -> str:
        causes = (*self.delays, *(each.delay for each in self.shared))
        return next(filter(None, causes), "")

    def start(self, work: Awaitable[T]) -> Deferred[T]:
        token = _attempt.set(self)
        try:
            return start(work)
        finally:
            _attempt.reset(token)


class SharedWait(Deferred[T]):
    """One caller's wait for a shared call, which is `attempt`."""

    attempt: Attempt


_attempt: ContextVar[Attempt | None] = ContextVar("attempt", default=None)
current_attempt = _attempt.get


@contextmanager
def queued(cause: str) -> Iterator[None]:
    """Mark a wait in a queue of our own. If the deadline passes meanwhile, the failure is `throttled`."""
    attempt = current_attempt()
    delays = attempt.delays if attempt else []
    delays.append(cause)
    try:
        yield
    finally:
        delays.remove(cause)


def start(work: Awaitable[T]) -> Deferred[T]:
    """Begin `work` now, without waiting for it."""
    assert isinstance(work, (CoroutineType, Deferred))
    return ensureDeferred(work)


def sleep(clock: Reactor, seconds: float) -> Deferred[None]:
    return deferLater(clock, seconds)


async def gather(work: Iterable[Awaitable[T]]) -> list[T]:
    """Run all the work at once, and return the results in order.

    If one raises, or the caller is cancelled, the rest are cancelled.
    """
    running = [start(each) for each in work]
    try:
        return [await each for each in running]
    except BaseException:
        for each in running:
            each.addErrback(lambda _: None).cancel()
        raise
