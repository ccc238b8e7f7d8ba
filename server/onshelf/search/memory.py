"""Keeps all merged result sets together within `limits.result_set_bytes`."""

from __future__ import annotations

import weakref
from collections import OrderedDict
from typing import Protocol


class Tenant(Protocol):
    def release(self) -> None: ...


class Memory:
    """Result sets belong to their clients, so they are only watched from here, never kept alive."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.used = 0
        self._sizes: OrderedDict[weakref.ref[Tenant], int] = OrderedDict()
        # The collector may call at any moment, so the books are put right later.
        self._dead: list[weakref.ref[Tenant]] = []

    def charge(self, tenant: Tenant, size: int) -> None:
        """Note its present size, and release the others that have been idle longest to make room."""
        while self._dead:
            self.used -= self._sizes.pop(self._dead.pop(), 0)
        reference = weakref.ref(tenant, self._dead.append)
        self.used += size - self._sizes.pop(reference, 0)
        self._sizes[reference] = size
        while self.used > self.capacity and len(self._sizes) > 1:
            idle, freed = self._sizes.popitem(last=False)
            self.used -= freed
            if (other := idle()) is not None:
                other.release()
