"""Works out how titles are related, from their 780, 785 and 776 fields and their ISSN-L.

Links are followed between standard numbers, not between records. So a chain of title changes stays whole when
nobody holds a title in the middle of it, and a link that only one of two records states is enough.
"""

from __future__ import annotations

from collections.abc import Iterable

from onshelf.marc.description import describe
from onshelf.marc.identifiers import Identifiers, identifiers, links
from onshelf.model import Relationship, Title

Number = tuple[str, str]  # a kind and a value, such as ("issn", "0028-0836")

_PRECEDING, _SUCCEEDING, _OTHER_FORMAT = Relationship
_INVERSE = {_PRECEDING: _SUCCEEDING, _SUCCEEDING: _PRECEDING, _OTHER_FORMAT: _OTHER_FORMAT}


class TitlesByNumber:
    """Finds titles by the numbers that they have or link to, so that a long page need not try every pair."""

    def __init__(self, titles: Iterable[Title]) -> None:
        self._titles: dict[Number, list[Title]] = {}
        for title in titles:
            linked = (number for link in links(title.record) for number in link.numbers.pairs())
            for number in {*_own_numbers(title), *linked}:
                self._titles.setdefault(number, []).append(title)

    def mentioning(self, numbers: Iterable[Number]) -> Iterable[Title]:
        return {title.id: title for number in numbers for title in self._titles.get(number, ())}.values()


class LinkedNumbers:
    """The numbers of a starting title and of the titles linked to it, each with its relation to the start."""

    def __init__(self, numbers: Iterable[Number], titles: Iterable[Title] = ()) -> None:
        """`numbers` name the starting title, and `titles` are the records of it that were found."""
        self._own = set(numbers)
        self._ids: set[str] = set()
        self._carriers: set[str] = set()
        self._linked: dict[Number, Relationship] = {}
        self._followed: set[Number] = set()
        for title in titles:
            self._own.update(_own_numbers(title))
            self._ids.add(title.id)
            self._carriers.add(describe(title.record).carrier)
            self._add_links(title, None)

    def relation(self, title: Title) -> Relationship | None:
        """Return what a title is to the starting one, or None if it is the same title or unrelated."""
        own = _own_numbers(title)
        if title.id in self._ids:
            return None
        if not self._own.isdisjoint(own):
            # Many records of an online journal carry the print ISSN as their own.
            return (
                _OTHER_FORMAT
                if self._carriers and describe(title.record).carrier not in self._carriers
                else None
            )
        found = [self._linked[number] for number in own if number in self._linked]
        for link in links(title.record):
            back = _INVERSE[Relationship(link.relation)]
            for number in link.numbers.pairs():
                if number in self._own:
                    found.append(back)
                # Two books that cite one ISBN may be different volumes of a set, so only ISSNs are chained.
                elif number[0] == "issn" and number in self._linked:
                    found += filter(None, [_chained(self._linked[number], back)])
        # 022 $y often has an earlier title's ISSN, so a stated change of title outranks "other format".
        return min(found, key=list(Relationship).index, default=None)

    def among(self, candidates: TitlesByNumber) -> list[tuple[Title, Relationship]]:
        """Return the related titles among the candidates."""
        near = candidates.mentioning(self._own | self._linked.keys())
        return [(title, relation) for title in near if (relation := self.relation(title))]

    def add(self, title: Title, relation: Relationship) -> None:
        """Learn the numbers of a related title, so that its own links can be followed."""
        self._learn(_own_numbers(title), relation)
        self._add_links(title, relation)

    def next_numbers(self) -> tuple[set[Number], set[Number]]:
        """Return the numbers not yet searched for: those to find titles by, and those to find links to."""
        own, linked = self._own - self._followed, self._linked.keys() - self._followed - self._own
        self._followed |= own | linked
        return linked, own | {number for number in linked if number[0] == "issn"}

    def _add_links(self, title: Title, relation: Relationship | None) -> None:
        for link in links(title.record):
            step = Relationship(link.relation)
            if chained := _chained(relation, step) if relation else step:
                self._learn(link.numbers.pairs(), chained)

    def _learn(self, numbers: Iterable[Number], relation: Relationship) -> None:
        for number in numbers:
            if self._linked.get(number, _OTHER_FORMAT) is _OTHER_FORMAT:
                self._linked[number] = relation


def as_identifiers(numbers: Iterable[Number]) -> Identifiers:
    by_kind: dict[str, tuple[str, ...]] = {}
    for kind, value in sorted(numbers):
        by_kind[kind] = (*by_kind.get(kind, ()), value)
    return Identifiers(**by_kind)


def _own_numbers(title: Title) -> list[Number]:
    """A book's ISSN is that of its series, which says nothing about how it is related to another book."""
    numbers = identifiers(title.record)
    is_book = numbers.isbn and not describe(title.record).is_serial
    return [number for number in numbers.pairs() if not (is_book and number[0] == "issn")]


def _chained(first: Relationship, second: Relationship) -> Relationship | None:
    """Return the relation across two links. One forward and one back lead to the start or to a sibling."""
    if _OTHER_FORMAT in (first, second):
        return second if first is _OTHER_FORMAT else first
    return first if first is second else None
