"""Counts facets over merged titles. Remote catalogs count none, so this needs every hit to have been read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from onshelf.errors import UNSUPPORTED_INDEX, Refusal
from onshelf.marc.description import describe
from onshelf.model import Title
from onshelf.query.tree import Index
from onshelf.union.catalog import Heading
from onshelf.union.index import terms
from onshelf.union.index.access_points import access_points
from onshelf.union.index.headings import FACETS


def count_facets(titles: Sequence[Title], indexes: Sequence[Index], size: int) -> dict[Index, list[Heading]]:
    """Return each index's `size` commonest values, as the union catalog would count them."""
    facets = {}
    for index in indexes:
        if index not in FACETS:
            raise Refusal(UNSUPPORTED_INDEX, f"there is no facet for {index}")
        counts: Counter[str] = Counter()
        texts: dict[str, str] = {}
        for title in titles:
            values = {key: text for key, text in _values(title, index) if key}
            counts.update(values.keys())
            texts.update(values)
        commonest = sorted(counts, key=lambda key: (-counts[key], key))[:size]
        facets[index] = [Heading(key, texts[key], counts[key]) for key in commonest]
    return facets


def _values(title: Title, index: Index) -> Iterator[tuple[str, str]]:
    """Yield each value's key, and its text for display."""
    if index is Index.MEMBER:
        yield from ((source.member, source.member) for source in title.sources)
    elif index in (Index.AUTHOR, Index.SUBJECT):
        for found_in, text, is_heading in access_points(title.record, to_show=True):
            if is_heading and found_in is index:
                yield terms.heading(text), text
    else:
        about = describe(title.record)
        year = f"{about.year:04}" if about.year else ""
        code = {Index.DATE: year, Index.FORMAT: about.format, Index.LANGUAGE: about.language}[index]
        yield code, code
