"""Values and counters that all requests share, kept in this process. `redis` shares them among nodes."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

from onshelf.net.cache import Cache
from onshelf.net.deadline import Reactor

_CAPACITY_BYTES = 32 << 20
_BYTES_PER_ENTRY = 250


class SharedState:
    """No method raises. Worker processes count separately, so each gets an equal part of any allowance."""

    def __init__(self, clock: Reactor, workers: int = 1) -> None:
        self.clock = clock
        self._workers = workers
        self._values: Cache[bytes] = Cache(clock, _CAPACITY_BYTES)
        self._counts: Cache[int] = Cache(clock, 100_000)
        self._turns: defaultdict[str, deque[float]] = defaultdict(deque)

    async def get(self, keys: Sequence[str]) -> list[bytes | None]:
        return [self._values.get(key) for key in keys]

    async def put(self, values: Mapping[str, bytes], seconds: float) -> None:
        for key, value in values.items():
            self._values.put(key, value, seconds, len(value) + _BYTES_PER_ENTRY)

    async def claim(self, keys: Sequence[str], seconds: float) -> list[bool]:
        """Offer to fetch these keys. False means that another node is already doing so."""
        return [True] * len(keys)

    async def release(self, keys: Sequence[str]) -> None:
        """Give up claims. One process needs none, since `SharedCalls` joins its identical requests."""

    async def count(self, key: str, seconds: float) -> int:
        """Add one to a counter that lasts this long, and return it."""
        counted = (self._counts.get(key) or 0) + self._workers
        self._counts.put(key, counted, seconds)
        return counted

    async def reserve(self, key: str, allowance: int, window: float, longest_wait: float) -> float | None:
        """Book a call, so that no `window` of seconds has more than `allowance` calls.

        Return the seconds to wait. If that would be more than `longest_wait`, book nothing and return None.
        """
        share = max(1, allowance // self._workers)
        allowance, window = share, window * self._workers * share / allowance
        turns, now = self._turns[key], self.clock.seconds()
        while len(turns) > allowance:
            turns.popleft()
        wait: float = max(0.0, turns[0] + window - now) if len(turns) == allowance else 0.0
        if wait > longest_wait:
            return None
        turns.append(now + wait)
        return wait

    def close(self) -> None:
        """Nothing is held open."""
