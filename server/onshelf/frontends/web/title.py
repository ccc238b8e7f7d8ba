"""The title page: who holds it, each copy's status and, for a serial, who has which part."""

from __future__ import annotations

from collections.abc import Mapping

from msgspec.structs import replace

from onshelf import errors
from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.frontends.messages import Response
from onshelf.frontends.parameters import member, number, with_wanted_part
from onshelf.frontends.web import shelves
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import is_partial, overall
from onshelf.frontends.web.editions import without_status
from onshelf.frontends.web.page import Site, render
from onshelf.frontends.web.results import results_page
from onshelf.frontends.web.timeline import timeline
from onshelf.holdings.summary import Copy, combined_runs, summarise
from onshelf.marc.description import describe, fold
from onshelf.marc.identifiers import identifiers
from onshelf.model import Coverage, Report, Status, Title
from onshelf.net.deadline import gather
from onshelf.query.tree import Index, Search, Term
from onshelf.search.lenders import by_member, is_at_home, lenders
from onshelf.search.results import compute
from onshelf.settings.member import Member

NO_SUCH_TITLE = Problem("No such title", http=404)

_MOST_WITH_ONE_ID = 20
_BEST_COPIES = 3


async def title_page(id: str, here: Address, site: Site, context: RequestContext) -> Response:
    context.operation, context.query = "title", id
    search = with_wanted_part(Search(query=Term(Index.RECORD_ID, id)), here.params)
    search = replace(search, members=context.members(site.database(here)))
    borrower = member(here.params, "for", context) if here.params["for"] else ""
    # With a wanted part, the earlier, later and other-format titles that may have it come too.
    if search.wanted:
        report = await context.service.citation(search, context.deadline)
        context.answered(report.total, report.members)
    else:
        report = await context.report(search, site.database(here), 1, _MOST_WITH_ONE_ID)
    found = [title for title in report.titles if not title.found_as]
    titles = [title for title in found if title.id == id] or found
    if not titles:
        raise Refusal(errors.MEMBERS_FAILED if is_partial(report) else NO_SUCH_TITLE, "", report.members)
    if len(titles) > 1:  # members' own record ids collide
        return results_page(report, here, site, _MOST_WITH_ONE_ID)

    alone = replace(report, titles=(titles[0],))
    annotated, editions = await gather(
        [context.annotated(alone, search), context.service.editions(alone, search.members, context.deadline)]
    )
    report = replace(report, titles=(*annotated.titles, *(each for each in report.titles if each.found_as)))
    members = context.settings.members
    return await compute(
        lambda: _page(report, editions, borrower, members, here, site), report.titles, context.deadline
    )


def _page(
    report: Report, editions: Report, borrower: str, members: Mapping[str, Member], here: Address, site: Site
) -> Response:
    """The report's first title is the page's. The rest are related titles that have the wanted part."""
    title, wanted = report.titles[0], report.wanted
    about, held, chosen = describe(title.record), by_member(title), here.params["library"]
    start = number(here.params, "start", 1, least=1)
    listing = shelves.listing(chosen, held[chosen], start) if chosen in held else None
    runs = None if listing else combined_runs(title)
    libraries = [shelves.overview(code, own) for code, own in held.items()]
    libraries.sort(key=lambda library: fold(site.libraries[library.code]))
    has_parts = about.is_serial or runs is not None or shelves.has_volumes(title)
    can_be_lent = wanted is not None or not has_parts  # of a serial or a set, a part must be named first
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
        best=_best_copies(title, members) if can_be_lent else [],
        can_be_lent=can_be_lent,
        borrower=borrower,
        lenders=lenders(report.titles, members, borrower) if borrower and can_be_lent else [],
        at_home=is_at_home(report, borrower) if borrower else None,
        elsewhere=[(each, describe(each.record), overall(each, report)) for each in report.titles[1:]],
        editions=without_status(editions),
        editions_are_complete=editions.total_is_exact and not is_partial(editions),
        libraries=libraries,
        listing=listing,
        listing_size=shelves.LISTING_ROWS,
        remarks=shelves.remarks,
    )


def _best_copies(title: Title, members: Mapping[str, Member]) -> list[Copy]:
    summary = summarise(title)
    known = [
        copy
        for copy in summary.lendable
        if copy.item.status is not Status.UNKNOWN
        and copy.item.answer is not Coverage.POSSIBLY
        and members[copy.holding.member].lends
    ]
    return known[:_BEST_COPIES] if summary.copies > 1 else []
