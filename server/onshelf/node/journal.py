"""The log, one JSON object a line, and the metrics drawn from the same facts."""

from __future__ import annotations

import logging
from datetime import UTC, datetime
from typing import Any, TextIO

import msgspec

from onshelf.model import MemberReport, Outcome, State
from onshelf.node.metrics import Metrics

_LONGEST_TEXT = 500


class RequestEntry(msgspec.Struct, frozen=True, kw_only=True):
    client: str
    account: str
    protocol: str
    operation: str
    databases: tuple[str, ...]
    query: str
    outcome: str  # ok, refused, cancelled or error
    reason: str
    total: int | None
    seconds: float
    members: tuple[MemberReport, ...]


class Journal(logging.Handler):
    """Also a logging handler, so that warnings have the same shape as requests."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._stream = stream
        self.metrics = Metrics()

    def write(self, entry: RequestEntry, *, quiet: bool) -> None:
        """With `quiet`, a request in which nothing went wrong is counted but not logged."""
        self.metrics.count_request(entry.protocol, entry.outcome, entry.seconds)
        members: dict[str, dict[str, Any]] = {}
        troubled = entry.outcome in ("refused", "error")
        for member in entry.members:
            members[member.code] = calls = {}
            for system, outcome in (("catalog", member.catalog), ("availability", member.availability)):
                if outcome:
                    self.metrics.count_call(member.code, system, outcome)
                    calls[system] = _call(outcome)
                    troubled |= outcome.state is not State.OK
        if quiet and not troubled:
            return
        facts = {
            "client": entry.client,
            "account": entry.account,
            "protocol": entry.protocol,
            "operation": entry.operation,
            "database": "+".join(entry.databases)[:_LONGEST_TEXT],
            "query": entry.query[:_LONGEST_TEXT],
            "outcome": entry.outcome,
            "reason": entry.reason[:_LONGEST_TEXT],
            "total": entry.total,
            "ms": round(entry.seconds * 1000, 1),
            "members": members,
        }
        self._line("request", {key: value for key, value in facts.items() if value or value == 0})

    def emit(self, record: logging.LogRecord) -> None:
        facts = {"message": record.getMessage()}
        if record.exc_info:
            facts["traceback"] = logging.Formatter().formatException(record.exc_info)
        self._line(record.levelname.lower(), facts)

    def _line(self, event: str, facts: dict[str, Any]) -> None:
        try:
            line = msgspec.json.encode({"time": datetime.now(UTC), "event": event, **facts})
            self._stream.write(line.decode() + "\n")
            self._stream.flush()
        except (OSError, ValueError):
            pass  # A full disk or a closed pipe must not stop the searches.


def _call(outcome: Outcome) -> dict[str, Any]:
    call = {"state": outcome.state, "ms": round(outcome.seconds * 1000, 1)}
    return {**call, "message": outcome.message} if outcome.message else call
