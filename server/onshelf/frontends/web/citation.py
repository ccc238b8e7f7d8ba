"""The page for an OpenURL, which leads with the best way to get what was cited."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import Struct

from onshelf.app.context import RequestContext
from onshelf.formats.elements import web_address
from onshelf.frontends.messages import Response
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.badges import is_partial
from onshelf.frontends.web.page import Site, render
from onshelf.frontends.web.results import result_rows
from onshelf.frontends.web.shelves import has_volumes
from onshelf.holdings.links import gives_access
from onshelf.holdings.summary import holds_something
from onshelf.marc.description import describe
from onshelf.model import Coverage, Holding, Item, Link, Report, Status, Title
from onshelf.query.openurl import Citation
from onshelf.search.lenders import is_electronic
from onshelf.search.results import compute

_MOST_WAYS = 4
# The statuses of a copy that can be used, now or later, the soonest first. None is a holding without items.
_SOONEST_FIRST = (
    Status.AVAILABLE,
    Status.LIBRARY_USE,
    None,
    Status.UNKNOWN,
    Status.IN_TRANSIT,
    Status.IN_PROCESS,
    Status.ON_LOAN,
    Status.ON_HOLD_SHELF,
)


class Way(Struct, frozen=True):
    """One way to get it: a link, a copy, or a holding that lists no copy of it."""

    title: Title
    name: str  # the title's
    holding: Holding
    is_sure: bool  # that it has the cited part
    link: Link | None = None
    item: Item | None = None


async def citation_page(
    citation: Citation, report: Report, is_by_number: bool, here: Address, site: Site, context: RequestContext
) -> Response:
    def page() -> Response:
        return render(
            "citation.html",
            here,
            site,
            citation=citation,
            report=report,
            is_by_number=is_by_number,
            is_partial=is_partial(report),
            ways=best_ways(report),
            hits=result_rows(report),
        )

    return await compute(page, report.titles, context.deadline)


def best_ways(report: Report) -> list[Way]:
    """Return the best way at each of the first few libraries. What is certain comes first, online first."""
    ways = [way for title in report.titles for holding in title.holdings for way in _ways(title, holding)]
    ways.sort(
        key=lambda way: (not way.is_sure, not way.link, _SOONEST_FIRST.index(way.item and way.item.status))
    )
    best: dict[tuple[str, bool], Way] = {}
    for way in ways:
        best.setdefault((way.holding.member, bool(way.link)), way)
    return list(best.values())[:_MOST_WAYS]


def _ways(title: Title, holding: Holding) -> Iterator[Way]:
    if holding.answer is Coverage.NOT_HELD:
        return
    about = describe(title.record)
    is_sure = holding.answer is not Coverage.POSSIBLY
    links = [link for link in holding.links if gives_access(link) and web_address(link.url)]
    items = [item for item in holding.items if item.answer is not Coverage.NOT_HELD]
    if links and is_electronic(holding):
        for link in links:
            if link.answer is not Coverage.NOT_HELD:
                # Where the holding answers for several links, it does not say which of them has the part.
                is_this_link = link.answer is Coverage.HELD or not (
                    link.answer or (holding.answer and links[1:])
                )
                yield Way(title, about.title, holding, is_sure and is_this_link, link=link)
    elif items and (holding.answer or not (about.is_serial or has_volumes(title))):
        for item in items:
            if item.status in _SOONEST_FIRST:
                yield Way(
                    title, about.title, holding, is_sure and item.answer is not Coverage.POSSIBLY, item=item
                )
    elif holds_something(holding) and (holding.items or holding.statements or not holding.orders):
        yield Way(title, about.title, holding, is_sure)
