"""Turns the catalogs' answers during one request into a report for each member."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Awaitable, Sequence

from msgspec.structs import replace

from onshelf.errors import MemberFailure
from onshelf.model import MemberReport, State
from onshelf.net.deadline import Deadline
from onshelf.search.remote.cursors import CatalogCursor


class MemberOutcomes:
    """Each catalog's failure, warning and elapsed time during one request."""

    def __init__(self) -> None:
        self.failures: dict[CatalogCursor, MemberFailure] = {}
        self.incomplete_reasons: dict[CatalogCursor, str] = {}
        self.seconds: defaultdict[CatalogCursor, float] = defaultdict(float)

    async def record(self, cursor: CatalogCursor, work: Awaitable[None], deadline: Deadline) -> None:
        """Await `work` and add up its time. A MemberFailure is stored, not raised."""
        began = deadline.clock.seconds()
        try:
            await work
        except MemberFailure as failure:
            # Store a copy, since the traceback would keep the result set alive in a reference cycle.
            self.failures[cursor] = MemberFailure(str(failure), failure.state)
        self.seconds[cursor] += deadline.clock.seconds() - began

    def reports(self, cursors: Sequence[CatalogCursor], order: Sequence[str]) -> tuple[MemberReport, ...]:
        """Return one report for each member. The union catalog's cursor, if there is one, comes first."""
        by_code: dict[str, MemberReport] = {}
        for cursor in cursors:
            failure, reason = (
                cursor.failure or self.failures.get(cursor),
                self.incomplete_reasons.get(cursor, ""),
            )
            for report in cursor.reports(failure, reason, self.seconds[cursor]):
                loaded = by_code.get(report.code)
                by_code[report.code] = combined(loaded, report) if loaded else report
        return tuple([by_code[code] for code in order])


def combined(loaded: MemberReport, remote: MemberReport) -> MemberReport:
    """Return one report for a member with KBART files and a remote catalog. It has failed if either has."""
    if loaded.catalog.state is State.OK:
        return remote
    state = loaded.catalog.state if remote.catalog.state is State.OK else remote.catalog.state
    message = "; ".join(filter(None, (remote.catalog.message, f"its KBART files: {loaded.catalog.message}")))
    return replace(
        remote, catalog=replace(remote.catalog, state=state, message=message), holdings_complete=False
    )
