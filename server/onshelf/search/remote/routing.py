"""What to ask each remote member, given what the client asked of them all."""

from __future__ import annotations

import re
from collections.abc import Callable, Container
from urllib.parse import quote, unquote

from msgspec import Struct
from msgspec.structs import replace
from stdnum import isbn as std_isbn

from onshelf.errors import UNSUPPORTED_QUERY, Refusal
from onshelf.marc import identifiers
from onshelf.marc.normal import normalize
from onshelf.query.tree import AllRecords, Boolean, Index, Operator, Query, Term, combine, terms

# One member's record can match these although other members' records of the title do not.
_OWN_INDEXES = frozenset({Index.RECORD_ID, Index.BARCODE, Index.CALL_NUMBER, Index.MEMBER})
_WRITTEN_ISBN = re.compile(r"\d[\d-]{8,15}[\dXx]")

# Another way to find a title that this process has shown, given its id.
Recall = Callable[[str], Query | None]


class Route(Struct, frozen=True):
    query: Query | None  # None when the member can have no hits
    second_try: Query | None = None  # if `query` finds nothing
    only_ids: frozenset[str] = frozenset()  # if any, records with other ids are dropped
    is_partial: bool = False  # it may hold a title that is not among its hits
    refusal: Refusal | None = None


def title_id(member: str, id: str) -> str:
    """The id of a title that no loaded member has. It says where to ask, so that any node can."""
    return f"{member}:{quote(id, safe='').replace('~', '%7E').replace('%', '~')}"


def split_title_id(text: str, members: Container[str]) -> tuple[str, str] | None:
    member, _, id = text.partition(":")
    return (member, unquote(id.replace("~", "%"))) if id and member in members else None


def is_member_specific(query: Query) -> bool:
    return any(term.index in _OWN_INDEXES for term in terms(query))


def is_flat(query: Query) -> bool:
    """Whether it has only `and`, or only `or`."""
    operators, pending = set(), [query]
    while pending:
        if isinstance(node := pending.pop(), Boolean):
            operators.add(node.operator)
            pending += node.left, node.right
    return len(operators) < 2 and Operator.NOT not in operators


def spellings(term: Term) -> list[Term]:
    """A standard number in the forms that catalogs index it by, since many do not normalise."""
    if term.masked or term.index not in _NUMBERS:
        return [term]
    normal, others = _NUMBERS[term.index]
    number = normal(term.text)
    forms = dict.fromkeys([number, *others(number, term.text)] if number else [term.text])
    return [Term(term.index, form) for form in forms]


def _other_isbns(number: str, written: str) -> list[str]:
    short = [std_isbn.to_isbn10(number)] if number.startswith("978") else []
    return [*short, *_WRITTEN_ISBN.findall(written)[:1]]


def _other_oclc_numbers(number: str, written: str) -> list[str]:
    prefix = "ocm" if len(number) < 9 else "ocn" if len(number) == 9 else "on"
    return [prefix + number.zfill(8)]


_NUMBERS: dict[Index, tuple[Callable[[str], str], Callable[[str, str], list[str]]]] = {
    Index.ISBN: (identifiers.isbn, _other_isbns),
    Index.ISSN: (identifiers.issn, lambda number, written: []),
    Index.LCCN: (identifiers.lccn, lambda number, written: [written.strip()]),
    Index.OCLC: (identifiers.oclc, _other_oclc_numbers),
}


def respelt(query: Query) -> Query:
    return _rewrite(query, lambda term: combine(Operator.OR, spellings(term))) or query


def in_both_normal_forms(query: Query) -> Query:
    """For a Unicode catalog, which may have indexed an accented letter as one character or as two."""

    def both(term: Term) -> Query:
        forms = dict.fromkeys((normalize("NFC", term.text), normalize("NFD", term.text)))
        return combine(Operator.OR, [replace(term, text=form) for form in forms])

    return _rewrite(query, both) or query


def names_titles(query: Query, remote: Container[str]) -> bool:
    """Whether it is nothing but the ids of titles that only remote members have."""
    if isinstance(query, Boolean):
        return query.operator is Operator.OR and all(
            names_titles(q, remote) for q in (query.left, query.right)
        )
    return (
        isinstance(query, Term)
        and query.index is Index.RECORD_ID
        and bool(split_title_id(query.text, remote))
    )


def route(
    query: Query, code: str, remote: Container[str], loaded_ids: Container[str], recall: Recall
) -> Route:
    """For a member-specific query. `loaded_ids` are titles' ids that the union catalog has recognised."""
    ids = set()

    def settle(term: Term, by_memory: bool = False) -> Query | None:
        if term.index is Index.MEMBER:
            return AllRecords() if _names(term, code) else None
        if term.index is not Index.RECORD_ID:
            return term
        if not (split := split_title_id(term.text, remote)):
            return None if term.text in loaded_ids else term
        if split[0] != code:
            return None
        ids.add(split[1])
        return (recall(term.text) if by_memory else None) or Term(Index.RECORD_ID, split[1])

    try:
        _refuse_exclusions(query, code)
    except Refusal as refusal:
        return Route(None, refusal=refusal)
    first = _rewrite(query, settle)
    if not names_titles(query, remote):
        return Route(first, is_partial=True)
    second = _rewrite(query, lambda term: settle(term, by_memory=True))
    return Route(first, second if second != first else None, frozenset(ids), is_partial=True)


def _names(term: Term, code: str) -> bool:
    return term.text.strip().lower() == code.lower()


def _refuse_exclusions(query: Query, code: str) -> None:
    if isinstance(query, Boolean):
        excluded = terms(query.right) if query.operator is Operator.NOT else ()
        if any(term.index is Index.MEMBER and not _names(term, code) for term in excluded):
            raise Refusal(UNSUPPORTED_QUERY, "its catalog does not know what other members hold")
        _refuse_exclusions(query.left, code)
        _refuse_exclusions(query.right, code)


def _rewrite(query: Query, change: Callable[[Term], Query | None]) -> Query | None:
    """Change each term, where None matches nothing, and drop what then makes no difference."""
    if isinstance(query, Term):
        return change(query)
    if isinstance(query, AllRecords):
        return query
    left, right = _rewrite(query.left, change), _rewrite(query.right, change)
    if query.operator is Operator.OR:
        if left is None or isinstance(right, AllRecords):
            return right
        if right is None or isinstance(left, AllRecords):
            return left
    elif query.operator is Operator.AND:
        if left is None or isinstance(right, AllRecords):
            return left
        if right is None or isinstance(left, AllRecords):
            return right
    elif left is None or isinstance(right, AllRecords):
        return None
    elif right is None:
        return left
    return Boolean(query.operator, left, right)
