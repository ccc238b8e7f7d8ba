"""The web pages. They need no JavaScript and nothing from another site.

The entry point is `respond`. Each page has a module and a template: `results` (with its `facets`), `title`
(with its `shelves` and `timeline`), `citation` and `status`. `editions` lists a work's editions on the first
two. `page` renders a template, `addresses` builds links, and `assets` serves the static files.

A *badge*, made in `badges`, is a status in a few words with the stylesheet class that colours it.
"""

from onshelf.app.context import RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.frontends.messages import Request, Response
from onshelf.frontends.web import assets
from onshelf.frontends.web.addresses import Address
from onshelf.frontends.web.page import Site, error_page
from onshelf.frontends.web.results import search_page
from onshelf.frontends.web.status import status_page
from onshelf.frontends.web.title import title_page

NO_SUCH_PAGE = Problem("No such page", http=404)


async def respond(request: Request, context: RequestContext) -> Response:
    if asset := assets.BY_PATH.get(request.path):
        return asset
    site, here = Site.of(context), Address.of(request)
    try:
        if request.path == "/":
            return await search_page(here, site, context)
        if request.path.rstrip("/") == "/status":
            return status_page(here, site, context)
        if title_id := here.title_id:
            return await title_page(title_id, here, site, context)
        raise Refusal(NO_SUCH_PAGE)
    except Refusal as refusal:
        context.refused(refusal)
        return error_page(refusal, here, site)


def refuse(request: Request, refusal: Refusal) -> Response:
    """Answer a caller who was not let in, with a page that says nothing about the consortium."""
    return error_page(refusal, Address.of(request), Site())
