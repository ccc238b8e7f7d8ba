"""Answers the six verbs from the store."""

import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from msgspec.structs import replace

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import MemberFailure, Problem, Refusal
from onshelf.formats import labels
from onshelf.formats.elements import branch, element, leaf
from onshelf.formats.sharing import Sharing
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.oai import request as oai
from onshelf.frontends.oai import response
from onshelf.frontends.oai.response import FORMATS, ID_PREFIX
from onshelf.frontends.oai.scope import scope
from onshelf.frontends.oai.selection import Selection
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.model import State
from onshelf.query.tree import Index, Search, Term
from onshelf.union.store import changes
from onshelf.union.store.changes import TitleChange
from onshelf.union.store.database import Database

T = TypeVar("T")

_UNAVAILABLE = Problem("The union catalog cannot be read now", http=503)
_PAGE = 200
_NO_ADDRESS = "nobody@example.invalid"  # the protocol demands one


async def respond(request: Request, context: RequestContext) -> Response:
    began = time.time()
    repository = _Repository(request, context)
    try:
        context.operation = verb = oai.checked_verb(request)
        return response.finish(request, began, element(verb, await _VERBS[verb](repository)))
    except Refusal as refusal:
        if refusal.problem not in oai.PROTOCOL_ERRORS:
            raise
        if refusal.problem is not oai.NO_RECORDS:  # that is the normal answer on a night without changes
            context.refused(refusal)
        return response.error(request, began, refusal)


def refuse(request: Request, refusal: Refusal) -> Response:
    """Report a failure by HTTP status alone. A harvester would take an OAI error for the end of the list."""
    # Harvesters try again after a 503 that has a Retry-After.
    status = 503 if refusal.problem.http in (429, 502) else refusal.problem.http
    headers = {"Retry-After": "30"} if status == 503 else {}
    return Response(f"{refusal}\n".encode(errors="replace"), "text/plain; charset=utf-8", status, headers)


