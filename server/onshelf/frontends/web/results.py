"""The search page, and a page of results."""

from __future__ import annotations

from msgspec import Struct
from msgspec.structs import replace

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.formats.text import _count
from onshelf.frontends.http import Response
from onshelf.frontends.parameters import number
from onshelf.frontends.web.addresses import PARTS, Address
from onshelf.frontends.web.glance import Glance, briefly, by_library, overall
from onshelf.frontends.web.page import Site, render
from onshelf.marc.description import Description, describe
from onshelf.model import Report, State
from onshelf.node.desk import Visit
from onshelf.query import cql
from onshelf.query.plain import understand

_PAGE = 20
_SORTS = {
    "": "Relevance",
    "date/descending": "Newest",
    "date/ascending": "Oldest",
    "title": "Title",
    "author": "Author",
}


class Hit(Struct, frozen=True):
    id: str
    about: Description
    overall: Glance
    libraries: dict[str, Glance]


async def search_page(here: Address, site: Site, visit: Visit) -> Response:
    params, limits, database = here.params, visit.settings.limits, site.database(here)
    if not params["q"]:
        visit.members(database)
        return render("home.html", here, site)
    visit.operation, visit.query = "search", params["q"]
    search = cql.qualify(understand(visit.query, limits), *(params[name] for name in (*PARTS, "available")))
    search = replace(search, sort=cql.parse_sort(params["sort"], limits) or search.sort)
    start, size = number(params, "start", 1, least=1), min(_PAGE, limits.page_size)
    report = await visit.report(search, database, start, size)
    if start > max(report.total, 1):
        raise Refusal(errors.OUT_OF_RANGE, _count(report), report.members)
    return results_page(report, here, site, size)


def results_page(report: Report, here: Address, site: Site, size: int) -> Response:
    hits = [
        Hit(
            title.id,
            describe(title.record),
            overall(title, report.wanted),
            {code: briefly(own) for code, own in by_library(title).items()},
        )
        for title in report.titles
    ]
    return render(
        "results.html",
        here,
        site,
        report=report,
        hits=hits,
        found=_count(report).removesuffix("."),
        is_partial=is_partial(report),
        sorts=_SORTS,
        size=size,
    )


def is_partial(report: Report) -> bool:
    """Whether a catalog that did not answer may hold what was not found."""
    return any(member.catalog.state is not State.OK for member in report.members)
