"""Decides where a search of the index runs, and refuses it at once if it would wait too long.

A light search runs on the event loop, since it takes less time than handing it to a thread would. Each
other cost has its own threads and queue, so that searches can only be kept waiting by others of their kind.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from time import monotonic
from typing import TypeVar

from onshelf import errors
from onshelf.errors import MemberFailure, Refusal
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.threads import ThreadPool
from onshelf.settings.root import Settings

T = TypeVar("T")

# A search is admitted if it is likely to end within this fraction of its time. The rest is for its page.
_LONGEST_WAIT = 0.5
# How much the latest search counts in the estimate of a search's length.
_LATEST_WEIGHT = 0.2


class Cost(IntEnum):
    LIGHT = 0
    ORDINARY = 1  # sorting, scans, facets, common words and long lists
    TRUNCATED = 2  # a few masks, each after several letters
    HEAVY = 3  # masks that stand for much of the vocabulary, and very many words


_THREADS = {Cost.ORDINARY: 3, Cost.TRUNCATED: 2, Cost.HEAVY: 1}
# How many results may wait for a busy event loop. Ordinary searches must keep moving, and masks give way.
_LEAD = {Cost.ORDINARY: 64, Cost.TRUNCATED: 8, Cost.HEAVY: 8}


def need_time(deadline: Deadline, seconds: float = 0.0) -> None:
    """Raise MemberFailure unless more than this time is left. A thread calls it between its steps."""
    if deadline.remaining <= seconds:
        raise MemberFailure(f"the search needs more than {deadline.seconds:.2g} s; narrow it", State.TIMEOUT)


class SearchQueues:
    def __init__(self, reactor: Reactor, settings: Settings) -> None:
        self._reactor = reactor
        self._seconds = settings.server.deadline
        length = settings.limits.search_queue
        self._queues = {cost: _Queue(reactor, cost, length) for cost in _THREADS}

    def usual_deadline(self) -> Deadline:
        """Return a deadline for a caller that has none of its own."""
        return Deadline(self._reactor, self._seconds)

    async def run(self, work: Callable[[], T], cost: Cost, deadline: Deadline) -> T:
        """Run `work` in a thread. Raises Refusal if the queue is full, and MemberFailure at the deadline."""
        return await self._queues[max(cost, Cost.ORDINARY)].run(work, deadline)


class _Queue:
    def __init__(self, reactor: Reactor, cost: Cost, length: int) -> None:
        self._threads = _THREADS[cost]
        self._pool = ThreadPool(reactor, self._threads, _LEAD[cost])
        self._length = length
        self._usual_seconds = 0.0

    async def run(self, work: Callable[[], T], deadline: Deadline) -> T:
        place = self._pool.calls - self._threads + 1
        expected = (place / self._threads + 1) * self._usual_seconds
        if place > self._length or (place > 0 and expected > _LONGEST_WAIT * deadline.remaining):
            raise Refusal(errors.TOO_BUSY, "too many searches of this kind are waiting; try again shortly")

        def timed() -> T:
            began = monotonic()
            try:
                return work()
            finally:
                self._usual_seconds += _LATEST_WEIGHT * (monotonic() - began - self._usual_seconds)

        return await deadline.run(self._pool.run(timed))
