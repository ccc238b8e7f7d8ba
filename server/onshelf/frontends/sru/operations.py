"""Hands an SRU request to its operation, and turns a refusal into that operation's response."""

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Refusal
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.sru import explain, response, soap
from onshelf.frontends.sru.request import EXPLAIN, SCAN, SEARCH, SruRequest, check, read
from onshelf.frontends.sru.scan import scan
from onshelf.frontends.sru.search import search_retrieve
from onshelf.settings.limits import Limits

_OPERATIONS = {SEARCH: search_retrieve, SCAN: scan, EXPLAIN: explain.explain}
# Clients read diagnostics only from a response with status 200. These keep theirs, for HTTP clients.
_HTTP_PROBLEMS = (errors.NOT_SIGNED_IN, errors.ACCESS_DENIED, errors.TOO_BUSY)


async def respond(http: Request, context: RequestContext) -> Response:
    try:
        request = read(http, context.settings.limits.xml_depth)
    except soap.SoapFault as fault:
        context.refused(Refusal(errors.BAD_QUERY, str(fault)))
        return fault.response
    context.operation = request.operation
    try:
        check(request)
        return await _OPERATIONS[request.operation](request, context)
    except Refusal as refusal:
        context.refused(refusal)
        return _refusal(request, refusal)


def refuse(http: Request, refusal: Refusal) -> Response:
    """Answer a request that was refused before it reached `respond`, such as for a wrong password."""
    try:
        return _refusal(read(http, Limits().xml_depth), refusal)
    except soap.SoapFault as fault:
        return fault.response


def _refusal(request: SruRequest, refusal: Refusal) -> Response:
    # Without parameters this may be no SRU client at all, but a browser at a wrong address.
    keeps_status = refusal.problem in _HTTP_PROBLEMS or not request.params
    mandatory = {SEARCH: "<zs:numberOfRecords>0</zs:numberOfRecords>", EXPLAIN: explain.record(request)}
    return response.finish(
        request,
        mandatory.get(request.operation, ""),
        response.diagnostics(request, refusal.members, refusal),
        status=refusal.problem.http if keeps_status else 200,
    )
