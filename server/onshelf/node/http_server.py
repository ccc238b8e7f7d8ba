"""HTTP/1.1 on one connection: one request at a time, each bounded in size and time."""

from __future__ import annotations

import logging
import re
from binascii import a2b_hex
from contextlib import suppress
from email.utils import formatdate
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, unquote

import h11
from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.protocol import Protocol, connectionDone
from twisted.python.failure import Failure

from onshelf.app.access import Caller
from onshelf.app.context import Application
from onshelf.errors import Problem, Refusal
from onshelf.frontends.messages import Request, Response
from onshelf.net.deadline import start
from onshelf.net.sending import send
from onshelf.node.routes import answer, text_response

log = logging.getLogger("onshelf")

_HEADER_BYTES = 16 << 10
_MOST_PARAMETERS = 200
_LINGER_SECONDS = 2.0
_EVENTS_A_TURN = 256
_PRINTABLE = bytes(range(32, 127)) + b"\r"
_HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")
_ESCAPE = re.compile(rb"%([0-9A-Fa-f]{2})")
_SCHEME_AND_HOST = re.compile(r"^https?://[^/?]*")


def plain_refusal(status: int, reason: str) -> bytes:
    """Return a complete response that closes the connection, for a client whose request could not be read."""
    body = f"{reason}\n".encode()
    head = (
        f"HTTP/1.1 {status} {HTTPStatus(status).phrase}\r\nContent-Type: text/plain; charset=utf-8\r\n"
        f"X-Content-Type-Options: nosniff\r\nContent-Length: {len(body)}\r\nConnection: close\r\n\r\n"
    )
    return head.encode() + body


class _BadRequest(Exception):
    """Its arguments are a status and a reason."""


