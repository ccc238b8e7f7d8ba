"""Tries a member's catalog, and fills a survey with its records."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from onshelf.errors import MemberFailure, OperatorError
from onshelf.formats.labels import counted
from onshelf.holdings import detection
from onshelf.model import State
from onshelf.net.deadline import Deadline, Reactor
from onshelf.search.remote.adapter import Catalog, Probe
from onshelf.settings.root import Settings
from onshelf.setup import toml
from onshelf.setup.results import CheckResult, Severity
from onshelf.setup.survey import GUESSED_CHARSET, Survey
from onshelf.union.load.feed import Feed
from onshelf.union.store.tables import LoadState

_SUBJECT = "catalog"
_DEADLINES_FOR_A_PROBE = 4  # it makes several searches


async def probe(catalog: Catalog[Any], settings: Settings) -> Probe:
    seconds = settings.server.deadline * _DEADLINES_FOR_A_PROBE
    return await Deadline(catalog.reactor, seconds).run(catalog.probe())


def describe(found: Probe) -> str:
    return "; ".join(f"{name}: {fact}" for name, fact in found.facts.items() if fact)


async def check_remote(survey: Survey, settings: Settings, reactor: Reactor) -> CheckResult:
    """Searches as configured, since a probe may succeed by trying other settings."""
    adapter = survey.member.catalog
    assert adapter
    try:
        catalog: Catalog[Any] = adapter.cls(survey.member, settings.limits, reactor)
    except OperatorError as error:
        return CheckResult(Severity.FAILED, _SUBJECT, str(error))
    failure, found = None, Probe(facts={})
    try:
        try:
            _, samples = await Deadline(reactor, settings.server.deadline).run(catalog.sample())
            survey.read_fetched(samples)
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
    if not survey.records:
        text = f"{adapter.type} answers, but common words find no record; is this the right database?"
        return CheckResult(Severity.WARNING, _SUBJECT, text)
    advice = ". It is best asked with this in its catalog table:" if lines else ""
    return CheckResult(Severity.OK, _SUBJECT, f"{adapter.type} answers; {describe(found)}{advice}", lines)


def check_feed(survey: Survey, feed: Feed, most: int | None) -> CheckResult:
    """Blocks."""
    try:
        feed.probe()
        survey.read_feed(feed, most)
    except (OperatorError, MemberFailure) as error:
        return CheckResult(Severity.FAILED, _SUBJECT, str(error))
    if not survey.records:
        level = Severity.FAILED if survey.rejects else Severity.WARNING
        return CheckResult(level, _SUBJECT, "it has no record that can be read")
    return CheckResult(Severity.OK, _SUBJECT, f"read {survey.describe()}")


def check_load(feed: Feed, load: LoadState | None) -> CheckResult:
    command = f"onshelf load {feed.member.code}"
    if load is None and not feed.has_source:
        text = f"never, and its catalog lists no files; add some, or run `{command} FILE`"
        return CheckResult(Severity.WARNING, "loaded", text)
    if load is None:
        return CheckResult(
            Severity.WARNING, "loaded", f"not yet; `{command}` or the server's start will do it"
        )
    text = f"{counted(load.records, 'record')}, at {load.at:%Y-%m-%d %H:%M} UTC"
    try:
        has_changed = feed.has_source and feed.stamp() != load.stamp
    except OperatorError:
        has_changed = False  # the catalog's own result has the cause
    if has_changed:
        return CheckResult(Severity.WARNING, "loaded", f"{text}, but its source has changed; run `{command}`")
    return CheckResult(Severity.OK, "loaded", text)


def check_reading(survey: Survey) -> Iterator[CheckResult]:
    """Whether the member's settings suit its records."""
    member = survey.member
    if survey.rejects:
        text = f"{counted(survey.rejects, 'record')} cannot be read; the first is {survey.first_reject}"
        yield CheckResult(Severity.WARNING, "records", text)
    if not member.encoding and (guessed := survey.charsets[GUESSED_CHARSET]):
        text = (
            f"{counted(guessed, 'record')} in neither UTF-8 nor MARC-8, and read as Windows-1252. "
            'If letters come out wrong, name the character set, such as encoding = "cp1251"'
        )
        yield CheckResult(Severity.WARNING, "encoding", text)
    if advice := detection.advice(member, survey.dialects):
        likely = detection.likely(survey.dialects)
        line = toml.pair("dialect", likely)
        text = f"{advice}. In [members.{toml.key(member.code)}], write:"
        # Copied records bring other libraries' fields, and OPAC records may bring the items anyway.
        is_certain = not survey.with_items and survey.dialects[likely] * 2 > survey.records
        yield CheckResult(Severity.FAILED if is_certain else Severity.WARNING, "dialect", text, (line,))
