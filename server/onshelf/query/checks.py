"""Checks every query against the limits before any catalog sees it, whichever protocol it came by."""

import re

from onshelf import errors
from onshelf.errors import Problem, Refusal
from onshelf.query.tree import (
    HEADING_INDEXES,
    WORD_INDEXES,
    Boolean,
    Index,
    Match,
    Query,
    Relation,
    Term,
)
from onshelf.settings.limits import Limits

_WORD = re.compile(r"[^\W_]+")
_MASKABLE_WORD = re.compile(r"[\w*?]+")
_YEAR = re.compile(r"[0-9]{1,4}")


def check(query: Query, limits: Limits) -> None:
    """Raise Refusal for a query that is past a limit, or that no catalog could run as it is meant."""
    always_fits = min(limits.query_characters, limits.query_words)
    if isinstance(query, Term) and not query.masked and len(query.text) <= always_fits:  # most queries
        _check_term(query)
        return
    terms = _terms_within_limits(query, limits)
    within(limits.query_characters, sum(len(term.text) for term in terms), errors.QUERY_TOO_LONG)
    within(limits.query_words, sum(len(_WORD.findall(term.text)) for term in terms), errors.TOO_MANY_WORDS)
    masked = [word for term in terms if term.masked for word in masked_words(term)]
    within(limits.masked_words, len(masked), errors.TOO_MANY_MASKS)
    for word in masked:
        if sum(map(str.isalnum, word)) < limits.mask_letters:
            raise Refusal(
                errors.MASK_TOO_SHORT, f"{word} needs at least {limits.mask_letters} of its letters"
            )
    for term in terms:
        _check_term(term)


def within(most: int, found: int, problem: Problem) -> None:
    """Raise Refusal if `found` is past the limit."""
    if found > most:
        raise Refusal(problem, f"at most {most}")


def has_words(text: str) -> bool:
    return _WORD.search(text) is not None


def _terms_within_limits(query: Query, limits: Limits) -> list[Term]:
    terms: list[Term] = []
    leaves = 0
    pending = [(query, 0)]
    while pending:
        node, depth = pending.pop()
        if isinstance(node, Boolean):
            within(limits.query_depth, depth + 1, errors.QUERY_TOO_DEEP)
            pending += (node.right, depth + 1), (node.left, depth + 1)
            continue
        within(limits.query_terms - 1, leaves, errors.TOO_MANY_OPERATORS)
        leaves += 1
        if isinstance(node, Term):
            terms.append(node)
    return terms


def masked_words(term: Term) -> list[str]:
    """Return the words of a masked term that have a mask in them."""
    words = _MASKABLE_WORD.findall(term.text) if term.index in WORD_INDEXES else [term.text]
    return [word for word in words if "*" in word or "?" in word]


def _check_term(term: Term) -> None:
    if not (has_words(term.text) if term.index in WORD_INDEXES else term.text.strip()):
        raise Refusal(errors.EMPTY_TERM, term.text.strip())
    if term.relation is not Relation.EQUAL and term.index is not Index.DATE:
        raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{term.index} {term.relation}")
    if term.match in (Match.START, Match.EXACT) and term.index in WORD_INDEXES - HEADING_INDEXES:
        raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{term.index} has no whole fields to match")
    if term.index is Index.DATE:
        year = (
            re.sub(r"[*?]", "0", term.text) if term.masked and term.relation is Relation.EQUAL else term.text
        )
        if not _YEAR.fullmatch(year.strip()):
            raise Refusal(errors.BAD_TERM, f"{term.text} is not a year")
