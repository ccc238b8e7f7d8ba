"""The time that a request has left, and ways to wait within it."""

from __future__ import annotations

from collections.abc import Awaitable, Iterable
from types import CoroutineType
from typing import Any, TypeVar

from twisted.internet.defer import Deferred, ensureDeferred
from twisted.internet.task import deferLater
from twisted.python.failure import Failure

from onshelf.errors import MemberFailure
from onshelf.model import State

T = TypeVar("T")

# The reactor is a dozen zope interfaces at once, which mypy cannot follow. Tests pass a Clock.
Reactor = Any


class Deadline:
    __slots__ = ("clock", "ends", "seconds")

    def __init__(self, clock: Reactor, seconds: float) -> None:
        self.clock = clock
        self.seconds = seconds
        self.ends: float = clock.seconds() + seconds

    @property
    def remaining(self) -> float:
        now: float = self.clock.seconds()
        return max(0.0, self.ends - now)

    def portion(self, fraction: float) -> Deadline:
        """An earlier deadline, which leaves the rest of the time to a later stage."""
        return Deadline(self.clock, self.remaining * fraction)

    def run(self, work: Awaitable[T]) -> Deferred[T]:
        """The result of `work`, or a timeout on the dot, however slow `work` is to give up."""
        running = start(work)
        given_up = False

        def give_up(_: object = None) -> None:
            nonlocal given_up
            given_up = True
            if timer.active():
                timer.cancel()
            running.cancel()

        def expire() -> None:
            give_up()
            answer.errback(MemberFailure(f"no answer within {self.seconds:.2g} s", State.TIMEOUT))

        def finish(result: T | Failure) -> None:
            if not given_up:
                timer.cancel()
                answer.callback(result)

        answer: Deferred[T] = Deferred(give_up)
        timer = self.clock.callLater(self.remaining, expire)
        running.addBoth(finish)
        return answer


def start(work: Awaitable[T]) -> Deferred[T]:
    """Begin `work` now, beside the caller."""
    assert isinstance(work, (CoroutineType, Deferred))
    return ensureDeferred(work)


def sleep(clock: Reactor, seconds: float) -> Deferred[None]:
    return deferLater(clock, seconds)


async def gather(work: Iterable[Awaitable[T]]) -> list[T]:
    """The results, in order. If one raises, or the caller is cancelled, the rest are cancelled."""
    running = [start(each) for each in work]
    try:
        return [await each for each in running]
    except BaseException:
        for each in running:
            each.addErrback(lambda _: None).cancel()
        raise
