"""The base class of adapters that use HTTP. It handles tokens, the rate limit and back-off."""

from __future__ import annotations

import json
import re
from collections.abc import Awaitable, Callable, Mapping
from http import HTTPStatus
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from onshelf.availability.system import BatchRefused, CirculationSystem, Context, SystemSettings
from onshelf.errors import MemberFailure
from onshelf.marc import xml
from onshelf.net.deadline import Deadline
from onshelf.net.http_client import HttpClient, Reply, with_params
from onshelf.net.single_flight import SharedCalls
from onshelf.settings.section import check_url

T = TypeVar("T")

_FIRST_BACK_OFF_SECONDS = 0.25
_LONGEST_PAUSE_SECONDS = 3600.0
_RENEW_AFTER = 0.9  # of a token's life
_ONE_KEY_MAY_CAUSE = (400, 413, 414, 422, 500)
# Control characters, raw or as character references. XML forbids most of them.
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*1?[0-9a-fA-F]|0*(?:[12]?\d|3[01]));")
_PHRASES = {status.value: status.phrase for status in HTTPStatus}
_ADVICE = {
    **dict.fromkeys((301, 302, 303, 307, 308), "; redirects are not followed, so check the url"),
    **dict.fromkeys((401, 403), "; check the credentials and their permissions"),
}


class HttpSettings(SystemSettings, frozen=True, kw_only=True):
    """A subclass with a `__post_init__` of its own must call this one."""

    url: str

    def __post_init__(self) -> None:
        check_url(self.url)


class Token(msgspec.Struct, frozen=True, eq=False):
    """The result of signing in, and how long it lasts. `request` sends its headers."""

    headers: dict[str, str]
    seconds: float = float("inf")
    values: dict[str, str] = {}  # for a system that wants them in the path or the body: see `with_token`


SettingsT = TypeVar("SettingsT", bound=HttpSettings)


class HttpSystem(CirculationSystem[SettingsT]):
    """A system that is asked over HTTP. Write `fetch`, with `request`."""

    def __init__(self, settings: SettingsT, context: Context) -> None:
        super().__init__(settings, context)
        self._client = HttpClient(
            context.reactor,
            connections=settings.connections,
            reply_bytes=context.reply_bytes,
            ca_file=settings.ca_file,
        )
        self._token: Token | None = None
        self._token_expires = 0.0
        self._signing_in: SharedCalls[Token | None] = SharedCalls()

    async def sign_in(self, deadline: Deadline) -> Token | None:
        """Override to get a token, with `send`. It is renewed before it expires, and when it is refused."""
        return None

    def headers(self, method: str, url: str) -> dict[str, str]:
        """Override to add headers to every request, such as a key or a signature."""
        return {"Accept": "application/json"}

    def is_token_refused(self, reply: Reply) -> bool:
        """Override if the system has another way to say that a token has expired."""
        return reply.status == 401

    def throttled_for(self, reply: Reply, attempt: int) -> float | None:
        """Return the seconds to wait, if this reply says that we ask too often."""
        asked = reply.retry_after(self.context.reactor.seconds())
        if reply.status == 429 or (reply.status == 503 and asked is not None):
            return max(asked or 0.0, _FIRST_BACK_OFF_SECONDS * (1 << attempt))
        return None

    async def request(
        self,
        deadline: Deadline,
        method: str,
        path: str,
        *,
        params: Mapping[str, str | int] | None = None,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
    ) -> Reply:
        """Like `send`, but add the token from `sign_in`."""

        def call(token: Token | None) -> Awaitable[Reply]:
            all_headers = {**(token.headers if token else {}), **(headers or {})}
            return self.send(deadline, method, path, params=params, headers=all_headers, body=body)

        return await self.with_token(deadline, call)

    async def with_token(self, deadline: Deadline, call: Callable[[Token | None], Awaitable[Reply]]) -> Reply:
        """Make `call` with the token from `sign_in`, and once more with a new one if that is refused."""
        refused = None
        while True:
            token = await self._current_token(deadline, refused)
            reply = await call(token)
            if token is None or refused or not self.is_token_refused(reply):
                return reply
            refused = token

    async def send(
        self,
        deadline: Deadline,
        method: str,
        path: str,
        *,
        params: Mapping[str, str | int] | None = None,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
    ) -> Reply:
        """Make one call to `url` + `path`, within the member's rate and budget. Quote any id in `path`."""
        url = with_params(self.settings.url.rstrip("/") + path if path else self.settings.url, params or {})
        attempt = 0
        while True:
            await self.wait_turn(deadline)
            reply = await self._client.request(
                method, url, self.headers(method, url) | dict(headers or {}), body
            )
            if (pause := self.throttled_for(reply, attempt)) is None:
                return replace(reply, xml_depth=self.context.xml_depth)
            self.context.rate_limiter.pause(min(pause, _LONGEST_PAUSE_SECONDS))
            attempt += 1

    async def close(self) -> None:
        await self._client.close()

    async def _current_token(self, deadline: Deadline, refused: Token | None) -> Token | None:
        if (
            self._token
            and self._token is not refused
            and self.context.reactor.seconds() < self._token_expires
        ):
            return self._token
        return await self._signing_in.share_within(None, self._renew, deadline)

    async def _renew(self, deadline: Deadline) -> Token | None:
        self._token, asked = None, self.context.reactor.seconds()
        try:
            token = await self.sign_in(deadline)
        except BatchRefused as failure:
            raise MemberFailure(str(failure)) from None  # no key is to blame, so do not sign in again
        if token:
            self._token, self._token_expires = token, asked + token.seconds * _RENEW_AFTER
        return token


