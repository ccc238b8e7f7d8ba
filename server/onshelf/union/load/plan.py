"""Decides what a load must do, before it takes any lock."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from msgspec import Struct, json
from msgspec.structs import replace

from onshelf.errors import OperatorError
from onshelf.settings.matching import MatchingSettings
from onshelf.settings.member import System
from onshelf.settings.root import Settings
from onshelf.union import versions
from onshelf.union.load.feed import Feed, FileFeed, LoadInput, loaded_systems
from onshelf.union.load.summary import LoadSummary, RefusedLoad, printable
from onshelf.union.store import tables
from onshelf.union.store.database import Database
from onshelf.union.store.state import LoadState


class SystemLoad(Struct):
    """One system's part in a load. It has no input if that could not be got, or was not needed."""

    system: System
    summary: LoadSummary
    force: bool = False
    input: LoadInput | None = None
    is_from_feed: bool = False  # rather than from files named on the command line
    only_if_changed: bool = False
    # What is known of the configured source: see `Feed.stamp`, `FileFeed.content` and `FileFeed.modified`.
    stamp: str = ""
    content: str = ""
    modified: int = 0

    @property
    def source(self) -> str:
        """Identify the configured source and the settings that it is read with."""
        return f"{self.stamp} {versions.reading_fingerprint(self.system)}" if self.is_from_feed else ""

    def use_feed(self, feed: Feed, last: LoadState, replaces: bool | None) -> None:
        """Take the input from the configured source, unless that is files which were loaded already."""
        self.is_from_feed = True
        self.stamp = feed.stamp()
        if isinstance(feed, FileFeed) and feed.has_source:
            if not last.loaded and feed.is_empty():
                raise OperatorError(f"no export has arrived: {feed.settings.files[0]} is empty")
            self.only_if_changed = not replaces
            self.content = last.content if self.stamp == last.stamp and last.content else feed.content()
            self.modified = int(feed.modified())
            if not replaces and (self.stamp == last.stamp or (self.content and self.content == last.content)):
                self.skip(last)
                return
        is_full = replaces or self.stamp != last.stamp or feed.is_full_load_due(time.time() - last.replaced)
        input = feed.deliver("" if is_full else last.bookmark)
        self.input = input if replaces is None else replace(input, replaces=replaces)

    def use_files(self, feed: Feed, last: LoadState, paths: Sequence[Path], *, replaces: bool) -> None:
        self.stamp, self.content = last.stamp, last.content
        if replaces and feed.has_source:
            # The configured files count as loaded, so that the next start does not undo this load with them.
            with suppress(OperatorError):
                if (stamp := feed.stamp()) != last.stamp or not last.content:
                    self.stamp, self.content = stamp, feed.content() if isinstance(feed, FileFeed) else ""
        bookmark = last.bookmark if self.stamp == last.stamp else ""
        self.input = LoadInput(files=tuple(paths), replaces=replaces, bookmark=bookmark)

    def use_deletions(self, last: LoadState, ids: Sequence[str]) -> None:
        if not last.loaded:
            raise OperatorError("it has never been loaded, so there is nothing to delete")
        self.stamp, self.content = last.stamp, last.content
        self.input = LoadInput(deleted_ids=tuple(ids), replaces=False, bookmark=last.bookmark)

    def skip(self, last: LoadState) -> None:
        self.input = None
        self.summary.skipped = "its files have not changed; --replace loads them again"
        if staleness := last.staleness(self.system, time.time()):
            self.summary.notes.append(staleness)

    def state_after(self, state: LoadState, now: int) -> LoadState:
        """Return the system's state with this load's failure, skip or success noted in it."""
        if failure := self.summary.failure:
            return replace(
                state,
                failed=now,
                failure=printable(str(failure)),
                failed_source=self.source,
                was_full=self.is_from_feed or not self.input or self.input.replaces,
                is_refused=isinstance(failure, RefusedLoad),
            )
        if self.summary.skipped:
            state = replace(state, stamp=self.stamp, content=self.content)
            if not state.failed_source:
                return state  # an update that failed has still not been made
        elif state.was_full and not self.is_from_feed and self.input and not self.input.replaces:
            return state  # an update does not make up for a full export
        return replace(state, failed=0, failure="", failed_source="", was_full=False, is_refused=False)

    def changes(self, state: LoadState) -> bool:
        """Whether the store needs writing. A failure that is already on record does not count."""
        return bool(self.input) or self.state_after(state, state.failed) != state


class Upkeep(Struct):
    """What must be derived again, because the configuration or the release has changed."""

    overrides: MatchingSettings
    has_new_overrides: bool
    is_new_release: bool
    outdated: list[tuple[LoadState, System]] = []
    withdrawn: list[LoadState] = []
    # Systems that are left as they are, because this configuration may be only a trial.
    spared: set[str] = set()

    @property
    def is_needed(self) -> bool:
        return bool(self.has_new_overrides or self.outdated or self.withdrawn)


def overrides_text(overrides: MatchingSettings) -> str:
    return json.encode({"force": overrides.force, "forbid": overrides.forbid}).decode()


def plan_upkeep(db: Database, settings: Settings, *, withdraws: bool) -> Upkeep:
    """Without `withdraws`, the configuration may be a trial.

    It then takes no member out, and changes no settings under a running server.
    """
    stored = tables.fact(db, "matching")
    is_new_release = tables.fact(db, "code") != versions.derivation_version()
    upkeep = Upkeep(settings.matching, stored != overrides_text(settings.matching), is_new_release)
    systems = loaded_systems(settings)
    is_served = not withdraws and db.is_served()
    for code, state in tables.read_loads(db).items():
        system = systems.get(code)
        loses_members = not system or not set(state.members).issubset(system.member_codes)
        if state.is_loaded and loses_members and not withdraws:
            upkeep.spared.add(code)
        elif state.is_loaded and not system:
            upkeep.withdrawn.append(state)
        elif state.loaded and system and state.fingerprint != versions.reading_fingerprint(system):
            if is_served:
                upkeep.spared.add(code)
            else:
                upkeep.outdated.append((state, system))
    if upkeep.spared or is_served:
        if upkeep.spared and is_new_release:
            raise OperatorError(
                f"the store was made by another release, and this configuration lacks {min(upkeep.spared)}; "
                "run `onshelf load` with the whole configuration first"
            )
        upkeep.overrides, upkeep.has_new_overrides = json.decode(stored or "{}", type=MatchingSettings), False
    return upkeep
