"""A search, whichever protocol it came by. Every node is hashable, so a search can be a cache key."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import StrEnum

from msgspec import Struct

from onshelf.model import WantedPart


class Index(StrEnum):
    ANY = "any"
    TITLE = "title"
    AUTHOR = "author"
    SUBJECT = "subject"
    PUBLISHER = "publisher"
    ISBN = "isbn"
    ISSN = "issn"
    OCLC = "oclc"
    LCCN = "lccn"
    IDENTIFIER = "identifier"  # any standard number
    RECORD_ID = "id"  # a title's id, or a member's id for its record
    CALL_NUMBER = "call_number"
    BARCODE = "barcode"
    DATE = "date"
    LANGUAGE = "language"
    FORMAT = "format"
    MEMBER = "member"


# These hold words. In the other indexes a term is one value, and `Match` makes no difference.
WORD_INDEXES = frozenset({Index.ANY, Index.TITLE, Index.AUTHOR, Index.SUBJECT, Index.PUBLISHER})
# These hold whole headings too, for Scan, `Match.START` and `Match.EXACT`.
HEADING_INDEXES = frozenset({Index.TITLE, Index.AUTHOR, Index.SUBJECT})


class Match(StrEnum):
    WORDS = "words"  # all the words, in any order
    PHRASE = "phrase"
    START = "start"  # the first words of a field
    EXACT = "exact"  # a whole field


class Relation(StrEnum):
    """Only dates have an order."""

    EQUAL = "="
    LESS = "<"
    AT_MOST = "<="
    AT_LEAST = ">="
    GREATER = ">"


class Operator(StrEnum):
    AND = "and"
    OR = "or"
    NOT = "not"  # the left side without the right


class Term(Struct, frozen=True):
    """`text` is literal unless `masked`; then `*` stands for any characters of a word and `?` for one."""

    index: Index
    text: str
    match: Match = Match.WORDS
    relation: Relation = Relation.EQUAL
    masked: bool = False


class Boolean(Struct, frozen=True):
    operator: Operator
    left: Query
    right: Query


class AllRecords(Struct, frozen=True):
    pass


Query = Term | Boolean | AllRecords


class SortKey(Struct, frozen=True):
    index: Index  # title, author or date
    descending: bool = False


class Search(Struct, frozen=True, kw_only=True):
    """A query with everything else that decides its answer."""

    query: Query
    members: tuple[str, ...] = ()  # whose catalogs to ask; a front end fills it in from the database name
    sort: tuple[SortKey, ...] = ()
    wanted: WantedPart | None = None
    available_only: bool = False


def combine(operator: Operator, queries: Sequence[Query]) -> Query:
    """Join one or more queries by `and` or `or`, in a balanced tree so that long lists stay shallow."""
    if len(queries) == 1:
        return queries[0]
    middle = (len(queries) + 1) // 2
    return Boolean(operator, combine(operator, queries[:middle]), combine(operator, queries[middle:]))


def terms(query: Query) -> Iterator[Term]:
    pending = [query]
    while pending:
        node = pending.pop()
        if isinstance(node, Boolean):
            pending += node.right, node.left
        elif isinstance(node, Term):
            yield node
