"""DAIA at /daia and /daia/DATABASE: the availability of titles named by their identifiers."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import chain
from urllib.parse import quote

import msgspec
from msgspec.structs import replace

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import daia, labels
from onshelf.formats.json import Json, timestamp
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.parameters import BAD_PARAMETER, required
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.marc import identifiers
from onshelf.model import MemberReport, Report, State
from onshelf.net.deadline import gather, sleep
from onshelf.query.checks import check, within
from onshelf.query.tree import Index, Search, Term

TOO_MANY_IDS = Problem("Too many identifiers")
NO_PATRONS = Problem("Availability for a patron is not supported", http=501)

_SCHEMES = {
    "isbn:": Index.ISBN,
    "urn:isbn:": Index.ISBN,
    "issn:": Index.ISSN,
    "urn:issn:": Index.ISSN,
    "oclc:": Index.OCLC,
    "info:oclcnum/": Index.OCLC,
    "lccn:": Index.LCCN,
    "info:lccn/": Index.LCCN,
    "id:": Index.RECORD_ID,
    "urn:onshelf:title:": Index.RECORD_ID,
    "ppn:": Index.RECORD_ID,  # what VuFind puts before its record ids unless told otherwise
}
_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:(?:[\w.~:/?@!$&'()*+,;=-]|%[0-9A-Fa-f]{2})+", re.ASCII)
_ERRORS = {
    401: "invalid_grant",
    403: "insufficient_scope",
    404: "not_found",
    429: "too_many_requests",
    500: "internal_error",
    501: "not_implemented",
    502: "bad_gateway",
}
_TITLES_FOR_AN_ID = 100
_IDS_A_TURN = 20
_HEADERS = {"X-DAIA-Version": "1.0.0", "Content-Language": "en", "Cache-Control": "no-cache"}
_JSON = "application/json; charset=utf-8"


async def respond(request: Request, context: RequestContext) -> Response:
    params = request.params
    context.operation, context.query = "availability", required(params, "id")
    if (form := params.get("format", "").lower() or "json") not in ("json", "xml"):
        raise Refusal(BAD_PARAMETER, 'format is "json" or "xml"')
    if params.get("patron") or params.get("patron-type"):
        raise Refusal(NO_PATRONS)
    within(context.settings.limits.query_characters, len(context.query), errors.QUERY_TOO_LONG)
    ids = list(dict.fromkeys(filter(None, map(str.strip, context.query.split("|")))))
    within(context.settings.limits.query_terms, len(ids), TOO_MANY_IDS)
    database = request.path.removeprefix("/daia").strip("/") or "all"
    response = {
        "timestamp": timestamp(datetime.now(UTC)),
        "institution": {"content": context.settings.server.name},
        "document": await _documents(ids, context.members(database), context),
    }
    if form == "xml":
        body = f'<?xml version="1.0" encoding="UTF-8"?>\n{daia.xml(response)}\n'.encode()
        return Response(body, "application/xml; charset=utf-8", headers=_HEADERS)
    return Response(msgspec.json.encode(response), _JSON, headers=_HEADERS)


def refuse(request: Request, refusal: Refusal) -> Response:
    code = refusal.problem.http if refusal.problem.http in _ERRORS else 422
    body = {"error": _ERRORS.get(code, "invalid_request"), "code": code, "error_description": str(refusal)}
    status = 200 if "suppress_response_codes" in request.params else code
    return Response(msgspec.json.encode(body), _JSON, status, _HEADERS)


async def _documents(ids: Sequence[str], members: tuple[str, ...], context: RequestContext) -> list[Json]:
    reports = await gather(_look_up(requested, members, context, at) for at, requested in enumerate(ids))
    # Of each member's reports, the log gets one that failed, if any did.
    worst = sorted((one for report in reports for one in report.members), key=_has_failed)
    outcomes = tuple({member.code: member for member in worst}.values())
    context.answered(found := sum(len(report.titles) for report in reports), outcomes)
    if not found and (failed := [member.code for member in outcomes if _has_failed(member)]):
        raise Refusal(errors.MEMBERS_FAILED, ", ".join(failed), outcomes)
    slicer = TimeSlicer(context.deadline.clock)
    documents = [
        await slicer.run(_documents_for, id, report, _term(id, members)[0])
        for id, report in zip(ids, reports, strict=True)
    ]
    return list(chain.from_iterable(documents))


async def _look_up(requested: str, members: tuple[str, ...], context: RequestContext, place: int) -> Report:
    # A loaded catalog answers without waiting, so a long list would otherwise run in one piece.
    for _ in range(place // _IDS_A_TURN):
        await sleep(context.deadline.clock, 0)
    term, owner = _term(requested, members)
    if not term.text.strip():
        return Report(total=0)
    check(term, context.settings.limits)
    search = Search(query=term, members=members)
    report = await context.service.report(search, 1, _TITLES_FOR_AN_ID, context.deadline)
    if not owner:
        return report
    # Another member may use the same id for another book.
    titles = (t for t in report.titles if any((s.member, s.id) == (owner, term.text) for s in t.sources))
    return replace(report, titles=tuple(titles))


def _term(requested: str, members: tuple[str, ...]) -> tuple[Term, str]:
    """What to search for, and the member whose record id it is, if it names one."""
    owner, _, rest = requested.partition(":")
    if rest and owner in members:
        return Term(Index.RECORD_ID, rest), owner
    for scheme, index in _SCHEMES.items():
        if requested.lower().startswith(scheme):
            return Term(index, requested[len(scheme) :]), ""
    if len(requested.replace("-", "")) in (10, 13) and identifiers.isbn(requested):
        return Term(Index.ISBN, requested), ""
    return Term(Index.ISSN if identifiers.issn(requested) == requested else Index.RECORD_ID, requested), ""


def _documents_for(requested: str, report: Report, term: Term) -> list[Json]:
    """Clients look for the id that they sent, and most read one document. So a standard number has one,
    whatever titles bear it. Members' record ids collide by chance, so those titles stay apart."""
    names = {member.code: member.name for member in report.members}
    warnings = [sentence for member in report.members for sentence in labels.warnings(member)]
    uri = requested if _URI.fullmatch(requested) else f"urn:onshelf:request:{quote(requested, safe='')}"
    if term.index is Index.RECORD_ID and len(report.titles) > 1:
        return [
            daia.document(daia.urn("title", title.id), requested, [title], names, warnings)
            for title in report.titles
        ]
    # Leaving an id out says that nobody holds it, which is not known while a catalog is down.
    if report.titles or any(map(_has_failed, report.members)):
        return [daia.document(uri, requested, report.titles, names, warnings)]
    return []


def _has_failed(member: MemberReport) -> bool:
    return member.catalog.state is not State.OK
