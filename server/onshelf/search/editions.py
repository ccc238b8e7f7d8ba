"""Finds the other editions of a title's work."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.marc.description import fold
from onshelf.model import Report, Title
from onshelf.net.deadline import Deadline, gather
from onshelf.query.tree import Boolean, Index, Operator, Query, Term, combine
from onshelf.search.follow_up import Finder, answering, with_failures

_MOST_WORKS, _MOST_WORDS = 5, 8  # in a search of remote catalogs


async def other_editions(found: Report, find: Finder, deadline: Deadline, *, asks_remote: bool) -> Report:
    """Return the editions that share a work with the titles found, without those titles themselves.

    The union catalog knows each title's work. A remote catalog is searched by title and author, and its hits
    are kept if their work is the same, so an edition there under another title is missed.
    """
    works = {title.work: title for title in reversed(found.titles)}
    if not works:
        return replace(found, total=0)
    members = answering(found)
    by_work = combine(Operator.OR, [Term(Index.WORK, work) for work in works])
    searches = [find(by_work, members, deadline, loaded_only=True)]
    if asks_remote and (by_words := _by_title_and_author(list(works.values())[-_MOST_WORKS:])):
        searches.append(find(by_words, members, deadline))
    reports = await gather(searches)
    known = {title.id for title in found.titles}
    # A title of the later search has the remote members' holdings too.
    editions = {title.id: title for report in reports for title in report.titles if title.work in works}
    titles = tuple(title for id, title in editions.items() if id not in known and title.holdings)
    return Report(
        total=len(titles),
        total_is_exact=all(len(report.titles) >= report.total for report in reports),
        titles=titles,
        members=with_failures(found.members, reports),
    )


def _by_title_and_author(titles: Sequence[Title]) -> Query | None:
    queries: list[Query] = []
    for title in titles:
        record = title.record
        # Words with other letters are left out, since catalogs fold them in different ways.
        words = [word for word in record.value("245", "a").split() if word.strip(",.:;/").isascii()]
        surname = record.value("100", "a").partition(",")[0]
        if text := " ".join(word for word in fold(" ".join(words[:_MOST_WORDS])).split() if len(word) > 3):
            query: Query = Term(Index.TITLE, text)
            if surname.isascii() and fold(surname):
                query = Boolean(Operator.AND, query, Term(Index.AUTHOR, fold(surname)))
            queries.append(query)
        elif text := record.value("245", "a").strip(" ,.:;/"):
            queries.append(Term(Index.TITLE, text))
    return combine(Operator.OR, queries) if queries else None
