"""Builds the queries that find a title in a catalog that has not shown it yet."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from functools import cached_property

from onshelf.marc import identifiers
from onshelf.match.groups import standard_numbers
from onshelf.query.tree import Index, Match, Operator, Query, Term, combine
from onshelf.search.remote.hits import Hit, RemoteHit
from onshelf.search.remote.spellings import number_spellings
from onshelf.search.remote.system import RemoteSystem

_WIDELY_INDEXED = (Index.ISBN, Index.ISSN)
_MOST_NUMBERS = 3  # of one kind
_MOST_WORDS, _ENOUGH_WORDS, _LONG_WORDS, _FEWEST_LETTERS = 8, 4, 3, 4
_ARTICLE = re.compile(r"^(?:The|An?) (?=\S)")  # some catalogs do not index it
# Words that every catalog splits and spells alike, with nothing but spaces and light punctuation between.
_PLAIN_RUN = re.compile(r"(?<![^\s\[(\"])[A-Za-z0-9]+(?:[,:;]? [A-Za-z0-9]+)*(?=[.,:;?!\])\"]*(?:\s|$))")
_WORD = re.compile(r"\w+")


class TitleQueries:
    """The searches that might find one title."""

    def __init__(self, hits: Sequence[Hit]) -> None:
        self.hits = hits
        self.known: dict[str, list[str]] = {}  # the ids of its records so far, by system
        for hit in hits:
            if isinstance(hit, RemoteHit):
                self.known.setdefault(hit.system, []).append(hit.id)
        self._plans: dict[Hashable, list[Query]] = {}

    def queries(self, system: RemoteSystem) -> list[Query]:
        """Ask by ISBN or ISSN. Without one, add words, since few catalogs index other numbers well."""
        if (style := system.lookup_style()) not in self._plans:
            self._plans[style] = self._plan(system)
        return self._plans[style]

    def _plan(self, system: RemoteSystem) -> list[Query]:
        numbers = list(filter(system.can_run, self._numbers))
        queries: list[Query] = [*numbers]
        if any(term.index in _WIDELY_INDEXED for term in numbers):
            return queries
        if not system.can_run(Term(Index.TITLE, "a")):
            return queries  # an author alone would find too much
        if words := list(filter(system.can_run, self._plain_words)):
            is_flat = system.catalog.settings.flat_queries
            queries.append(words[0] if is_flat else combine(Operator.AND, list(map(_longest_words, words))))
        if self._title and not _phrases(self._title):
            whole = Term(Index.TITLE, " ".join(self._title.split()[:_MOST_WORDS]), Match.PHRASE)
            if system.can_run(whole):
                queries.append(whole)
        return queries

    @cached_property
    def _title(self) -> str:
        return _ARTICLE.sub("", self.hits[0].record.value("245", "a")).strip(" /:;=.")

    @cached_property
    def _numbers(self) -> list[Term]:
        by_index: dict[Index, list[str]] = {}
        for index, number in standard_numbers(each for hit in self.hits for each in hit.profiles.values()):
            by_index.setdefault(index, []).append(number)
        written = {}
        if Index.ISBN in by_index:
            texts = (field.get("a") for field in self.hits[0].record.find("020"))
            written = {identifiers.isbn(text): text for text in texts if "-" in text}
        return [
            form
            for index, numbers in by_index.items()
            for number in numbers[:_MOST_NUMBERS]
            for form in number_spellings(Term(index, written.get(number, number)))
        ]

    @cached_property
    def _plain_words(self) -> list[Term]:
        """Phrases of the title and its part. If those are short, the author or the subtitle is added."""
        record = self.hits[0].record
        title, part = _phrases(self._title), _phrases(record.value("245", "p"))
        author = _phrases(record.value("100", "a").partition(",")[0] or record.value("110", "a"))
        chosen = [Term(Index.TITLE, text, Match.PHRASE) for text in title[:1] + part[:1]]
        # Subtitles vary among records of one edition, so they come last.
        last = (Index.AUTHOR, author) if author else (Index.TITLE, _phrases(record.value("245", "b")))
        for index, phrases in (Index.TITLE, title[1:]), last:
            if phrases and sum(len(term.text.split()) for term in chosen) < _ENOUGH_WORDS:
                chosen.append(Term(index, phrases[0], Match.PHRASE))
        return chosen


def _longest_words(phrase: Term) -> Term:
    """Drop short words: "of the" makes Zebra seven times slower, and is stop words to other catalogs."""
    words = [word for word in dict.fromkeys(phrase.text.split()) if len(word) >= _FEWEST_LETTERS]
    if len(words) < _LONG_WORDS:
        return phrase
    return Term(phrase.index, " ".join(sorted(words, key=len, reverse=True)[:_ENOUGH_WORDS]))


def _phrases(text: str) -> list[str]:
    """Return the runs of plain words, longest first. Catalogs differ too much on other characters."""
    runs = [" ".join(_WORD.findall(run)[:_MOST_WORDS]) for run in _PLAIN_RUN.findall(text)]
    return sorted((run for run in runs if len(run) >= _FEWEST_LETTERS), key=len, reverse=True)
