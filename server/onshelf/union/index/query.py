"""A query tree as a query of the index. What has no exact equivalent is refused."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial

import tantivy
from tantivy import Occur
from tantivy import Query as Clause

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc.description import fold
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Match, Operator, Query, Relation, Term
from onshelf.query.tree import terms as query_terms
from onshelf.union.index import terms
from onshelf.union.index.document import (
    CODES,
    HEADINGS,
    MAIN_TITLE,
    OTHER_ID,
    OWN_ID,
    SCHEMA,
    VALUES,
    WORDS,
    YEAR,
)
from onshelf.union.index.folder import STATE_DOCUMENT, Snapshot
from onshelf.union.index.terms import ANY_LETTERS, FIELD_END, FIELD_START, ONE_LETTER

# Beyond this many postings, a search takes long enough for other clients to notice.
LIGHT_POSTINGS = 100_000
_LIGHT_TERMS = 400

# A match scores 1, and more by where it is.
_IN_A_HEADING_INDEX, _IN_MAIN_TITLE, _IS_WHOLE_TITLE = 1.0, 2.0, 4.0

_OCCURS = {
    Operator.AND: (Occur.Must, Occur.Must),
    Operator.OR: (Occur.Should, Occur.Should),
    Operator.NOT: (Occur.Must, Occur.MustNot),
}
_YEARS_FROM: dict[Relation, Callable[[int], tuple[int, int]]] = {
    Relation.LESS: lambda year: (0, year),
    Relation.AT_MOST: lambda year: (0, year + 1),
    Relation.AT_LEAST: lambda year: (year, 10_001),
    Relation.GREATER: lambda year: (year + 1, 10_001),
}
_OWN_VALUES: dict[Index, Callable[[str], str]] = {
    Index.RECORD_ID: str.strip,
    Index.BARCODE: terms.barcode,
    Index.CALL_NUMBER: terms.call_number,
}
_NAMES_ONE_TITLE = frozenset({*terms.STANDARD_NUMBERS, Index.RECORD_ID, Index.BARCODE})
_LETTER = f"[^{FIELD_START}{FIELD_END}]"
_PATTERNS = {ANY_LETTERS: f"{_LETTER}*", ONE_LETTER: _LETTER}
_EVERY_TITLE = Clause.boolean_query([(Occur.Must, Clause.all_query()), (Occur.MustNot, STATE_DOCUMENT)])
_MASKED_YEAR = re.compile(f"[0-9{ANY_LETTERS}{ONE_LETTER}]{{1,4}}")
_MAY_BE_A_NUMBER = re.compile(r"\d{3}")


def exactly(field: str, term: str | int) -> Clause:
    return Clause.term_query(SCHEMA, field, term, "basic")


def any_of(clauses: Sequence[Clause]) -> Clause:
    return clauses[0] if len(clauses) == 1 else Clause.boolean_query([(Occur.Should, c) for c in clauses])


def all_of(clauses: Sequence[Clause]) -> Clause:
    return clauses[0] if len(clauses) == 1 else Clause.boolean_query([(Occur.Must, c) for c in clauses])


def too_broad(error: ValueError) -> Refusal:
    """The index gives up on a pattern only as it compiles or runs it."""
    if "max expansions" in str(error):
        return Refusal(errors.MASK_TOO_SHORT, "it stands for too many words to search in a phrase")
    if "Regex" in str(error) or "regex" in str(error):
        return Refusal(errors.UNSUPPORTED_MASK, "the pattern is too intricate")
    return Refusal(errors.SYSTEM_ERROR, "the index could not be searched")


class Translation:
    """`clause` finds the titles that match and that one of the members holds."""

    def __init__(self, query: Query, members: frozenset[str], snapshot: Snapshot) -> None:
        self.members = members & snapshot.members
        self._snapshot = snapshot
        self._terms: list[tuple[str, str]] = []
        self._reads_everything = False
        self.is_one_number = isinstance(query, Term) and query.index in _NAMES_ONE_TITLE
        try:
            self.clause = self._translate(query)
        except ValueError as error:
            raise too_broad(error) from error
        if self.members != snapshot.members:
            holders = any_of([exactly(CODES[Index.MEMBER], code) for code in self.members])
            self.clause = all_of([self.clause, Clause.const_score_query(holders, 0.0)])
        self.is_heavy = self._is_heavy()

    def _is_heavy(self) -> bool:
        if len(self._terms) > _LIGHT_TERMS:
            return True
        if self._snapshot.size <= LIGHT_POSTINGS:
            return False
        frequency = self._snapshot.searcher.doc_freq
        return self._reads_everything or sum(frequency(*term) for term in self._terms) > LIGHT_POSTINGS

    def _translate(self, query: Query) -> Clause:
        if isinstance(query, Term):
            return self._term(query)
        if isinstance(query, Boolean):
            left, right = _OCCURS[query.operator]
            return Clause.boolean_query(
                [(left, self._translate(query.left)), (right, self._translate(query.right))]
            )
        self._reads_everything = True
        return _EVERY_TITLE

    def _term(self, term: Term) -> Clause:
        # Text may come from a client with lone surrogates in it.
        text = term.text.encode(errors="replace").decode()
        if term.masked:
            text = text.translate(terms.MASKS_AS_LETTERS)
        if term.index is Index.DATE:
            return Clause.const_score_query(self._date(term, text.strip()), 1.0)
        if term.relation is not Relation.EQUAL:
            raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{term.index} {term.relation}")
        if not text.strip():
            raise Refusal(errors.EMPTY_TERM)
        if term.index in WORD_INDEXES:
            return self._words(term, text)
        return Clause.const_score_query(self._value(term.index, text), 1.0)

    def _words(self, term: Term, text: str) -> Clause:
        folded = fold(text)
        if not folded:
            raise Refusal(errors.EMPTY_TERM, f'"{term.text}" has no letters or digits')
        phrases = _phrases(folded, term.match)

        def found_in(*fields: str) -> Clause:
            return all_of([any_of([self._phrase(field, phrase) for field in fields]) for phrase in phrases])

        bonuses = []
        if term.index is Index.ANY:
            found = found_in(*WORDS.values())
            if _MAY_BE_A_NUMBER.search(text):
                found = any_of([found, self._numbers(Index.IDENTIFIER, text, whole=True)])
            bonuses.append((found_in(*(WORDS[index] for index in HEADINGS)), _IN_A_HEADING_INDEX))
        else:
            found = found_in(WORDS[term.index])
        if term.index in (Index.ANY, Index.TITLE):
            tokens = [
                token for phrase in phrases for token in phrase if token not in (FIELD_START, FIELD_END)
            ]
            bonuses.append((all_of([self._token(MAIN_TITLE, token) for token in tokens]), _IN_MAIN_TITLE))
            bonuses.append((self._whole_title(folded), _IS_WHOLE_TITLE))
        return Clause.boolean_query(
            [
                (Occur.Must, Clause.const_score_query(found, 1.0)),
                *[(Occur.Should, Clause.const_score_query(clause, score)) for clause, score in bonuses],
            ]
        )

    def _whole_title(self, folded: str) -> Clause:
        """Titles are filed without their article, but people type it."""
        first, _, rest = folded.partition(" ")
        forms = [folded, rest] if rest and len(first) <= 3 else [folded]
        return any_of([exactly(HEADINGS[Index.TITLE], form) for form in forms])

    def _phrase(self, field: str, tokens: list[str]) -> Clause:
        if len(tokens) == 1:
            return self._token(field, tokens[0])
        if any(map(_is_masked, tokens)):
            return Clause.regex_phrase_query(SCHEMA, field, [_pattern(token) for token in tokens])
        self._terms += [(field, token) for token in tokens if token not in (FIELD_START, FIELD_END)]
        return Clause.phrase_query(SCHEMA, field, [*tokens])

    def _token(self, field: str, token: str) -> Clause:
        if _is_masked(token):
            return Clause.regex_query(SCHEMA, field, _pattern(token))
        self._terms.append((field, token))
        return exactly(field, token)

    def _value(self, index: Index, text: str) -> Clause:
        if index is Index.MEMBER:
            wanted = re.compile(_pattern(text.strip()), re.IGNORECASE)
            return any_of(
                [self._token(CODES[index], code) for code in self.members if wanted.fullmatch(code)]
            )
        if index in CODES:
            return self._token(CODES[index], terms.compact(text))
        if index not in _OWN_VALUES:
            return self._numbers(index, text)
        value = _OWN_VALUES[index](text)
        owners = list(self.members)
        if index is Index.RECORD_ID:
            # The id of a title that has since joined another leads to that one.
            is_current = self._snapshot.searcher.doc_freq(VALUES, terms.value(index, value, OWN_ID))
            owners.append(OWN_ID if is_current and self._is_live(value) else OTHER_ID)
        return any_of([self._token(VALUES, terms.value(index, value, owner)) for owner in owners])

    def _is_live(self, title_id: str) -> bool:
        """Frequencies still count deleted documents."""
        own = exactly(VALUES, terms.value(Index.RECORD_ID, title_id, OWN_ID))
        return bool(self._snapshot.searcher.search(own, 1).hits)

    def _numbers(self, index: Index, text: str, *, whole: bool = False) -> Clause:
        """With `whole`, text after a number is not taken for a qualifier and dropped."""
        kinds = [*terms.STANDARD_NUMBERS, index] if index is Index.IDENTIFIER else [index]
        if whole and re.search(r"\d\W+[^\W\d]{2}", text):
            return Clause.empty_query()
        clauses = []
        for kind in kinds:
            normal = (
                "" if _is_masked(text) or kind is Index.IDENTIFIER else terms.STANDARD_NUMBERS[kind](text)
            )
            clauses.append(self._token(VALUES, terms.value(kind, terms.unqualified(normal or text))))
        return any_of(clauses)

    def _date(self, term: Term, text: str) -> Clause:
        is_year = text.isascii() and text.isdecimal() and len(text) <= 4
        if term.relation is Relation.EQUAL and (is_year or _MASKED_YEAR.fullmatch(text)):
            return self._token(CODES[Index.DATE], text.zfill(4) if is_year else text)
        if not is_year:
            raise Refusal(errors.BAD_TERM, f'"{term.text}" is not a year')
        self._reads_everything = True
        first, past = _YEARS_FROM[term.relation](int(text))
        return Clause.range_query(SCHEMA, YEAR, tantivy.FieldType.Unsigned, first, past, include_upper=False)


def _phrases(folded: str, match: Match) -> list[list[str]]:
    """The runs of tokens that must all be found."""
    if match is Match.WORDS:
        return [_tokens(word, [], []) for word in dict.fromkeys(folded.split())]
    opening = [] if match is Match.PHRASE else [FIELD_START]
    return [_tokens(folded, opening, [FIELD_END] if match is Match.EXACT else [])]


def _tokens(folded: str, opening: list[str], closing: list[str]) -> list[str]:
    spaced = terms.spaced(folded)
    tokens = spaced.split()
    if spaced != folded and ANY_LETTERS in folded:
        # Where each character is a token, `*` is any number of tokens. A phrase allows that only at its ends.
        if tokens[0] == ANY_LETTERS:
            opening, tokens = [], tokens[1:]
        if tokens[-1] == ANY_LETTERS:
            closing, tokens = [], tokens[:-1]
        if ANY_LETTERS in tokens:
            raise Refusal(errors.UNSUPPORTED_MASK, "* between the characters of a script without spaces")
    return opening + tokens + closing


def _is_masked(token: str) -> bool:
    return ANY_LETTERS in token or ONE_LETTER in token


def _pattern(token: str) -> str:
    """A regular expression that Python and the index both read."""
    token = re.sub(f"{ANY_LETTERS}+", ANY_LETTERS, token)
    return "".join(
        _PATTERNS.get(each) or (each if each.isalnum() else f"\\U{ord(each):08x}") for each in token
    )


_LIGHT_CHARACTERS = 200


class PreparedQuery:
    """Truncated words or a long list compile slowly, into as much as 100 MB, and thousands of sets are kept.

    So such a query is translated each time that `clause` is read, which must then be in a thread.
    """

    def __init__(self, query: Query, members: frozenset[str], snapshot: Snapshot) -> None:
        self.members = members & snapshot.members
        self._translate = partial(Translation, query, members, snapshot)
        weight = _weight(query) if isinstance(query, Term) else sum(map(_weight, query_terms(query)))
        self._kept = self._translate() if weight <= _LIGHT_CHARACTERS else None
        self.is_heavy = self._kept is None or self._kept.is_heavy
        self.is_one_number = self._kept is not None and self._kept.is_one_number

    @property
    def clause(self) -> Clause:
        return (self._kept or self._translate()).clause


def _weight(term: Term) -> int:
    return _LIGHT_CHARACTERS + 1 if term.masked else len(term.text)
