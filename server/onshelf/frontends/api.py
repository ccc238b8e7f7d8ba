"""The JSON API: /api/search, /api/lenders, and their description at /api/openapi.json."""

from importlib.resources import files

import msgspec
from msgspec.structs import replace

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import json
from onshelf.formats.works import WorkEntry
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.parameters import choice, member, number, read_search, required
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.holdings.summary import is_long
from onshelf.marc.description import describe
from onshelf.model import Report, Title
from onshelf.query.checks import within
from onshelf.search.lenders import Lender, is_at_home, lenders

NO_SUCH_PATH = Problem("No such path", http=404)
PAGE_TOO_LARGE = Problem("Too many titles for one page")

_JSON = "application/json"
_NOT_CACHED = {"Cache-Control": "no-cache"}
_PAGE = 10


async def respond(request: Request, context: RequestContext) -> Response:
    match request.path.rstrip("/"):
        case "/api/search":
            return await _search(request.params, context)
        case "/api/lenders":
            return await _lenders(request.params, context)
        case "/api/openapi.json":
            return Response(files(__package__).joinpath("openapi.json").read_bytes(), _JSON)
    raise Refusal(NO_SUCH_PATH, "there are /api/search, /api/lenders, /api/openurl and /api/openapi.json")


def refuse(request: Request, refusal: Refusal) -> Response:
    body = {
        "error": str(refusal),
        "diagnostic": f"info:srw/diagnostic/1/{refusal.problem.sru}",
        "members": json.members(refusal.members),
    }
    return Response(msgspec.json.encode(body), _JSON, refusal.problem.http)


async def report_response(report: Report, context: RequestContext, **more: object) -> Response:
    """Write the JSON report a title at a time, so that a long page does not hold up other clients."""
    slicer = TimeSlicer(context.deadline.clock)
    titles = [await slicer.run(_encoded, *each, is_slow=is_long(each[0])) for each in json.entries(report)]
    return Response(
        msgspec.json.encode(json.envelope(report) | more | {"titles": titles}), _JSON, headers=_NOT_CACHED
    )


def _encoded(title: Title, work: WorkEntry | None) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(json.entry(title, work)))


async def _search(params: dict[str, str], context: RequestContext) -> Response:
    limits = context.settings.limits
    context.operation, context.query = "search", required(params, "q")
    start, count = number(params, "start", 1, least=1), number(params, "count", min(_PAGE, limits.page_size))
    within(limits.page_size, count, PAGE_TOO_LARGE)
    search = replace(read_search(params, limits), by_work=choice(params, "group", "work", "none") == "work")
    database = params.get("database") or "all"
    report = await context.report(search, database, start, count)
    return await report_response(await context.annotated(report, search, context.query), context)


async def _lenders(params: dict[str, str], context: RequestContext) -> Response:
    context.operation, context.query = "lenders", required(params, "q")
    borrower = member(params, "for", context)
    database = context.members(params.get("database") or "all")
    # The borrower is searched even when it is outside the database, to say whether a copy is at home.
    search = replace(
        read_search(params, context.settings.limits),
        members=tuple(dict.fromkeys((*database, borrower))),
        available_only=False,
    )
    any_edition = choice(params, "editions", "any", "same") == "any"
    report = await context.service.for_lending(search, context.deadline, any_edition=any_edition)
    context.answered(report.total, report.members)
    body = {
        "at_home": is_at_home(report, borrower),
        "lenders": [_lender(each) for each in lenders(report.titles, context.settings.members, borrower)],
        "total": report.total,
        "holdings_complete": json.is_complete(report),
        "members": json.members(report.members),
    }
    return Response(msgspec.json.encode(body), _JSON, headers=_NOT_CACHED)


def _lender(lender: Lender) -> json.Json:
    title, name = lender.title, (lender.member.code, lender.record_id)
    source = next((each for each in title.sources if (each.member, each.id) == name), None)
    return {
        "member": lender.member.code,
        "symbol": lender.member.symbol,
        "tier": lender.member.tier,
        "status": lender.status.value,
        "title_id": title.id,
        "title": describe(title.record).title,
        "found_as": title.found_as and title.found_as.value,
        "record_id": lender.record_id,
        "circulation_id": (source and source.circulation_id) or lender.record_id,
        "items": [json.item_of(copy.holding, copy.item) for copy in lender.copies],
    }
