"""Corrects the terms that library clients send in an unusual form. CQL and RPN share these rules."""

import re

from msgspec.structs import replace

from onshelf.marc import identifiers
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Operator, Query, Term

# Unless a client asks for a phrase, these indexes match all the words in any order: names are recorded
# inverted, and a keyword search joins words from several fields.
ANY_ORDER_INDEXES = frozenset({Index.ANY, Index.AUTHOR})

# As copied from an imprint, such as "c2018", "[2018?]" or "©2018.", or truncated although it is whole.
_YEAR = re.compile(r"\W*+(?:c|p|ca|cop|copyright)?\W*([0-9]{4})\W*+", re.IGNORECASE)
# A hyphen tells an ISSN from the first eight digits of a truncated ISBN.
_ISSN = re.compile(r"([0-9]{4}-[0-9]{3}[0-9X])\*?|([0-9]{7}[0-9X])", re.IGNORECASE)
# The forms that a title's id has in 035, as an 003 and 001, in DAIA and in OAI-PMH.
_TITLE_ID = re.compile(r"(?:\(Onshelf\) ?|Onshelf:|urn:onshelf:title:|oai:(?=[0-9a-f]{16}$))(.+)")
# "C++" and "C#" end with their signs, so a star after one has nothing to complete.
_STAR_AFTER_A_SIGN = re.compile(r"(?<=[^\W\d_])(\+\+?|#)\*(?!\S)")
_QUALIFIED_ID = re.compile(r"\(([\w-]+)\) ?(.+)")


def as_meant(term: Term) -> Query:
    """Return the query that a client means by this term, which is usually the term itself."""
    index, text = term.index, term.text
    if term.masked and index in WORD_INDEXES and (whole := _STAR_AFTER_A_SIGN.sub(r"\1", text)) != text:
        return replace(term, text=whole, masked="*" in whole or "?" in whole)
    if index is Index.DATE and (year := _YEAR.fullmatch(text)):
        return Term(index, year[1], relation=term.relation)
    # ILLiad sends an ISSN to the ISBN index.
    if index is Index.ISBN and (found := _ISSN.fullmatch(text)) and identifiers.issn(found[1] or found[2]):
        return Term(Index.ISSN, found[1] or found[2])
    if index in (Index.RECORD_ID, Index.IDENTIFIER) and not term.masked:
        if title := _TITLE_ID.fullmatch(text):
            return Term(Index.RECORD_ID, title[1])
        # "(north)7" is an 003 and an 001, but some systems have an 001 of that very form.
        if index is Index.RECORD_ID and (parts := _QUALIFIED_ID.fullmatch(text)):
            return Boolean(Operator.OR, Term(index, f"{parts[1]}:{parts[2]}"), term)
    return term
