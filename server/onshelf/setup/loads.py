"""Checks whether a system has been loaded, and whether what was loaded is current."""

from __future__ import annotations

from collections.abc import Iterator

from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.setup.results import CheckResult, Severity
from onshelf.union.load.feed import Feed, FileFeed
from onshelf.union.store.state import LoadState


def check_load(feed: Feed, state: LoadState | None, now: float) -> Iterator[CheckResult]:
    system = feed.system
    state = state or LoadState(system.code)
    command = f"onshelf load {system.code if system.is_shared else system.member_codes[0]}"
    if state.is_loaded:
        yield _loaded(feed, state, command)
    elif feed.has_source:
        yield _warning(f"not yet; `{command}` or the server's start will do it")
    else:
        yield _warning(f"never, and its catalog lists no files; add some, or run `{command} FILE`")
    if state.failure:
        text = f"refused or failed at {state.failed_at:%Y-%m-%d %H:%M} UTC: {state.failure}"
        yield CheckResult(Severity.FAILED, "last load", text)
    if stale := (state if state.is_loaded else _as_if_loaded(feed)).staleness(system, now):
        yield CheckResult(Severity.WARNING, "age", f"{stale}; export again, or raise stale_days")


def _loaded(feed: Feed, state: LoadState, command: str) -> CheckResult:
    amounts = counted(state.records, "record") + (f", {counted(state.items, 'item')}" if state.items else "")
    text = f"{amounts}, at {state.at:%Y-%m-%d %H:%M} UTC"
    try:
        if feed.has_source and feed.stamp() != state.stamp:
            return _warning(f"{text}, but its source has changed; run `{command}`")
    except OperatorError:
        pass  # the check of the catalog gives the cause
    return CheckResult(Severity.OK, "loaded", text)


def _as_if_loaded(feed: Feed) -> LoadState:
    """Return a state with the date of the files, so that an old export shows before its first load."""
    try:
        modified = int(feed.modified()) if isinstance(feed, FileFeed) else 0
    except OperatorError:
        modified = 0
    return LoadState(feed.system.code, exported=modified, fingerprint="files" if modified else "")


def _warning(text: str) -> CheckResult:
    return CheckResult(Severity.WARNING, "loaded", text)
