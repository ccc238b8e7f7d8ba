"""The title page: who holds it, each copy's status and, for a serial, who has which part."""

from __future__ import annotations

from twisted.internet.threads import deferToThread

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.formats import labels
from onshelf.frontends.messages import Response
from onshelf.frontends.parameters import number, with_wanted_part
from onshelf.frontends.web import shelves
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import CSS_CLASSES, by_library, is_partial, overall
from onshelf.frontends.web.page import Site, render
from onshelf.frontends.web.results import results_page
from onshelf.frontends.web.timeline import timeline
from onshelf.holdings.summary import Copy, combined_runs, is_long, summarise
from onshelf.marc.description import describe, fold
from onshelf.marc.identifiers import identifiers
from onshelf.model import Coverage, Report, Status, Title, WantedPart
from onshelf.query.tree import Index, Search, Term

NO_SUCH_TITLE = Problem("No such title", http=404)

_MOST_NAMESAKES = 20
_BEST_COPIES = 3


async def title_page(id: str, here: Address, site: Site, context: RequestContext) -> Response:
    context.operation, context.query = "title", id
    search = with_wanted_part(Search(query=Term(Index.RECORD_ID, id)), here.params)
    report = await context.report(search, site.database(here), 1, _MOST_NAMESAKES)
    titles = [title for title in report.titles if title.id == id] or report.titles
    if not titles:
        raise Refusal(errors.MEMBERS_FAILED if is_partial(report) else NO_SUCH_TITLE, "", report.members)
    if len(titles) > 1:  # members' own record ids collide
        return results_page(report, here, site, _MOST_NAMESAKES)

    if is_long(titles[0]):
        # Reading thousands of volume labels takes long enough to stall other clients.
        return await deferToThread(_page, titles[0], report, here, site)
    return _page(titles[0], report, here, site)


def _page(title: Title, report: Report, here: Address, site: Site) -> Response:
    wanted = report.wanted
    about, held, chosen = describe(title.record), by_library(title), here.params["library"]
    start = number(here.params, "start", 1, least=1)
    listing = shelves.listing(chosen, held[chosen], start) if chosen in held else None
    runs = None if listing else combined_runs(title)
    libraries = [shelves.overview(code, own) for code, own in held.items()]
    libraries.sort(key=lambda library: fold(site.libraries[library.code]))
    has_parts = about.is_serial or runs is not None or _has_volumes(title)
    return render(
        "title.html",
        here,
        site,
        report=report,
        about=about,
        numbers=identifiers(title.record),
        overall=overall(title, report),
        is_partial=is_partial(report),
        timeline=runs and timeline(runs, wanted),
        has_parts=has_parts,
        best=_best_copies(title, wanted, has_parts),
        libraries=libraries,
        listing=listing,
        listing_size=shelves.LISTING_ROWS,
        css_classes=CSS_CLASSES,
        origin=labels.origin,
        copy_label=labels.copy_label,
        remarks=shelves.remarks,
    )


def _has_volumes(title: Title) -> bool:
    return len({item.volume for holding in title.holdings for item in holding.items} - {""}) > 1


def _best_copies(title: Title, wanted: WantedPart | None, has_parts: bool) -> list[Copy]:
    """One volume is no better than another, so for a serial or a set a part must be named first."""
    if has_parts and not wanted:
        return []
    summary = summarise(title)
    known = [
        copy
        for copy in summary.lendable
        if copy.item.status is not Status.UNKNOWN and copy.item.answer is not Coverage.POSSIBLY
    ]
    return known[:_BEST_COPIES] if summary.copies > 1 else []
