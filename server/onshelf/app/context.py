"""The context of one request, through which every front end gets the same access rules, limits and log."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from datetime import UTC, datetime
from types import TracebackType

from msgspec.structs import replace
from twisted.internet.defer import CancelledError

from onshelf import errors
from onshelf.app.access import Access, Caller
from onshelf.app.log import RequestEntry, RequestLog
from onshelf.errors import Refusal
from onshelf.model import MemberReport, Report
from onshelf.net.backlog import Backlog
from onshelf.net.deadline import Deadline, Reactor
from onshelf.query.tree import Search
from onshelf.search.service import SearchService
from onshelf.settings.root import Settings

log = logging.getLogger("onshelf")

_LONGEST_TEXT = 500  # in the log
# An address that sends no more than this fraction of the mean is not the cause of an overload.
_MODEST_SHARE = 0.25


class Application:
    """The process's settings, search service, access rules and log. A reload replaces the first three."""

    def __init__(
        self, settings: Settings, service: SearchService, reactor: Reactor, request_log: RequestLog
    ) -> None:
        self.reactor = reactor
        self.request_log = request_log
        self.open_requests = 0
        self._backlog = Backlog(reactor)
        self._second = 0
        self._requests_this_second: dict[str, int] = {}
        self._total_this_second = 0
        self.configure(settings, service)

    def configure(self, settings: Settings, service: SearchService) -> None:
        self.settings = settings
        self.service = service
        self.access = Access(settings, self.reactor)

    def request(self, protocol: str, operation: str, caller: Caller) -> RequestContext:
        return RequestContext(self, protocol, operation, caller)

    def admit(self, address: str) -> None:
        """Count one request against its address, and refuse it if the address is not allowed or too busy."""
        if not self.access.admits(address):
            raise Refusal(errors.ACCESS_DENIED, f"the address {address} is not allowed")
        if (second := int(self.reactor.seconds())) != self._second:
            self._second, self._requests_this_second, self._total_this_second = second, {}, 0
        self._total_this_second += 1
        self._requests_this_second[address] = count = self._requests_this_second.get(address, 0) + 1
        if count > (most := self.settings.limits.requests_per_second):
            raise Refusal(errors.TOO_BUSY, f"at most {most} a second")
        if self._backlog.is_full(self.settings.server.deadline):
            mean = self._total_this_second / len(self._requests_this_second)
            if count > _MODEST_SHARE * mean:
                raise Refusal(errors.TOO_BUSY, "the server is overloaded; try again shortly")


class RequestContext:
    """One request: `with app.request(...) as context`.

    Entering may raise a Refusal. Leaving writes the log line, and turns an unexpected exception into
    a Refusal too. A front end that handles a Refusal inside the block passes it to `refused`.
    """

    def __init__(self, app: Application, protocol: str, operation: str, caller: Caller) -> None:
        self._app = app
        self._access = app.access
        self.settings = app.settings
        self.service = app.service
        self.caller = caller
        self.deadline = Deadline(app.reactor, app.settings.server.deadline)
        self.refusal: Refusal | None = None
        # For the log. A front end sets `operation` and `query` as it learns them.
        self.protocol = protocol
        self.operation = operation
        self.query = ""
        self._databases: tuple[str, ...] = ()
        self._total: int | None = None
        self._reports: tuple[MemberReport, ...] = ()

    async def sign_in(self, user: str, password: str) -> Caller:
        """Check the password. Without a `user`, the caller stays anonymous if any database allows that."""
        self.caller = await self._access.sign_in(self.caller.address, user, password)
        return self.caller

    @property
    def databases(self) -> list[str]:
        """The databases that the caller may search, the widest first."""
        return self._access.databases(self.caller)

    @property
    def visible(self) -> frozenset[str]:
        """The members that the caller may see."""
        return self._access.visible(self.caller)

    def database(self, name: str) -> str:
        """The configured name of a database: `Default` and `ALL` are `all`."""
        return self._access.database(name)

    def members(self, *databases: str) -> tuple[str, ...]:
        """The members of these databases, if they exist and the caller may search them."""
        self._databases = databases
        return self._access.members(self.caller, databases)

    def permit(self, members: Iterable[str]) -> None:
        """Refuse unless the caller may still see these members, as for a result set made earlier."""
        self._access.permit(self.caller, members)

    async def report(self, search: Search, database: str, start: int, count: int) -> Report:
        """Search a database and return one page. This is for the front ends that keep no result sets."""
        search = replace(search, members=self.members(database))
        client = self.caller.address, self.caller.account
        report = await self.service.report(search, start, count, self.deadline, client)
        self.answered(report.total, report.members)
        return report

    async def annotated(self, report: Report, search: Search, typed: str = "") -> Report:
        """Add related titles to a page, and a corrected spelling of `typed` if it found nothing."""
        return await self.service.annotated(report, search, typed, self.deadline)

    def answered(self, total: int | None, members: tuple[MemberReport, ...]) -> None:
        self._total, self._reports = total, members

    def refused(self, refusal: Refusal) -> None:
        self.refusal = refusal
        self._reports = refusal.members or self._reports

    def __enter__(self) -> RequestContext:
        try:
            self._app.admit(self.caller.address)
        except Refusal as refusal:
            self.refused(refusal)
            self._write("refused")
            raise
        self._app.open_requests += 1
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        self._app.open_requests -= 1
        if error is None:
            pass
        elif isinstance(error, Refusal):
            self.refused(error)
        elif isinstance(error, CancelledError | GeneratorExit):
            self._write("cancelled")
            return
        elif isinstance(error, Exception):
            log.error("Unexpected error in a %s request", self.protocol, exc_info=error)
            self.refusal = Refusal(errors.SYSTEM_ERROR)
            self._write("error")
            raise self.refusal from error
        self._write("refused" if self.refusal else "ok")

    def _write(self, outcome: str) -> None:
        seconds = self._app.reactor.seconds() - (self.deadline.ends - self.deadline.seconds)
        entry = RequestEntry(
            time=datetime.now(UTC),
            event="request",
            client=self.caller.address,
            account=self.caller.account,
            protocol=self.protocol,
            operation=self.operation,
            database="+".join(self._databases)[:_LONGEST_TEXT],
            query=self.query[:_LONGEST_TEXT],
            outcome=outcome,
            reason=str(self.refusal)[:_LONGEST_TEXT] if self.refusal else "",
            total=self._total,
            ms=int(seconds * 10_000 + 0.5) / 10,  # faster than `round`
        )
        self._app.request_log.write(entry, seconds, self._reports, self.settings)