class _Repository:
    """One database during one request. Each verb's method returns the content of the verb's element."""

    def __init__(self, request: Request, context: RequestContext) -> None:
        self._request, self._context, self._settings = request, context, context.settings
        self._arguments = oai.arguments(request)
        self._members = context.members(oai.database(request))
        self._database = context.database(oai.database(request))
        self._sharing = Sharing.of(self._settings, self._database)
        self._scope = scope(
            self._settings, self._members, lambda system: bool(context.service.union.last_load(system))
        )
        context.query = "&".join(f"{name}={value}" for name, value in self._arguments.items())

    async def identify(self) -> str:
        server = self._settings.server
        earliest = await self._read(changes.earliest_datestamp) if self._scope.members else 0
        is_a_member = self._members == (self._database,)
        return "".join(
            (
                leaf(
                    "repositoryName",
                    self._settings.members[self._database].name if is_a_member else server.name,
                ),
                leaf("baseURL", response.base_url(self._request)),
                leaf("protocolVersion", "2.0"),
                leaf("adminEmail", server.admin_email or _NO_ADDRESS),
                leaf("earliestDatestamp", response.datestamp(earliest)),
                leaf("deletedRecord", "persistent"),
                leaf("granularity", "YYYY-MM-DDThh:mm:ssZ"),
                branch("description", response.in_oai_dc(leaf("dc:description", self._scope.description))),
            )
        )

    async def list_metadata_formats(self) -> str:
        if "identifier" in self._arguments:
            await self._stored_title()
        return "".join(
            branch(
                "metadataFormat",
                leaf("metadataPrefix", prefix),
                leaf("schema", one.schema),
                leaf("metadataNamespace", one.namespace),
            )
            for prefix, one in FORMATS.items()
        )

    async def list_sets(self) -> str:
        if oai.TOKEN in self._arguments:
            raise Refusal(oai.BAD_TOKEN, "the sets are always listed whole")
        if not self._scope.members:
            raise Refusal(oai.NO_SETS, self._scope.description)
        return "".join(
            branch("set", leaf("setSpec", code), leaf("setName", self._settings.members[code].name))
            for code in self._scope.members
        )

    async def get_record(self) -> str:
        if not (prefix := self._arguments.get("metadataPrefix")):
            return await self._searched_record()
        _check_format(prefix)
        return self._record(await self._stored_title(), prefix)

    async def list_identifiers(self) -> str:
        selection, page, token = await self._page()
        return "".join(response.header(change, selection.member) for change in page) + token

    async def list_records(self) -> str:
        selection, page, token = await self._page()
        slicer = TimeSlicer(self._context.deadline.clock)
        records = [await slicer.run(self._record, each, selection.prefix, selection.member) for each in page]
        return "".join(records) + token

    async def _page(self) -> tuple[Selection, list[TitleChange], str]:
        """Return what was asked for, the next page of it, and the <resumptionToken> to end the page."""
        wanted, is_resumed = Selection.read(self._arguments), oai.TOKEN in self._arguments
        _check_format(wanted.prefix, oai.BAD_TOKEN if is_resumed else oai.UNKNOWN_FORMAT)
        if not self._scope.members or wanted.member not in ("", *self._scope.members):
            raise Refusal(oai.BAD_TOKEN if is_resumed else oai.NO_RECORDS, self._scope.description)

        def read(db: Database) -> tuple[str, list[TitleChange], int]:
            page, after = changes.title_changes(
                db,
                self._settings,
                self._members,
                holders=[wanted.member] if wanted.member else None,
                since=wanted.since,
                until=wanted.until,
                after=wanted.after,
                count=min(_PAGE, self._settings.limits.page_size),
            )
            return f"{changes.earliest_datestamp(db):x}", page, after

        store, page, after = await self._read(read)
        if is_resumed and store != wanted.store:
            raise Refusal(oai.BAD_TOKEN, "the store has been built anew; start the harvest again")
        self._context.answered(len(page), ())
        if not page:
            raise Refusal(oai.NO_RECORDS, "no title matches")
        token = replace(wanted, after=after, store=store).token if after else ""
        return wanted, page, element(oai.TOKEN, token) if token or is_resumed else ""

    async def _stored_title(self) -> TitleChange:
        id = self._arguments["identifier"].removeprefix(ID_PREFIX)
        if self._scope.members and (
            change := await self._read(lambda db: changes.title_change(db, self._settings, self._members, id))
        ):
            return change
        raise Refusal(oai.UNKNOWN_ID, "no title of this database has that identifier")

    async def _searched_record(self) -> str:
        """Answer ReShare's mod-rs, which sends no prefix and builds its list of lenders from the record.

        It needs the remote members and live status too, so this is a search and not a read of the store.
        """
        query = Term(Index.RECORD_ID, self._arguments["identifier"].removeprefix(ID_PREFIX))
        report = await self._context.report(Search(query=query), self._database, 1, 2)
        warnings = [sentence for member in report.members for sentence in labels.warnings(member)]
        if not report.titles and any(member.catalog.state is not State.OK for member in report.members):
            raise Refusal(errors.MEMBERS_FAILED, " ".join(warnings), report.members)
        if len(report.titles) != 1:
            raise Refusal(oai.UNKNOWN_ID, "no single title of this database has that identifier")
        (title,) = report.titles
        about = "".join(leaf("dc:description", sentence) for sentence in warnings)
        return self._record(TitleChange(title.id, int(time.time()), title), "marcxml", about=about)

    def _record(self, change: TitleChange, prefix: str, member: str = "", about: str = "") -> str:
        metadata = (
            FORMATS[prefix].write(change.title, self._settings.output, self._sharing) if change.title else ""
        )
        return branch(
            "record",
            response.header(change, member),
            branch("metadata", metadata),
            branch("about", about and response.in_oai_dc(about)),
        )

    async def _read(self, work: Callable[[Database], T]) -> T:
        try:
            return await self._context.service.union.read(work)
        except MemberFailure as failure:
            raise Refusal(_UNAVAILABLE, str(failure)) from None


def _check_format(prefix: str, problem: Problem = oai.UNKNOWN_FORMAT) -> None:
    if prefix not in FORMATS:
        raise Refusal(problem, f"the formats are {' and '.join(FORMATS)}")


_VERBS: dict[str, Callable[[_Repository], Awaitable[str]]] = {
    "Identify": _Repository.identify,
    "ListMetadataFormats": _Repository.list_metadata_formats,
    "ListSets": _Repository.list_sets,
    "GetRecord": _Repository.get_record,
    "ListIdentifiers": _Repository.list_identifiers,
    "ListRecords": _Repository.list_records,
}
