"""Reads scattered positions of a result set, for the result sets that select from another."""

from __future__ import annotations

from collections.abc import Awaitable, Callable, Iterable

from onshelf.model import Report, Title
from onshelf.net.deadline import Deadline
from onshelf.search import time_budget

# Reading across a gap of this many titles costs less than another round trip.
SHORT_GAP = 10


async def read_positions(
    read: Callable[[int, int, Deadline], Awaitable[Report]],
    positions: Iterable[int],
    titles: dict[int, Title],
    deadline: Deadline,
) -> Report | None:
    """Add the titles at these positions to `titles`, as far as time allows. Return the last page read."""
    report = None
    wanted = sorted(positions)
    last_round = time_budget.LAST_ROUND * deadline.remaining
    while (missing := [each for each in wanted if each not in titles]) and deadline.remaining > last_round:
        report = await read(missing[0], _run_length(missing), deadline.portion(time_budget.AVAILABLE_ROUND))
        titles.update(enumerate(report.titles, missing[0]))
        if not report.titles:
            break
    return report


def _run_length(positions: list[int]) -> int:
    """Return how many titles to read from the first position, so as to reach the next long gap."""
    last = positions[0]
    for position in positions[1:]:
        if position - last > SHORT_GAP:
            break
        last = position
    return last - positions[0] + 1
