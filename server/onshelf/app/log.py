"""Writes the log, one JSON object a line, and counts each request in the metrics."""

from __future__ import annotations

import logging
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec

from onshelf.app.metrics import Metrics
from onshelf.model import MemberReport, Outcome, State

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
    """A request's member reports, prepared for the log and the metrics."""

    reports: tuple[MemberReport, ...]
    logged: msgspec.Raw | None
    is_troubled: bool
    counts: list[Callable[[], None]]


class RequestLog(logging.Handler):
    """The request log. It is also a logging handler, so that warnings have the same form as requests."""

    def __init__(self, write: Callable[[str], object]) -> None:
        super().__init__()
        self._write = write
        self.metrics = Metrics()
        self._members = self._prepare(())

    def write(
        self, entry: RequestEntry, seconds: float, reports: tuple[MemberReport, ...], quiet: bool
    ) -> None:
        """With `quiet`, a request in which nothing went wrong is counted but not logged."""
        # The loaded members' reports are one object from request to request, and there may be a hundred.
        if reports is not self._members.reports:
            self._members = self._prepare(reports)
        _, entry.members, is_troubled, counts = self._members
        self.metrics.count_request(entry.protocol, entry.outcome, seconds)
        for count in counts:
            count()
        if not quiet or is_troubled or entry.outcome in ("refused", "error"):
            self._line(entry)

    def emit(self, record: logging.LogRecord) -> None:
        facts = {"time": datetime.now(UTC), "event": record.levelname.lower(), "message": record.getMessage()}
        if record.exc_info:
            facts["traceback"] = logging.Formatter().formatException(record.exc_info)
        self._line(facts)

    def _prepare(self, reports: tuple[MemberReport, ...]) -> _LoggedMembers:
        members: dict[str, dict[str, Any]] = {}
        is_troubled, counts = False, []
        for member in reports:
            members[member.code] = calls = {}
            for system, outcome in (("catalog", member.catalog), ("availability", member.availability)):
                if outcome:
                    counts += self.metrics.call_counts(member.code, system, outcome)
                    calls[system] = _call(outcome)
                    is_troubled |= outcome.state is not State.OK
        return _LoggedMembers(
            reports, msgspec.Raw(_encode(members)) if members else None, is_troubled, counts
        )

    def _line(self, facts: object) -> None:
        self._write(_encode(facts).decode() + "\n")


def _call(outcome: Outcome) -> dict[str, Any]:
    call = {"state": outcome.state, "ms": round(outcome.seconds * 1000, 1)}
    return {**call, "message": outcome.message} if outcome.message else call
