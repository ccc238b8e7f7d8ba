"""How to find a title in a catalog that has not shown it yet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cached_property

from onshelf.marc import identifiers
from onshelf.match.groups import standard_numbers
from onshelf.query.tree import Index, Match, Operator, Query, Term, combine
from onshelf.search.hits import Hit, RemoteHit
from onshelf.search.remote import RemoteMember
from onshelf.search.routing import spellings

_WIDELY_INDEXED = (Index.ISBN, Index.ISSN)
_MOST_NUMBERS = 3  # of one kind
_MOST_WORDS, _ENOUGH_WORDS = 8, 4
# Words that every catalog splits and spells alike, with nothing but spaces and light punctuation between.
_PLAIN_RUN = re.compile(r"(?<![^\s\[(\"])[A-Za-z0-9]+(?:[,:;]? [A-Za-z0-9]+)*(?=[.,:;?!\])\"]*(?:\s|$))")
_WORD = re.compile(r"\w+")


class Clues:
    """The searches that might find one title."""

    def __init__(self, hits: Sequence[Hit]) -> None:
        self.hits = hits
        self.members = {hit.member for hit in hits if isinstance(hit, RemoteHit)}

    def queries(self, member: RemoteMember, even_if_found: bool = False) -> list[Query]:
        """By standard number. Few catalogs index OCLC numbers and LCCNs well, so the title backs those up."""
        numbers = list(filter(member.can_run, self._numbers))
        is_found = member.code in self.members and not even_if_found
        if is_found or any(term.index in _WIDELY_INDEXED for term in numbers):
            return [*numbers]
        words = list(filter(member.can_run, self._description))
        if not words or words[0].index is not Index.TITLE:
            return [*numbers]
        return [*numbers, words[0] if member.catalog.settings.flat_queries else combine(Operator.AND, words)]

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
            for form in spellings(Term(index, written.get(number, number)))
        ]

    @cached_property
    def _description(self) -> list[Term]:
        """The title and its part; for a short title, also the author or else the subtitle."""
        record = self.hits[0].record
        phrases = [(Index.TITLE, _phrase(record.value("245", code))) for code in "ap"]
        if sum(len(text.split()) for _, text in phrases) < _ENOUGH_WORDS:
            author = _phrase(record.value("100", "a").partition(",")[0] or record.value("110", "a"))
            phrases.append(
                (Index.AUTHOR, author) if author else (Index.TITLE, _phrase(record.value("245", "b")))
            )
        return [Term(index, text, Match.PHRASE) for index, text in phrases if text]


def _phrase(text: str) -> str:
    longest = max(_PLAIN_RUN.findall(text), key=len, default="")
    return " ".join(_WORD.findall(longest if 4 * len(longest) >= len(text) else text)[:_MOST_WORDS])
