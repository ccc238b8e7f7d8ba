"""The one port: counts connections, unwraps PROXY and TLS, and tells Z39.50 from HTTP by the first byte."""

from __future__ import annotations

import logging
import socket
from collections import Counter
from typing import Any

from OpenSSL import SSL
from twisted.internet.protocol import Factory, Protocol, connectionDone
from twisted.protocols.tls import TLSMemoryBIOFactory
from twisted.python.failure import Failure

from onshelf.app.context import Application
from onshelf.errors import OperatorError
from onshelf.frontends.z3950 import Z3950Protocol
from onshelf.node import proxy
from onshelf.node.accepting import AcceptPacer
from onshelf.node.buffers import Buffers
from onshelf.node.http_server import HttpProtocol, plain_refusal
from onshelf.settings.section import split_address
from onshelf.settings.server import ServerSettings, TlsSettings

log = logging.getLogger("onshelf")

_TLS_HANDSHAKE = 0x16


def bind(address: str) -> socket.socket:
    """Bind without listening yet, so that a busy port is noticed before a long load."""
    try:
        family, kind, _, _, where = socket.getaddrinfo(*split_address(address), type=socket.SOCK_STREAM)[0]
        bound = socket.socket(family, kind)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(where)
    except OSError as error:
        raise OperatorError(f"cannot listen on {address}: {error.strerror}") from None
    bound.setblocking(False)
    return bound


def listen(bound: socket.socket, settings: ServerSettings) -> str:
    """Start to queue connections, and give the server's URL."""
    try:
        bound.listen(socket.SOMAXCONN)
    except OSError as error:
        raise OperatorError(f"cannot listen on {settings.listen}: {error.strerror}") from None
    host, port = bound.getsockname()[:2]
    return f"{'https' if settings.tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"


class ServerCertificate:
    """The server's TLS certificate and key, in the form that Twisted calls a context factory."""

    def __init__(self, settings: TlsSettings) -> None:
        self._context = SSL.Context(SSL.TLS_SERVER_METHOD)
        self._context.set_min_proto_version(SSL.TLS1_2_VERSION)
        for path in (settings.certificate, settings.key):
            if not path.is_file():
                raise OperatorError(f"server.tls: {path}: no such file")
        try:
            self._context.set_passwd_cb(lambda *_: b"")
            self._context.use_certificate_chain_file(str(settings.certificate))
            self._context.use_privatekey_file(str(settings.key))
            self._context.check_privatekey()
        except SSL.Error:
            raise OperatorError("server.tls: needs a PEM certificate and its own, unencrypted key") from None

    def getContext(self) -> SSL.Context:
        return self._context


class Port(Factory):
    noisy = False

    def __init__(self, app: Application) -> None:
        self.app = app
        self.connections: set[ClientConnection] = set()
        self.buffers = Buffers(app, self.connections)
        self.certificate: ServerCertificate | None = None
        self.pacer: AcceptPacer | None = None  # only where there are several workers
        self._by_client: Counter[str] = Counter()
        self._last_warning = 0.0

    def buildProtocol(self, addr: Any) -> ClientConnection:
        if self.pacer:
            self.pacer.accepted()
        return ClientConnection(self, addr.host)

    def enter(self, client: str) -> str:
        """Count a client's connection. If it is over a limit, return the reason to refuse it."""
        self._by_client[client] += 1
        limits = self.app.settings.limits
        if len(self.connections) > limits.connections:
            reason = f"more than {limits.connections} connections (limits.connections)"
        elif self._by_client[client] > limits.connections_per_client:
            reason = f"more than {limits.connections_per_client} connections (limits.connections_per_client)"
        else:
            return ""
        if (now := self.app.reactor.seconds()) > self._last_warning + 10:
            self._last_warning = now
            log.warning("Refusing %s: %s", client, reason)
        return reason

    def leave(self, client: str) -> None:
        self._by_client[client] -= 1
        if not self._by_client[client]:
            del self._by_client[client]


