"""A member's draft for the configuration, from what its files or its server show."""

from __future__ import annotations

import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from onshelf.errors import MemberFailure, OperatorError
from onshelf.holdings import detection
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.search.remote.adapter import Catalog
from onshelf.settings.reading import build_settings
from onshelf.settings.root import Settings
from onshelf.setup import catalogs, toml
from onshelf.setup.checking import in_thread
from onshelf.setup.sources import Table
from onshelf.setup.survey import SAMPLE_RECORDS, Survey
from onshelf.union.load.feed import feeds_of

_LIVE_STATUS = """\
# For live status, name its circulation system; docs/adapters.md has the other types.
# availability = { type = "sip2", address = "HOST:6001", user = "onshelf", password = "${SIP2_PASSWORD}" }
"""


class MemberDraft(Struct, frozen=True, kw_only=True):
    code: str
    name: str
    catalog: Table
    encoding: str = ""
    dialect: str = detection.STANDARD
    facts: str = ""  # what was detected, for people
    warnings: tuple[str, ...] = ()

    def text(self) -> str:
        lines = [toml.comment(f"Detected: {self.facts}.")] if self.facts else []
        lines += [
            f"[members.{toml.key(self.code)}]",
            f"{toml.pair('name', self.name)}  # as readers see it",
            f"{toml.pair('dialect', self.dialect)}  # how its system writes holdings and items",
            *([toml.pair("encoding", self.encoding)] if self.encoding else []),
            toml.pair("catalog", self.catalog),
        ]
        return "\n".join([*lines, _LIVE_STATUS])

    def settings(self, folder: Path) -> Settings:
        """As its text is read back, so that what is tried is what will be written."""
        try:
            text = self.text().encode().decode()
            return build_settings(tomllib.loads(text), folder)
        except (UnicodeError, tomllib.TOMLDecodeError):
            raise OperatorError("a name is not UTF-8, as the configuration must be; rename it") from None


async def detect(candidates: list[MemberDraft], folder: Path, reactor: Reactor) -> MemberDraft:
    """The first candidate whose catalog works, with what it showed."""
    failures: dict[object, MemberFailure] = {}
    for draft in candidates:
        try:
            return await _completed(draft, draft.settings(folder), reactor)
        except MemberFailure as failure:
            failures.setdefault(draft.catalog["type"], failure)
            if failure.state in (State.UNREACHABLE, State.TIMEOUT):
                break
    causes = "; ".join(f"as {kind}: {failure}" for kind, failure in failures.items())
    raise OperatorError(f"the server cannot be used, so nothing was written ({causes})")


async def _completed(draft: MemberDraft, settings: Settings, reactor: Reactor) -> MemberDraft:
    member = settings.members[draft.code]
    survey = Survey(member)
    if feed := feeds_of(settings).get(draft.code):
        await in_thread(reactor, feed.probe)
        await in_thread(reactor, partial(survey.read_feed, feed, SAMPLE_RECORDS))
        if survey.rejects and not survey.records:
            raise OperatorError(f"no record can be read: {survey.first_reject}")
        draft = replace(draft, facts=survey.describe())
    else:
        assert member.catalog
        catalog: Catalog[Any] = member.catalog.cls(member, settings.limits, reactor)
        try:
            found = await catalogs.probe(catalog, settings)
        finally:
            await catalog.close()
        survey.read_fetched(found.samples)
        draft = replace(draft, facts=catalogs.describe(found), catalog=draft.catalog | found.settings)

    dialect = detection.likely(survey.dialects)
    survey.member = replace(member, dialect=dialect)
    warnings = [result.text for result in catalogs.check_reading(survey)]
    if not survey.records:
        warnings.append("no record was found, so the dialect is only the default")
    return replace(draft, dialect=dialect, warnings=tuple(warnings))
