"""Lists headings and their counts, for scans and facets."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from msgspec import Struct

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc.record import Record
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Index
from onshelf.union.index import terms
from onshelf.union.index.access_points import access_points
from onshelf.union.index.clauses import Clause, any_of, exactly, too_broad
from onshelf.union.index.document import CODES, HEADINGS, NUMBER, STEM_LENGTH, STEMS, WEIGHT
from onshelf.union.index.queues import need_time
from onshelf.union.index.scope import EVERY_TITLE, DatabaseScope
from onshelf.union.index.terms import OWNED_BY
from onshelf.union.store.database import Database
from onshelf.union.store.titles import stored_titles

FACETS = {**CODES, Index.AUTHOR: HEADINGS[Index.AUTHOR], Index.SUBJECT: HEADINGS[Index.SUBJECT]}


class Heading(Struct, frozen=True):
    key: str  # folded; headings are in this order
    text: str  # as a record has it
    count: int  # of titles


class CountedKey(Struct):
    """A heading as the index has it, without its displayed text."""

    key: str
    count: int
    terms: list[str]  # one for the shared descriptions that have it, and one for each owner that has it
    example: int = 0  # the number of a title whose records show how it is written


def scan(
    scope: DatabaseScope, index: Index, term: str, before: int, count: int, deadline: Deadline
) -> list[CountedKey]:
    """The index lists terms only by prefix, so this walks from one heading stem to the next."""
    if index not in HEADINGS:
        raise Refusal(errors.UNSUPPORTED_INDEX, f"{index} cannot be scanned")
    searcher, field, titles = scope.searcher, HEADINGS[index], scope.limit(EVERY_TITLE)
    key = terms.heading(term.encode(errors="replace").decode())
    listed = searcher.terms_with_prefix(STEMS[index], "", None if scope.is_everything else titles)
    stems = sorted(stem for stem, uses in listed if uses)
    at = bisect_left(stems, key[:STEM_LENGTH])

    def walk(stems: Iterable[str], *, backwards: bool) -> Iterator[CountedKey]:
        for stem in stems:
            need_time(deadline)
            if len(stem) < STEM_LENGTH:  # a whole heading, and a prefix of other stems
                found = searcher.terms_with_prefix(field, stem + OWNED_BY, titles)
                found.append((stem, _count(scope, field, [stem], titles)))
            else:
                found = searcher.terms_with_prefix(field, stem, titles)
            for heading in sorted(_visible(scope, found), key=lambda each: each.key, reverse=backwards):
                if (heading.key < key) == backwards:
                    yield heading

    earlier = list(islice(walk(reversed(stems[: at + 1]), backwards=True), min(before, count)))
    chosen = [*reversed(earlier), *islice(walk(stems[at:], backwards=False), count - len(earlier))]
    _count_exactly(scope, field, chosen, titles)
    _find_examples(scope, field, chosen)
    return chosen


def facets(
    scope: DatabaseScope, hits: Clause, indexes: Sequence[Index], size: int
) -> dict[Index, list[CountedKey]]:
    """Return each index's commonest values among the hits."""
    for index in indexes:
        if index not in FACETS:
            raise Refusal(errors.UNSUPPORTED_INDEX, f"there is no facet for {index}")
    # Each segment is asked for many more than are needed, so that the sums come out exact in practice.
    wanted = {"size": size + 1000, "segment_size": size + 5000}
    request = {index.value: {"terms": {"field": FACETS[index], **wanted}} for index in indexes}
    try:
        answer = scope.searcher.aggregate(hits, request)
    except ValueError as error:
        raise too_broad(error) from error
    result = {}
    for index in indexes:
        counts = [(each["key"], each["doc_count"]) for each in answer[index.value]["buckets"]]
        if index is Index.MEMBER:
            counts = [each for each in counts if each[0] in scope.members]
        found = _commonest(_visible(scope, counts), 2 * size)
        _count_exactly(scope, FACETS[index], found, hits)
        result[index] = _commonest(found, size)
        if index in HEADINGS:
            _find_examples(scope, FACETS[index], result[index])
    return result


def with_texts(db: Database, index: Index, counted: list[CountedKey]) -> list[Heading]:
    """Give each heading its text, from the records of its example."""
    titles = stored_titles(db, sorted({each.example for each in counted}))
    texts: dict[str, str] = {}
    for packed in sorted({entry.record for title in titles for entry in title.entries}):
        for found_in, text, is_heading in access_points(Record.unpack(packed), to_show=True):
            if is_heading and found_in is index:
                texts.setdefault(terms.heading(text), text)
    return [Heading(each.key, texts.get(each.key, each.key), each.count) for each in counted]


def _visible(scope: DatabaseScope, counts: Iterable[tuple[str, int]]) -> list[CountedKey]:
    """Drop other members' local terms, and add up each heading's. A sum may count a title twice."""
    found: dict[str, list[tuple[str, int]]] = defaultdict(list)
    for term, count in counts:
        if count and scope.can_see(term):
            found[term.partition(OWNED_BY)[0]].append((term, count))
    return [
        CountedKey(key, sum(n for _, n in each), [term for term, _ in each]) for key, each in found.items()
    ]


def _commonest(found: list[CountedKey], size: int) -> list[CountedKey]:
    return sorted(found, key=lambda each: (-each.count, each.key))[:size]


def _count_exactly(scope: DatabaseScope, field: str, found: list[CountedKey], titles: Clause) -> None:
    for each in found:
        if len(each.terms) > 1:
            each.count = _count(scope, field, each.terms, titles)


def _count(scope: DatabaseScope, field: str, wanted: list[str], titles: Clause) -> int:
    clause = any_of([exactly(field, term) for term in wanted]).and_must_match(titles)
    return int(scope.searcher.search(clause, 1).count)  # type: ignore[attr-defined]


def _find_examples(scope: DatabaseScope, field: str, found: list[CountedKey]) -> None:
    clauses = [scope.limit(exactly(field, min(each.terms))) for each in found]
    documents = [scope.searcher.search(clause, 1, False, WEIGHT).hits[0][1] for clause in clauses]
    for each, number in zip(found, scope.searcher.fast_field_values(NUMBER, documents), strict=True):
        each.example = int(number or 0)
