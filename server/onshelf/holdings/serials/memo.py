"""Results kept from one request to the next, since a long serial takes a second to read."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from threading import Lock
from typing import Generic, TypeVar

Result = TypeVar("Result")

MOST_WEIGHT = 50_000  # fields and items


class Memo(Generic[Result]):
    """The latest results, bounded by their total weight and not by their number."""

    def __init__(self, most_weight: int = MOST_WEIGHT) -> None:
        self._room = self._most_weight = most_weight
        self._kept: OrderedDict[Hashable, tuple[Result, int]] = OrderedDict()
        self._lock = Lock()  # a long title's page is made in a thread

    def get(self, key: Hashable, weight: int, make: Callable[[], Result]) -> Result:
        if weight > self._most_weight:
            return make()
        with self._lock:
            kept = self._kept.get(key)
        kept = kept or (make(), weight)
        with self._lock:
            if self._kept.pop(key, None) is None:
                self._room -= weight
            self._kept[key] = kept
            while self._room < 0:
                _, (_, freed) = self._kept.popitem(last=False)
                self._room += freed
        return kept[0]
