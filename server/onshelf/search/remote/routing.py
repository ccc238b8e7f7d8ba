"""Decides what each remote system is asked, given what the client asked of them all.

Ids and holding members are Onshelf's own notions, so those terms are settled here and not sent as they are.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator, Sequence
from functools import lru_cache
from urllib.parse import quote, unquote

from msgspec import Struct

from onshelf.errors import UNSUPPORTED_QUERY, Refusal
from onshelf.query.tree import (
    LOCAL_INDEXES,
    AllRecords,
    Boolean,
    Index,
    Match,
    Operator,
    Query,
    Term,
    combine,
    terms,
)
from onshelf.search.remote.abilities import STOP_WORDS
from onshelf.search.remote.spellings import queries_to_try, rewrite
from onshelf.search.remote.system import RemoteSystem
from onshelf.settings.root import Settings

# One system's record can match these although other systems' records of the same title do not.
_OWN_INDEXES = LOCAL_INDEXES | {Index.RECORD_ID, Index.BARCODE, Index.CALL_NUMBER, Index.MEMBER}
NUMBER_INDEXES = frozenset({Index.ISBN, Index.ISSN, Index.IDENTIFIER})
_MOST_LIBRARY_TERMS = 20

# Given a system and a record's id, returns another query for that record if this process has shown it.
Recall = Callable[[RemoteSystem, str], Query | None]


class QualifiedId(Struct, frozen=True):
    """`CODE:ID`, where the code is a member's or a system's."""

    code: str
    id: str


class Route(Struct, frozen=True, kw_only=True):
    # The first is sent, and each later one if the one before was refused. With none, there are no hits.
    queries: tuple[Query, ...] = ()
    # If any, only records with these ids are hits, and the next query is also sent if one finds none.
    ids: frozenset[QualifiedId] = frozenset()
    holders: tuple[frozenset[str], ...] = ()  # a hit must be held by one member of each of these sets
    by_number: Query | None = None  # the client's query, if it has an ISBN or ISSN in it
    is_partial: bool = False  # the system may hold a title of the page that is not among its hits
    refusal: Refusal | None = None


def title_id(system: str, id: str) -> str:
    """Return the id of a title that no loaded member has. It says where to ask, so that any node can."""
    return f"{system}:{quote(id, safe='').replace('~', '%7E').replace('%', '~')}"


def is_member_specific(query: Query) -> bool:
    return any(term.index in _OWN_INDEXES for term in terms(query))


class Router:
    def __init__(self, settings: Settings, recall: Recall) -> None:
        self._members = settings.members
        self._codes = {code.lower(): code for code in (*settings.systems, *settings.members)}
        self._recall = recall

    def qualified_id(self, text: str) -> QualifiedId | None:
        prefix, _, id = text.partition(":")
        code = self._codes.get(prefix.lower())
        return QualifiedId(code, unquote(id.replace("~", "%"))) if code and id else None

    def is_only_qualified_ids(self, query: Query) -> bool:
        return all(
            isinstance(part, Term) and part.index is Index.RECORD_ID and self.qualified_id(part.text)
            for part in _operands(query, Operator.OR)
        )

    def route(self, query: Query, system: RemoteSystem, members: Sequence[str]) -> Route:
        """Route a query that is not member-specific. `members` are the system's that are searched."""
        return Route(queries=self._spelt(query, system, members), by_number=_if_by_number(query))

    def route_specific(
        self, query: Query, system: RemoteSystem, members: Sequence[str], loaded_ids: Container[str]
    ) -> Route:
        """Route a member-specific query. `loaded_ids` are title ids that the union catalog has recognised."""
        ids: set[QualifiedId] = set()

        def settle(term: Term, by_id: Callable[[str], Query | None]) -> Query | None:
            if term.index is Index.MEMBER:
                return AllRecords() if self._named(term, members) else None
            if term.index is not Index.RECORD_ID:
                return None if term.index in LOCAL_INDEXES else term
            if not (named := self.qualified_id(term.text)):
                return None if term.text in loaded_ids else system.id_term(term.text)
            if named.code != system.code and named.code not in members:
                return None
            ids.add(named)
            return by_id(named.id)

        try:
            holders = self._required_holders(query, members)
        except Refusal as refusal:
            return Route(refusal=refusal)
        first = rewrite(query, lambda term: settle(term, system.id_term))
        if first is None or not self.is_only_qualified_ids(query):
            queries = self._spelt(first, system, members) if first else ()
            return Route(queries=queries, holders=holders, by_number=_if_by_number(query), is_partial=True)

        def another_way(id: str) -> Query:
            # Its id index holds only one of a record's ids, but its keyword index often has the others.
            return self._recall(system, id) or Term(Index.ANY, id, Match.PHRASE)

        second = rewrite(query, lambda term: settle(term, another_way))
        return Route(queries=(first, second or first), ids=frozenset(ids), is_partial=True)

    def _spelt(self, query: Query, system: RemoteSystem, members: Sequence[str]) -> tuple[Query, ...]:
        settings, has_stop_words = system.catalog.settings, STOP_WORDS in system.catalog.abilities.refused
        queries = queries_to_try(query, settings.flat_queries, has_stop_words)
        if settings.search_by_library and (libraries := self._libraries(members)):
            narrowed = (
                libraries if isinstance(each, AllRecords) else Boolean(Operator.AND, each, libraries)
                for each in queries
            )
            return (*narrowed, *queries)
        return queries

    def _libraries(self, members: Sequence[str]) -> Query | None:
        codes = [code for member in members for code in self._members[member].libraries]
        if not 0 < len(codes) <= _MOST_LIBRARY_TERMS or "*" in codes:
            return None
        return combine(Operator.OR, [Term(Index.MEMBER, code, masked="*" in code) for code in codes])

    def _required_holders(self, query: Query, members: Sequence[str]) -> tuple[frozenset[str], ...]:
        """Return the sets of members that the query's `and` requires. Refuse what cannot be decided."""
        holders = []
        for part in _operands(query, Operator.AND):
            named = [self._named(term, members) for term in terms(part) if term.index is Index.MEMBER]
            choices = _operands(part, Operator.OR)
            if all(isinstance(each, Term) and each.index is Index.MEMBER for each in choices):
                holders.append(frozenset().union(*named))
            elif len(members) > 1 and any(named):
                raise Refusal(UNSUPPORTED_QUERY, "in a shared catalog, a member can only be added with `and`")
            elif not all(
                self._named(term, members) for term in _excluded(part) if term.index is Index.MEMBER
            ):
                raise Refusal(UNSUPPORTED_QUERY, "its catalog does not know what other members hold")
        return tuple(holders)

    def _named(self, term: Term, members: Sequence[str]) -> frozenset[str]:
        name = term.text.strip().lower()
        return frozenset(
            code for code in members if name in (code.lower(), self._members[code].symbol.lower())
        )


@lru_cache(maxsize=8)
def _if_by_number(query: Query) -> Query | None:
    return query if any(term.index in NUMBER_INDEXES for term in terms(query)) else None


def _operands(query: Query, operator: Operator) -> Iterator[Query]:
    if isinstance(query, Boolean) and query.operator is operator:
        yield from _operands(query.left, operator)
        yield from _operands(query.right, operator)
    else:
        yield query


def _excluded(query: Query) -> Iterator[Term]:
    if isinstance(query, Boolean):
        yield from _excluded(query.left)
        yield from terms(query.right) if query.operator is Operator.NOT else _excluded(query.right)
