"""Headings and their counts, for Scan and facets."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import tantivy
from msgspec import Struct

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc.record import Record
from onshelf.query.tree import Index
from onshelf.union.index import terms
from onshelf.union.index.access_points import access_points
from onshelf.union.index.document import CODES, HEADINGS, NUMBER, STEM_LENGTH, STEMS, WEIGHT
from onshelf.union.index.query import exactly
from onshelf.union.store.database import Database

FACETS = {**CODES, Index.AUTHOR: HEADINGS[Index.AUTHOR], Index.SUBJECT: HEADINGS[Index.SUBJECT]}

Counted = tuple[str, int]


class Heading(Struct, frozen=True):
    key: str  # folded; headings are in this order
    text: str  # as a record has it
    count: int  # of titles


def scan(
    searcher: tantivy.Searcher, titles: tantivy.Query, index: Index, term: str, before: int, count: int
) -> list[Counted]:
    """The index lists terms only by prefix, so this walks from one heading stem to the next."""
    if index not in HEADINGS:
        raise Refusal(errors.UNSUPPORTED_INDEX, f"{index} cannot be scanned")
    key = terms.heading(term.encode(errors="replace").decode())
    stems = sorted(stem for stem, _ in searcher.terms_with_prefix(STEMS[index], ""))
    at = bisect_left(stems, key[:STEM_LENGTH])

    def walk(stems: Iterable[str], *, backwards: bool) -> Iterator[Counted]:
        for stem in stems:
            if len(stem) < STEM_LENGTH:  # a whole heading, and a prefix of other stems
                found = [(stem, _count(searcher, exactly(HEADINGS[index], stem), titles))]
            else:
                found = searcher.terms_with_prefix(HEADINGS[index], stem, titles)
            for heading in sorted(found, reverse=backwards):
                if heading[1] and (heading[0] < key) == backwards:
                    yield heading

    earlier = list(islice(walk(reversed(stems[: at + 1]), backwards=True), min(before, count)))
    return [*reversed(earlier), *islice(walk(stems[at:], backwards=False), count - len(earlier))]


def _count(searcher: tantivy.Searcher, heading: tantivy.Query, titles: tantivy.Query) -> int:
    return int(searcher.search(heading.and_must_match(titles), 1).count)  # type: ignore[attr-defined]


def facets(
    searcher: tantivy.Searcher, hits: tantivy.Query, indexes: Sequence[Index], size: int
) -> dict[Index, list[Counted]]:
    """The commonest values among the hits."""
    for index in indexes:
        if index not in FACETS:
            raise Refusal(errors.UNSUPPORTED_INDEX, f"there is no facet for {index}")
    # Each segment is asked for many more than are needed, so that the sums come out exact in practice.
    wanted = {"size": size + 1000, "segment_size": size + 5000}
    answer = searcher.aggregate(hits, {i.value: {"terms": {"field": FACETS[i], **wanted}} for i in indexes})
    counts = {i: [(each["key"], each["doc_count"]) for each in answer[i.value]["buckets"]] for i in indexes}
    return {index: sorted(each, key=lambda pair: (-pair[1], pair[0])) for index, each in counts.items()}


def examples(searcher: tantivy.Searcher, index: Index, counted: list[Counted]) -> list[int]:
    """A title that has each heading, since the index keeps only the folded form."""
    clauses = [exactly(HEADINGS[index], key) for key, _ in counted]
    found = [searcher.search(clause, 1, False, order_by_field=WEIGHT).hits[0][1] for clause in clauses]
    return [int(number or 0) for number in searcher.fast_field_values(NUMBER, found)]


def spell(db: Database, index: Index, counted: list[Counted], titles: list[int]) -> list[Heading]:
    records = db.column("SELECT record FROM titles WHERE number IN ?", titles) + db.column(
        "SELECT record FROM title_entries JOIN entries ON number = entry WHERE title IN ?", titles
    )
    texts: dict[str, str] = {}
    for packed in sorted(set(records)):
        for found_in, text, is_heading in access_points(Record.unpack(packed), to_show=True):
            if is_heading and found_in is index:
                texts.setdefault(terms.heading(text), text)
    return [Heading(key, texts.get(key, key), count) for key, count in counted]
