"""Identical calls in flight at one time become one call."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

from twisted.internet.defer import Deferred
from twisted.python.failure import Failure

from onshelf.net.deadline import start

T = TypeVar("T")


class Flight(Generic[T]):
    """One piece of work that several may wait for. It is cancelled when the last of them leaves."""

    def __init__(self, work: Awaitable[T]) -> None:
        self._waiting: list[Deferred[T]] = []
        self._result: T | Failure
        self.has_landed = False
        self._running = start(work).addBoth(self._land)

    def wait(self) -> Deferred[T]:
        waiter: Deferred[T] = Deferred(self._leave)
        if self.has_landed:
            waiter.callback(self._result)
        else:
            self._waiting.append(waiter)
        return waiter

    def _leave(self, waiter: Deferred[T]) -> None:
        self._waiting.remove(waiter)
        if not self._waiting:
            self._running.cancel()

    def _land(self, result: T | Failure) -> None:
        self._result, self.has_landed = result, True
        while self._waiting:
            self._waiting.pop(0).callback(result)


class Flights(Generic[T]):
    """The flights under way, by key."""

    def __init__(self) -> None:
        self._flights: dict[Hashable, Flight[T]] = {}

    def share(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> Deferred[T]:
        flight = self._flights.get(key)
        if flight is None:
            flight = Flight(self._fly(key, work))
            if not flight.has_landed:
                self._flights[key] = flight
        return flight.wait()

    async def _fly(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> T:
        try:
            return await work()
        finally:
            self._flights.pop(key, None)
