"""Finds earlier, later and other-format titles, to list them on a title or to answer a citation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

from msgspec.structs import replace

from onshelf.holdings.serials import coverage
from onshelf.holdings.serials.title_changes import belongs_under
from onshelf.marc import identifiers
from onshelf.marc.description import describe
from onshelf.model import Coverage, RelatedTitle, Relationship, Report, Title, WantedPart
from onshelf.net.deadline import Deadline, gather
from onshelf.query.tree import Boolean, Index, Operator, Query, Search, Term, combine, linking_to, numbered
from onshelf.search.follow_up import Finder, ListedResults, answering, with_failures
from onshelf.search.links import LinkedNumbers, Number, TitlesByNumber, as_identifiers
from onshelf.search.results import PageFinisher, compute

_MOST_STEPS = 6  # along a chain of title changes
_NUMBER_INDEXES = (Index.ISBN, Index.ISSN, Index.OCLC, Index.LCCN)


def cited_numbers(query: Query) -> list[Number]:
    """Return the standard numbers of a query that is nothing but a list of them, and otherwise none."""
    if isinstance(query, Boolean) and query.operator is Operator.OR:
        left, right = cited_numbers(query.left), cited_numbers(query.right)
        return left + right if left and right else []
    if not isinstance(query, Term) or query.index not in _NUMBER_INDEXES or query.masked:
        return []
    number = getattr(identifiers, query.index.value)(query.text)
    return [(query.index.value, number)] if number else []


def is_by_issn(query: Query) -> bool:
    return {kind for kind, _ in cited_numbers(query)} == {"issn"}


async def with_related(report: Report, search: Search, find: Finder, deadline: Deadline) -> Report:
    """List each title's related titles. If a number found nothing, list the titles that are linked to it.

    Remote members are asked only when the search named a title by a number or an id. For a search by words
    it would cost every page another round trip.
    """
    numbers = cited_numbers(search.query)
    starts = [LinkedNumbers((), [title]) for title in report.titles]
    if not report.total and numbers:
        starts = [LinkedNumbers(numbers)]
    is_by_id = isinstance(search.query, Term) and search.query.index is Index.RECORD_ID
    found = await _linked_titles(starts, answering(report), find, deadline, bool(numbers) or is_by_id)
    candidates = TitlesByNumber(_distinct(found))
    lists = [_listed(start, candidates) for start in starts]
    if not report.titles:
        return replace(
            report, related=tuple({each.id: each for each in chain(report.related, *lists)}.values())
        )
    titles = (replace(title, related=own) for title, own in zip(report.titles, lists, strict=True))
    return replace(report, titles=tuple(titles))


class CitationResults(ListedResults):
    """The cited titles, followed by the related titles that may have what was cited."""

    def __init__(self, search: Search, finisher: PageFinisher, found: Report, unsure: frozenset[str]) -> None:
        super().__init__(search, finisher, found)
        self._unsure = unsure

    def answered(self, title: Title, wanted: WantedPart) -> Title:
        title = super().answered(title, wanted)
        return _at_most_possibly(title) if title.id in self._unsure else title


async def follow_citation(
    cited: Report, search: Search, find: Finder, finisher: PageFinisher, deadline: Deadline
) -> CitationResults:
    """Follow the cited titles' links, step by step, until no new number turns up."""
    numbers = LinkedNumbers(cited_numbers(search.query), cited.titles)
    related: dict[str, Title] = {}
    reports: list[Report] = []
    for _ in range(_MOST_STEPS if search.wanted else 1):
        if not (found := await _linked_titles([numbers], answering(cited), find, deadline, True)):
            break
        reports += found
        for title in _distinct(found):
            if title.id not in related and (relation := numbers.relation(title)):
                related[title.id] = replace(title, found_as=relation)
                numbers.add(title, relation)

    def judge() -> dict[str, Coverage]:
        return {id: _may_have(cited.titles, title, search.wanted) for id, title in related.items()}

    verdicts = await compute(judge, [*cited.titles, *related.values()], deadline)
    kept = [title for id, title in related.items() if verdicts[id] is not Coverage.NOT_HELD]
    everything = replace(cited, titles=(*cited.titles, *kept), members=with_failures(cited.members, reports))
    unsure = frozenset(id for id, verdict in verdicts.items() if verdict is Coverage.POSSIBLY)
    return CitationResults(search, finisher, everything, unsure)


def _may_have(cited: Sequence[Title], other: Title, wanted: WantedPart | None) -> Coverage:
    """Return how far a related title's holdings may answer for the cited one."""
    assert other.found_as
    if wanted and all(each.answer is Coverage.NOT_HELD for each in coverage.answered(other, wanted).holdings):
        return Coverage.NOT_HELD
    if other.found_as is Relationship.OTHER_FORMAT:
        return Coverage.HELD
    return belongs_under(cited, other, other.found_as, wanted) if wanted else Coverage.NOT_HELD


def _at_most_possibly(title: Title) -> Title:
    def lowered(answer: Coverage | None) -> Coverage | None:
        return Coverage.POSSIBLY if answer is Coverage.HELD else answer

    holdings = (
        replace(
            holding,
            answer=lowered(holding.answer),
            items=tuple(replace(item, answer=lowered(item.answer)) for item in holding.items),
        )
        for holding in title.holdings
    )
    return replace(title, holdings=tuple(holdings))


async def _linked_titles(
    starts: Sequence[LinkedNumbers],
    members: tuple[str, ...],
    find: Finder,
    deadline: Deadline,
    asks_remote: bool,
) -> list[Report]:
    """Search for the titles that have a linked number, and for those that link to a known one."""
    having: set[Number] = set()
    linking: set[Number] = set()
    for start in starts:
        more_having, more_linking = start.next_numbers()
        having |= more_having
        linking |= more_linking
    # Only the union catalog indexes links, and an ISSN is the one such number that every catalog can find.
    everywhere = {number for number in having if asks_remote and number[0] == "issn"}
    local = [
        *filter(None, (numbered(as_identifiers(having - everywhere)), linking_to(as_identifiers(linking))))
    ]
    searches = [find(query, members, deadline)] if (query := numbered(as_identifiers(everywhere))) else []
    if local:
        searches.append(find(combine(Operator.OR, local), members, deadline, loaded_only=True))
    return await gather(searches)


def _distinct(reports: Iterable[Report]) -> list[Title]:
    """The first version of each title is kept, since the search of all members comes first."""
    titles: dict[str, Title] = {}
    for report in reports:
        for title in report.titles:
            titles.setdefault(title.id, title)
    return [title for title in titles.values() if title.holdings]


def _listed(start: LinkedNumbers, candidates: TitlesByNumber) -> tuple[RelatedTitle, ...]:
    listed = [
        RelatedTitle(relation=relation, id=title.id, title=about.title, carrier=about.carrier)
        for title, relation in start.among(candidates)
        for about in [describe(title.record)]
    ]
    return tuple(
        sorted(listed, key=lambda each: (list(Relationship).index(each.relation), each.title, each.id))
    )
