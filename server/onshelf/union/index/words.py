"""Translates a term of a word index, and ranks what it finds."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from tantivy import Occur

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc import spelling
from onshelf.query.tree import Index, Match, Term
from onshelf.union.index import terms
from onshelf.union.index.clauses import Clause, all_of, any_of, exactly, pattern, scoring
from onshelf.union.index.document import HEADINGS, MAIN_TITLE, SCHEMA, SPELLINGS, VALUES, WORDS
from onshelf.union.index.scope import DatabaseScope
from onshelf.union.index.terms import ANY_LETTERS, FIELD_END, FIELD_START, OWNED_BY, RESPELT, is_masked

# A match scores 1, plus these.
_IS_WHOLE_TITLE, _IS_A_PHRASE, _IN_A_HEADING, _IS_SPELT_AS_TYPED, _IN_MAIN_TITLE = 32.0, 16.0, 6.5, 5.0, 3.0

FIELDS = {index: tuple(WORDS.values()) if index is Index.ANY else (field,) for index, field in WORDS.items()}
_HEADING_FIELDS = tuple(WORDS[index] for index in HEADINGS)
_TITLE_FIELD = WORDS[Index.TITLE]
_MARKS = (FIELD_START, FIELD_END)

# Tokens that must be adjacent; one form of a word, all of whose runs must be found; a word's forms.
_Run = Sequence[str]
_Form = Sequence[_Run]
_Word = Sequence[_Form]


class WordClauses:
    """Builds the clauses of one query's word terms, and notes what they will cost to run."""

    def __init__(self, scope: DatabaseScope) -> None:
        self._scope = scope
        self.terms: list[tuple[str, str]] = []  # each field and term whose postings will be read
        self.masked: list[Clause] = []  # each masked word or phrase, in one field

    def ranked(self, term: Term, text: str) -> Clause:
        """Return the term's ranked clause. `text` is its text, with letters standing in for any masks."""
        variants = spelling.variants(text)
        if not variants:
            raise Refusal(errors.EMPTY_TERM, f'"{term.text}" has no letters or digits')
        fields, has_titles = FIELDS[term.index], term.index in (Index.ANY, Index.TITLE)
        words = _words(text, variants)
        wanted = words if term.match is Match.WORDS else [[[_phrase(each, term.match)] for each in variants]]
        found = self._all(fields, wanted)
        bonuses = [(self._all((MAIN_TITLE,), _unordered(words)), _IN_MAIN_TITLE)] if has_titles else []
        if term.masked:  # each further use of a mask would cost as much as the search
            return _scored(found, 1.0, bonuses)

        if has_titles:
            if after_article := _after_article(text):
                found = any_of([found, self._without_article(after_article, fields, words[1:], term.match)])
            if whole := self._whole_title(variants + after_article):
                bonuses.append((whole, _IS_WHOLE_TITLE))
                if term.match is Match.WORDS:
                    found = any_of([found, whole])
        if term.typed:
            text = term.typed.encode(errors="replace").decode()
            variants = spelling.variants(text)
        if term.match is Match.WORDS and len(words) > 1:
            bonuses.append((self._all(fields, [[[_tokens(each)] for each in variants]]), _IS_A_PHRASE))
        if term.index is Index.ANY:
            bonuses.append((self._all(_HEADING_FIELDS, wanted), _IN_A_HEADING))
        return self._with_exact_spelling_first(found, bonuses, text, variants)

    def _with_exact_spelling_first(
        self, found: Clause, bonuses: list[tuple[Clause, float]], text: str, variants: list[str]
    ) -> Clause:
        if spelling.is_plain(text):
            written = folded = set(variants[0].split())
        else:
            written, folded = terms.respellings(text, variants)
        frequency = self._scope.searcher.doc_freq
        marked = [RESPELT + token for token in written & folded]
        respelt = [exactly(SPELLINGS, each) for each in marked if frequency(SPELLINGS, each)]
        if unfolded := [exactly(SPELLINGS, token) for token in written - folded]:
            exact = all_of(unfolded).and_must_not_match(*respelt) if respelt else all_of(unfolded)
            return _scored(found, 1.0, [*bonuses, (exact, _IS_SPELT_AS_TYPED)])
        # Most titles have such words as typed, so it is quicker to take the bonus from the others.
        penalties = [(any_of(respelt), -_IS_SPELT_AS_TYPED)] if respelt else []
        return _scored(found, 1.0 + _IS_SPELT_AS_TYPED, bonuses + penalties)

    def _without_article(
        self, variants: list[str], fields: Sequence[str], words: Sequence[_Word], match: Match
    ) -> Clause:
        """Find the titles that begin with what was typed after an article."""
        if match is not Match.WORDS:
            anchored = Match.EXACT if match is Match.EXACT else Match.START
            return self._all((_TITLE_FIELD,), [[[_phrase(each, anchored)] for each in variants]])
        starts = {(FIELD_START, _tokens(each)[0]) for each in variants}
        begins = self._all((_TITLE_FIELD,), [[[start] for start in starts]])
        return all_of([begins, self._all(fields, words)]) if words else begins

    def _whole_title(self, variants: Iterable[str]) -> Clause | None:
        keys = set(map(terms.whole_title, variants))
        known = [exactly(VALUES, key) for key in keys if self._scope.searcher.doc_freq(VALUES, key)]
        return any_of(known) if known else None

    def _all(self, fields: Sequence[str], words: Sequence[_Word]) -> Clause:
        """Find every word, in any of its forms. Each run of tokens may be in any of the fields."""
        clauses = []
        for word in words:
            if len(word) == len(word[0]) == 1:
                clauses.append(self._anywhere(fields, word[0][0]))
            else:
                clauses.append(
                    any_of([all_of([self._anywhere(fields, run) for run in form]) for form in word])
                )
        return all_of(clauses)

    def _anywhere(self, fields: Sequence[str], run: _Run) -> Clause:
        local_owners = self._scope.local_owners
        if any(map(is_masked, run)):
            found = [
                each for field in fields for each in self._masked(field, run, local_owners.get(field, ()))
            ]
            self.masked += found
            return any_of(found)
        found = [self._adjacent(field, run) for field in fields]
        for field in fields:
            if local_owners.get(field):
                for owner in self._scope.owners_of(field, max(run, key=lambda t: (t not in _MARKS, len(t)))):
                    owned = [each if each in _MARKS else each + OWNED_BY + owner for each in run]
                    found.append(self._adjacent(field, owned))
        return any_of(found)

    def _adjacent(self, field: str, run: _Run) -> Clause:
        if len(run) == 1:
            return self._term(field, run[0])
        self.terms += [(field, token) for token in run if token not in _MARKS]
        return Clause.phrase_query(SCHEMA, field, [*run])

    def _term(self, field: str, token: str) -> Clause:
        self.terms.append((field, token))
        return exactly(field, token)

    def _masked(self, field: str, run: _Run, owners: Sequence[str]) -> list[Clause]:
        first, *others = self._scope.endings(owners) or [""]
        found = []
        for ending in (first and f"({first})?", *others):
            patterns = [pattern(token) + ("" if token in _MARKS else ending) for token in run]
            if len(run) == 1:
                found.append(Clause.regex_query(SCHEMA, field, patterns[0]))
            else:
                found.append(Clause.regex_phrase_query(SCHEMA, field, [*patterns]))
        return found


