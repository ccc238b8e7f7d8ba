"""Short ways to build the index's queries, which this package calls clauses."""

from __future__ import annotations

import re
from collections.abc import Sequence

from tantivy import Occur
from tantivy import Query as Clause

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.union.index.document import SCHEMA
from onshelf.union.index.terms import ANY_LETTERS, FIELD_END, FIELD_START, ONE_LETTER, OWNED_BY

__all__ = ["Clause", "all_of", "any_of", "exactly", "pattern", "scoring", "too_broad"]

_LETTER = f"[^{FIELD_START}{FIELD_END}{OWNED_BY}]"
_PATTERNS = {ANY_LETTERS: f"{_LETTER}*", ONE_LETTER: _LETTER}

scoring = Clause.const_score_query


def exactly(field: str, term: str | int) -> Clause:
    return Clause.term_query(SCHEMA, field, term, "basic")


def any_of(clauses: Sequence[Clause]) -> Clause:
    return clauses[0] if len(clauses) == 1 else Clause.boolean_query([(Occur.Should, c) for c in clauses])


def all_of(clauses: Sequence[Clause]) -> Clause:
    return clauses[0] if len(clauses) == 1 else Clause.boolean_query([(Occur.Must, c) for c in clauses])


def pattern(token: str) -> str:
    """Return a token with masks as a regular expression that both Python and the index can read."""
    token = re.sub(f"{ANY_LETTERS}+", ANY_LETTERS, token)
    return "".join(
        _PATTERNS.get(each) or (each if each.isalnum() else f"\\U{ord(each):08x}") for each in token
    )


def too_broad(error: ValueError) -> Refusal:
    """Explain an error of the index, which finds a pattern too broad only as it compiles or runs it."""
    if "max expansions" in str(error):
        return Refusal(errors.MASK_TOO_SHORT, "it stands for too many words to search in a phrase")
    if "Regex" in str(error) or "regex" in str(error):
        return Refusal(errors.UNSUPPORTED_MASK, "the pattern is too intricate")
    return Refusal(errors.SYSTEM_ERROR, "the index could not be searched")
