"""Tries a system's catalog, and fills a survey with its records."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from onshelf.errors import MemberFailure, OperatorError, Refusal
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.query.tree import AllRecords, Index, Query, Term
from onshelf.search.remote.adapter import Catalog, CatalogRecord, Probe
from onshelf.settings.root import Settings
from onshelf.setup import toml
from onshelf.setup.results import CheckResult, Severity
from onshelf.setup.survey import Survey
from onshelf.union.load.feed import Feed

_SUBJECT = "catalog"
_DEADLINES_FOR_A_PROBE = 4  # it makes several searches
# Searches that between them reach the collections of most libraries, with the most records to take of each.
_WIDE_SEARCHES: tuple[tuple[Query, int], ...] = (
    (AllRecords(), 500),
    *((Term(Index.TITLE, word), 100) for word in ("history", "life", "world", "book", "guide")),
    *((Term(Index.ANY, word), 100) for word in ("library", "the", "de")),
)


async def probe(catalog: Catalog[Any], settings: Settings) -> Probe:
    seconds = settings.server.deadline * _DEADLINES_FOR_A_PROBE
    return await Deadline(catalog.reactor, seconds).run(catalog.probe())


async def wide_sample(catalog: Catalog[Any], settings: Settings) -> list[CatalogRecord]:
    """Fetch the first pages of some common searches, one request at a time. A failed search is skipped."""
    found: dict[tuple[str, ...], CatalogRecord] = {}
    for query, most in _WIDE_SEARCHES:
        start, deadline = 1, Deadline(catalog.reactor, settings.server.deadline * _DEADLINES_FOR_A_PROBE)
        with suppress(MemberFailure, Refusal):
            while start <= most:
                batch = await deadline.run(catalog.fetch(query, start, catalog.settings.page_size))
                found |= {tuple(r.marc.data): r for r in batch.records if isinstance(r, CatalogRecord)}
                start += len(batch.records)
                if not batch.records or start > batch.total:
                    break
    return list(found.values())


def describe(found: Probe) -> str:
    return "; ".join(f"{name}: {fact}" for name, fact in found.facts.items() if fact)


async def check_remote(survey: Survey, settings: Settings, reactor: Reactor) -> CheckResult:
    """Search as configured first, since a probe may succeed by trying other settings."""
    adapter = survey.system.catalog
    assert adapter
    try:
        catalog: Catalog[Any] = adapter.cls(survey.system, settings.limits, reactor)
    except OperatorError as error:
        return CheckResult(Severity.FAILED, _SUBJECT, str(error))
    failure, found, survey.is_whole = None, Probe(facts={}), False
    try:
        try:
            _, samples = await Deadline(reactor, settings.server.deadline).run(catalog.sample())
            wider = await wide_sample(catalog, settings) if survey.system.is_shared else ()
            survey.read_fetched(wider or samples)
        except MemberFailure as error:
            failure = error
        if not failure or failure.state in (State.ERROR, State.UNSUPPORTED):
            found = await probe(catalog, settings)
    except MemberFailure as error:
        failure = failure or error
    finally:
        await catalog.close()

    lines = tuple(toml.pair(k, v) for k, v in found.settings.items() if getattr(adapter.settings, k) != v)
    if failure:
        fix = ". It works with this in its catalog table:" if lines else ""
        return CheckResult(Severity.FAILED, _SUBJECT, f"{adapter.type}: {failure}{fix}", lines)
    if refusal := survey.refusal():
        return CheckResult(Severity.FAILED, _SUBJECT, f"{adapter.type}: {refusal}")
    if not survey.records:
        text = f"{adapter.type} answers, but common words find no record; is this the right database?"
        return CheckResult(Severity.WARNING, _SUBJECT, text)
    advice = ". It is best asked with this in its catalog table:" if lines else ""
    return CheckResult(Severity.OK, _SUBJECT, f"{adapter.type} answers; {describe(found)}{advice}", lines)


def check_feed(survey: Survey, feed: Feed, most: int | None) -> CheckResult:
    """Read the feed's files or repository into the survey. This blocks."""
    try:
        feed.probe()
        survey.read_feed(feed, most)
    except (OperatorError, MemberFailure) as error:
        return CheckResult(Severity.FAILED, _SUBJECT, str(error))
    if refusal := survey.refusal():
        return CheckResult(Severity.FAILED, _SUBJECT, refusal)
    if not survey.records:
        level = Severity.FAILED if survey.rejects else Severity.WARNING
        return CheckResult(level, _SUBJECT, "it has no record that can be read")
    return CheckResult(Severity.OK, _SUBJECT, f"read {survey.describe()}")
