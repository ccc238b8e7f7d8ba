"""Reads what a person typed into a search box: an ISBN or ISSN, CQL, or plain words."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import islice

from msgspec.structs import replace

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc import identifiers
from onshelf.marc.description import clean
from onshelf.marc.normal import normalize
from onshelf.query import cql, cql_syntax
from onshelf.query.checks import check, has_words, within
from onshelf.query.cql_indexes import SETS, SPELLINGS
from onshelf.query.cql_terms import RELATIONS
from onshelf.query.tree import (
    HEADING_INDEXES,
    AllRecords,
    Boolean,
    Index,
    Match,
    Operator,
    Query,
    Relation,
    Search,
    Term,
    combine,
)
from onshelf.settings.limits import Limits

# A label, a number with any separators, and a qualifier such as "(pbk.)".
_NUMBER = re.compile(
    r'"?(?P<label>(?:urn:|[ep]-?)?IS[BS]N(?:-L|[- ]?1[03]\b)?)?[\s:#]*'
    r'(?P<number>[0-9][-\u2010-\u2015\u2212 .0-9]{6,30}X?)\s*(?:\([^()]*\))?[\s.:;]*"?',
    re.IGNORECASE,
)
_YEARS = re.compile(r"(1[0-9]|20)\d\d-(1[0-9]|20)\d\d")
_CLAUSE_START = r"(?:^|\(|\b(?:and|or|not)\s)\s*+"
_COMPARISON = re.compile(
    rf"{_CLAUSE_START}(?P<name>[a-z][\w.]*+)(?P<gap>\s*+)[=<>]++(?P<after>\s*+.?)", re.IGNORECASE
)
_NAMED_RELATION = re.compile(
    rf"{_CLAUSE_START}(?P<name>[a-z][\w.]*+)\s++(?:cql\.)?(?:adj|all|any|exact|within)(?:/|\s*+(?P<quote>\")|\s)",
    re.IGNORECASE,
)
_DOTTED = re.compile(r"\b[a-z]++\.[a-z]++", re.IGNORECASE)
_PREFIX_ASSIGNMENT = re.compile(r'>\s*+(?:\w++\s*+=|")')
_LOGIC = re.compile(r"\b(?:or|not|sortby)\b|^\(.*\band\b|\band\s*+\(", re.IGNORECASE)
_QUESTION_MARKS = re.compile(r'(?<![\\?])\?++(?=[\s)"]|$)')
_PHRASE = re.compile(r'"([^"]*)"|[“„]([^“”]*)[”“]')
# Hebrew abbreviations have a mark that keyboards type as a quotation mark.
_GERSHAYIM = re.compile('(?<=[\u05d0-\u05ea])"(?=[\u05d0-\u05ea])')
_YEAR_RANGE = re.compile(r"([0-9]{1,4})-([0-9]{1,4})")
_ENOUGH_CLAUSES = 20
_TRUNCATED = re.compile(r"\w+\*")


def understand(text: str, limits: Limits) -> Search:
    """Return a checked search, with no members yet. Raises Refusal."""
    within(limits.query_characters, len(text), errors.QUERY_TOO_LONG)
    text = _GERSHAYIM.sub("\u05f4", normalize("NFC", clean(text))).strip()
    query = AllRecords() if text == "*" else _standard_number(text)
    if not query:
        if _is_evidently_cql(text):
            return cql.parse(text, limits)
        if search := _cql_without_marks(text, limits):
            return search
    query = query or _words(text)
    check(query, limits)
    return Search(query=query)


def narrowed(search: Search, chosen: Mapping[Index, str]) -> Search:
    """Limit a search to the chosen value of each facet. A date may be a range, such as `1990-1999`."""
    queries = [search.query]
    for index, value in chosen.items():
        if index is Index.DATE and (years := _YEAR_RANGE.fullmatch(value)):
            queries.append(Term(index, years[1], relation=Relation.AT_LEAST))
            queries.append(Term(index, years[2], relation=Relation.AT_MOST))
        elif value:
            queries.append(Term(index, value, Match.EXACT if index in HEADING_INDEXES else Match.WORDS))
    return replace(search, query=combine(Operator.AND, queries))


def _standard_number(text: str) -> Query | None:
    found = _NUMBER.fullmatch(normalize("NFKC", text)) if len(text) < 100 else None
    if not found:
        return None
    label, number = (found["label"] or "").lower(), found["number"].strip(" .")
    digits = re.sub(r"[^0-9Xx]", "", number)
    if len(digits) == 8 and "isbn" not in label and (issn := identifiers.issn(digits)):
        # One span of years in eleven has a valid check digit.
        if not label and _YEARS.fullmatch(number):
            return Boolean(Operator.OR, Term(Index.ISSN, issn), Term(Index.ANY, number))
        return Term(Index.ISSN, issn)
    if (label or len(digits) > 9) and len(digits) in (9, 10, 13) and identifiers.isbn(digits):
        return Term(Index.ISBN, digits.upper())
    # Publishers print wrong check digits, and catalogs record them.
    if label or (len(digits) == 13 and digits.startswith(("978", "979"))):
        return Term(Index.ISSN if "issn" in label else Index.ISBN, number)
    return None


def _is_evidently_cql(text: str) -> bool:
    """Tell CQL, even with mistakes in it, from a title such as "E=mc2" or "Silence = death"."""
    if _PREFIX_ASSIGNMENT.match(text) or any(name.lower() in SPELLINGS for name in _DOTTED.findall(text)):
        return True
    for found in _NAMED_RELATION.finditer(text):
        name = found["name"].lower()
        if (name in SPELLINGS and found["quote"]) or name.rpartition(".")[0] in SETS:
            return True
    for found in islice(_COMPARISON.finditer(text), _ENOUGH_CLAUSES):
        name = found["name"].lower()
        is_compact = not found["gap"] and not found["after"][:1].isspace()
        if name in SPELLINGS or (len(name) > 2 and (is_compact or "." in name[:-1] or '"' in found["after"])):
            return True
        if len(name) < 30 and get_close_matches(name, SPELLINGS, 1, 0.8):
            return True
    return text.startswith("(") and text.count("(") != text.count(")")


def _cql_without_marks(text: str, limits: Limits) -> Search | None:
    """Parse text such as `cats or dogs` or `title any dune` as CQL, but only if all of it is valid CQL."""
    if not (_LOGIC.search(text) or _NAMED_RELATION.search(text)):
        return None
    text = _QUESTION_MARKS.sub("", text)
    try:
        clauses = cql_syntax.read(text, limits).clauses
    except Refusal as refusal:
        if refusal.problem is errors.BAD_QUERY:
            return None
        raise
    for clause in clauses:
        is_known = clause.index.lower() in SPELLINGS and clause.relation.lower() in RELATIONS
        is_word = has_words(clause.term) and clause.term.lower() not in cql_syntax.KEYWORDS
        if not is_word or (clause.index and not is_known):
            return None
    search = cql.parse(text, limits, quoted_phrases=True)
    if re.fullmatch(r"[\w'’]+ [Nn]ot [\w'’]+", text):
        # "Bread not stone" must find the book of that name too.
        return replace(search, query=Boolean(Operator.OR, search.query, Term(Index.ANY, text, Match.PHRASE)))
    return search


def _words(text: str) -> Query:
    """Search for all the words. Quotation marks make a phrase, and a star ends a truncated word."""
    phrases = [straight or curly for straight, curly in _PHRASE.findall(text)]
    terms = [_term(phrase.split(), Match.PHRASE) for phrase in phrases if has_words(phrase)]
    typed = _PHRASE.sub(" ", text).split()
    words = list(filter(has_words, typed))
    # The record may have "&", or the words may be a title and an author.
    words = [word for word in words if word.lower() != "and"] or ([] if terms else words)
    if words or not terms:
        term = _term(words, Match.WORDS)
        terms.append(term if words == typed or term.masked else replace(term, typed=" ".join(typed)))
    return combine(Operator.AND, terms)


def _term(words: list[str], match: Match) -> Term:
    if masked := any(map(_TRUNCATED.fullmatch, words)):
        words = [word if _TRUNCATED.fullmatch(word) else re.sub(r"[*?]", " ", word) for word in words]
    return Term(Index.ANY, " ".join(words), match, masked=masked)
