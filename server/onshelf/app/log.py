"""Writes the log, one JSON object a line, and counts each request in the metrics."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec

from onshelf.app.metrics import Metrics, outcomes
from onshelf.model import MemberReport, Outcome, State
from onshelf.settings.root import Settings

_encode = msgspec.json.Encoder().encode


class RequestEntry(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """A line of the log. `RequestLog.write` fills in `members`."""

    time: datetime
    event: str
    client: str
    account: str = ""
    protocol: str
    operation: str
    database: str = ""
    query: str = ""
    outcome: str  # ok, refused, cancelled or error
    reason: str = ""
    total: int | None = None
    ms: float
    members: msgspec.Raw | None = None


class _LoggedMembers(NamedTuple):
    """A request's member reports, prepared for the log."""

    reports: tuple[MemberReport, ...]
    logged: msgspec.Raw | None
    is_troubled: bool


class RequestLog(logging.Handler):
    """The request log. It is also a logging handler, so that warnings have the same form as requests."""

    def __init__(self, write: Callable[[str], object]) -> None:
        super().__init__()
        self._write = write
        self.metrics = Metrics()
        self._members = _LoggedMembers((), None, False)

    def write(
        self, entry: RequestEntry, seconds: float, reports: tuple[MemberReport, ...], settings: Settings
    ) -> None:
        # The loaded members' reports are one object from request to request, and there may be hundreds.
        if reports is not self._members.reports:
            self._members = _prepare(reports, settings)
        _, entry.members, is_troubled = self._members
        self.metrics.count_request(entry.protocol, entry.outcome, seconds, reports)
        if settings.server.log == "requests" or is_troubled or entry.outcome in ("refused", "error"):
            self._line(entry)

    def emit(self, record: logging.LogRecord) -> None:
        facts = {"time": datetime.now(UTC), "event": record.levelname.lower(), "message": record.getMessage()}
        if record.exc_info:
            facts["traceback"] = logging.Formatter().formatException(record.exc_info)
        self._line(facts)

    def _line(self, facts: object) -> None:
        self._write(_encode(facts).decode() + "\n")


def _prepare(reports: tuple[MemberReport, ...], settings: Settings) -> _LoggedMembers:
    """Several members of a shared system that all answered alike are logged once, under the system's code."""
    by_system: defaultdict[str, list[MemberReport]] = defaultdict(list)
    for report in reports:
        member = settings.members.get(report.code)
        by_system[member.system_code if member else report.code].append(report)
    members: dict[str, dict[str, Any]] = {}
    for system, own in by_system.items():
        is_alike = len(own) > 1 and len({(each.catalog, each.availability) for each in own}) == 1
        for code, report in [(system, own[0])] if is_alike else [(each.code, each) for each in own]:
            members[code] = {name: _call(outcome) for name, outcome in outcomes(report)}
    is_troubled = any(call["state"] is not State.OK for calls in members.values() for call in calls.values())
    return _LoggedMembers(reports, msgspec.Raw(_encode(members)) if members else None, is_troubled)


def _call(outcome: Outcome) -> dict[str, Any]:
    call = {"state": outcome.state, "ms": round(outcome.seconds * 1000, 1)}
    return {**call, "message": outcome.message} if outcome.message else call
