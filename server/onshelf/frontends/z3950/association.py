"""Answers one client's requests, and keeps its account, its agreement and its result sets."""

from __future__ import annotations

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple

from msgspec.structs import replace

from onshelf import errors
from onshelf.app.access import Caller
from onshelf.app.context import Application, RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats.sharing import Sharing
from onshelf.frontends.z3950 import notices, sorting, syntaxes
from onshelf.frontends.z3950.agreement import Agreement, agree
from onshelf.frontends.z3950.result_sets import NamedSet, ResultSets
from onshelf.frontends.z3950.retrieval import retrieve
from onshelf.frontends.z3950.scan import scan
from onshelf.query import cql, rpn_reading
from onshelf.query.checks import check
from onshelf.query.cql_writing import OWN_INDEXES
from onshelf.query.tree import Query, Search, Term
from onshelf.z3950 import apdus
from onshelf.z3950.apdus import (
    Apdu,
    Close,
    CloseReason,
    DeleteStatus,
    Diagnostic,
    Option,
    PresentStatus,
    SetStatus,
)
from onshelf.z3950.ber import ProtocolError

_OTHER_DATABASES = Problem("The result set is from other databases", bib1=23)
_NO_EXTENDED_SERVICES = Problem("Extended services are not supported", bib1=221)
_NO_RANGES = Problem("Additional ranges are not supported", bib1=243)
_BAD_COMPOSITION = Problem("Unsupported comp-spec", bib1=244)
_MALFORMED_APDU = Problem("Malformed APDU", bib1=1001)

# Init has diagnostics of its own: a blocked address, and a system out of resources.
_IN_INIT = {errors.ACCESS_DENIED.bib1: 1016, errors.TOO_BUSY.bib1: 1018}
_NO_HITS, _SOME_HITS = apdus.SearchResponse(), apdus.SearchResponse(next_position=1)
_DELETE_ALL = 1
_SORT_LEFT_UNCHANGED = 3
_DELETE_SYSTEM_PROBLEM = 3


