"""SIP2 item information (17 and 18), which nearly every circulation system answers, one barcode at a time."""

from __future__ import annotations

import re
from collections.abc import Awaitable, Sequence
from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta

from onshelf.marc.normal import normalize
from onshelf.net.pool import Pool
from onshelf.net.stream import Disconnected, Stream, connect
from onshelf.net.tls import trust_root
from onshelf.plugin import (
    CirculationSystem,
    Context,
    Deadline,
    Found,
    LiveItem,
    MemberFailure,
    State,
    Status,
    SystemSettings,
)
from onshelf.settings.section import Seconds, split_address
from onshelf_adapters.availability.replies import due_day, number

STATUSES = {
    "01": (Status.UNKNOWN, "other"),
    "02": (Status.ON_ORDER, "on order"),
    "03": (Status.AVAILABLE, "available"),
    "04": (Status.ON_LOAN, "charged"),
    "05": (Status.ON_LOAN, "charged, not to be recalled yet"),
    "06": (Status.IN_PROCESS, "in process"),
    "07": (Status.ON_LOAN, "recalled"),
    "08": (Status.ON_HOLD_SHELF, "waiting on the hold shelf"),
    "09": (Status.AVAILABLE, "waiting to be reshelved"),
    "10": (Status.IN_TRANSIT, "in transit"),
    "11": (Status.MISSING, "claimed returned"),
    "12": (Status.LOST, "lost"),
    "13": (Status.MISSING, "missing"),
}

_LONGEST_MESSAGE = 64 << 10
_TRIES = 3
_FIXED_LENGTH = 26  # of an 18: its code, status, security marker, fee type and time
_TRAILER = re.compile(rb"(?:AY([0-9]))?AZ([0-9A-Fa-f]{4})$")


class Sip2Settings(SystemSettings, frozen=True, kw_only=True):
    address: str
    user: str = ""
    password: str = ""
    location: str = ""
    institution: str = ""
    terminal_password: str = ""
    tls: bool = False
    checksums: bool = False
    encoding: str = "utf-8"
    delimiter: Annotated[str, Meta(pattern=r"^[!-/:-@\[-`{-~]$")] = "|"
    terminator: Annotated[str, Meta(pattern=r"^(\r|\n|\r\n)$")] = "\r"
    key: Literal["barcode", "item_id"] = "barcode"
    # Short, because a server may have a single worker, which the library's self-checks need.
    idle_seconds: Seconds = 0.5

    def __post_init__(self) -> None:
        split_address(self.address)
        try:
            is_usable = "93|".encode(self.encoding) == b"93|"
        except LookupError:
            is_usable = False
        if not is_usable:
            raise ValueError(f'encoding: SIP2 cannot use "{self.encoding}"; try "utf-8" or "cp850"')
        for key in ("user", "password", "location", "institution", "terminal_password"):
            if not self.can_carry(getattr(self, key)):
                raise ValueError(f"{key} has a character that SIP2 cannot send, such as {self.delimiter}")

    def can_carry(self, value: str) -> bool:
        """Return whether a value can be sent. SIP2 has no way to escape a delimiter or a line end."""
        is_encodable = value.encode(self.encoding, "replace").decode(self.encoding) == value
        return is_encodable and value.isprintable() and self.delimiter not in value


def checksum(message: bytes) -> bytes:
    return b"%04X" % (-sum(message) & 0xFFFF)


class _Sip2Connection:
    """One connection, which carries one request and its reply at a time."""

    def __init__(self, stream: Stream, settings: Sip2Settings) -> None:
        self._stream = stream
        self._settings = settings
        self._has_checksums = settings.checksums
        self._sequence = 0
        self._unread = b""

    @property
    def is_reusable(self) -> bool:
        return self._stream.is_reusable and not self._unread.strip(b"\r\n\0")

    def close(self) -> None:
        self._stream.close()

    async def exchange(self, fixed: str, fields: dict[str, str]) -> str:
        settings = self._settings
        text = fixed + "".join(tag + value + settings.delimiter for tag, value in fields.items())
        outgoing = request = self._signed(text)
        for _ in range(_TRIES):
            self._stream.write(outgoing + settings.terminator.encode())
            reply = await self._read_message()
            trailer = _TRAILER.search(reply)
            checked = trailer if self._has_checksums else None
            if reply.startswith(b"96"):
                if not self._has_checksums:  # a server that requires checksums asks for a resend
                    self._has_checksums = True
                    request = self._signed(text)
                outgoing = request
            elif checked and checksum(reply[:-4]) != checked[2].upper():
                outgoing = b"97AZ" + checksum(b"97AZ")
            elif checked and checked[1] and int(checked[1]) != self._sequence:
                raise MemberFailure("its reply has the sequence number of another request")
            else:
                return reply[: trailer.start() if trailer else None].decode(settings.encoding, "replace")
        raise MemberFailure("messages keep failing their checksum; check the checksums and encoding settings")

    def _signed(self, text: str) -> bytes:
        message = text.encode(self._settings.encoding)
        if not self._has_checksums:
            return message
        self._sequence = (self._sequence + 1) % 10
        message += b"AY%dAZ" % self._sequence
        return message + checksum(message)

    async def _read_message(self) -> bytes:
        while not (found := re.match(rb"[\r\n\0]*+([^\r\n]+)[\r\n]", self._unread)):
            if len(self._unread) > _LONGEST_MESSAGE:
                raise MemberFailure("its reply is too long to be SIP2")
            self._unread += await self._stream.read()
        self._unread = self._unread[found.end() :]
        return found[1]


