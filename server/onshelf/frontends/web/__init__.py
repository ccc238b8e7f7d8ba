"""The web pages."""

from onshelf.frontends.http import Request, Response
from onshelf.node.desk import Visit


async def respond(request: Request, visit: Visit) -> Response:
    return Response(f"{visit.settings.server.name}: try /api/search?q=...\n".encode(), "text/plain")
