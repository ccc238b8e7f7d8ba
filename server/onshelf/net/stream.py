"""A TCP or TLS connection to another system, read with `await`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from twisted.internet import ssl
from twisted.internet.abstract import isIPAddress
from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.endpoints import HostnameEndpoint, TCP4ClientEndpoint, connectProtocol, wrapClientTLS
from twisted.internet.error import ConnectError, ConnectingCancelledError, DNSLookupError
from twisted.internet.error import ConnectionRefusedError as Refused
from twisted.internet.protocol import Protocol, connectionDone
from twisted.protocols.tls import TLSMemoryBIOProtocol
from twisted.python.failure import Failure

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.net.sending import send
from onshelf.net.tls import tls_failure, trust_root
from onshelf.settings.section import split_address

# A peer that sends this much while nobody reads is not answering a question.
_MOST_UNREAD_BYTES = 1 << 20
_SECONDS_TO_CLOSE = 1.0


class Disconnected(MemberFailure):
    """The peer hung up. On a reused connection that is worth one more try."""

    def __init__(self, message: str = "it closed the connection") -> None:
        super().__init__(message, State.UNREACHABLE)


class Stream(Protocol):
    transport: Any

    def __init__(self, clock: Reactor) -> None:
        self._clock = clock
        self._abort: Any = None  # the timer that ends a close which cannot finish
        self._unread = b""
        self._reader: Deferred[bytes] | None = None
        self._ended: MemberFailure | None = None

    @property
    def is_reusable(self) -> bool:
        """Whether it is open, and has no unasked-for bytes that could be taken for the next answer."""
        return self._ended is None and not self._unread.strip(b"\r\n")

    def write(self, data: bytes) -> None:
        send(self.transport, data)

    def start_tls(self, host: str, ca_file: Path | None) -> None:
        """Go on in TLS, as after a proxy has accepted CONNECT."""
        self.transport.startTLS(ssl.optionsForClientTLS(host, trustRoot=trust_root(ca_file)))

    async def read(self) -> bytes:
        """The next bytes to arrive. The caller frames them, and bounds their number."""
        if self._unread:
            data, self._unread = self._unread, b""
            return data
        if self._ended:
            raise self._ended
        self._reader = Deferred()
        try:
            return await self._reader
        finally:
            self._reader = None

    def close(self) -> None:
        """Close without a TCP reset, since a reset before Zebra 2.2.7 accepts can crash it."""
        if self._ended is not None:
            return
        self._ended = Disconnected()
        transport = self.transport
        if isinstance(transport, TLSMemoryBIOProtocol):
            transport.loseConnection()
            transport = transport.transport  # TLS alone would wait for the peer's close_notify
        self._abort = self._clock.callLater(_SECONDS_TO_CLOSE, transport.abortConnection)
        transport.loseConnection()

    def dataReceived(self, data: bytes) -> None:
        if self._reader:
            self._reader.callback(data)
            return
        self._unread += data
        if len(self._unread) > _MOST_UNREAD_BYTES:
            self.close()

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        if self._abort is not None and self._abort.active():
            self._abort.cancel()
        self._ended = tls_failure(reason) or Disconnected()
        if self._reader:
            self._reader.errback(self._ended)


async def connect(
    reactor: Reactor, address: str, *, tls: bool = False, ca_file: Path | None = None
) -> Stream:
    host, port = split_address(address)
    # HostnameEndpoint would spend a thread on "resolving" a number.
    endpoint: Any = (TCP4ClientEndpoint if isIPAddress(host) else HostnameEndpoint)(reactor, host, port)
    if tls:
        endpoint = wrapClientTLS(ssl.optionsForClientTLS(host, trustRoot=trust_root(ca_file)), endpoint)
    stream = Stream(reactor)
    try:
        await connectProtocol(endpoint, stream)
    except ConnectingCancelledError:
        raise CancelledError from None
    except (ConnectError, DNSLookupError, ValueError) as error:
        raise _unreachable(error) from None
    return stream


def _unreachable(error: BaseException) -> MemberFailure:
    if isinstance(error, Refused):
        return MemberFailure("connection refused", State.UNREACHABLE)
    if isinstance(error, DNSLookupError | ValueError):
        return MemberFailure("its host name could not be resolved", State.UNREACHABLE)
    return MemberFailure("could not connect", State.UNREACHABLE)
