"""Looks a page's titles up in one remote system, where they may be far down its own results."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec import Struct

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Deadline, gather
from onshelf.query.tree import Boolean, Index, Operator, Query, Term, combine, terms
from onshelf.search.remote.abilities import SECONDS_IF_DOUBTFUL, SECONDS_TO_KEEP
from onshelf.search.remote.hits import Fetched
from onshelf.search.remote.system import TRIAL_TERMS, RemoteSystem
from onshelf.search.remote.title_queries import TitleQueries

# How much of an answer is read: common titles and reused numbers bring records that are not wanted.
_RECORDS_PER_TITLE, _SPARE_RECORDS = 5, 250
_MOST_REFUSED_TITLES = 3
_MOST_NARROWING_TERMS = 8


class Completion(Struct):
    answers: list[Fetched] = []
    incomplete_reason: str = ""  # why a title that was not found may be held all the same
    failure: MemberFailure | None = None


async def look_up(
    system: RemoteSystem, titles: Sequence[TitleQueries], search: Query | None, deadline: Deadline
) -> Completion:
    """Send one query, or several if it has more terms than the system takes, is refused, or finds too much.

    `search`, if given, is the client's query. A look-up that is narrowed by it still finds every record that
    paging would reach.
    """
    is_narrowing = search is not None and 0 < len(list(terms(search))) <= _MOST_NARROWING_TERMS
    is_flat = system.catalog.settings.flat_queries
    lookup = _CompletionSearch(system, search if is_narrowing and not is_flat else None, deadline)
    try:
        await lookup.ask(titles)
    except MemberFailure as failure:
        return Completion(lookup.answers, failure=failure)
    return Completion(lookup.answers, lookup.incomplete_reason)


class _CompletionSearch:
    def __init__(self, system: RemoteSystem, search: Query | None, deadline: Deadline) -> None:
        self._search = search
        self.answers: list[Fetched] = []
        self._system = system
        self._deadline = deadline
        self._tried_indexes: set[Index] = set()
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
        system = self._system
        plans = [title.queries(system) for title in titles]
        query = self._batched(titles, plans)
        if query and len(titles) > 1 and len(list(terms(query))) > system.catalog.settings.batch_terms:
            middle = len(titles) // 2
            await gather(map(self.ask, (titles[:middle], titles[middle:])))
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
        """Join the titles' queries. For a title that the system has shown, ask only for further records."""
        system = self._system
        new: dict[Query, None] = {}
        again: dict[Query, None] = {}
        ids: list[Term] = []
        for title, plan in zip(titles, plans, strict=True):
            known = title.known.get(system.code, ())
            (again if known else new).update(dict.fromkeys(plan))
            ids += map(system.id_term, known)
        if again and not system.catalog.settings.flat_queries:
            others = self._narrowed(combine(Operator.OR, list(again)))
            if all(map(system.can_run, ids)):
                others = Boolean(Operator.NOT, others, combine(Operator.OR, ids))
            again = {others: None}
        return combine(Operator.OR, list(new | again)) if new or again else None

    def _narrowed(self, query: Query) -> Query:
        return Boolean(Operator.AND, self._search, query) if self._search else query

    def _is_unknown(self, title: TitleQueries, plan: list[Query]) -> bool:
        """Return whether finding nothing leaves it open whether the system holds this title.

        Many catalogs answer "no hits" to letters outside ASCII that they cannot search for.
        """
        if self._system.code in title.known or any(all(t.text.isascii() for t in terms(q)) for q in plan):
            return False
        wanted = title.hits[0].record.value("245", "a")
        return not any(hit.record.value("245", "a") == wanted for each in self.answers for hit in each.hits)

    async def _ask_in_halves(self, titles: Sequence[TitleQueries]) -> None:
        middle = len(titles) // 2
        for half in titles[:middle], titles[middle:]:
            if len(self._refusals) < _MOST_REFUSED_TITLES:
                await self.ask(half)

    async def _send(self, query: Query, titles: int) -> str:
        """Keep the answer, or return the system's refusal."""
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
        """Try each of a refused query's indexes alone, and note those that the catalog lacks."""
        abilities = self._system.catalog.abilities
        untried = TRIAL_TERMS.keys() - self._tried_indexes
        # A trial never uses the title's own term: one odd number or id must not cost the whole index.
        used = {term.index: term.match for term in terms(query) if term.index in untried}
        trials = [Term(index, TRIAL_TERMS[index], match) for index, match in used.items()]
        answers = await gather(self._fetch(trial, 0) for trial in trials)
        missing = [
            trial.index for trial, answer in zip(trials, answers, strict=True) if isinstance(answer, str)
        ]
        # A server that refuses every trial may only be having trouble.
        seconds = SECONDS_IF_DOUBTFUL if len(missing) == len(trials) else SECONDS_TO_KEEP
        for index in missing:
            abilities.note(index, works=False, seconds=seconds)
        self._tried_indexes.update(used)
        return not abilities.refused.isdisjoint(term.index for term in terms(query)) and bool(used)

    async def _fetch(self, query: Query, count: int) -> Fetched | str:
        try:
            return await self._system.fetch(query, 1, count, self._deadline, if_all=True)
        except MemberFailure as failure:
            if failure.state is not State.UNSUPPORTED:
                raise
            return str(failure)
