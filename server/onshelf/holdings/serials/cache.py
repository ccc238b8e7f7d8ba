"""A cache for parsed holdings, since a long serial takes a second to parse."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Result = TypeVar("Result")

MOST_WEIGHT = 30_000  # fields and items, in each of two generations


class WeightedCache(Generic[Result]):
    """Keeps recent results in two generations, each limited by the total weight of its entries.

    It needs no lock: at worst, racing threads compute a result twice or miscount the weight slightly.
    """

    def __init__(self, most_weight: int = MOST_WEIGHT) -> None:
        self._spare_weight = self._most_weight = most_weight
        self._recent: dict[Hashable, tuple[Result]] = {}
        self._older: dict[Hashable, tuple[Result]] = {}

    def get(self, key: Hashable, weight: int, make: Callable[[], Result]) -> Result:
        if kept := self._recent.get(key):
            return kept[0]
        kept = self._older.get(key) or (make(),)
        if weight > self._spare_weight:
            self._spare_weight, self._older, self._recent = self._most_weight, self._recent, {}
        self._spare_weight -= weight
        self._recent[key] = kept
        return kept[0]
