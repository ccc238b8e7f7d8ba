"""Completes a draft from what its files or its server show."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from onshelf.errors import MemberFailure, OperatorError
from onshelf.formats.labels import counted
from onshelf.holdings import detection
from onshelf.holdings.owners import OwningLibrary
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.search.remote.adapter import Catalog, CatalogRecord
from onshelf.settings.root import Settings
from onshelf.setup import catalogs
from onshelf.setup.checking import in_thread
from onshelf.setup.draft import Draft
from onshelf.setup.records import check_reading
from onshelf.setup.results import CheckResult, Severity
from onshelf.setup.shared_members import shared_members
from onshelf.setup.survey import SAMPLE_RECORDS, SourceSurvey
from onshelf.union.load.feed import Feed, feeds_of

_MANY_LIBRARIES, _MANY_LOCATIONS = 3, 10
_HARVESTED_FOR_LIBRARIES = 2_000
_MOST_NAMED = 5


async def detect(
    candidates: list[Draft], folder: Path, reactor: Reactor, *, shared: bool, taken: Set[str]
) -> Draft:
    """Return the first candidate whose catalog works, completed. `taken` has the names already in use."""
    failures: dict[object, MemberFailure] = {}
    for candidate in candidates:
        try:
            draft, survey = await _surveyed(candidate, folder, reactor, shared)
        except MemberFailure as failure:
            failures.setdefault(candidate.catalog["type"], failure)
            if failure.state in (State.UNREACHABLE, State.TIMEOUT):
                break
        else:
            draft = _with_members(draft, survey, taken) if shared else draft
            draft.settings(folder)  # raises if the configuration would be invalid
            return replace(draft, notes=tuple(_notes(draft, survey)))
    causes = "; ".join(f"as {kind}: {failure}" for kind, failure in failures.items())
    raise OperatorError(f"the server cannot be used, so nothing was written ({causes})")


async def _surveyed(draft: Draft, folder: Path, reactor: Reactor, shared: bool) -> tuple[Draft, SourceSurvey]:
    """Read the source twice, because its holdings can be read only once its dialect is known."""
    settings = draft.settings(folder)
    if draft.code not in feeds_of(settings):
        draft, fetched = await _probed(draft, folder, reactor, shared)
        draft = replace(draft, dialect=_dialect(fetched))
        survey = SourceSurvey(draft.settings(folder).systems[draft.code])
        survey.read_fetched(fetched)
        survey.is_whole = False
        return draft, _usable(survey)

    survey = await in_thread(reactor, partial(_read_feed, feeds_of(settings)[draft.code], False))
    draft = replace(draft, dialect=detection.likely(survey.dialects))
    if draft.dialect != detection.STANDARD or (shared and not survey.is_whole):
        feed = feeds_of(draft.settings(folder))[draft.code]
        survey = await in_thread(reactor, partial(_read_feed, feed, shared))
    held, bare = survey.count_holdings()
    # Records whose items are in an unread field would only seem to have none.
    hides_bare_records = held > bare and not survey.unread.advice("")
    return replace(draft, facts=survey.describe(), hides_bare_records=hides_bare_records), survey


def _read_feed(feed: Feed, finds_libraries: bool) -> SourceSurvey:
    """To find every library, read all of the files: a small branch may be in the last records only."""
    survey = SourceSurvey(feed.system)
    feed.probe()
    if finds_libraries:
        survey.read_feed(feed, None, _HARVESTED_FOR_LIBRARIES)
    else:
        survey.read_feed(feed, SAMPLE_RECORDS)
    return _usable(survey)


def _usable(survey: SourceSurvey) -> SourceSurvey:
    if refusal := survey.refusal():
        raise OperatorError(refusal)
    if survey.rejects and not survey.records:
        raise OperatorError(f"no record can be read: {survey.first_reject}")
    return survey


async def _probed(
    draft: Draft, folder: Path, reactor: Reactor, shared: bool
) -> tuple[Draft, Sequence[CatalogRecord]]:
    settings = draft.settings(folder)
    catalog = _catalog(settings, draft.code, reactor)
    try:
        found = await catalogs.probe(catalog, settings)
    finally:
        await catalog.close()
    draft = replace(draft, facts=catalogs.describe(found), catalog=draft.catalog | found.settings)
    if not shared:
        return draft, found.samples
    catalog = _catalog(draft.settings(folder), draft.code, reactor)  # with the settings that the probe found
    try:
        return draft, await catalogs.wide_sample(catalog, settings) or found.samples
    finally:
        await catalog.close()


def _catalog(settings: Settings, code: str, reactor: Reactor) -> Catalog[Any]:
    system = settings.systems[code]
    assert system.catalog
    catalog: Catalog[Any] = system.catalog.cls(system, settings.limits, reactor)
    return catalog


def _dialect(fetched: Sequence[CatalogRecord]) -> str:
    return detection.likely(detection.evidence(marc for each in fetched for marc in (each.marc, *each.mfhd)))


def _with_members(draft: Draft, survey: SourceSurvey, taken: Set[str]) -> Draft:
    if members := shared_members(survey.libraries.proposed_members(), draft.code, taken):
        return replace(draft, members=members)
    unread = "".join(f"; {advice}" for advice in survey.unread.advice(""))
    raise OperatorError(
        f"no owning library is named in {survey.describe()}, so nothing was written{unread}."
        " Export the items too, or run init without --shared"
    )


def _seems_shared(survey: SourceSurvey, libraries: list[OwningLibrary]) -> bool:
    """Standard 852 $b may name the rooms of one library, so it takes more of those codes to tell."""
    is_standard = survey.system.dialect == detection.STANDARD
    are_locations = is_standard and libraries and libraries[0].code not in survey.institutions
    return len(libraries) >= (_MANY_LOCATIONS if are_locations else _MANY_LIBRARIES)


def _notes(draft: Draft, survey: SourceSurvey) -> Iterator[CheckResult]:
    yield from check_reading(survey, draft.table)
    if not survey.records:
        yield CheckResult(
            Severity.WARNING, "dialect", "no record was found, so the dialect is only the default"
        )
    held, bare = survey.count_holdings()
    if bare and (draft.hides_bare_records or draft.members):
        fix = "" if draft.members else ". If the library has them, delete the line bare_records"
        text = (
            f"{bare:,} of {counted(held + bare, 'record')} read have no holdings, and will not be shown{fix}"
        )
        yield CheckResult(Severity.WARNING, "records", text)
    libraries = survey.libraries.proposed_members()
    if draft.members and not survey.is_whole:
        text = (
            f"the members come from {counted(survey.records, 'record')}, so smaller libraries may be missing"
        )
        yield CheckResult(Severity.WARNING, "libraries", text)
    elif not draft.members and held > bare and _seems_shared(survey, libraries):
        named = ", ".join(library.code for library in libraries[:_MOST_NAMED])
        text = (
            f"The records name {len(libraries):,} libraries or locations, such as {named}."
            " If they are separate libraries that share one system,"
            f" delete [{draft.table}] and run init again with --shared."
        )
        yield CheckResult(Severity.OK, "libraries", text)
