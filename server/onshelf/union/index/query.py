"""Translates a query tree into a clause of the index, and estimates what it will cost to run.

What has no exact equivalent is refused.
"""

from __future__ import annotations

import re
from time import monotonic

from tantivy import Occur

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.net.deadline import Deadline
from onshelf.query.checks import masked_words
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Operator, Query, Relation, Term
from onshelf.query.tree import terms as query_terms
from onshelf.union.index import terms
from onshelf.union.index.clauses import Clause, any_of, too_broad
from onshelf.union.index.document import NUMBER
from onshelf.union.index.queues import Cost, need_time
from onshelf.union.index.scope import EVERY_TITLE, DatabaseScope
from onshelf.union.index.values import ValueClauses
from onshelf.union.index.words import WordClauses

# Beyond this many postings, a search takes long enough for other clients to notice.
LIGHT_POSTINGS = 100_000
_LIGHT_CHARACTERS = 200
# A query is heavy if it has more words or masks than these, or a mask with fewer letters before it.
_ORDINARY_WORDS, _ORDINARY_MASKS, _LETTERS_BEFORE_A_MASK = 100, 4, 3

_OCCURS = {
    Operator.AND: (Occur.Must, Occur.Must),
    Operator.OR: (Occur.Should, Occur.Should),
    Operator.NOT: (Occur.Must, Occur.MustNot),
}
_NAMES_ONE_TITLE = frozenset({*terms.STANDARD_NUMBERS, Index.RECORD_ID, Index.BARCODE})
_MAY_BE_A_NUMBER = re.compile(r"\d{3}")
_WORD_AFTER_A_NUMBER = re.compile(r"\d\W+[^\W\d]{2}")
_EARLY_MASK = re.compile(f".{{0,{_LETTERS_BEFORE_A_MASK - 1}}}[*?]")


class Translation:
    """`clause` finds the titles that match and that one of the scope's members holds."""

    def __init__(self, query: Query, scope: DatabaseScope, deadline: Deadline | None = None) -> None:
        self._scope = scope
        self._deadline = deadline
        self._words, self._values = WordClauses(scope), ValueClauses(scope)
        self._reads_everything = False
        try:
            self.clause = scope.limit(self._translate(query))
        except ValueError as error:
            raise too_broad(error) from error

    @property
    def masked(self) -> list[Clause]:
        return self._words.masked + self._values.masked

    def is_light(self) -> bool:
        size, read = self._scope.snapshot.size, self._words.terms + self._values.terms
        if self._reads_everything and size > LIGHT_POSTINGS:
            return False
        if size <= LIGHT_POSTINGS and size * len(read) <= 20 * LIGHT_POSTINGS:
            return True  # counting would take about as long as the search
        frequency = self._scope.searcher.doc_freq
        return sum([frequency(field, term) for field, term in read]) <= LIGHT_POSTINGS

    def _translate(self, query: Query) -> Clause:
        if isinstance(query, Term):
            return self._term(query)
        if isinstance(query, Boolean):
            left, right = _OCCURS[query.operator]
            return Clause.boolean_query(
                [(left, self._translate(query.left)), (right, self._translate(query.right))]
            )
        self._reads_everything = True
        return EVERY_TITLE

    def _term(self, term: Term) -> Clause:
        if self._deadline:
            need_time(self._deadline)
        # Text may come from a client with lone surrogates in it.
        text = term.text.encode(errors="replace").decode().strip()
        if term.masked:
            text = text.translate(terms.MASKS_AS_LETTERS)
        if term.relation is not Relation.EQUAL:
            if term.index is not Index.DATE:
                raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{term.index} {term.relation}")
            self._reads_everything = True
        if not text:
            raise Refusal(errors.EMPTY_TERM)
        if term.index not in WORD_INDEXES:
            return self._values.ranked(term, text)
        found = self._words.ranked(term, text)
        # A word after the number is not taken for a qualifier here, since it may be a word of the title.
        if (
            term.index is Index.ANY
            and _MAY_BE_A_NUMBER.search(text)
            and not _WORD_AFTER_A_NUMBER.search(text)
        ):
            return any_of([found, self._values.standard_number(Index.IDENTIFIER, text)])
        return found


class PreparedQuery:
    """A query with its cost. Unless that is light, `clause` must be called in a thread.

    Masks and long lists compile slowly, into as much as 100 MB, and thousands of result sets are kept. So a
    query that has them is translated each time that it runs.
    """

    def __init__(self, query: Query, scope: DatabaseScope) -> None:
        self.scope = scope
        self._query = query
        self._kept: Clause | None = None
        self._needs_trial = False
        found = [query] if isinstance(query, Term) else list(query_terms(query))
        masks = [word for term in found if term.masked for word in masked_words(term)]
        if not masks and sum([len(term.text) for term in found]) <= _LIGHT_CHARACTERS:
            translation = Translation(query, scope)
            self._kept = translation.clause
            self.cost = Cost.LIGHT if translation.is_light() else Cost.ORDINARY
        else:
            words = sum(len(terms.spaced(term.text).split()) for term in found if term.index in WORD_INDEXES)
            self._needs_trial = len(masks) > _ORDINARY_MASKS or any(map(_EARLY_MASK.match, masks))
            is_heavy = self._needs_trial or words > _ORDINARY_WORDS
            self.cost = Cost.HEAVY if is_heavy else Cost.TRUNCATED if masks else Cost.ORDINARY
        self.is_one_number = not masks and isinstance(query, Term) and query.index in _NAMES_ONE_TITLE

    def clause(self, deadline: Deadline) -> Clause:
        """Return the clause. Raises MemberFailure if it could not be run before the deadline."""
        if self._kept is not None:
            return self._kept
        translation = Translation(self._query, self.scope, deadline)
        if self._needs_trial:
            self._try_masks(translation.masked, deadline)
            self._needs_trial = False
        return translation.clause

    def _try_masks(self, masked: list[Clause], deadline: Deadline) -> None:
        """The index cannot be interrupted, so time each mask alone before it is given all of them at once."""
        began = monotonic()
        for each in masked if len(masked) > 1 else ():
            try:
                self.scope.searcher.search(each, 1, False, NUMBER)
            except ValueError as error:
                raise too_broad(error) from error
            need_time(deadline, monotonic() - began)
