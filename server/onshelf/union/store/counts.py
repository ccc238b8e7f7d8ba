"""Counts of what a system's records hold, by member and by unclaimed library.

Each family's counts are stored, so that a load can keep the system's totals by subtracting and adding.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from onshelf.holdings.owners import LibraryCounts
from onshelf.model import Entry

# A key is one of these letters and then a member's code,
_RECORDS, _HOLDINGS, _ITEMS = "r", "h", "i"
# or one of these and then an institution, _BETWEEN and a library.
_UNCLAIMED_RECORDS, _UNCLAIMED_ITEMS, _BETWEEN = "R", "I", "\x1f"

Counts = Mapping[str, int]


class Held(NamedTuple):
    """What one member, or a whole system, has in the catalog. A bare record counts no holding."""

    records: int
    holdings: int
    items: int


def count(entries: Iterable[Entry], unclaimed: LibraryCounts | None = None) -> dict[str, int]:
    counts: dict[str, int] = {}
    for entry in entries:
        for source in entry.sources:
            _add(counts, _RECORDS + source.member, 1)
        for holding in entry.holdings:
            if holding.items:
                _add(counts, _ITEMS + holding.member, len(holding.items))
            if holding.items or holding.location or holding.call_number or holding.statements:
                _add(counts, _HOLDINGS + holding.member, 1)
    if unclaimed and unclaimed.records:
        for kind, found in ((_UNCLAIMED_RECORDS, unclaimed.records), (_UNCLAIMED_ITEMS, unclaimed.items)):
            counts.update({kind + _BETWEEN.join(library): number for library, number in found.items()})
    return counts


def _add(counts: dict[str, int], key: str, number: int) -> None:
    counts[key] = counts.get(key, 0) + number


def held_by(counts: Counts, member: str) -> Held:
    return Held(*(counts.get(kind + member, 0) for kind in (_RECORDS, _HOLDINGS, _ITEMS)))


def held_by_all(counts: Counts) -> Held:
    """Return the sums over all members. A record that several members hold counts for each."""
    return Held(_sum(counts, _RECORDS), _sum(counts, _HOLDINGS), items_in(counts))


def items_in(counts: Counts) -> int:
    return _sum(counts, _ITEMS)


def _sum(counts: Counts, kind: str) -> int:
    return sum([number for key, number in counts.items() if key[0] == kind])


def unclaimed_in(counts: Counts) -> LibraryCounts:
    def by_library(kind: str) -> Counter[tuple[str, str]]:
        return Counter({key[1:].partition(_BETWEEN)[::2]: n for key, n in counts.items() if key[0] == kind})

    return LibraryCounts(by_library(_UNCLAIMED_RECORDS), by_library(_UNCLAIMED_ITEMS))
