"""The search page, and a page of results."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from msgspec import Struct
from msgspec.structs import replace

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import labels
from onshelf.formats.works import WorkEntry, work_entries
from onshelf.frontends.messages import Response
from onshelf.frontends.parameters import choice, number, read_search
from onshelf.frontends.web import facets
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import Badge, briefly, holders, is_partial, overall
from onshelf.frontends.web.editions import Edition, edition
from onshelf.frontends.web.page import Site, render
from onshelf.holdings.summary import Copy, summarise
from onshelf.marc.description import Description, describe
from onshelf.model import Report, Status, Title, Work
from onshelf.query import cql
from onshelf.query.plain import narrowed
from onshelf.query.tree import Index
from onshelf.search.results import compute
from onshelf.search.scan import Heading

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
    """One title, or one work shown by its best edition."""

    title: Title
    about: Description
    overall: Badge
    libraries: list[tuple[str, Badge]]
    editions: list[Edition] = []  # all of a work's on this page, if it has several
    work: Work | None = None
    copy: Copy | None = None  # the best available copy of a work


async def search_page(here: Address, site: Site, context: RequestContext) -> Response:
    params, limits, database = here.params, context.settings.limits, site.database(here)
    if not params["q"]:
        context.members(database)
        return render("home.html", here, site)
    context.operation, context.query = "search", params["q"]
    search = narrowed(read_search(params, limits), facets.chosen(here))
    # A question about one volume is about each title's own numbering, so those titles are never grouped.
    by_work = choice(params, "group", "work", "none") != "none" and not search.wanted
    search = replace(search, by_work=by_work, members=context.members(database))
    start, size = number(params, "start", 1, least=1), min(_PAGE, limits.page_size)
    report = await context.report(search, database, start, size)
    if start > max(report.total, 1):
        raise Refusal(NO_MORE_TITLES, labels.found(report), report.members)
    counts: dict[Index, list[Heading]] = {}
    if not report.total:
        report = await context.annotated(report, search, context.query)
    else:
        with suppress(Refusal):  # the results matter more than their facets
            counts = await context.service.facets(
                search, list(facets.INDEXES.values()), facets.MOST_VALUES, context.deadline
            )
    shown = facets.facets(counts, here, site)
    omits_remote = context.service.has_remote(search.members) and not report.total_is_exact
    return await compute(
        lambda: results_page(report, here, site, size, shown, omits_remote), report.titles, context.deadline
    )


def results_page(
    report: Report,
    here: Address,
    site: Site,
    size: int,
    shown: Sequence[facets.Facet] = (),
    omits_remote: bool = False,
) -> Response:
    return render(
        "results.html",
        here,
        site,
        report=report,
        hits=result_rows(report),
        found=labels.found(report).removesuffix("."),
        is_partial=is_partial(report),
        is_limited=cql.TRUTH.get(here.params["available"].lower(), False),
        facets=shown,
        omits_remote=omits_remote,
        sorts=_SORTS,
        size=size,
    )


def result_rows(report: Report) -> list[ResultRow]:
    if report.works is None:
        return [
            ResultRow(each, describe(each.record), overall(each, report), holders(each))
            for each in report.titles
        ]
    return [_work_row(entry, report) for entry in work_entries(report)]


def _work_row(entry: WorkEntry, report: Report) -> ResultRow:
    best = entry.editions[0]
    together = replace(best, holdings=tuple(holding for each in entry.editions for holding in each.holdings))
    editions = [edition(each, briefly(each)) for each in entry.editions] if entry.work.editions > 1 else []
    copy = next((each for each in summarise(best).lendable if each.item.status is Status.AVAILABLE), None)
    badge = overall(together, report)
    return ResultRow(best, describe(best.record), badge, holders(together), editions, entry.work, copy)
