"""Scan: members' lists of headings become one."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec import Struct

from onshelf.marc.description import fold
from onshelf.model import MemberReport
from onshelf.union.catalog import Heading

__all__ = ["Heading", "ScanResult", "heading", "merge_headings"]


class ScanResult(Struct, frozen=True, kw_only=True):
    """`before` headings precede the term. A count from several catalogs is their sum: an upper bound."""

    headings: tuple[Heading, ...]
    before: int
    members: tuple[MemberReport, ...]


def heading(term: str, count: int, display: str = "") -> Heading:
    return Heading(fold(term), display or term, count)


def merge_headings(
    lists: Iterable[Iterable[Heading]], term: str, before: int, count: int
) -> tuple[tuple[Heading, ...], int]:
    """The headings around `term`, and how many of them precede it."""
    merged: dict[str, Heading] = {}
    for headings in lists:
        for each in headings:
            known = merged.get(each.key)
            merged[each.key] = Heading(known.key, known.text, known.count + each.count) if known else each
    keys = sorted(merged)
    start = fold(term)
    earlier = sum(key < start for key in keys)
    first = max(0, earlier - before)
    chosen = tuple(merged[key] for key in keys[first : first + count])
    return chosen, min(earlier - first, len(chosen))
