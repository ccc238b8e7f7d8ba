"""Counts the titles that each pair of members both hold."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations_with_replacement, islice

from onshelf.holdings.summary import holds_something
from onshelf.model import Title
from onshelf.reports.columns import Row

_BATCH = 8192  # titles


def holders(title: Title) -> set[str]:
    return {holding.member for holding in title.holdings if holds_something(holding)}


def overlap(titles: Iterable[Title], names: Mapping[str, str]) -> Iterator[Row]:
    """Yield a row and a column for each member. `names` are the members' names, by code."""
    shared: Counter[tuple[str, str]] = Counter()
    unique: Counter[str] = Counter()
    stream = map(holders, titles)
    # Each member gets one bit for each title of a batch. A title with 200 holders then costs 200 steps, and
    # not one for each of its 19,900 pairs.
    while batch := list(islice(stream, _BATCH)):
        held: dict[str, int] = defaultdict(int)
        for position, members in enumerate(batch):
            for member in members:
                held[member] |= 1 << position
            if len(members) == 1:
                unique.update(members)
        for one, other in combinations_with_replacement(sorted(held), 2):
            shared[one, other] += (held[one] & held[other]).bit_count()

    yield "member", "name", "titles", "unique_titles", *names
    for code, name in names.items():
        counts = (shared[min(code, other), max(code, other)] for other in names)
        yield code, name, shared[code, code], unique[code], *counts
