"""Signs an HTTP request in, and hands it to its front end."""

from __future__ import annotations

from base64 import b64decode
from contextlib import suppress
from typing import Protocol

from msgspec.structs import replace

from onshelf import errors
from onshelf.app import metrics
from onshelf.app.access import Caller
from onshelf.app.context import Application, RequestContext
from onshelf.errors import Problem, Refusal
from onshelf.frontends import api, daia, oai, openurl, sru, web
from onshelf.frontends.messages import Request, Response


class FrontEnd(Protocol):
    async def respond(self, request: Request, context: RequestContext, /) -> Response: ...

    def refuse(self, request: Request, refusal: Refusal, /) -> Response: ...


_FRONT_ENDS: dict[str, FrontEnd] = {
    "api": api,
    "daia": daia,
    "oai": oai,
    "openurl": openurl,
    "sru": sru,
    "web": web,
}
_METHODS = ("GET", "HEAD", "POST", "OPTIONS")
_BAD_METHOD = Problem("Method not allowed", http=405)
_WEB_PAGES = ("status", "title", "static", "favicon.ico", "robots.txt")
_SRU_PARAMETERS = frozenset({"operation", "version", "query", "scanClause"})
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="Onshelf", charset="UTF-8"'}


def text_response(text: str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(f"{text}\n".encode(), "text/plain; charset=utf-8", status, headers or {})


async def answer(app: Application, request: Request, client: str) -> Response:
    if request.method not in _METHODS:
        with suppress(Refusal), app.request("http", request.method[:100], Caller(client)):
            raise Refusal(_BAD_METHOD)
        return text_response(_BAD_METHOD.message, _BAD_METHOD.http, {"Allow": ", ".join(_METHODS)})
    # A balancer's health check and a browser's OPTIONS request need no password, and are not logged.
    if request.path == "/health" and (app.access.admits(client) or client in app.access.proxies):
        return Response(b'{"status": "ok"}\n', "application/json", headers={"Cache-Control": "no-store"})
    if request.method == "OPTIONS" and app.access.admits(client):
        return _with_cors(text_response("", headers={"Allow": ", ".join(_METHODS)}), request, app)
    return _with_cors(await _respond(app, request, client), request, app)


async def _respond(app: Application, request: Request, client: str) -> Response:
    protocol = _route(request)
    front_end = _FRONT_ENDS.get(protocol)
    try:
        with app.request(protocol, f"{request.method} {request.path[:100]}", Caller(client)) as context:
            await context.sign_in(*_credentials(request))
            response = await front_end.respond(request, context) if front_end else _metrics(app, context)
        refusal = context.refusal
    except Refusal as raised:
        refusal = raised
        response = front_end.refuse(request, raised) if front_end else text_response(str(raised))
        # SRU reports a bad query under 200, but a request that never got that far has its HTTP status.
        if protocol in ("sru", "metrics"):
            response = replace(response, status=raised.problem.http)
    if refusal and refusal.problem is errors.NOT_SIGNED_IN:
        return replace(response, status=401, headers=response.headers | _CHALLENGE)
    if refusal and refusal.problem is errors.TOO_BUSY:
        return replace(response, headers=response.headers | {"Retry-After": "1"})
    return response


def _route(request: Request) -> str:
    if request.path.rstrip("/") == openurl.PATH:
        return "openurl"
    first = request.path.removeprefix("/").partition("/")[0]
    if "verb" in request.params and first not in ("api", "metrics", *_WEB_PAGES):
        return "oai"
    may_be_sru = request.body or request.params.keys() & _SRU_PARAMETERS
    if first == "daia":  # which may also be a database's name
        return "sru" if may_be_sru and "id" not in request.params else first
    if first in ("api", "metrics"):
        return first
    if first in _WEB_PAGES or not (first or may_be_sru):
        return "web"
    return "sru"


def _metrics(app: Application, context: RequestContext) -> Response:
    context.members("all")  # they name every member
    return Response(
        app.request_log.metrics.text(app.service.health(), app.reactor.seconds()), metrics.CONTENT_TYPE
    )


def _credentials(request: Request) -> tuple[str, str]:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        # As YAZ sends them with authenticationMode=url.
        return request.params.get("x-username", ""), request.params.get("x-password", "")
    try:
        user, _, password = b64decode(token).decode().partition(":")
    except ValueError:
        raise Refusal(errors.NOT_SIGNED_IN) from None
    return user, password


def _with_cors(response: Response, request: Request, app: Application) -> Response:
    allowed = app.settings.server.cors
    if not allowed:
        return response
    origin = request.headers.get("origin", "")
    headers = {"Vary": "Origin"}
    if origin in allowed or "*" in allowed:
        headers["Access-Control-Allow-Origin"] = origin if origin in allowed else "*"
        if request.method == "OPTIONS":
            headers["Access-Control-Allow-Methods"] = ", ".join(_METHODS)
            headers["Access-Control-Allow-Headers"] = "Authorization, Content-Type, SOAPAction"
            headers["Access-Control-Max-Age"] = "3600"
    return replace(response, headers=response.headers | headers)
