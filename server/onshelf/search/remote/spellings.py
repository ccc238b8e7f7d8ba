"""Rewrites a client's terms into the spellings that remote catalogs need, since many fold nothing."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache

from msgspec.structs import replace
from stdnum import isbn as std_isbn

from onshelf.marc import identifiers
from onshelf.marc.normal import normalize
from onshelf.marc.spelling import ARTICLES, remote_spellings
from onshelf.query.tree import WORD_INDEXES, AllRecords, Boolean, Index, Match, Operator, Query, Term, combine

_WRITTEN_ISBN = re.compile(r"\d[\d-]{8,15}[\dXx]")
# Catalogs leave these out of their word indexes, and some take one that is sent for an operator or a mask.
_EDGE_PUNCTUATION = ".,:;/=!?\"'()[]<>-«»¿¡“”‘’"
_CONJUNCTIONS = frozenset({"and", "&"})
_STOP_WORDS = frozenset("a an and as at be but by do for if in is it not of on or the to with".split())  # noqa: SIM905


@lru_cache(maxsize=64)
def queries_to_try(query: Query, is_flat: bool, has_stop_words: bool) -> tuple[Query, ...]:
    """Return the query with every likely spelling, and then a plainer one for a catalog that refuses that."""
    full = rewrite(query, lambda term: _all_spellings(term, has_stop_words)) or query
    # Spellings are joined by `or`, which must not make a flat query into a nested one.
    if is_flat and not flat(full):
        full = rewrite(query, lambda term: _one_spelling(term, has_stop_words)) or query
    plain = rewrite(_without_masked_twins(query), lambda term: _one_spelling(term, has_stop_words=True))
    # A catalog that refuses one spelling of a number refuses the index, so there is nothing more to try.
    is_number = isinstance(query, Term) and query.index in _NUMBERS
    return (full,) if plain is None or plain == full or is_number else (full, plain)


def number_spellings(term: Term) -> list[Term]:
    """Return a standard number in each form that catalogs index it by. Another term is returned as it is."""
    kind = Index.ISBN if term.index in (Index.ANY, Index.IDENTIFIER) and _is_isbn(term.text) else term.index
    if term.masked or kind not in _NUMBERS:
        return [term]
    normal, others = _NUMBERS[kind]
    number = normal(term.text)
    forms = dict.fromkeys([number, *others(number, term.text)] if number else [term.text])
    return [
        Term(term.index, form, Match.PHRASE if term.index is Index.ANY else Match.WORDS) for form in forms
    ]


def in_both_normal_forms(query: Query) -> Query:
    """Ask a Unicode catalog for an accented letter both as one character and as two."""

    def both(term: Term) -> Query:
        if term.text.isascii():
            return term
        forms = dict.fromkeys((normalize("NFC", term.text), normalize("NFD", term.text)))
        return combine(Operator.OR, [replace(term, text=form) for form in forms])

    return rewrite(query, both) or query


def flat(query: Query) -> bool:
    """Return whether a query has only `and`, or only `or`."""
    operators, pending = set(), [query]
    while pending:
        if isinstance(node := pending.pop(), Boolean):
            operators.add(node.operator)
            pending += node.left, node.right
    return len(operators) < 2 and Operator.NOT not in operators


def rewrite(query: Query, change: Callable[[Term], Query | None]) -> Query | None:
    """Change each term, where None matches nothing, and drop what then makes no difference."""
    if isinstance(query, Term):
        return change(query)
    if isinstance(query, AllRecords):
        return query
    left, right = rewrite(query.left, change), rewrite(query.right, change)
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


def _all_spellings(term: Term, has_stop_words: bool) -> Query:
    if term.index not in WORD_INDEXES or _is_isbn(term.text):
        return combine(Operator.OR, number_spellings(term))
    if term.match is not Match.WORDS:
        return combine(
            Operator.OR, [replace(term, text=text) for text in remote_spellings(term.text) or [""]]
        )
    # Word by word, so that the query grows by the odd words' spellings and not by whole copies of itself.
    choices = [_choices(word, term.text) for word in _words(term, has_stop_words)]
    usual = " ".join(each[0] for each in choices if len(each) == 1)
    parts: list[Query] = [replace(term, text=usual)] if usual else []
    for each in choices:
        if len(each) > 1:
            parts.append(combine(Operator.OR, [replace(term, text=text) for text in each]))
    return combine(Operator.AND, parts) if parts else term


def _choices(word: str, typed: str) -> list[str]:
    """Return a word's spellings. Zebra indexes an opening ¿ or ¡ as a part of the word."""
    return (remote_spellings(word) or [word]) + [mark + word for mark in "¿¡" if mark + word in typed]


def _one_spelling(term: Term, has_stop_words: bool) -> Term:
    if term.index not in WORD_INDEXES:
        return term
    text = " ".join(_words(term, has_stop_words)) if term.match is Match.WORDS else term.text
    return replace(term, text=next(iter(remote_spellings(text)), "") or term.text)


def _words(term: Term, has_stop_words: bool) -> list[str]:
    """Return the words that a record must have. It may lack the opening article, and have `&` for `and`."""
    edges = _EDGE_PUNCTUATION.replace("?", "") if term.masked else _EDGE_PUNCTUATION
    words = [bare for word in term.text.split() if any(map(str.isalnum, bare := word.strip(edges)))]
    is_titled = term.index in (Index.TITLE, Index.ANY)
    if is_titled and len(words) > 2 and words[0].lower() in ARTICLES:
        del words[0]
    optional = _STOP_WORDS if has_stop_words else _CONJUNCTIONS
    return [word for word in words if word.lower() not in optional] or words


def _without_masked_twins(query: Query) -> Query:
    """Drop the masked branch of `literal or masked`, which the CQL parser makes of a final question mark."""
    if not isinstance(query, Boolean):
        return query
    left, right = query.left, query.right
    if query.operator is Operator.OR and isinstance(left, Term) and right == replace(left, masked=True):
        return left
    return Boolean(query.operator, _without_masked_twins(left), _without_masked_twins(right))


def _is_isbn(text: str) -> bool:
    return bool(_WRITTEN_ISBN.fullmatch(text) and identifiers.isbn(text))


def _other_isbns(number: str, written: str) -> list[str]:
    return [*_isbn_forms(number), *_WRITTEN_ISBN.findall(written)[:1]]


@lru_cache(maxsize=1024)
def _isbn_forms(number: str) -> tuple[str, ...]:
    """Return the ten-digit form, if there is one, and both forms with hyphens."""
    prefix, *parts, check = std_isbn.split(number)
    hyphenated = "-".join(filter(None, parts))
    if prefix != "978":
        return (f"{prefix}-{hyphenated}-{check}",)
    total = sum(weight * int(digit) for weight, digit in enumerate(number[3:12], 1))
    short_check = "0123456789X"[total % 11]
    return number[3:12] + short_check, f"{prefix}-{hyphenated}-{check}", f"{hyphenated}-{short_check}"


def _other_oclc_numbers(number: str, written: str) -> list[str]:
    prefix = "ocm" if len(number) < 9 else "ocn" if len(number) == 9 else "on"
    return [prefix + number.zfill(8)]


_NUMBERS: dict[Index, tuple[Callable[[str], str], Callable[[str, str], list[str]]]] = {
    Index.ISBN: (identifiers.isbn, _other_isbns),
    Index.ISSN: (identifiers.issn, lambda number, written: []),
    Index.LCCN: (identifiers.lccn, lambda number, written: [written.strip()]),
    Index.OCLC: (identifiers.oclc, _other_oclc_numbers),
}
