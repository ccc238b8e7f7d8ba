"""A bounded cache whose entries expire."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

from onshelf.net.deadline import Reactor

T = TypeVar("T")


class Cache(Generic[T]):
    """When the entries' weights add up to more than `capacity`, the least recently used are dropped."""

    def __init__(self, clock: Reactor, capacity: int) -> None:
        self._clock = clock
        self._room = capacity
        self._entries: OrderedDict[Hashable, tuple[T, float, int]] = OrderedDict()

    def get(self, key: Hashable) -> T | None:
        entry = self._entries.get(key)
        if entry is None:
            return None
        if entry[1] <= self._clock.seconds():
            self.drop(key)
            return None
        self._entries.move_to_end(key)
        return entry[0]

    def put(self, key: Hashable, value: T, seconds: float, weight: int = 1) -> None:
        self.drop(key)
        self._entries[key] = value, self._clock.seconds() + seconds, weight
        self._room -= weight
        while self._room < 0:
            self.drop(next(iter(self._entries)))

    def expire(self) -> None:
        """Drop expired entries, from the least recently used up to the first that is still valid."""
        now = self._clock.seconds()
        while self._entries and next(iter(self._entries.values()))[1] <= now:
            self.drop(next(iter(self._entries)))

    def drop(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self._room += entry[2]
