"""A capped pool of connections to one system.

A request that finds no idle connection joins a queue, and takes the first connection that becomes free:
either one that another request gives back, or a new one. Opening a connection therefore belongs to the pool
and not to a request, which matters for a server that leaves all but its first connection unaccepted.

Waiting behind our own requests is not the system's failure, so a request that runs out of time that way
fails as `throttled`, and does so at once if the length of the queue shows that it would.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Awaitable, Callable
from statistics import median
from typing import Any, Generic, Protocol, TypeVar

from twisted.internet.defer import CancelledError, Deferred, DeferredSemaphore
from twisted.python.failure import Failure

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Attempt, Reactor, current_attempt, queued
from onshelf.net.stream import Disconnected

_BUSY = "our own connections to it were all in use"
_RECENT_USES = 9
# A request that itself makes the server hang up must not go on to cost everyone else's connections.
_RETRIES_PER_CONNECTION = 2
# A queued request is not sent with less time left than this many times the usual length of a use.
_TIME_NEEDED = 1.2
_HALF_A_USE = 0.5  # what is left, on average, of the uses that are under way
# A request that spent this fraction of its time in the queue did not give the system a fair chance.
_LONG_WAIT = 0.2
# How long a connection may go on opening when no request needs it any more.
_SPARE_OPENING_SECONDS = 5.0


class PooledConnection(Protocol):
    @property
    def is_reusable(self) -> bool: ...

    def close(self) -> None: ...


C = TypeVar("C", bound=PooledConnection)
T = TypeVar("T")


class Semaphore:
    """Admits at most `size` requests at a time, in order of arrival: `async with semaphore`."""

    def __init__(self, clock: Reactor, size: int) -> None:
        self._clock = clock
        self._semaphore = DeferredSemaphore(size)

    async def __aenter__(self) -> None:
        with queued(_BUSY):
            await self._semaphore.acquire()

    async def __aexit__(self, *_: object) -> None:
        if self._semaphore.waiting:
            self._clock.callLater(0, self._semaphore.release)  # for the reasons in `Pool._serve_soon`
        else:
            self._semaphore.release()


class _Waiter(Generic[C]):
    """A place in the queue."""

    def __init__(self, now: float, leave: Callable[[_Waiter[C]], None]) -> None:
        self.arrived = now
        self.attempt = current_attempt() or Attempt(None)
        self.turn: Deferred[C] = Deferred(lambda _: leave(self))
        self._is_held_up = False

    def blame_queue(self, is_held_up: bool) -> None:
        if is_held_up is not self._is_held_up:
            self._is_held_up = is_held_up
            (self.attempt.delays.append if is_held_up else self.attempt.delays.remove)(_BUSY)

    def times(self, now: float) -> tuple[float, float]:
        """Return the seconds that it has waited, and those that it has left."""
        deadline = self.attempt.deadline
        return now - self.arrived, deadline.ends - now if deadline else float("inf")


class Pool(Generic[C]):
    def __init__(
        self, clock: Reactor, connect: Callable[[], Awaitable[C]], size: int, idle_seconds: float = 60.0
    ) -> None:
        self._clock = clock
        self._connect = connect
        self._size = size
        self._idle_seconds = idle_seconds
        self._idle: dict[C, float] = {}  # each with the time when it was last used
        self._unused: set[C] = set()  # those of them that have only just been opened
        self._lent = 0
        self._openings: list[Deferred[Any]] = []
        self._takes_more = True  # False after the system refused a connection while others were in use
        self._queue: deque[_Waiter[C]] = deque()
        self._uses: deque[float] = deque(maxlen=_RECENT_USES)  # in seconds
        self._last_answer = float("-inf")
        self._timers: dict[Callable[[], None], Any] = {}
        self._is_closed = False

    async def run(self, use: Callable[[C], Awaitable[T]], prefer: Callable[[C], bool] | None = None) -> T:
        """Lend a connection to `use`. If a reused one turns out to be stale, `use` runs again on another.

        If `use` raises or is cancelled, the connection is closed, since its next bytes cannot be trusted.
        """
        retries = 0
        while True:
            request = None
            if self._queue or (connection := self._take_idle(prefer)) is None:
                request = self._enqueue(is_retry=retries > 0)
                connection = await request.turn
            is_new, began = connection in self._unused, self._clock.seconds()
            self._unused.discard(connection)
            try:
                result = await use(connection)
            except BaseException as error:
                connection.close()
                if (
                    is_new
                    or retries >= _RETRIES_PER_CONNECTION * self._size
                    or not isinstance(error, Disconnected)
                ):
                    raise
                retries += 1
                self._close_idle(began)  # whatever ended this connection has probably ended those too
            else:
                self._last_answer = self._clock.seconds()
                self._uses.append(self._last_answer - began)
                self._keep(connection)
                return result
            finally:
                self._lent -= 1
                if request:
                    request.blame_queue(False)
                self._serve_soon()

    def close(self) -> None:
        self._is_closed = True
        self._close_idle(float("inf"))
        self._cancel_spare_openings()
        while self._timers:
            self._timers.popitem()[1].cancel()
        self._serve_soon()

    def _take_idle(self, prefer: Callable[[C], bool] | None = None) -> C | None:
        while self._idle:
            newest = next(reversed(self._idle))
            connection = next(filter(prefer, self._idle), newest) if prefer else newest
            if connection.is_reusable or connection in self._unused:
                del self._idle[connection]
                self._lent += 1
                return connection
            self._drop(connection)
        return None

    def _enqueue(self, is_retry: bool) -> _Waiter[C]:
        request: _Waiter[C] = _Waiter(self._clock.seconds(), self._leave)
        # Refuse at once a request that the ones ahead of it would leave too little time.
        rounds = 0 if is_retry or not self._uses else len(self._queue) // self._size
        if rounds and request.times(request.arrived)[1] < (rounds + _HALF_A_USE + _TIME_NEEDED) * median(
            self._uses
        ):
            raise MemberFailure(_BUSY, State.THROTTLED)
        (self._queue.appendleft if is_retry else self._queue.append)(request)
        request.blame_queue(self._lent > 0)
        self._open_more()
        return request

    def _leave(self, request: _Waiter[C]) -> None:
        self._queue.remove(request)
        request.blame_queue(False)
        self._cancel_spare_openings()

    def _serve_soon(self) -> None:
        # On the loop's next turn, so that a long queue of quick failures does not become a deep stack,
        # and a search that is being cancelled does not hand a connection to another of its own requests.
        if self._queue:
            self._schedule(self._serve, 0)

    def _serve(self) -> None:
        """Give the idle connections to the requests that have waited longest, and open more if need be."""
        now = self._clock.seconds()
        while self._queue and self._idle:
            request = self._queue[0]
            waited, left = request.times(now)
            # Only a system that has answered meanwhile is known to be slowed by us and not silent.
            is_held_up = self._last_answer > request.arrived and waited > _LONG_WAIT * (waited + left)
            if is_held_up and left < _TIME_NEEDED * median(self._uses):
                self._fail_first(MemberFailure(_BUSY, State.THROTTLED))
            elif (connection := self._take_idle()) is not None:
                self._queue.popleft()
                request.blame_queue(is_held_up)
                request.turn.callback(connection)
        if self._lent:
            for request in self._queue:
                request.blame_queue(True)
        self._open_more()
        if len(self._openings) > len(self._queue):
            self._schedule(self._cancel_spare_openings, min(self._idle_seconds, _SPARE_OPENING_SECONDS))

    def _fail_first(self, failure: Failure | MemberFailure) -> None:
        request = self._queue.popleft()
        request.blame_queue(False)
        request.turn.errback(failure)

    def _open_more(self) -> None:
        self._takes_more |= not self._lent
        coming = len(self._openings) + len(self._idle)
        if self._takes_more and coming < min(len(self._queue), self._size - self._lent):
            # It is no one request's work, so it must not run as part of the current attempt.
            opening = Attempt(None).start(self._connect())
            self._openings.append(opening)
            opening.addBoth(self._opened, opening)
            if not opening.called:
                self._open_more()

    def _opened(self, result: C | Failure, opening: Deferred[Any]) -> None:
        is_wanted = opening in self._openings
        if is_wanted:
            self._openings.remove(opening)
        if not isinstance(result, Failure):
            self._unused.add(result)
            self._idle[result] = self._clock.seconds()
            self._serve()
            if result in self._idle:
                self._keep(result)
        elif is_wanted and not isinstance(result.value, CancelledError):
            if self._lent or self._idle:
                self._takes_more = False  # the queue is left to the connections that it did accept
            elif len(self._queue) > len(self._openings):
                self._fail_first(result)
            self._serve_soon()

    def _cancel_spare_openings(self) -> None:
        while len(self._openings) > len(self._queue):
            self._openings.pop(0).cancel()

    def _keep(self, connection: C) -> None:
        self._idle[connection] = self._clock.seconds()
        if self._is_closed:
            self._drop(connection)
        else:
            self._schedule(self._close_expired, self._idle_seconds)

    def _close_expired(self) -> None:
        self._serve()
        now = self._clock.seconds()
        self._close_idle(now - self._idle_seconds + 0.001)  # timers are not exact
        if self._idle:
            self._schedule(self._close_expired, min(self._idle.values()) + self._idle_seconds - now)

    def _close_idle(self, last_used_by: float) -> None:
        for connection in [each for each, used in self._idle.items() if used <= last_used_by]:
            self._drop(connection)

    def _drop(self, connection: C) -> None:
        del self._idle[connection]
        self._unused.discard(connection)
        connection.close()

    def _schedule(self, action: Callable[[], None], seconds: float) -> None:
        """Run `action` later, unless it is already due to run."""
        if action not in self._timers:
            self._timers[action] = self._clock.callLater(seconds, self._fire, action)

    def _fire(self, action: Callable[[], None]) -> None:
        del self._timers[action]
        action()
