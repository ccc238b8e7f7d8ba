"""A capped pool of connections to one member."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from typing import Any, Generic, Protocol, TypeVar

from twisted.internet.defer import Deferred, DeferredSemaphore

from onshelf.net.deadline import Reactor
from onshelf.net.stream import Disconnected


class PooledConnection(Protocol):
    @property
    def is_reusable(self) -> bool: ...

    def close(self) -> None: ...


C = TypeVar("C", bound=PooledConnection)
T = TypeVar("T")


class Semaphore:
    """At most `size` at a time, in order of arrival: `async with turns`."""

    def __init__(self, clock: Reactor, size: int) -> None:
        self._clock = clock
        self._semaphore = DeferredSemaphore(size)

    def __aenter__(self) -> Deferred[Any]:
        return self._semaphore.acquire()

    async def __aexit__(self, *_: object) -> None:
        if self._semaphore.waiting:
            # On the next tick, so that a long queue of quick failures does not become a deep stack,
            # and a request being cancelled does not hand its turn to its own sibling.
            self._clock.callLater(0, self._semaphore.release)
        else:
            self._semaphore.release()


class Pool(Generic[C]):
    def __init__(
        self, clock: Reactor, connect: Callable[[], Awaitable[C]], size: int, idle_seconds: float = 60.0
    ) -> None:
        self._clock = clock
        self._connect = connect
        self._idle_seconds = idle_seconds
        self._turns = Semaphore(clock, size)
        self._idle: dict[C, float] = {}  # each with the time it was last used
        self._sweep: Any = None
        self._is_closed = False

    async def run(self, use: Callable[[C], Awaitable[T]], prefer: Callable[[C], bool] | None = None) -> T:
        """Lend a connection to `use`, which runs again on a new one if a reused one turns out stale.

        If `use` raises or is cancelled, the connection is closed: its next bytes cannot be trusted.
        """
        async with self._turns:
            if (connection := self._take(prefer)) is not None:
                try:
                    return await self._lend(connection, use)
                except Disconnected:
                    pass
            return await self._lend(await self._connect(), use)

    def close(self) -> None:
        self._is_closed = True
        if self._sweep is not None:
            self._sweep.cancel()
        self._close_idle(float("inf"))

    def _take(self, prefer: Callable[[C], bool] | None) -> C | None:
        while self._idle:
            newest = next(reversed(self._idle))
            connection = next(filter(prefer, self._idle), newest) if prefer else newest
            del self._idle[connection]
            if connection.is_reusable:
                return connection
            connection.close()
        return None

    async def _lend(self, connection: C, use: Callable[[C], Awaitable[T]]) -> T:
        try:
            result = await use(connection)
        except BaseException:
            connection.close()
            raise
        if self._is_closed:
            connection.close()
        else:
            self._idle[connection] = self._clock.seconds()
            self._watch_idle()
        return result

    def _watch_idle(self) -> None:
        if self._sweep is None and self._idle:
            used = next(iter(self._idle.values()))
            wait = max(0.0, used + self._idle_seconds - self._clock.seconds())
            self._sweep = self._clock.callLater(wait, self._close_idle, used)

    def _close_idle(self, last_used_by: float) -> None:
        self._sweep = None
        for connection in [each for each, used in self._idle.items() if used <= last_used_by]:
            del self._idle[connection]
            connection.close()
        self._watch_idle()
