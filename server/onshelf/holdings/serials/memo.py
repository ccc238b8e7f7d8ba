"""Results kept from one request to the next, since a long serial takes a second to read."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Result = TypeVar("Result")

MOST_WEIGHT = 30_000  # fields and items, in each of two generations


class Memo(Generic[Result]):
    """The latest results, bounded by their total weight and not by their number.

    It needs no lock: threads that race can only make a result twice, or miscount a generation a little.
    """

    def __init__(self, most_weight: int = MOST_WEIGHT) -> None:
        self._room = self._most_weight = most_weight
        self._young: dict[Hashable, tuple[Result]] = {}
        self._old: dict[Hashable, tuple[Result]] = {}

    def get(self, key: Hashable, weight: int, make: Callable[[], Result]) -> Result:
        if kept := self._young.get(key):
            return kept[0]
        kept = self._old.get(key) or (make(),)
        if weight > self._room:
            self._room, self._old, self._young = self._most_weight, self._young, {}
        self._room -= weight
        self._young[key] = kept
        return kept[0]
