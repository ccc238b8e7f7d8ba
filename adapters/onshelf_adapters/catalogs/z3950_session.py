"""One Z39.50 association with a remote catalog."""

from __future__ import annotations

from functools import lru_cache
from typing import TypeVar

from onshelf.errors import MemberFailure
from onshelf.net.stream import Disconnected, Stream
from onshelf.search.remote.adapter import DamagedReply
from onshelf.settings.limits import Limits
from onshelf.z3950 import codec
from onshelf.z3950.apdus import Apdu, Close, InitResponse
from onshelf.z3950.ber import ProtocolError
from onshelf.z3950.framing import Framer, starts_apdu

ApduT = TypeVar("ApduT", bound=Apdu)

# Far above any real reply, but it bounds the time that one made of nothing but tiny elements can take.
_MOST_ELEMENTS = 500_000

# Systems with like settings are sent the same bytes.
_encode = lru_cache(maxsize=32)(codec.encode)


class ClientSession:
    greeting: InitResponse

    def __init__(self, stream: Stream, limits: Limits) -> None:
        self._stream = stream
        self._most_bytes = limits.reply_bytes
        self._framer = Framer(limits.reply_bytes, limits.ber_depth, _MOST_ELEMENTS)
        # What its one result set holds.
        self.query: object = None
        self.total = 0
        self.warning = ""

    @property
    def is_reusable(self) -> bool:
        return self._stream.is_reusable and not self._framer.buffered

    @property
    def is_koha_responder(self) -> bool:
        """Whether the server is Koha's own responder, which may have Elasticsearch behind it."""
        return "Koha" in (self.greeting.implementation_name or "")

    def close(self) -> None:
        self._stream.close()

    async def ask(self, request: Apdu, expected: type[ApduT]) -> ApduT:
        self._stream.write(_encode(request))
        data = await self._stream.read()
        is_fresh = len(data) <= self._most_bytes and not self._framer.buffered
        reply = (codec.decode_usual_response(data) if is_fresh else None) or await self._reply_from(data)
        if isinstance(reply, Close):
            raise Disconnected(f"it ended the session (Close, reason {reply.reason})")
        if not isinstance(reply, expected):
            raise MemberFailure(f"it sent {type(reply).__name__} where {expected.__name__} was due")
        return reply

    async def _reply_from(self, data: bytes) -> Apdu:
        """Read the rest of the reply that begins with these bytes."""
        if not starts_apdu(data[0]):
            hint = "; it looks like a web server" if data.startswith((b"HTTP", b"<")) else ""
            raise MemberFailure(f"its reply is not Z39.50{hint}")
        try:
            self._framer.feed(data)
            while (frame := self._framer.take_as_sent()) is None:
                self._framer.feed(await self._stream.read())
            return codec.decode_usual_response(frame) or codec.decode(
                self._framer.with_definite_lengths(frame)
            )
        except ProtocolError as error:
            # Only in a reply that was read to its end can the fault be one record's.
            kind = MemberFailure if self._framer.buffered else DamagedReply
            raise kind(f"its reply cannot be read: {error}") from None