class Sip2(CirculationSystem[Sip2Settings]):
    Settings = Sip2Settings

    def __init__(self, settings: Sip2Settings, context: Context) -> None:
        super().__init__(settings, context)
        self.keyed_by = settings.key
        trust_root(settings.ca_file)  # a bad file is found now, and not by the first search
        self._pool = Pool(context.reactor, self._sign_in, settings.connections, settings.idle_seconds)

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        (barcode,) = keys
        if not self.settings.can_carry(barcode):
            return {barcode: MemberFailure("a barcode has a character that SIP2 cannot send")}
        await self.wait_turn(deadline)
        was_sent = False

        def ask(connection: _Sip2Connection) -> Awaitable[list[LiveItem]]:
            nonlocal was_sent
            was_sent = True
            return self._ask(connection, barcode)

        try:
            items = await self._pool.run(ask)
        except Disconnected as failure:
            # A server can crash on one item. As an error, that does not end the other look-ups.
            raise MemberFailure(
                str(failure), State.ERROR if was_sent and self.settings.user else failure.state
            ) from None
        return {barcode: items} if items else {}

    async def close(self) -> None:
        self._pool.close()

    async def _sign_in(self) -> _Sip2Connection:
        settings = self.settings
        stream = await connect(
            self.context.reactor, settings.address, tls=settings.tls, ca_file=settings.ca_file
        )
        connection = _Sip2Connection(stream, settings)
        try:
            if settings.user:
                login = {"CN": settings.user, "CO": settings.password, "CP": settings.location}
                reply = await connection.exchange("9300", login)
                if not reply.startswith("941"):
                    is_refusal = reply.startswith("94")
                    raise MemberFailure(
                        "it refused the user and password" if is_refusal else "its reply is not SIP2"
                    )
        except BaseException:
            connection.close()
            raise
        return connection

    async def _ask(self, connection: _Sip2Connection, barcode: str) -> list[LiveItem]:
        settings = self.settings
        now = datetime.now(self.context.timezone)
        request = {"AO": settings.institution, "AB": barcode, "AC": settings.terminal_password}
        reply = await connection.exchange(f"17{now:%Y%m%d    %H%M%S}", request)
        if not reply.startswith("18") or len(reply) < _FIXED_LENGTH:
            raise MemberFailure("its reply is not SIP2 item information")
        parts = normalize("NFC", reply[_FIXED_LENGTH:]).split(settings.delimiter)
        fields = {part[:2]: part[2:].strip() for part in reversed(parts)}
        if fields.get("AB", "").casefold().lstrip("0") not in ("", barcode.casefold().lstrip("0")):
            raise MemberFailure("it answered about another barcode")
        code = reply[2:4]
        # There is no message for "no such item": servers say "other", and have no title to give.
        if code == "01" and fields.get("AJ", "") in ("", "Unknown"):
            return []
        status, wording = STATUSES.get(code, (Status.UNKNOWN, code))
        current = fields.get("AP", "")
        is_away = current and fields.get("AQ", current) not in (current, "")
        # AF, the screen message, is left out: it is written for staff and can name a patron.
        item = LiveItem(
            barcode=barcode if settings.key == "barcode" else "",
            status=status,
            status_code=code,
            status_text=wording,
            due=due_day(fields.get("AH", ""), self.context.timezone, self.context.day_first),
            holds=number(fields.get("CF", "")),
            location_code=current if is_away else "",
        )
        return [item]
