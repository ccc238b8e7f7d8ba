"""Finds out what a remote catalog refuses before a client has to wait for that."""

from __future__ import annotations

from onshelf.errors import MemberFailure
from onshelf.net.deadline import Deadline, Reactor, sleep
from onshelf.query.tree import Index, Query, Term
from onshelf.search.remote.abilities import (
    OPAC_SYNTAX,
    SECONDS_BETWEEN_TRIALS,
    SECONDS_IF_DOUBTFUL,
    STOP_WORDS,
)
from onshelf.search.remote.adapter import SAMPLE_QUERIES
from onshelf.search.remote.system import TRIAL_TERMS, RemoteSystem

_SECONDS_FOR_A_TRIAL = 30.0
_SECONDS_AFTER_FAILURE = 300.0
_SHARE_OF_RATE = 0.25  # the rest is left to clients
_SAMPLE_RECORDS = 5
# Among so many titles with the word "history", some also have "of" and "the".
_TITLES_FOR_STOP_WORDS = 200


async def keep_trying(system: RemoteSystem, clock: Reactor) -> None:
    """Try the catalog now, and again every day, until cancelled."""
    while True:
        try:
            await _try_features(system, clock)
        except MemberFailure:
            await sleep(clock, _SECONDS_AFTER_FAILURE)
        else:
            await sleep(clock, SECONDS_BETWEEN_TRIALS)


async def _try_features(system: RemoteSystem, clock: Reactor) -> None:
    """Send about ten searches, one at a time."""
    abilities, rate = system.catalog.abilities, system.catalog.settings.rate

    async def hits(query: Query, records: int = 0) -> int | None:
        if rate:
            await sleep(clock, 1 / (rate * _SHARE_OF_RATE))
        return await system.trial(query, records, Deadline(clock, _SECONDS_FOR_A_TRIAL))

    counts = {}
    for index, text in TRIAL_TERMS.items():
        if index in system.lookup_indexes:
            counts[index] = await hits(Term(index, text))
            # Until one index has worked, a refusal may only mean that the server is having trouble.
            abilities.note(index, works=counts[index] is not None, seconds=SECONDS_IF_DOUBTFUL)
    refused = [index for index, count in counts.items() if count is None]
    if refused and len(refused) == len(counts):
        raise MemberFailure("it refused every trial")
    for index in refused:
        abilities.note(index, works=False)
    if (counts.get(Index.TITLE) or 0) >= _TITLES_FOR_STOP_WORDS:
        with_stop_words = Term(Index.TITLE, f"the {TRIAL_TERMS[Index.TITLE]} of")
        abilities.note(STOP_WORDS, works=bool(await hits(with_stop_words)))
    # The adapter itself notes a refused record syntax, when it is next asked for records.
    if OPAC_SYNTAX in abilities.refused:
        abilities.forget(OPAC_SYNTAX)
    for query in SAMPLE_QUERIES:
        if await hits(query, _SAMPLE_RECORDS):
            break
