"""The search page, and a page of results."""

from __future__ import annotations

from msgspec import Struct

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import labels
from onshelf.frontends.messages import Response
from onshelf.frontends.parameters import number, read_search
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import Badge, holders, is_partial, overall
from onshelf.frontends.web.page import Site, render
from onshelf.marc.description import Description, describe
from onshelf.model import Report
from onshelf.query import cql

NO_MORE_TITLES = Problem("There are no more titles")

_PAGE = 20
_SORTS = {
    "": "Relevance",
    "date/descending": "Newest",
    "date/ascending": "Oldest",
    "title": "Title",
    "author": "Author",
}


class ResultRow(Struct, frozen=True):
    id: str
    about: Description
    overall: Badge
    libraries: list[tuple[str, Badge]]


async def search_page(here: Address, site: Site, context: RequestContext) -> Response:
    params, limits, database = here.params, context.settings.limits, site.database(here)
    if not params["q"]:
        context.members(database)
        return render("home.html", here, site)
    context.operation, context.query = "search", params["q"]
    search = read_search(params, limits)
    start, size = number(params, "start", 1, least=1), min(_PAGE, limits.page_size)
    report = await context.report(search, database, start, size)
    if start > max(report.total, 1):
        raise Refusal(NO_MORE_TITLES, labels.found(report), report.members)
    return results_page(report, here, site, size)


def results_page(report: Report, here: Address, site: Site, size: int) -> Response:
    hits = [
        ResultRow(title.id, describe(title.record), overall(title, report), holders(title))
        for title in report.titles
    ]
    return render(
        "results.html",
        here,
        site,
        report=report,
        hits=hits,
        found=labels.found(report).removesuffix("."),
        is_partial=is_partial(report),
        is_limited=cql.TRUTH.get(here.params["available"].lower(), False),
        sorts=_SORTS,
        size=size,
    )
