"""Merges the catalogs' lists of headings for a scan, and groups a date facet into decades."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from msgspec import Struct

from onshelf.marc.spelling import heading_key
from onshelf.model import MemberReport
from onshelf.union.catalog import Heading

__all__ = ["Heading", "ScanResult", "decades", "heading", "merge_headings"]


class ScanResult(Struct, frozen=True, kw_only=True):
    """`before` headings precede the term. A count from several catalogs is their sum: an upper bound."""

    headings: tuple[Heading, ...]
    before: int
    members: tuple[MemberReport, ...]


def heading(term: str, count: int, display: str = "") -> Heading:
    return Heading(heading_key(term), display or term, count)


def merge_headings(
    lists: Iterable[Iterable[Heading]], term: str, before: int, count: int
) -> tuple[tuple[Heading, ...], int]:
    """Return the headings around `term`, and how many of them precede it."""
    merged: dict[str, Heading] = {}
    for headings in lists:
        for each in headings:
            known = merged.get(each.key)
            merged[each.key] = Heading(known.key, known.text, known.count + each.count) if known else each
    keys = sorted(merged)
    start = heading_key(term)
    earlier = sum(key < start for key in keys)
    first = max(0, earlier - before)
    chosen = tuple(merged[key] for key in keys[first : first + count])
    return chosen, min(earlier - first, len(chosen))


def decades(years: Iterable[Heading]) -> list[Heading]:
    """Add up a date facet's years into ranges such as `1990-1999`, the latest first."""
    counts: Counter[str] = Counter()
    for year in years:
        counts[f"{year.key[:3]}0-{year.key[:3]}9"] += year.count
    return [Heading(span, span, count) for span, count in sorted(counts.items(), reverse=True)]
