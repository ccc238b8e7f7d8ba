"""Corrects the words of a query that found nothing.

The index finds the database's titles that have all the words, or words that are spelt nearly the same.
The corrections are then taken from those titles' shared descriptions, so they fit together and are never
another member's local words.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

from msgspec.structs import replace
from rapidfuzz import process
from rapidfuzz.distance import OSA

from onshelf.holdings.local_data import shared_description
from onshelf.marc import spelling
from onshelf.marc.record import Record
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Query, Term, terms
from onshelf.union.index.access_points import access_points
from onshelf.union.index.clauses import Clause, all_of, any_of, scoring
from onshelf.union.index.document import NUMBER, SCHEMA, WEIGHT
from onshelf.union.index.query import Translation
from onshelf.union.index.scope import DatabaseScope
from onshelf.union.index.words import FIELDS
from onshelf.union.store.database import Database
from onshelf.union.store.titles import stored_titles

_MOST_WORDS = 12
_SHORTEST_WORD, _LONGEST_WORD = 3, 30
_LENGTH_FOR_TWO_ERRORS = 6
_TITLES_READ = 20
_MOST_TRIED = 3

# Unspaced scripts are left out, since one wrong character there makes another word.
_WORD = re.compile(r"(?<![\w.])(?:[^\W\d_\u0e00-\U0003ffff][\u0300-\u036f]*)+(?![\w*])")


class Corrector:
    """Call `find_titles`, `read_titles` and `suggestion` in turn, each in a thread."""

    def __init__(self, query: Query, scope: DatabaseScope) -> None:
        self._query = query
        self._scope = scope
        self._words = [
            (term.index, word)
            for term in terms(query)
            if term.index in WORD_INDEXES
            for word in _WORD.findall(term.text.lower())
            if _SHORTEST_WORD <= len(word) <= _LONGEST_WORD
        ]
        self._doubtful: list[tuple[Index, str]] = []
        self._titles: list[int] = []
        self._corrections: Counter[tuple[int, tuple[tuple[str, str], ...]]] = Counter()

    @property
    def has_words(self) -> bool:
        return 0 < len(self._words) <= _MOST_WORDS

    def find_titles(self) -> bool:
        """Return whether any title comes near. If every word is known, any of them may be the wrong one."""
        exact = {each: Translation(Term(*each), self._scope).clause for each in self._words}
        self._doubtful = [each for each in exact if not self._finds(exact[each])] or list(exact)
        clauses = [any_of([c, _nearly(*each)]) if each in self._doubtful else c for each, c in exact.items()]
        searcher = self._scope.searcher
        hits = searcher.search(self._scope.limit(all_of(clauses)), _TITLES_READ, weight_by_field=WEIGHT).hits
        self._titles = [int(n or 0) for n in searcher.fast_field_values(NUMBER, [hit[1] for hit in hits])]
        return bool(hits)

    def read_titles(self, db: Database) -> None:
        """Work out how each of those titles would correct the query."""
        for title in stored_titles(db, self._titles):
            records = [shared_description(Record.unpack(entry.record)) for entry in title.entries]
            texts = [point[:2] for record in records for point in access_points(record)]
            errors, changes = 0, []
            for index, word in self._doubtful:
                written = _vocabulary(" ".join([text for each, text in texts if index in (each, Index.ANY)]))
                key = spelling.heading_key(word)
                near = process.extractOne(key, list(written), scorer=OSA.distance, score_cutoff=_errors(key))
                if near and near[1]:
                    errors += int(near[1])
                    changes.append((word, written[near[0]]))
            if changes:
                self._corrections[errors, tuple(changes)] += 1

    def suggestion(self, typed: str) -> str | None:
        """Return the typed text with the smallest and commonest correction that finds something."""
        ranked = sorted(self._corrections.items(), key=lambda each: (each[0][0], -each[1], each[0][1]))
        for (_, pairs), _ in ranked[:_MOST_TRIED]:
            changes = dict(pairs)
            corrected = _corrected_text(typed, changes)
            query = _corrected_query(self._query, changes)
            if corrected != typed and self._finds(Translation(query, self._scope).clause):
                return corrected
        return None

    def _finds(self, clause: Clause) -> bool:
        return bool(self._scope.searcher.search(clause, 1, False, NUMBER).hits)


def _errors(word: str) -> int:
    return 2 if len(word) >= _LENGTH_FOR_TWO_ERRORS else 1


def _nearly(index: Index, word: str) -> Clause:
    """Find the words within one or two edits. Those within one score more."""
    key = spelling.heading_key(word)
    return any_of(
        [
            scoring(Clause.fuzzy_term_query(SCHEMA, field, key, errors), 1.0 if errors > 1 else 4.0)
            for errors in range(1, _errors(key) + 1)
            for field in FIELDS[index]
        ]
    )


def _vocabulary(text: str) -> dict[str, str]:
    """Map the folded forms of the text's words to the words as they should be suggested."""
    found: dict[str, str] = {}
    for word in spelling.as_written(text):
        for form in spelling.variants(word):
            found |= {part: part for part in form.split() if part not in found}
        if _WORD.fullmatch(word):
            found[spelling.heading_key(word)] = word
    return found


def _corrected_text(text: str, changes: Mapping[str, str]) -> str:
    def correct(found: re.Match[str]) -> str:
        new = changes.get(found[0].lower(), found[0])
        return new.capitalize() if found[0].istitle() else new

    return _WORD.sub(correct, text)


def _corrected_query(query: Query, changes: Mapping[str, str]) -> Query:
    if isinstance(query, Boolean):
        return Boolean(query.operator, *(_corrected_query(q, changes) for q in (query.left, query.right)))
    if isinstance(query, Term) and query.index in WORD_INDEXES:
        return replace(query, text=_corrected_text(query.text, changes))
    return query
