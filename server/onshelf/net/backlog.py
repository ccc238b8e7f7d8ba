"""Tells when requests arrive faster than the event loop can answer them.

A request that never waits for anything is answered as soon as it is read, so its only queue is the list of
ready connections, which the event loop works through in one turn. A long turn therefore is a long queue.
A burst may make one turn fairly long. If it gets longer than that, later turns are kept short by refusing
their remaining requests, until none has had to be refused for a second.
"""

from __future__ import annotations

from onshelf.net.deadline import Reactor

_LONGEST_BURST = 0.2  # as a fraction of the deadline
_SHORT_TURN_SECONDS = 0.1
_CALM_SECONDS = 1.0
# Timing a turn needs a timer, so only one request in this many starts that. So many more are always admitted.
_SAMPLE = 16


class Backlog:
    def __init__(self, clock: Reactor) -> None:
        self._clock = clock
        self._requests = 0  # since the last timed turn ended
        self._turn_began = 0.0
        self._last_refusal = float("-inf")

    def is_full(self, deadline_seconds: float) -> bool:
        """Count a request, and return whether it should be refused."""
        self._requests += 1
        if self._requests == _SAMPLE:
            self._turn_began = self._clock.seconds()
            self._clock.callLater(0, self._end_turn)
        if self._requests <= 2 * _SAMPLE:
            return False
        now: float = self._clock.seconds()
        is_calm = now - self._last_refusal > _CALM_SECONDS
        burst = _LONGEST_BURST * deadline_seconds if is_calm else 0.0
        if now - self._turn_began <= max(burst, _SHORT_TURN_SECONDS):
            return False
        self._last_refusal = now
        return True

    def _end_turn(self) -> None:
        self._requests = 0
