"""DAIA at /daia and /daia/DATABASE: the availability of titles named by their identifiers."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import chain

import msgspec

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import daia, labels
from onshelf.formats.json import Json, timestamp
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.parameters import BAD_PARAMETER, required
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.marc import identifiers
from onshelf.model import MemberReport, Report, State, Title
from onshelf.net.deadline import gather, sleep
from onshelf.query.checks import within
from onshelf.query.client_terms import as_meant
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
_IDS_BEFORE_YIELDING = 20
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
    """Raises Refusal only if nothing can be said about any of the identifiers."""
    terms = [_term(requested, members) for requested in ids]
    answers = await gather(_look_up(term, members, context, at) for at, term in enumerate(terms))
    # Of each member's reports, the log gets one that failed, if any did.
    worst = sorted((one for answer in answers for one in answer.members), key=_has_failed)
    outcomes = tuple({member.code: member for member in worst}.values())
    context.answered(sum(len(one.titles) for one in answers if isinstance(one, Report)), outcomes)
    if answers and all(map(_is_unanswered, answers)):
        failed = ", ".join(member.code for member in outcomes if _has_failed(member))
        raise next(
            (one for one in answers if isinstance(one, Refusal)),
            Refusal(errors.MEMBERS_FAILED, failed, outcomes),
        )
    slicer = TimeSlicer(context.deadline.clock)
    documents = [await slicer.run(_documents_for, *each) for each in zip(ids, terms, answers, strict=True)]
    return list(chain.from_iterable(documents))


async def _look_up(
    term: Term, members: tuple[str, ...], context: RequestContext, place: int
) -> Report | Refusal:
    # A loaded catalog answers without waiting, so a long list would otherwise block other clients.
    for _ in range(place // _IDS_BEFORE_YIELDING):
        await sleep(context.deadline.clock, 0)
    if not term.text.strip() or (term.text.endswith(":") and term.text[:-1] in members):  # a prefix alone
        return Report(total=0)
    search = Search(query=as_meant(term), members=members)
    try:
        return await context.service.report(search, 1, _TITLES_FOR_AN_ID, context.deadline)
    except Refusal as refusal:
        return refusal


def _term(requested: str, members: tuple[str, ...]) -> Term:
    if requested.partition(":")[0] not in members:  # a member's code outranks a scheme of the same name
        for scheme, index in _SCHEMES.items():
            if requested.lower().startswith(scheme):
                return Term(index, requested[len(scheme) :])
    if ":" not in requested and len(requested.replace("-", "")) in (10, 13) and identifiers.isbn(requested):
        return Term(Index.ISBN, requested)
    return Term(Index.ISSN if identifiers.issn(requested) == requested else Index.RECORD_ID, requested)


def _documents_for(requested: str, term: Term, answer: Report | Refusal) -> list[Json]:
    """Return the documents for one identifier.

    Clients look for the id that they sent, and most read one document. So a standard number gets one
    document, however many titles have it. Titles that share a record id by chance get one each, and so
    does a related title.
    """
    uri = requested if ":" in requested else daia.urn("request", requested)
    if isinstance(answer, Refusal):
        return [daia.document(uri, requested, (), {}, [f"Not looked up. {answer}"])]
    names = {member.code: member.name for member in answer.members}
    warnings = [sentence for member in answer.members for sentence in labels.warnings(member)]
    together = [title for title in answer.titles if not title.found_as]
    apart = [title for title in answer.titles if title.found_as]
    if term.index is Index.RECORD_ID and len(together) > 1:
        # VuFind asks by the system's own number, which may also be the 001 of another book.
        numbered = [title for title in together if requested in _system_numbers(title)]
        together, apart = (numbered, apart) if numbered else ([], together + apart)
    documents = [daia.document(daia.urn("title", one.id), requested, [one], names, warnings) for one in apart]
    # Leaving an id out says that nobody holds it, which is not known while a catalog is down.
    if together or _is_unanswered(answer):
        documents.insert(0, daia.document(uri, requested, together, names, warnings))
    return documents


def _system_numbers(title: Title) -> set[str]:
    return {
        f"{code}:{source.circulation_id}"
        for source in title.sources
        for code in (source.member, source.system_code)
    }


def _is_unanswered(answer: Report | Refusal) -> bool:
    return isinstance(answer, Refusal) or (not answer.titles and any(map(_has_failed, answer.members)))


def _has_failed(member: MemberReport) -> bool:
    return member.catalog.state is not State.OK
