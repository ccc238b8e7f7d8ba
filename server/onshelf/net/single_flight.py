"""Makes identical calls that are under way at one time into one call."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Hashable
from typing import Generic, TypeVar

from twisted.internet.defer import Deferred
from twisted.python.failure import Failure

from onshelf.net.deadline import Attempt, Deadline, SharedWait, current_attempt

T = TypeVar("T")


class SharedCall(Generic[T]):
    """One piece of work that several callers may wait for. It is cancelled when the last of them leaves.

    Each caller bounds its own wait. If the work needs a deadline too, give it a copy of the first caller's
    (`deadline.portion(1)`), and pass that copy here: it is then extended to the end of the latest caller's.
    """

    def __init__(self, work: Awaitable[T], deadline: Deadline | None = None) -> None:
        self._waiting: list[Deferred[T]] = []
        self._result: T | Failure
        self.is_done = False
        self._attempt = Attempt(deadline)
        self._running = self._attempt.start(work).addBoth(self._finish)

    def wait(self, deadline: Deadline | None = None) -> Deferred[T]:
        """Join the call. `deadline` says how long the caller means to wait, and is not enforced here."""
        waiter: SharedWait[T] = SharedWait(self._leave)
        waiter.attempt = self._attempt
        if self.is_done:
            waiter.callback(self._result)
            return waiter
        self._waiting.append(waiter)
        if deadline and self._attempt.deadline:
            self._attempt.deadline.extend_to(deadline)
        if caller := current_attempt():
            caller.shared.append(self._attempt)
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

    def __contains__(self, key: Hashable) -> bool:
        return key in self._calls

    def share(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> Deferred[T]:
        """Join the call that has this key, or else start `work`."""
        return (self._calls.get(key) or self._start(key, work, None)).wait()

    def share_within(
        self, key: Hashable, work: Callable[[Deadline], Awaitable[T]], deadline: Deadline
    ) -> Deferred[T]:
        """Like `share`, for work that takes a deadline. It gets one that lasts as long as any caller's."""
        if (call := self._calls.get(key)) is None:
            latest = deadline.portion(1)
            call = self._start(key, lambda: work(latest), latest)
        return call.wait(deadline)

    def _start(
        self, key: Hashable, work: Callable[[], Awaitable[T]], deadline: Deadline | None
    ) -> SharedCall[T]:
        call = SharedCall(self._run(key, work), deadline)
        if not call.is_done:
            self._calls[key] = call
        return call

    async def _run(self, key: Hashable, work: Callable[[], Awaitable[T]]) -> T:
        try:
            return await work()
        finally:
            self._calls.pop(key, None)
