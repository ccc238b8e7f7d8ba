"""Identical calls in flight at one time become one call."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

from twisted.internet.defer import Deferred
from twisted.python.failure import Failure

from onshelf.net.deadline import start

T = TypeVar("T")


class SharedCall(Generic[T]):
    """One piece of work that several may wait for. It is cancelled when the last of them leaves."""

    def __init__(self, work: Awaitable[T]) -> None:
        self._waiting: list[Deferred[T]] = []
        self._result: T | Failure
        self.is_done = False
        self._running = start(work).addBoth(self._finish)

    def wait(self) -> Deferred[T]:
        waiter: Deferred[T] = Deferred(self._leave)
        if self.is_done:
            waiter.callback(self._result)
        else:
            self._waiting.append(waiter)
        return waiter

    def _leave(self, waiter: Deferred[T]) -> None:
        self._waiting.remove(waiter)
        if not self._waiting:
            self._running.cancel()

    def _finish(self, result: T | Failure) -> None:
        self._result, self.is_done = result, True
        while self._waiting:
            self._waiting.pop(0).callback(result)


class SharedCalls(Generic[T]):
    """The calls under way, by key."""

    def __init__(self) -> None:
        self._calls: dict[Hashable, SharedCall[T]] = {}

    def share(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> Deferred[T]:
        call = self._calls.get(key)
        if call is None:
            call = SharedCall(self._run(key, work))
            if not call.is_done:
                self._calls[key] = call
        return call.wait()

    async def _run(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> T:
        try:
            return await work()
        finally:
            self._calls.pop(key, None)
