"""The web pages: search, title and status. They need no JavaScript and nothing from another site."""

from onshelf.errors import Problem, Refusal
from onshelf.frontends.http import Request, Response
from onshelf.frontends.web import assets
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.page import Site, error_page
from onshelf.frontends.web.results import search_page
from onshelf.frontends.web.status import status_page
from onshelf.frontends.web.title import title_page
from onshelf.node.desk import Visit

NO_SUCH_PAGE = Problem("No such page", http=404)


async def respond(request: Request, visit: Visit) -> Response:
    if asset := assets.BY_PATH.get(request.path):
        return asset
    site, here = Site.of(visit), Address.of(request)
    try:
        if request.path == "/":
            return await search_page(here, site, visit)
        if request.path.rstrip("/") == "/status":
            return status_page(here, site, visit)
        if title_id := here.title_id:
            return await title_page(title_id, here, site, visit)
        raise Refusal(NO_SUCH_PAGE)
    except Refusal as refusal:
        visit.refused(refusal)
        return error_page(refusal, here, site)


def refuse(request: Request, refusal: Refusal) -> Response:
    """For a caller who was not let in, so the page says nothing about the consortium."""
    return error_page(refusal, Address.of(request), Site())
