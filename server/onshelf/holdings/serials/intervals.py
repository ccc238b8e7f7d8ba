"""Sets of whole numbers, stored as intervals."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator

from onshelf.holdings.serials.spans import Interval


class Intervals:
    """Sorted intervals that include both ends. Adjacent and overlapping ones are merged."""

    def __init__(self, intervals: Iterable[Interval] = ()) -> None:
        self._starts: list[int] = []
        self._ends: list[int] = []
        for start, end in sorted(intervals):
            if start > end:
                continue
            if self._ends and start <= self._ends[-1] + 1:
                self._ends[-1] = max(self._ends[-1], end)
            else:
                self._starts.append(start)
                self._ends.append(end)

    def __iter__(self) -> Iterator[Interval]:
        return zip(self._starts, self._ends, strict=True)

    def __bool__(self) -> bool:
        return bool(self._starts)

    def __or__(self, other: Iterable[Interval]) -> Intervals:
        return Intervals([*self, *other])

    def __sub__(self, other: Intervals) -> Intervals:
        left = []
        for start, end in self:
            at = bisect_left(other._ends, start)
            while at < len(other._starts) and other._starts[at] <= end:
                left.append((start, other._starts[at] - 1))
                start = other._ends[at] + 1
                at += 1
            left.append((start, end))
        return Intervals(left)

    def covers(self, interval: Interval) -> bool:
        at = bisect_left(self._ends, interval[0])
        return at < len(self._ends) and self._starts[at] <= interval[0] and interval[1] <= self._ends[at]

    def touches(self, interval: Interval) -> bool:
        at = bisect_left(self._ends, interval[0])
        return at < len(self._ends) and self._starts[at] <= interval[1]

    def gaps(self) -> Intervals:
        return Intervals(
            (end + 1, start - 1) for end, start in zip(self._ends, self._starts[1:], strict=False)
        )
