"""The scan operation: an index's headings around a term."""

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats.elements import branch, leaf
from onshelf.frontends.messages import Response
from onshelf.frontends.parameters import number, required
from onshelf.frontends.sru import response
from onshelf.frontends.sru.request import SruRequest
from onshelf.marc.spelling import heading_key
from onshelf.query import cql, pqf
from onshelf.query.cql_indexes import NAMES
from onshelf.query.tree import HEADING_INDEXES

POSITION_OUT_OF_RANGE = Problem("Response position out of range", sru=120)
TOO_MANY_TERMS = Problem("Too many terms requested", sru=121)

TERMS = 20


async def scan(request: SruRequest, context: RequestContext) -> Response:
    params, limits = request.params, context.settings.limits
    context.query = params.get("scanClause", "")
    members = context.members(request.database)
    parse = pqf.parse_scan if params.get("queryType") == "pqf" else cql.parse_scan
    index, term = parse(required(params, "scanClause"), limits)
    if index not in HEADING_INDEXES:
        raise Refusal(errors.UNSUPPORTED_INDEX, f"{NAMES[index][0]} cannot be scanned")
    count = number(params, "maximumTerms", min(TERMS, limits.scan_size), least=1)
    if count > limits.scan_size:
        raise Refusal(TOO_MANY_TERMS, str(limits.scan_size))
    position = number(params, "responsePosition", 1)
    if position > count + 1:
        raise Refusal(POSITION_OUT_OF_RANGE, str(position))

    # Position 0 starts just after the term, so it takes one heading more.
    found = await context.service.scan(
        index, term, members, max(position - 1, 0), count + (not position), context.deadline
    )
    context.answered(None, found.members)
    headings = [heading for heading in found.headings if position or heading.key != heading_key(term)][:count]
    terms = (
        branch(
            "zs:term",
            leaf("zs:value", heading.key),
            leaf("zs:numberOfRecords", heading.count),
            leaf("zs:displayTerm", heading.text),
        )
        for heading in headings
    )
    if response.sends_only_fatal(request, context):
        ending = branch("zs:extraResponseData", response.caveats(found.members))
    else:
        ending = response.diagnostics(request, found.members)
    return response.finish(request, branch("zs:terms", *terms), ending)