def _require_success(reply: Reply) -> None:
    # The body is left out: it may echo a key.
    if not 200 <= reply.status < 300:
        advice = _ADVICE.get(reply.status, "")
        kind = BatchRefused if reply.status in _ONE_KEY_MAY_CAUSE else MemberFailure
        raise kind(f"it answered HTTP {reply.status} {_PHRASES.get(reply.status, '')}".strip() + advice)


def read_json(reply: Reply, shape: type[T]) -> T:
    """Return a successful reply's body, checked against a msgspec type, or raise MemberFailure."""
    _require_success(reply)
    try:
        return _decode_json(reply.body.removeprefix(b"\xef\xbb\xbf"), shape)
    except msgspec.ValidationError as error:
        where = str(error).partition(" - at ")[2] or "its top level"
        raise MemberFailure(f"its reply is not in the expected form, at {where}") from None
    except (ValueError, RecursionError):
        raise MemberFailure("its reply is not JSON") from None


def _decode_json(body: bytes, shape: type[T]) -> T:
    try:
        return msgspec.json.decode(body, type=shape, strict=False)
    except msgspec.ValidationError:
        raise
    except ValueError:
        # A bad byte, a control character or half a surrogate pair in one note must not cost the whole reply.
        value = json.loads(body.decode(errors="replace"), strict=False)
        repaired = json.dumps(value, ensure_ascii=False).encode(errors="replace")
        return msgspec.json.decode(repaired, type=shape, strict=False)


def _parse_xml(body: bytes, depth: int) -> xml.Element:
    try:
        return xml.parse(body, depth)
    except ValueError:
        return xml.parse(_CONTROL_BYTES.sub(b"", body).decode(errors="replace").encode(), depth)


def read_xml(reply: Reply) -> Any:
    """Return a successful reply's root, as an lxml element, or raise MemberFailure."""
    _require_success(reply)
    try:
        return _parse_xml(reply.body, reply.xml_depth)
    except ValueError as error:
        # The parser's own words can quote the reply.
        fault = "is deeper than limits.xml_depth" if "limits.xml_depth" in str(error) else "is not XML"
        raise MemberFailure(f"its reply {fault}") from None
