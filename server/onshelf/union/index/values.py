"""Translates a term of an index whose terms are single values: numbers, ids, codes and years."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection

from tantivy import FieldType

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.query.tree import Index, Match, Relation, Term
from onshelf.union.index import terms
from onshelf.union.index.clauses import Clause, any_of, exactly, pattern, scoring
from onshelf.union.index.document import CODES, SCHEMA, VALUES, YEAR
from onshelf.union.index.scope import DatabaseScope
from onshelf.union.index.terms import ANY_LETTERS, ONE_LETTER, OWNED_BY, ValueKind, is_masked

_YEARS_FROM: dict[Relation, Callable[[int], tuple[int, int]]] = {
    Relation.LESS: lambda year: (0, year),
    Relation.AT_MOST: lambda year: (0, year + 1),
    Relation.AT_LEAST: lambda year: (year, 10_001),
    Relation.GREATER: lambda year: (year + 1, 10_001),
}
_MASKED_YEAR = re.compile(f"[0-9{ANY_LETTERS}{ONE_LETTER}]{{1,4}}")

# One id can belong to several records, so these scores say which it means first. A client that names the
# member asks by its system's number. A client with a bare id has usually taken it from a record's 001.
_Scores = dict[Index | ValueKind, float]
_QUALIFIED_ID: _Scores = {Index.RECORD_ID: 2.0, ValueKind.CONTROL_NUMBER: 1.0}
# "(north)7" is an 003 and an 001. It is also searched as "north:7", whose best score this must outweigh.
_AGENCY_AND_NUMBER = re.compile(r"\(([\w.-]+)\) ?(.+)")
_AGENCY_ID: _Scores = {ValueKind.CONTROL_NUMBER: 4.0}
_BARE_ID: _Scores = {
    ValueKind.BEST_CONTROL_NUMBER: 4.0,
    ValueKind.CONTROL_NUMBER: 2.0,
    Index.RECORD_ID: 1.0,
    ValueKind.SYSTEM_CONTROL_NUMBER: 0.5,
}


class ValueClauses:
    """Builds the clauses of one query's value terms, and notes what they will cost to run."""

    def __init__(self, scope: DatabaseScope) -> None:
        self._scope = scope
        self.terms: list[tuple[str, str]] = []  # each field and term whose postings will be read
        self.masked: list[Clause] = []

    def ranked(self, term: Term, text: str) -> Clause:
        """Return the term's ranked clause. `text` is its text, with letters standing in for any masks."""
        index = term.index
        if index in terms.STANDARD_NUMBERS or index is Index.IDENTIFIER:
            return self.standard_number(index, text)
        if index is Index.RECORD_ID:
            return self._record_id(text)
        if index is Index.BARCODE:
            return any_of(self._owned({index: 1.0}, terms.barcode(text)))
        if index is Index.CALL_NUMBER:
            scores: _Scores = {index: 2.0}
            if term.match is not Match.EXACT:
                scores[ValueKind.CLASS_NUMBER] = 1.0
            return any_of(self._owned(scores, terms.call_number(text)))
        if index is Index.DATE:
            return scoring(self._date(term, text), 1.0)
        if index is Index.MEMBER:
            wanted = re.compile(pattern(text), re.IGNORECASE)
            codes = filter(wanted.fullmatch, self._scope.members)
            return scoring(any_of([self._token(CODES[index], code) for code in codes]), 1.0)
        if index in CODES:
            return scoring(self._token(CODES[index], terms.compact(text)), 1.0)
        return scoring(self._token(VALUES, terms.value(index, text)), 1.0)

    def standard_number(self, index: Index, text: str) -> Clause:
        clauses = []
        for kind in [*terms.STANDARD_NUMBERS, index] if index is Index.IDENTIFIER else [index]:
            normal = "" if is_masked(text) or kind is Index.IDENTIFIER else terms.STANDARD_NUMBERS[kind](text)
            number = terms.unqualified(normal or text)
            clauses.append(scoring(self._token(VALUES, terms.value(kind, number)), 1.0))
            if kind is Index.OCLC and normal:
                clauses.append(
                    scoring(self._token(VALUES, terms.value(ValueKind.SUPERSEDED_OCLC, number)), 0.5)
                )
        return any_of(clauses)

    def _record_id(self, text: str) -> Clause:
        """A title's id finds that title alone. The id of a title that has joined another finds that one."""
        for kind in (ValueKind.TITLE_ID, ValueKind.MERGED_ID):
            title = exactly(VALUES, terms.value(kind, text))
            if self._scope.searcher.search(title, 1, False).hits:
                return scoring(title, 1.0)
        code, _, id = text.partition(":")
        if owners := self._scope.named(code):
            found = self._owned(_QUALIFIED_ID, id, owners) or self._owned(_BARE_ID, text)
        else:
            id, found = text, self._owned(_BARE_ID, text)
            if (parts := _AGENCY_AND_NUMBER.fullmatch(text)) and (agency := self._scope.named(parts[1])):
                found += self._owned(_AGENCY_ID, parts[2], agency)
        for plain in () if found else self._scope.plain_ids(id):
            found += self._owned(_QUALIFIED_ID, plain, owners)
        return any_of(found)

    def _owned(self, scores: _Scores, text: str, owners: Collection[str] = ()) -> list[Clause]:
        """Find a value of these kinds in the local data of the visible owners, or only of `owners`."""
        clauses = []
        for kind, score in scores.items():
            term = terms.value(kind, text)
            if is_masked(text):
                endings = self._scope.endings(owners or self._scope.owners)
                found = [Clause.regex_query(SCHEMA, VALUES, pattern(term) + ending) for ending in endings]
                self.masked += found
            else:
                having = [
                    each for each in self._scope.owners_of(VALUES, term) if not owners or each in owners
                ]
                found = [self._token(VALUES, term + OWNED_BY + owner) for owner in having]
            if found:
                clauses.append(scoring(any_of(found), score))
        return clauses

    def _token(self, field: str, token: str) -> Clause:
        if is_masked(token):
            self.masked.append(Clause.regex_query(SCHEMA, field, pattern(token)))
            return self.masked[-1]
        self.terms.append((field, token))
        return exactly(field, token)

    def _date(self, term: Term, text: str) -> Clause:
        is_year = text.isascii() and text.isdecimal() and len(text) <= 4
        if term.relation is Relation.EQUAL and (is_year or _MASKED_YEAR.fullmatch(text)):
            return self._token(CODES[Index.DATE], text.zfill(4) if is_year else text)
        if not is_year:
            raise Refusal(errors.BAD_TERM, f'"{term.text}" is not a year')
        first, past = _YEARS_FROM[term.relation](int(text))
        return Clause.range_query(SCHEMA, YEAR, FieldType.Unsigned, first, past, include_upper=False)