class HttpProtocol(Protocol):
    transport: Any

    def __init__(self, app: Application, client: str, *, secure: bool) -> None:
        self._app = app
        self._client = client
        self._secure = secure
        self._limits = app.settings.limits
        self._h11 = h11.Connection(h11.SERVER, self._limits.url_bytes + _HEADER_BYTES)
        self._head: h11.Request
        self._headers: dict[str, str]
        self._body = bytearray()
        self._is_between_requests = True
        self._is_awaiting_rest = False
        self._answering: Deferred[Any] | None = None
        self._backlog = 0  # bytes received ahead of their turn
        self.buffered = 0  # bytes received and not yet answered
        self._client_is_slow = False
        self._is_last_request = False
        self._is_ending = False

    def connectionMade(self) -> None:
        self.transport.registerProducer(self, True)
        self._timer = self._app.reactor.callLater(self._limits.idle_seconds, self._time_out)

    def dataReceived(self, data: bytes) -> None:
        if self._is_ending:
            return
        self.buffered += len(data)
        if self._is_between_requests:
            self._is_between_requests = False
            # Some SRU clients send a query's letters unescaped.
            line, line_end, rest = data.partition(b"\n")
            if not line.isascii():
                data = quote(line, safe=_PRINTABLE).encode() + line_end + rest
        self._h11.receive_data(data)
        if self._h11.their_state in (h11.IDLE, h11.SEND_BODY):
            self._read()
        else:
            # Reading on, within a bound, is how we learn that a client has left.
            self._backlog += len(data)
            if self._backlog > _HEADER_BYTES:
                self.transport.pauseProducing()

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        self._is_ending = True
        if self._timer.active():
            self._timer.cancel()
        if self._answering:
            self._answering.cancel()

    def shut_down(self) -> None:
        """Close after answering the current request, even one that has only partly arrived."""
        self._is_last_request = True
        if self._is_between_requests or self._is_ending or self._h11.our_state is h11.DONE:
            self._hang_up()

    # Twisted calls these three as its buffer of unsent bytes fills and empties.

    def pauseProducing(self) -> None:
        self._client_is_slow = True

    def resumeProducing(self) -> None:
        if self._client_is_slow:
            self._client_is_slow = False
            self._app.reactor.callLater(0, self._next_request)

    def stopProducing(self) -> None:
        self._is_ending = True

    def _read(self) -> None:
        try:
            for _ in range(_EVENTS_A_TURN):
                if self._is_ending:
                    return
                event = self._h11.next_event()
                if isinstance(event, h11.Request):
                    self._take_head(event)
                elif isinstance(event, h11.Data):
                    self._body += event.data
                    self._check_body_size(len(self._body))
                elif isinstance(event, h11.EndOfMessage):
                    self._is_awaiting_rest = False
                    self._timer.reset(self._limits.idle_seconds)
                    self._answering = start(answer(self._app, self._request(), self._client))
                    self._answering.addCallback(self._send).addErrback(self._fail)
                    return
                else:
                    self._await_rest()
                    self.transport.resumeProducing()
                    return
            self._read_later()
        except h11.RemoteProtocolError as error:
            status = error.error_status_hint
            self._refuse(status, self._head_too_long if status == 431 else "This is not a valid HTTP request")
        except _BadRequest as error:
            self._refuse(*error.args)

    def _read_later(self) -> None:
        """Go on in the next round of the event loop, so that one busy client cannot starve the others."""
        self.transport.pauseProducing()
        self._app.reactor.callLater(0, self._read)

    def _await_rest(self) -> None:
        # Not for every request: to bring a timer forward, the reactor searches all connections' timers.
        if not (self._is_awaiting_rest or self._answering or self._is_between_requests):
            self._is_awaiting_rest = True
            self._timer.reset(self._limits.slow_request_seconds)

    @property
    def _head_too_long(self) -> str:
        most = self._limits.url_bytes + _HEADER_BYTES
        return f"The URL and headers are over {most} bytes (limits.url_bytes, and {_HEADER_BYTES} more)"

    def _take_head(self, head: h11.Request) -> None:
        if len(head.target) > self._limits.url_bytes:
            raise _BadRequest(414, f"The URL is over {self._limits.url_bytes} bytes (limits.url_bytes)")
        # h11 measures only a head that is not yet whole.
        size = len(head.target) + sum(len(name) + len(value) for name, value in head.headers)
        if size > self._limits.url_bytes + _HEADER_BYTES:
            raise _BadRequest(431, self._head_too_long)
        self._head = head
        self._headers = {name.decode(): value.decode("latin-1") for name, value in head.headers}
        self._check_body_size(int(self._headers.get("content-length", 0)))
        if self._h11.they_are_waiting_for_100_continue:
            self.transport.write(self._h11.send(h11.InformationalResponse(status_code=100, headers=[])))

    def _check_body_size(self, size: int) -> None:
        if size > self._limits.body_bytes:
            raise _BadRequest(413, f"The body is over {self._limits.body_bytes} bytes (limits.body_bytes)")

    def _request(self) -> Request:
        path, _, query = _SCHEME_AND_HOST.sub("", self._head.target.decode()).partition("?")
        body, self._body = bytes(self._body), bytearray()
        pairs = _parameters(query.encode())
        if self._headers.get("content-type", "").lower().startswith("application/x-www-form-urlencoded"):
            pairs += _parameters(body)
        host = self._headers.get("host", "")
        return Request(
            method=self._head.method.decode(),
            path=unquote(path) or "/",
            params=dict(pairs),
            pairs=pairs,
            headers=self._headers,
            body=body,
            host=host if _HOST.fullmatch(host) else self._app.settings.server.listen,
            secure=self._secure,
        )

    def _send(self, response: Response) -> None:
        self._answering = None
        if response.status == HTTPStatus.FORBIDDEN and not self._app.access.admits(self._client):
            self._is_last_request = True  # or strangers could use up limits.connections
        try:
            head = self._response_head(response)
        except (h11.LocalProtocolError, UnicodeError):
            log.exception("A response's header is not valid")
            head = self._response_head(response := text_response("System error", 500))
        body = b"" if self._head.method == b"HEAD" else response.body
        events = (head, h11.Data(body), h11.EndOfMessage())
        send(self.transport, b"".join(self._h11.send(event) or b"" for event in events))
        if self._h11.our_state is h11.MUST_CLOSE:
            self._hang_up()
        else:
            self._next_request()

    def _response_head(self, response: Response) -> h11.Response:
        headers = {
            "Date": formatdate(usegmt=True),
            "Content-Type": response.content_type,
            "Content-Length": str(len(response.body)),
            "X-Content-Type-Options": "nosniff",
            **response.headers,
            **({"Connection": "close"} if self._is_last_request else {}),
        }
        reason = HTTPStatus(response.status).phrase
        return h11.Response(status_code=response.status, reason=reason, headers=list(headers.items()))

    def _next_request(self) -> None:
        if self._client_is_slow or self._is_ending or self._h11.our_state is not h11.DONE:
            return
        self._h11.start_next_cycle()
        self._backlog = 0
        self._timer.reset(self._limits.idle_seconds)
        self.buffered = len(self._h11.trailing_data[0])
        if self.buffered:
            self._read_later()
        else:
            self._is_between_requests = True
            self.transport.resumeProducing()

    def _fail(self, failure: Failure) -> None:
        self._answering = None
        if not failure.check(CancelledError):
            log.error("Unexpected error in an HTTP request", exc_info=failure.value)
            self._refuse(500, "System error")

    def _refuse(self, status: int, reason: str) -> None:
        self._is_ending = True
        with suppress(Refusal), self._app.request("http", "request", Caller(self._client)) as context:
            context.refused(Refusal(Problem(reason, http=status)))
        self.transport.write(plain_refusal(status, reason))
        self.transport.resumeProducing()
        # Closing on a client that is still sending would reset the connection, and lose the reason.
        if self._timer.active():
            self._timer.reset(_LINGER_SECONDS)

    def _hang_up(self) -> None:
        self._is_ending = True
        self.transport.unregisterProducer()
        self.transport.loseConnection()

    def _time_out(self) -> None:
        if self.transport.disconnecting or self._client_is_slow:
            self.transport.abortConnection()
            return
        self._timer = self._app.reactor.callLater(_LINGER_SECONDS, self._time_out)
        if self._is_ending or self._is_between_requests:
            self._hang_up()
        elif self._is_awaiting_rest:
            seconds = self._limits.slow_request_seconds
            self._refuse(408, f"The request took over {seconds:g} s to arrive (limits.slow_request_seconds)")


def _parameters(encoded: bytes) -> list[tuple[str, str]]:
    """Decode UTF-8, or else the Latin-1 that older clients send."""
    if encoded.count(b"&") >= _MOST_PARAMETERS:
        raise _BadRequest(400, f"There are more than {_MOST_PARAMETERS} parameters")
    parts = (part.partition(b"=") for part in encoded.replace(b"+", b" ").split(b"&") if part)
    pairs = [(_unescaped(name), _unescaped(value)) for name, _, value in parts]
    try:
        return [(name.decode(), value.decode()) for name, value in pairs]
    except UnicodeDecodeError:
        return [(name.decode("latin-1"), value.decode("latin-1")) for name, value in pairs]


def _unescaped(text: bytes) -> bytes:
    """Decode percent escapes. urllib takes several times as long on a body full of stray percent signs."""
    return _ESCAPE.sub(lambda found: a2b_hex(found[1]), text)
