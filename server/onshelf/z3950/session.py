"""The server's state machine for one association. It turns bytes into requests, and does no I/O."""

from enum import IntEnum, auto

from onshelf.settings.limits import Limits
from onshelf.z3950 import apdus, codec
from onshelf.z3950.apdus import Apdu, Close, InitResponse, Version
from onshelf.z3950.ber import ProtocolError
from onshelf.z3950.framing import Framer

# Twice what an operand with all six attribute types takes, with its operator.
_ELEMENTS_PER_TERM = 64
_ELEMENTS_BESIDES = 4096


class SessionState(IntEnum):
    NEW = auto()
    OPEN = auto()
    ANSWERING = auto()  # a request awaits its response; the ones behind it wait in the buffer
    CLOSING = auto()  # the client's Close awaits ours
    CLOSED = auto()


_ON_REQUEST: dict[tuple[SessionState, type[Apdu]], SessionState] = {
    (SessionState.NEW, apdus.InitRequest): SessionState.ANSWERING,
    (SessionState.NEW, Close): SessionState.CLOSING,
    (SessionState.OPEN, apdus.InitRequest): SessionState.ANSWERING,  # proxies do this to reuse a connection
    (SessionState.OPEN, apdus.SearchRequest): SessionState.ANSWERING,
    (SessionState.OPEN, apdus.PresentRequest): SessionState.ANSWERING,
    (SessionState.OPEN, apdus.ScanRequest): SessionState.ANSWERING,
    (SessionState.OPEN, apdus.SortRequest): SessionState.ANSWERING,
    (SessionState.OPEN, apdus.DeleteRequest): SessionState.ANSWERING,
    (SessionState.OPEN, apdus.ExtendedRequest): SessionState.ANSWERING,
    (SessionState.OPEN, apdus.TriggerRequest): SessionState.OPEN,
    (SessionState.OPEN, Close): SessionState.CLOSING,
}


class ServerSession:
    def __init__(self, limits: Limits) -> None:
        self.state = SessionState.NEW
        self._knows_close = True
        most_elements = _ELEMENTS_BESIDES + _ELEMENTS_PER_TERM * limits.query_terms
        self._framer = Framer(limits.apdu_bytes, limits.ber_depth, most_elements)

    @property
    def buffered(self) -> int:
        """Bytes received and not yet handed out as a request."""
        return self._framer.buffered

    def receive(self, data: bytes) -> None:
        if self.state is not SessionState.CLOSED:
            self._framer.feed(data)

    def next_request(self) -> Apdu | None:
        """Return the next request, once it is whole and the last is answered. Raises ProtocolError."""
        if self.state not in (SessionState.NEW, SessionState.OPEN) or (frame := self._framer.take()) is None:
            return None
        request = codec.decode(frame)
        following = _ON_REQUEST.get((self.state, type(request)))
        if following is None:
            when = "before Init" if self.state is SessionState.NEW else "from a client"
            raise ProtocolError(f"unexpected {type(request).__name__} {when}")
        self.state = following
        return request

    def send(self, response: Apdu) -> bytes:
        """Return the bytes for a response, or for a Close, which may be sent at any time."""
        if isinstance(response, Close):
            # Version 2 has no Close: there the connection just ends.
            understood = self.state is SessionState.CLOSING or (
                self._knows_close and self.state is not SessionState.CLOSED
            )
            self.state = SessionState.CLOSED
            return codec.encode(response) if understood else b""
        assert self.state is SessionState.ANSWERING
        self.state = SessionState.OPEN
        if isinstance(response, InitResponse):
            self._knows_close = Version.V3 in response.versions
            self.state = SessionState.OPEN if response.accepted else SessionState.CLOSED
        return codec.encode(response)
