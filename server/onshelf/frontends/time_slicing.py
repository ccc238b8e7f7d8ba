"""Yields to the event loop while a long response is written, so that other clients are served too."""

from collections.abc import Callable
from typing import TypeVar

from onshelf.net.deadline import Reactor, sleep
from onshelf.net.threads import computing_threads

T = TypeVar("T")

_SLICE_SECONDS = 0.01


class TimeSlicer:
    def __init__(self, clock: Reactor) -> None:
        self._clock = clock
        self._ends = clock.seconds() + _SLICE_SECONDS

    async def run(self, write: Callable[..., T], *arguments: object, is_slow: bool = False) -> T:
        """Call `write`, yielding first if the time slice is used up. A slow call runs in a thread."""
        if is_slow:
            return await computing_threads(self._clock).run(lambda: write(*arguments))
        if self._clock.seconds() > self._ends:
            await sleep(self._clock, 0)
            self._ends = self._clock.seconds() + _SLICE_SECONDS
        return write(*arguments)