class ClientConnection(Protocol):
    """Reads the first bytes, then passes everything to the protocol that they belong to."""

    transport: Any

    def __init__(self, port: Port, peer: str) -> None:
        self._port = port
        self._app = port.app
        self._peer = peer
        self._client = ""  # known at once, unless the peer is a balancer
        self._first_bytes = b""
        self._next: Any = None
        self._front_end: Any = None
        self._is_aborted = False

    @property
    def buffered(self) -> int:
        """Bytes held for a request that is unfinished or a reply that is unread."""
        if self._is_aborted:
            return 0
        # Twisted has no public count of what it has yet to send.
        size: int = len(self._first_bytes) + len(self.transport.dataBuffer) + self.transport._tempDataLen
        return size + getattr(self._front_end, "buffered", 0)

    def connectionMade(self) -> None:
        self._port.connections.add(self)
        self.transport.setTcpNoDelay(True)
        self._silence = self._app.reactor.callLater(self._app.settings.limits.idle_seconds, self.abort)
        if self._peer not in self._app.access.proxies:
            self._identify(self._peer)

    def dataReceived(self, data: bytes) -> None:
        if self._next is None:
            self._take_first_bytes(data)
        else:
            self._next.dataReceived(data)
        self._port.buffers.received(len(data))

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        if self._silence.active():
            self._silence.cancel()
        self._port.connections.discard(self)
        if self._client:
            self._port.leave(self._client)
        if self._next is not None:
            self._next.connectionLost(reason)
        # They refer back to us, and their buffers must not wait for the collector.
        self._next = self._front_end = None

    def abort(self) -> None:
        self._is_aborted = True
        self.transport.abortConnection()

    def shut_down(self) -> None:
        if self._front_end is None:
            self.abort()
        else:
            self._front_end.shut_down()

    def _take_first_bytes(self, data: bytes) -> None:
        self._first_bytes += data
        if not self._client:
            self._read_proxy_header()
        if self._client and self._first_bytes and not self.transport.disconnecting:
            self._begin()
        if self._front_end is None and (self._first_bytes or self._next):  # part of a header or handshake
            self._hurry()

    def _hurry(self) -> None:
        seconds = self._app.settings.limits.slow_request_seconds
        if self._silence.active() and self._silence.getTime() > self._app.reactor.seconds() + seconds:
            self._silence.reset(seconds)

    def _identify(self, client: str) -> None:
        self._client = client
        if reason := self._port.enter(client):
            # The protocol is not known yet. A Z39.50 client reports this as a refused connection.
            self._turn_away(503, f"Too busy: {reason}")
        elif not self._app.access.admits(client):
            self._hurry()

    def _read_proxy_header(self) -> None:
        try:
            header = proxy.read_header(self._first_bytes)
        except ValueError as error:
            self._turn_away(400, str(error))
            return
        if header:
            client, self._first_bytes = header
            self._silence.reset(self._app.settings.limits.idle_seconds)
            self._identify(client or self._peer)

    def _begin(self) -> None:
        if self._port.certificate is None:
            self._next = self.choose_front_end(self._first_bytes, self.transport)
        elif self._first_bytes[0] == _TLS_HANDSHAKE:
            inside = Factory.forProtocol(lambda: _InsideTls(self))
            tls = TLSMemoryBIOFactory(self._port.certificate, False, inside, self._app.reactor)  # type: ignore[arg-type]
            self._next = tls.buildProtocol(self.transport.getPeer())
            self._next.makeConnection(self.transport)
        else:
            self._turn_away(400, "This port needs TLS")
            return
        data, self._first_bytes = self._first_bytes, b""
        self._next.dataReceived(data)

    def choose_front_end(self, first_bytes: bytes, transport: Any) -> Any:
        self._silence.cancel()
        # Every Z39.50 APDU starts with a context tag, which is never ASCII.
        if first_bytes[:1].isascii():
            self._front_end = HttpProtocol(self._app, self._client, secure=transport is not self.transport)
        else:
            self._front_end = Z3950Protocol(self._app, self._app.reactor, self._client)
        self._front_end.makeConnection(transport)
        return self._front_end

    def _turn_away(self, status: int, reason: str) -> None:
        self.transport.write(plain_refusal(status, reason))
        self.transport.loseConnection()


class _InsideTls(Protocol):
    def __init__(self, connection: ClientConnection) -> None:
        self._connection = connection
        self._next: Any = None

    def dataReceived(self, data: bytes) -> None:
        if self._next is None:
            self._next = self._connection.choose_front_end(data, self.transport)
        self._next.dataReceived(data)

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        if self._next is not None:
            self._next.connectionLost(reason)
