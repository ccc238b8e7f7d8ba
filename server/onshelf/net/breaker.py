"""A circuit breaker: a system that keeps failing is skipped, until a trial call to it succeeds."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import TypeVar

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.single_flight import SharedCall

T = TypeVar("T")

# A refused query, a spent budget or a wait in our own queue says nothing about the system's health.
_COUNTED_STATES = (State.TIMEOUT, State.UNREACHABLE, State.ERROR)
# The fraction of its time for which a request waits for the trial call, which then goes on without it.
_WAIT_FOR_PROBE = 0.1


class Breaker:
    def __init__(self, clock: Reactor, failures: int = 3, pause: float = 5.0) -> None:
        self._clock = clock
        self._threshold = failures
        self._pause = pause
        self._failures = 0
        self._next_probe = 0.0
        self._successes = 0
        self.last_failure = ""

    @property
    def is_open(self) -> bool:
        return self._failures >= self._threshold

    async def call(self, work: Callable[[], Awaitable[T]], deadline: Deadline) -> T:
        """Run `work` within the deadline, or fail at once as `State.SKIPPED`."""
        if not self.is_open:
            return await self._attempt(work, deadline)
        if self._clock.seconds() >= self._next_probe:
            self._next_probe = deadline.ends + self._pause
            probe = SharedCall(self._attempt(work, deadline))
            probe.wait().addErrback(lambda _: None)
            try:
                return await deadline.portion(_WAIT_FOR_PROBE).run(probe.wait())
            except MemberFailure:
                if probe.is_done:
                    raise
        raise MemberFailure(f"not asked, because it keeps failing: {self.last_failure}", State.SKIPPED)

    async def _attempt(self, work: Callable[[], Awaitable[T]], deadline: Deadline) -> T:
        successes = self._successes
        try:
            result = await deadline.run(work())
        except MemberFailure as failure:
            # A system that answered other calls while this one was waiting is busy, and not down.
            is_busy = failure.state is State.TIMEOUT and self._successes > successes
            if failure.state in _COUNTED_STATES and not is_busy:
                self._failures += 1
                self._next_probe = self._clock.seconds() + self._pause
                self.last_failure = str(failure)
            else:
                self._next_probe = 0.0
            raise
        self._failures = 0
        self._successes += 1
        return result
