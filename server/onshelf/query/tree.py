"""The query tree that every protocol is parsed into. Nodes are hashable, so a search can be a cache key."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import StrEnum

from msgspec import Struct

from onshelf.marc.identifiers import Identifiers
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
    WORK = "work"  # a title's `work`
    LINK = "link"  # a number by which a record links to another title; see `linking_to`


# Only the union catalog has these, so they are never sent to a remote member.
LOCAL_INDEXES = frozenset({Index.WORK, Index.LINK})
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
    typed: str = ""  # what the person wrote, if words were left out of `text`; it only affects ranking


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
    """A query, with the options that decide its answer."""

    query: Query
    members: tuple[str, ...] = ()  # whose catalogs to ask; a front end fills it in from the database name
    sort: tuple[SortKey, ...] = ()
    wanted: WantedPart | None = None
    available_only: bool = False
    by_work: bool = False  # whether to count and page by works instead of titles


def combine(operator: Operator, queries: Sequence[Query]) -> Query:
    """Join one or more queries by `and` or `or`, in a balanced tree so that long lists stay shallow."""
    if len(queries) == 1:
        return queries[0]
    middle = (len(queries) + 1) // 2
    return Boolean(operator, combine(operator, queries[:middle]), combine(operator, queries[middle:]))


def numbered(numbers: Identifiers) -> Query | None:
    """Return a query for the titles that have one of these numbers as their own."""
    found = [Term(Index(kind), number) for kind, number in numbers.pairs()]
    return combine(Operator.OR, found) if found else None


def linking_to(numbers: Identifiers) -> Query | None:
    """Return a query for the loaded titles whose `identifiers.links` have one of these numbers."""
    found = [Term(Index.LINK, f"{kind}:{number}") for kind, number in numbers.pairs()]
    return combine(Operator.OR, found) if found else None


def terms(query: Query) -> Iterator[Term]:
    """Yield the query's terms from left to right."""
    pending = [query]
    while pending:
        node = pending.pop()
        if isinstance(node, Boolean):
            pending += node.right, node.left
        elif isinstance(node, Term):
            yield node
