"""The JSON API: /api/search, and its description at /api/openapi.json."""

from importlib.resources import files

import msgspec
from msgspec.structs import replace

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import json
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.parameters import number, read_search, required
from onshelf.frontends.time_slicing import TimeSlicer
from onshelf.holdings.summary import is_long
from onshelf.model import Title
from onshelf.query.checks import within

NO_SUCH_PATH = Problem("No such path", http=404)
PAGE_TOO_LARGE = Problem("Too many titles for one page")

_JSON = "application/json"
_PAGE = 10


async def respond(request: Request, context: RequestContext) -> Response:
    path = request.path.rstrip("/")
    if path == "/api/openapi.json":
        return Response(files(__package__).joinpath("openapi.json").read_bytes(), _JSON)
    if path != "/api/search":
        raise Refusal(NO_SUCH_PATH, "there are /api/search and /api/openapi.json")
    params, limits = request.params, context.settings.limits
    context.operation, context.query = "search", required(params, "q")
    start, count = number(params, "start", 1, least=1), number(params, "count", min(_PAGE, limits.page_size))
    within(limits.page_size, count, PAGE_TOO_LARGE)
    search = read_search(params, limits)
    report = await context.report(search, params.get("database") or "all", start, count)
    slicer = TimeSlicer(context.deadline.clock)
    titles = [await slicer.run(_encoded, title, is_slow=is_long(title)) for title in report.titles]
    following = report.start + len(titles)
    body = json.report(replace(report, titles=()))
    body |= {"titles": titles, "next": following if titles and following <= report.total else None}
    return Response(msgspec.json.encode(body), _JSON, headers={"Cache-Control": "no-cache"})


def _encoded(title: Title) -> msgspec.Raw:
    return msgspec.Raw(msgspec.json.encode(json.title(title)))


def refuse(request: Request, refusal: Refusal) -> Response:
    body = {
        "error": str(refusal),
        "diagnostic": f"info:srw/diagnostic/1/{refusal.problem.sru}",
        "members": json.members(refusal.members),
    }
    return Response(msgspec.json.encode(body), _JSON, refusal.problem.http)
