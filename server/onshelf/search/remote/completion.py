"""Asks a member for a page's titles, which may be far down its own results."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec import Struct

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Deadline
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Operator, Query, Term, combine, terms
from onshelf.search.remote.hits import Fetched
from onshelf.search.remote.member import RemoteMember
from onshelf.search.remote.title_queries import TitleQueries

# How much of an answer is read: common titles and reused numbers bring records that are not wanted.
_RECORDS_PER_TITLE, _SPARE_RECORDS = 5, 250
_MOST_REFUSED_TITLES = 3
_MOST_NARROWING_TERMS = 8
_HARMLESS_WORDS = "natural history"


class Completion(Struct):
    answers: list[Fetched] = []
    incomplete_reason: str = ""  # why a title that was not found may be held all the same
    failure: MemberFailure | None = None


async def look_up(
    member: RemoteMember, titles: Sequence[TitleQueries], search: Query | None, deadline: Deadline
) -> Completion:
    """One query, unless it has more terms than the member takes, is refused, or finds too much.

    `search`, if given, is the client's. Added to a look-up, it still finds all that paging would come to.
    """
    is_narrowing = search is not None and 0 < len(list(terms(search))) <= _MOST_NARROWING_TERMS
    is_flat = member.catalog.settings.flat_queries
    lookup = _CompletionSearch(member, search if is_narrowing and not is_flat else None, deadline)
    try:
        await lookup.ask(titles)
    except MemberFailure as failure:
        return Completion(lookup.answers, failure=failure)
    return Completion(lookup.answers, lookup.incomplete_reason)


class _CompletionSearch:
    def __init__(self, member: RemoteMember, search: Query | None, deadline: Deadline) -> None:
        self._search = search
        self.answers: list[Fetched] = []
        self._member = member
        self._deadline = deadline
        self._has_tried_indexes = False
        self._unasked = 0
        self._refusals: list[str] = []
        self._shortfall = ""

    @property
    def incomplete_reason(self) -> str:
        if self._refusals:
            return f"not all of these titles could be looked up: {self._refusals[0]}"
        if self._unasked:
            return f"{self._unasked} of these titles have no number or plain words to look them up by"
        return self._shortfall

    async def ask(self, titles: Sequence[TitleQueries]) -> None:
        member = self._member
        plans = [title.queries(member) for title in titles]
        query = self._batched(titles, plans)
        if query and len(titles) > 1 and len(list(terms(query))) > member.catalog.settings.batch_terms:
            await self._ask_in_halves(titles)
        elif query and (refusal := await self._send(query, len(titles))):
            if await self._find_missing_indexes(query):
                await self.ask(titles)
            elif len(titles) > 1:
                await self._ask_in_halves(titles)  # too many terms for it, or one that it dislikes
            else:
                self._refusals.append(refusal)
        else:
            self._unasked += sum(map(self._is_unknown, titles, plans))

    def _batched(self, titles: Sequence[TitleQueries], plans: list[list[Query]]) -> Query | None:
        """A member's hits may have a second record of a title that it has shown. The first is left out."""
        member = self._member
        new: dict[Query, None] = {}
        again: dict[Query, None] = {}
        ids: list[Term] = []
        for title, plan in zip(titles, plans, strict=True):
            known = title.known.get(member.code, ())
            (again if known else new).update(dict.fromkeys(plan))
            ids += (Term(Index.RECORD_ID, id) for id in known)
        if again and not member.catalog.settings.flat_queries:
            others = self._narrowed(combine(Operator.OR, list(again)))
            if all(map(member.can_run, ids)):
                others = Boolean(Operator.NOT, others, combine(Operator.OR, ids))
            again = {others: None}
        return combine(Operator.OR, list(new | again)) if new or again else None

    def _narrowed(self, query: Query) -> Query:
        return Boolean(Operator.AND, self._search, query) if self._search else query

    def _is_unknown(self, title: TitleQueries, plan: list[Query]) -> bool:
        """Many catalogs answer "no hits" to letters that they cannot search for, so that proves nothing."""
        if self._member.code in title.known or any(all(t.text.isascii() for t in terms(q)) for q in plan):
            return False
        wanted = title.hits[0].record.value("245", "a")
        return not any(hit.record.value("245", "a") == wanted for each in self.answers for hit in each.hits)

    async def _ask_in_halves(self, titles: Sequence[TitleQueries]) -> None:
        middle = len(titles) // 2
        for half in titles[:middle], titles[middle:]:
            if len(self._refusals) < _MOST_REFUSED_TITLES:
                await self.ask(half)

    async def _send(self, query: Query, titles: int) -> str:
        """Returns the member's refusal, if any."""
        most = _RECORDS_PER_TITLE * titles + _SPARE_RECORDS
        answer = await self._fetch(query, most)
        if isinstance(answer, str):
            return answer
        self.answers.append(answer)
        if self._search and answer.total > most:
            # A common title, such as "Annual report".
            narrower = await self._fetch(self._narrowed(query), most)
            if not isinstance(narrower, str):
                self.answers.append(answer := narrower)
        if answer.positions < answer.total:
            self._shortfall = (
                f"looking these titles up found {answer.total} records; {answer.positions} were read"
            )
        elif answer.losses:
            self._shortfall = f"a record found for these titles could not be read whole: {answer.losses[0]}"
        self._shortfall = self._shortfall or answer.warning
        return ""

    async def _find_missing_indexes(self, query: Query) -> bool:
        """One index that a catalog lacks sinks a whole query. Try each alone, and avoid those in future."""
        if self._has_tried_indexes:
            return False
        found = False
        for index, term in {term.index: term for term in terms(query)}.items():
            trial = Term(index, _HARMLESS_WORDS, term.match) if index in WORD_INDEXES else term
            if isinstance(await self._fetch(trial, 0), str):
                self._member.avoid(index)
                found = True
        self._has_tried_indexes = not found
        return found

    async def _fetch(self, query: Query, count: int) -> Fetched | str:
        try:
            return await self._member.fetch(query, 1, count, self._deadline, if_all=True)
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                raise
            return str(failure)
