"""The Scan service."""

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.frontends.z3950 import notices
from onshelf.frontends.z3950.agreement import Agreement
from onshelf.marc.spelling import heading_key
from onshelf.query import rpn_reading
from onshelf.query.checks import within
from onshelf.query.rpn import ALL_RECORDS, Unsupported
from onshelf.z3950.apdus import Listing, ScanEntry, ScanRequest, ScanResponse, ScanStatus

_BAD_STEP = Problem("Only a step size of zero is supported", bib1=205)
_MALFORMED = Problem("Malformed scan", bib1=228)
_BAD_POSITION = Problem("Unsupported position in response", bib1=233)
_TOO_MANY_TERMS = Problem("Too many terms requested", bib1=1029)


async def scan(request: ScanRequest, agreement: Agreement, context: RequestContext) -> ScanResponse:
    members = context.members(*request.databases or ("",))
    position = 1 if request.position is None else request.position
    _check(request, position, context.settings.limits.scan_size)
    if isinstance(request.operand, Unsupported):
        raise rpn_reading.refusal(request.operand)
    if (index := rpn_reading.index_of(request.operand.attributes, request.attribute_set)) is None:
        raise Refusal(errors.UNSUPPORTED_INDEX, ALL_RECORDS)
    most = context.settings.limits.query_characters
    term = agreement.read_term(request.operand.term, most)
    within(most, len(term), errors.QUERY_TOO_LONG)
    context.query = f"{index} {term}"

    # At position 0 the list starts just after the term.
    before, count = max(position - 1, 0), request.count + (position == 0)
    result = await context.service.scan(index, term, members, before, count, context.deadline)
    context.answered(None, result.members)
    headings = result.headings
    if position == 0:
        headings = tuple(heading for heading in headings if heading.key != heading_key(term))[: request.count]
    entries = tuple(
        ScanEntry(agreement.write_term(heading.key), agreement.write_term(heading.text), heading.count)
        for heading in headings
    )
    return ScanResponse(
        reference=request.reference,
        status=ScanStatus.SUCCESS if len(entries) == request.count else ScanStatus.END_OF_LIST,
        returned=len(entries),
        step=0,
        position=position and result.before + 1,
        listing=Listing(entries) if entries else None,
        information=notices.as_text(notices.about_members(result.members)) if agreement.version3 else (),
    )


def _check(request: ScanRequest, position: int, most: int) -> None:
    if request.step:
        raise Refusal(_BAD_STEP, str(request.step))
    if request.count < 0:
        raise Refusal(_MALFORMED, f"{request.count} terms")
    if request.count > most:
        raise Refusal(_TOO_MANY_TERMS, str(most))
    if not 0 <= position <= request.count + 1:
        raise Refusal(_BAD_POSITION, str(position))