def _scored(found: Clause, score: float, bonuses: list[tuple[Clause, float]]) -> Clause:
    optional = [(Occur.Should, scoring(clause, bonus)) for clause, bonus in bonuses]
    return Clause.boolean_query([(Occur.Must, scoring(found, score)), *optional])


def _words(text: str, variants: list[str]) -> Sequence[_Word]:
    """Return each distinct word's forms. A word that may be left out, such as `&`, is left out."""
    if spelling.is_plain(text):
        return [[[[token]]] for token in dict.fromkeys(variants[0].split())]
    distinct = dict.fromkeys(spelling.word_forms(text))
    return [[_form(form) for form in _needed(forms)] for forms in distinct if forms[0]]


def _after_article(text: str) -> list[str]:
    """If the text begins with an article, return the variants of the rest."""
    first, _, rest = text.strip().partition(" ")
    return spelling.variants(rest) if first.lower() in spelling.ARTICLES else []


def _needed(forms: tuple[str, ...]) -> Sequence[str]:
    """Leave out a form that finds nothing more than another: `l orage`, beside `orage`."""
    if len(forms) == 1:
        return forms
    parts = {form: set(form.split()) for form in forms if form}
    return [form for form, own in parts.items() if not any(other < own for other in parts.values())]


def _form(form: str) -> _Form:
    parts = form.split()
    if len(parts) > 1 and all(len(part) == 1 for part in parts):  # initials
        return [parts]
    return [_tokens(part) for part in parts]


def _unordered(words: Sequence[_Word]) -> list[_Word]:
    """Break runs into single tokens, for a field that has no positions."""
    return [[[[token] for run in form for token in run] for form in word] for word in words]


def _phrase(folded: str, match: Match) -> list[str]:
    opening = [] if match is Match.PHRASE else [FIELD_START]
    return _tokens(folded, opening, [FIELD_END] if match is Match.EXACT else [])


def _tokens(folded: str, opening: Sequence[str] = (), closing: Sequence[str] = ()) -> list[str]:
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
    return [*opening, *tokens, *closing]