class Association:
    def __init__(self, app: Application, address: str) -> None:
        self._app = app
        self._caller = Caller(address)
        self._agreement = Agreement()
        self._sets = ResultSets()

    async def answer(self, request: Apdu) -> Apdu:
        if isinstance(request, Close):
            return Close(reference=request.reference)
        service = _SERVICES[type(request)]
        try:
            with self._app.request("z3950", service.name, self._caller) as context:
                return await service.answer(self, request, context)
        except Refusal as refusal:
            response = service.refuse(self._agreement.diagnostic(refusal))
            return replace(response, reference=request.reference)

    def abort(self, error: ProtocolError) -> Close:
        """Log a protocol error, and return the Close that reports it to the client."""
        with suppress(Refusal), self._app.request("z3950", "apdu", self._caller) as context:
            context.refused(Refusal(_MALFORMED_APDU, str(error)))
        return Close(reason=CloseReason.PROTOCOL_ERROR, message=str(error))

    def drop_result_sets(self) -> None:
        self._sets.clear()

    async def init(self, request: apdus.InitRequest, context: RequestContext) -> Apdu:
        self.drop_result_sets()
        try:
            self._agreement, response = agree(request)
        except ProtocolError as error:
            raise Refusal(_MALFORMED_APDU, str(error)) from None
        credentials = request.credentials or apdus.Credentials("")
        self._caller = await context.sign_in(credentials.user, credentials.password)
        return response

    async def search(self, request: apdus.SearchRequest, context: RequestContext) -> Apdu:
        self._sets.check_name(request.result_set, replace=request.replace)
        try:
            codes = context.members(*request.databases or ("",))
            is_marc8 = self._is_marc8(request, context)
            search = self._read_search(request, codes, is_marc8, context)
        finally:
            # Even a failed search replaces the set, or a Present would show the records of the one before.
            self._sets.delete(request.result_set)
        most_wanted = max(request.small_set, request.medium_count if request.large_set > 1 else 0, 0)
        results = await context.service.search(
            search, context.deadline, min(most_wanted, context.settings.limits.page_size)
        )
        context.answered(results.total, results.members)
        sharing = Sharing.of(context.settings, context.database(request.databases[0]))
        named = NamedSet(results, tuple(dict.fromkeys(request.databases)), is_marc8, sharing, results.total)
        response, members = _SOME_HITS if results.total else _NO_HITS, results.members

        if results.total <= request.small_set:
            count, elements = results.total, request.small_elements
        else:
            count = request.medium_count if results.total < request.large_set else 0
            elements = request.medium_elements
        if count > 0:
            try:
                write = syntaxes.writer(request.syntax, elements)
                batch = await retrieve(named, 1, count, write, self._agreement, context)
            except Refusal as refusal:
                context.refused(refusal)
                failure = (self._agreement.diagnostic(refusal),)
                response = replace(response, present_status=PresentStatus.FAILURE, failure=failure)
            else:
                # Fetching may have lowered the count, and the client has not been sent the old one.
                records, members = batch.records[: results.total], batch.report.members
                named = replace(named, announced=results.total)
                response = apdus.SearchResponse(
                    returned=len(records),
                    next_position=batch.next_position,
                    present_status=batch.status,
                    records=records,
                )
        self._sets.put(request.result_set, named, context.settings.limits.result_sets)

        listed = notices.about_members(members)
        if not results.total_is_exact:
            listed.append(notices.about_total(results.total, is_exact=False))
        if listed:
            response = replace(
                response,
                set_status=notices.set_status(members, results.total_is_exact),
                search_report=notices.as_search_report(listed) if self._agreement.version3 else (),
            )
        return replace(response, reference=request.reference, total=results.total)

    async def present(self, request: apdus.PresentRequest, context: RequestContext) -> Apdu:
        named = self._permitted_set(request.result_set, context)
        if request.ranges:
            raise Refusal(_NO_RANGES)
        syntax, elements = request.syntax, request.elements
        if composition := request.composition:
            if composition.has_more:
                raise Refusal(_BAD_COMPOSITION)
            elements = composition.schema or composition.elements
            syntax = syntaxes.first_supported(composition.syntaxes) if composition.syntaxes else syntax
        write = syntaxes.writer(syntax, elements)
        batch = await retrieve(named, request.start, request.count, write, self._agreement, context)
        report = batch.report
        listed = notices.about_members(report.members)
        if report.total != named.announced or not report.total_is_exact:
            listed.append(notices.about_total(report.total, report.total_is_exact))
        return apdus.PresentResponse(
            reference=request.reference,
            returned=len(batch.records),
            next_position=batch.next_position,
            present_status=batch.status,
            records=batch.records,
            information=notices.as_text(listed) if listed and self._agreement.version3 else (),
        )

    async def scan(self, request: apdus.ScanRequest, context: RequestContext) -> Apdu:
        return await scan(request, self._agreement, context)

    async def sort(self, request: apdus.SortRequest, context: RequestContext) -> Apdu:
        named = self._permitted_set(sorting.input_name(request), context)
        self._sets.check_name(request.result_set, replace=True)
        search = replace(named.results.search, sort=sorting.sort_keys(request))
        results = await context.service.search(search, context.deadline)
        context.answered(results.total, results.members)
        # A client that is sent no new count goes on using the old one.
        counts = Option.RESULT_COUNT in self._agreement.options
        named = replace(named, results=results, announced=results.total if counts else named.announced)
        self._sets.put(request.result_set, named, context.settings.limits.result_sets)
        listed = notices.about_members(results.members) if self._agreement.version3 else []
        return apdus.SortResponse(
            reference=request.reference,
            total=results.total if counts else None,
            information=notices.as_text(listed),
        )

    async def delete(self, request: apdus.DeleteRequest, context: RequestContext) -> Apdu:
        if request.function == _DELETE_ALL:
            self.drop_result_sets()
            return apdus.DeleteResponse(reference=request.reference)
        deletions = tuple(apdus.Deletion(name, self._sets.delete(name)) for name in request.result_sets)
        status = (
            DeleteStatus.NOT_ALL_DELETED if any(each.status for each in deletions) else DeleteStatus.SUCCESS
        )
        return apdus.DeleteResponse(reference=request.reference, status=status, deletions=deletions)

    async def refuse_extended(self, request: apdus.ExtendedRequest, context: RequestContext) -> Apdu:
        raise Refusal(_NO_EXTENDED_SERVICES, request.package)

    def _permitted_set(self, name: str, context: RequestContext) -> NamedSet:
        named = self._sets[name]
        context.permit(named.results.search.members)
        return named

    def _read_search(
        self, request: apdus.SearchRequest, members: tuple[str, ...], is_marc8: bool, context: RequestContext
    ) -> Search:
        limits = context.settings.limits

        def read_term(term: bytes) -> str:
            return self._agreement.read_term(term, limits.query_characters, is_marc8)

        if isinstance(request.query, apdus.Cql):
            context.query = read_term(request.query.text)
            return replace(cql.parse(context.query, limits), members=members)

        def query_of(name: str) -> Query:
            earlier = self._permitted_set(name, context).results.search
            if not set(members) <= set(earlier.members):
                raise Refusal(_OTHER_DATABASES, name)
            if earlier.available_only:
                raise Refusal(errors.UNSUPPORTED_QUERY, f"{name} is limited to available copies")
            return earlier.query

        query = rpn_reading.to_query(request.query, read_term, query_of)
        if not isinstance(query, Term):  # the search checks it too, but writing out a huge tree is slow
            check(query, limits)
        context.query = OWN_INDEXES.cql(query)
        return Search(query=query, members=members)

    def _is_marc8(self, request: apdus.SearchRequest, context: RequestContext) -> bool:
        if self._agreement.marc8 is not None:
            return self._agreement.marc8
        in_marc8 = context.settings.output.marc8_databases
        return bool(in_marc8) and context.database(request.databases[0]) in map(context.database, in_marc8)


