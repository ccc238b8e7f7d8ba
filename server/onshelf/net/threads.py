"""Runs blocking work beside the event loop."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from threading import Lock, Thread
from typing import Any, NamedTuple, TypeVar

from twisted.internet.defer import CancelledError, Deferred
from twisted.python.failure import Failure

from onshelf.net.deadline import Reactor, queued

T = TypeVar("T")

_COMPUTING_THREADS = 4


class _Call(NamedTuple):
    work: Callable[[], Any]
    begun: Deferred[None]
    answer: Deferred[Any]


class ThreadPool:
    """Runs at most `size` calls at once, in order of arrival.

    A thread takes the next waiting call by itself, so that a busy event loop does not slow the queue.
    Unlike in the reactor's pool, a thread that hangs here holds up neither name look-ups nor shutdown.
    """

    def __init__(self, reactor: Reactor, size: int) -> None:
        self._reactor = reactor
        self._size = size
        self._lock = Lock()
        self._running = 0
        self._waiting: deque[_Call] = deque()

    @property
    def calls(self) -> int:
        """How many calls are running or waiting. A cancelled call counts until its work ends."""
        return self._running + len(self._waiting)

    async def run(self, work: Callable[[], T]) -> T:
        """Return the result of `work`. If this is cancelled while it waits, the work never starts."""
        call = _Call(work, Deferred(), Deferred())
        with self._lock:
            if must_wait := self._running == self._size:
                self._waiting.append(call)
            else:
                Thread(target=self._serve, args=[call], daemon=True).start()
                self._running += 1
        if must_wait:
            try:
                with queued("our own threads were all in use"):
                    await call.begun
            except CancelledError:
                self._withdraw(call)
                raise
        result: T = await call.answer
        return result

    def _withdraw(self, call: _Call) -> None:
        with self._lock, suppress(ValueError):
            self._waiting.remove(call)
        call.answer.callback(None)  # a thread may have just taken it, and nobody wants its outcome

    def _serve(self, call: _Call | None) -> None:
        while call:
            answer = call.answer
            try:
                outcome = call.work()
            except BaseException:
                outcome = Failure()  # type: ignore[no-untyped-call, unused-ignore]
            with self._lock:
                call = self._waiting.popleft() if self._waiting else None
                self._running -= call is None
            self._reactor.callFromThread(_fire, answer, outcome)
            if call:
                self._reactor.callFromThread(_fire, call.begun, None)


def _fire(deferred: Deferred[Any], outcome: object) -> None:
    if not deferred.called:
        deferred.callback(outcome)


@cache
def computing_threads(reactor: Reactor) -> ThreadPool:
    """Return the process's pool for work on holdings so long that it would stall the event loop."""
    return ThreadPool(reactor, _COMPUTING_THREADS)
