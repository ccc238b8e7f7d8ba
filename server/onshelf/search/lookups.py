"""Asks a member for a page's titles, which may be far down its own results."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from msgspec import Struct

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Query, terms
from onshelf.search.clues import Clues, batches
from onshelf.search.hits import Fetched, Hit
from onshelf.search.remote import RemoteMember

# How much of an answer is read: common titles and reused numbers bring records that are not wanted.
_RECORDS_PER_TITLE, _SPARE_RECORDS = 5, 100

Note = Callable[[Fetched], None]


class LookedUp(Struct):
    hits: list[Hit]
    doubt: str = ""  # why a title that was not found may be held all the same
    failure: MemberFailure | None = None


async def look_up(member: RemoteMember, titles: Sequence[Clues], deadline: Deadline, note: Note) -> LookedUp:
    """One query, unless the titles need more terms than the member takes. `note` sees each answer."""
    result = LookedUp([])
    try:
        while refused := await _ask(member, titles, deadline, note, result):
            if not await _find_missing_indexes(member, refused, deadline):
                break
    except MemberFailure as failure:
        result.failure = failure
    return result


async def _ask(
    member: RemoteMember, titles: Sequence[Clues], deadline: Deadline, note: Note, result: LookedUp
) -> Query | None:
    """Returns a query that the member refused."""
    plans = [title.queries(member) for title in titles]
    unasked = sum(
        not plan and member.code not in title.members for plan, title in zip(plans, titles, strict=True)
    )
    result.doubt = f"{unasked} of these titles have nothing that it can be asked for" if unasked else ""
    for query, count in batches(plans, member.catalog.settings.batch_terms):
        try:
            answer = await member.fetch(query, 1, _RECORDS_PER_TITLE * count + _SPARE_RECORDS, deadline)
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                raise
            result.doubt = f"these titles could not be looked up: {failure}"
            return query
        note(answer)
        result.hits += answer.hits
        if answer.losses:
            result.doubt = f"a record of these titles could not be read whole: {answer.losses[0]}"
        if answer.positions < answer.total:
            result.doubt = (
                f"looking these titles up found {answer.total} records; {answer.positions} were read"
            )
    return None


async def _find_missing_indexes(member: RemoteMember, query: Query, deadline: Deadline) -> bool:
    """One index that a catalog lacks sinks a whole query. Try each alone, and avoid those in future."""
    found = False
    for index, term in {term.index: term for term in terms(query)}.items():
        try:
            await member.fetch(term, 1, 0, deadline)
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                raise
            member.avoid(index)
            found = True
    return found
