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

    A thread takes the next waiting call by itself, so that a busy event loop does not stall the queue.
    But each result makes work for the loop, so the threads pause when `lead` results are waiting for it.

    Unlike in the reactor's pool, a thread that hangs here holds up neither name look-ups nor shutdown.
    """

    def __init__(self, reactor: Reactor, size: int, lead: int = 8) -> None:
        self._reactor = reactor
        self._lead = lead
        self._size = size
        self._lock = Lock()
        self._running = 0
        self._undelivered = 0
        self._waiting: deque[_Call] = deque()

    @property
    def calls(self) -> int:
        """How many calls are running or waiting. A cancelled call counts until its work ends."""
        return self._running + len(self._waiting)

    async def run(self, work: Callable[[], T]) -> T:
        """Return the result of `work`. If this is cancelled while it waits, the work never starts."""
        call = _Call(work, Deferred(), Deferred())
        self._waiting.append(call)
        self._start_a_thread()
        try:
            with queued("our own threads were all in use"):
                await call.begun
        except CancelledError:
            with self._lock, suppress(ValueError):
                self._waiting.remove(call)
            call.answer.callback(None)  # a thread may have just taken it, and nobody wants its outcome
            raise
        result: T = await call.answer
        return result

    def _take(self) -> _Call | None:
        """Return the next call, if there is one and it may start now."""
        with self._lock:
            if not self._waiting or self._running == self._size or self._undelivered >= self._lead:
                return None
            self._running += 1
            return self._waiting.popleft()

    def _start_a_thread(self) -> bool:
        if call := self._take():
            Thread(target=self._serve, args=[call], daemon=True).start()
            _fire(call.begun, None)
        return bool(call)

    def _serve(self, call: _Call | None) -> None:
        while call:
            try:
                outcome = call.work()
            except BaseException:
                outcome = Failure()  # type: ignore[no-untyped-call, unused-ignore]
            with self._lock:
                self._running -= 1
                self._undelivered += 1
            self._reactor.callFromThread(self._deliver, call, outcome)
            if call := self._take():
                self._reactor.callFromThread(_fire, call.begun, None)

    def _deliver(self, call: _Call, outcome: object) -> None:
        with self._lock:
            self._undelivered -= 1
        _fire(call.answer, outcome)
        while self._start_a_thread():
            pass


def _fire(deferred: Deferred[Any], outcome: object) -> None:
    if not deferred.called:
        deferred.callback(outcome)


@cache
def computing_threads(reactor: Reactor) -> ThreadPool:
    """Return the process's pool for work on holdings so long that it would stall the event loop."""
    return ThreadPool(reactor, _COMPUTING_THREADS)
