"""Keeps all merged result sets together within `limits.result_set_bytes`."""

from __future__ import annotations

import weakref
from collections import OrderedDict
from typing import Protocol


class Evictable(Protocol):
    can_be_remade: bool  # whether searching again would restore it without its client noticing

    def release(self) -> None: ...


class ResultSetBudget:
    """Holds only weak references, so a result set is freed as soon as its client drops it."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.used = 0
        self._remakable: OrderedDict[weakref.ref[Evictable], int] = OrderedDict()
        self._others: OrderedDict[weakref.ref[Evictable], int] = OrderedDict()
        # Weak-reference callbacks can run during any allocation, so they only queue the entry for `charge`.
        self._dead: list[weakref.ref[Evictable]] = []

    def charge(self, result_set: Evictable, size: int) -> None:
        """Record a set's size. To make room, drop the longest idle sets, those of SRU and the API first."""
        while self._dead:
            self._forget(self._dead.pop())
        reference = weakref.ref(result_set, self._dead.append)
        self._forget(reference)
        while self.used + size > self.capacity and (sizes := self._remakable or self._others):
            self._forget(idlest := next(iter(sizes)))
            if (other := idlest()) is not None:
                other.release()
        (self._remakable if result_set.can_be_remade else self._others)[reference] = size
        self.used += size

    def _forget(self, reference: weakref.ref[Evictable]) -> None:
        self.used -= self._remakable.pop(reference, 0) + self._others.pop(reference, 0)
