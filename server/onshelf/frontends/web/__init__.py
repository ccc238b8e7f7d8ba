"""The web pages."""

from onshelf.errors import Refusal
from onshelf.frontends.http import Request, Response
from onshelf.node.desk import Visit


async def respond(request: Request, visit: Visit) -> Response:
    return Response(f"{visit.settings.server.name}: try /api/search?q=...\n".encode(), "text/plain")


def refuse(request: Request, refusal: Refusal) -> Response:
    return Response(f"{refusal}\n".encode(), "text/plain", refusal.problem.http)
