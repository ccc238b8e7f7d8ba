"""Runs blocking work beside the event loop."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from threading import Thread
from typing import TypeVar

from twisted.internet.defer import Deferred, DeferredSemaphore
from twisted.python.failure import Failure

from onshelf.net.deadline import Reactor, queued

T = TypeVar("T")

_COMPUTING_THREADS = 4


class ThreadPool:
    """Runs at most `size` calls at once, in order of arrival.

    Unlike in the reactor's pool, a thread that hangs here holds up neither name look-ups nor shutdown.
    """

    def __init__(self, reactor: Reactor, size: int) -> None:
        self._reactor = reactor
        self._turns = DeferredSemaphore(size)

    @property
    def calls(self) -> int:
        """How many calls are running or waiting. A cancelled call counts until its thread ends."""
        return self._turns.limit - self._turns.tokens + len(self._turns.waiting)

    async def run(self, work: Callable[[], T]) -> T:
        """Return the result of `work`. If this is cancelled while it waits, the work never starts."""
        with queued("our own threads were all in use"):
            await self._turns.acquire()
        answer: Deferred[T] = Deferred()

        def finish(outcome: T | Failure) -> None:
            self._turns.release()
            if not answer.called:
                answer.callback(outcome)

        def attempt() -> None:
            outcome: T | Failure
            try:
                outcome = work()
            except BaseException:
                outcome = Failure()  # type: ignore[no-untyped-call, unused-ignore]
            self._reactor.callFromThread(finish, outcome)

        Thread(target=attempt, daemon=True).start()
        return await answer


@cache
def computing_threads(reactor: Reactor) -> ThreadPool:
    """Return the process's pool for work on holdings so long that it would stall the event loop."""
    return ThreadPool(reactor, _COMPUTING_THREADS)