class _Service(NamedTuple):
    name: str
    answer: Callable[[Association, Any, RequestContext], Awaitable[Apdu]]
    refuse: Callable[[Diagnostic], Apdu]


def _refuse_init(why: Diagnostic) -> Apdu:
    objection = replace(why, code=_IN_INIT.get(why.code, why.code))
    return apdus.InitResponse(accepted=False, implementation_name="Onshelf", objections=(objection,))


_SERVICES: dict[type[Apdu], _Service] = {
    apdus.InitRequest: _Service("init", Association.init, _refuse_init),
    apdus.SearchRequest: _Service(
        "search",
        Association.search,
        lambda why: apdus.SearchResponse(succeeded=False, set_status=SetStatus.NONE, failure=(why,)),
    ),
    apdus.PresentRequest: _Service(
        "present",
        Association.present,
        lambda why: apdus.PresentResponse(present_status=PresentStatus.FAILURE, failure=(why,)),
    ),
    apdus.ScanRequest: _Service(
        "scan",
        Association.scan,
        lambda why: apdus.ScanResponse(
            status=apdus.ScanStatus.FAILURE, listing=apdus.Listing(diagnostics=(why,))
        ),
    ),
    apdus.SortRequest: _Service(
        "sort",
        Association.sort,
        lambda why: apdus.SortResponse(
            status=apdus.SortStatus.FAILURE, set_status=_SORT_LEFT_UNCHANGED, diagnostics=(why,)
        ),
    ),
    apdus.DeleteRequest: _Service(
        "delete", Association.delete, lambda why: apdus.DeleteResponse(status=_DELETE_SYSTEM_PROBLEM)
    ),
    apdus.ExtendedRequest: _Service(
        "extended", Association.refuse_extended, lambda why: apdus.ExtendedResponse(diagnostics=(why,))
    ),
}
