"""An HTTP client for one system: pooled, limited in size, and with failure messages that hold no secret."""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from functools import partial
from pathlib import Path
from string import punctuation
from urllib.parse import quote, urlencode, urlsplit

import h11
from msgspec import Struct

from onshelf import __version__
from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.net.http_proxy import Proxy, host_and_port, proxy_for
from onshelf.net.pool import Pool
from onshelf.net.stream import Disconnected, Stream, connect
from onshelf.net.tls import trust_root

_HEADER_BYTES = 64 << 10
_PROXY_LOGIN_NEEDED = 407
_GZIP = 16 + zlib.MAX_WBITS


class Reply(Struct, frozen=True):
    status: int
    headers: dict[str, str]  # names in lower case; the values of a repeated header are joined by "\n"
    body: bytes
    xml_depth: int = 64  # how deep `read_xml` follows the body

    def retry_after(self, now: float) -> float | None:
        """Return the seconds that a Retry-After header asks for, whether it gives a number or a date."""
        text = self.headers.get("retry-after", "").strip()
        try:
            return (
                float(text) if text.isdecimal() else max(0.0, parsedate_to_datetime(text).timestamp() - now)
            )
        except ValueError:
            return None


def with_params(url: str, params: Mapping[str, str | int]) -> str:
    if not params:
        return url
    return url + ("&" if "?" in url else "?") + urlencode(params, quote_via=quote)


class HttpClient:
    """Redirects are not followed: credentials go to the configured host and to no other."""

    def __init__(
        self, reactor: Reactor, *, connections: int, reply_bytes: int, ca_file: Path | None = None
    ) -> None:
        trust_root(ca_file)  # a bad file is found now, and not by the first search
        self._reactor = reactor
        self._connections = connections
        self._reply_bytes = reply_bytes
        self._ca_file = ca_file
        self._pools: dict[tuple[str, int, bool, Proxy | None], Pool[_Connection]] = {}

    async def request(
        self, method: str, url: str, headers: Mapping[str, str] | None = None, body: bytes | None = None
    ) -> Reply:
        """Return the reply, whatever its status. The caller limits the time, with a `Deadline`.

        No request of ours changes anything, so even a POST is repeated if its connection was stale.
        """
        parts = urlsplit(url)
        tls, proxy = parts.scheme == "https", proxy_for(url)
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        try:
            host = (parts.hostname or "").encode("idna").decode()
            all_headers = {
                "Host": parts.netloc.encode("idna").decode(),
                "User-Agent": f"Onshelf/{__version__}",
                "Accept-Encoding": "gzip",
                **({} if body is None else {"Content-Length": str(len(body))}),
                **(headers or {}),
            }
            if proxy and not tls:
                target = f"http://{all_headers['Host']}{target}"
                all_headers |= proxy.headers
            head = h11.Request(
                method=method, target=quote(target, punctuation), headers=list(all_headers.items())
            )
        except (h11.LocalProtocolError, UnicodeError):
            raise MemberFailure("a key or token has a character that HTTP cannot send") from None
        origin = host, parts.port or (443 if tls else 80), tls, proxy
        if origin not in self._pools:
            self._pools[origin] = Pool(self._reactor, partial(self._connect, *origin), self._connections)
        reply = await self._pools[origin].run(lambda connection: connection.exchange(head, body or b""))
        if reply.status == _PROXY_LOGIN_NEEDED:
            raise _refused_by_proxy(reply.status)
        return reply

    async def close(self) -> None:
        while self._pools:
            self._pools.popitem()[1].close()

    async def _connect(self, host: str, port: int, tls: bool, proxy: Proxy | None) -> _Connection:
        address = host_and_port(host, port)
        if proxy is None:
            stream = await connect(self._reactor, address, tls=tls, ca_file=self._ca_file)
            return _Connection(stream, self._reply_bytes)
        try:
            stream = await connect(self._reactor, proxy.address)
        except MemberFailure as failure:
            raise MemberFailure(f"the HTTP proxy: {failure}", failure.state) from None
        try:
            if tls:
                await _Connection(stream, self._reply_bytes).open_tunnel(address, proxy)
                stream.start_tls(host, self._ca_file)
        except BaseException:
            stream.close()
            raise
        return _Connection(stream, self._reply_bytes)


def _refused_by_proxy(status: int) -> MemberFailure:
    advice = "; check its user and password" if status == _PROXY_LOGIN_NEEDED else ""
    return MemberFailure(f"the HTTP proxy answered HTTP {status}{advice}", State.UNREACHABLE)


class _Connection:
    def __init__(self, stream: Stream, reply_bytes: int) -> None:
        self._stream = stream
        self._reply_bytes = reply_bytes
        self._h11 = h11.Connection(h11.CLIENT, _HEADER_BYTES)

    @property
    def is_reusable(self) -> bool:
        return self._stream.is_reusable

    def close(self) -> None:
        self._stream.close()

    async def open_tunnel(self, address: str, proxy: Proxy) -> None:
        """Ask the proxy at the other end to connect us to an address."""
        headers = [("Host", address), *proxy.headers.items()]
        self._send(h11.Request(method="CONNECT", target=address, headers=headers), h11.EndOfMessage())
        response, _ = await self._receive()
        if self._h11.their_state is not h11.SWITCHED_PROTOCOL:
            raise _refused_by_proxy(response.status_code)

    async def exchange(self, head: h11.Request, body: bytes) -> Reply:
        self._send(head, h11.Data(body), h11.EndOfMessage())
        response, content = await self._receive()
        if self._h11.their_state is self._h11.our_state is h11.DONE and not self._h11.trailing_data[0]:
            self._h11.start_next_cycle()
        else:
            self.close()
        headers: dict[str, str] = {}
        for raw_name, raw_value in response.headers:
            name, value = raw_name.decode(), raw_value.decode("latin-1")
            headers[name] = f"{headers[name]}\n{value}" if name in headers else value
        if "gzip" in headers.get("content-encoding", "").lower():
            content = self._decompress(content)
        return Reply(response.status_code, headers, content)

    def _send(self, *events: h11.Event) -> None:
        self._stream.write(b"".join(self._h11.send(event) or b"" for event in events))

    async def _receive(self) -> tuple[h11.Response, bytes]:
        response, content, received, has_ended = None, bytearray(), 0, False
        while True:
            try:
                event = self._h11.next_event()
            except h11.RemoteProtocolError:
                raise (Disconnected() if has_ended else MemberFailure("its reply is not HTTP")) from None
            if isinstance(event, h11.Response):
                response = event
            elif isinstance(event, h11.Data):
                content += event.data
            elif response and (isinstance(event, h11.EndOfMessage) or event is h11.PAUSED):
                return response, bytes(content)
            elif event is h11.NEED_DATA:
                try:
                    data = await self._stream.read()
                except Disconnected:
                    data, has_ended = b"", True  # which is how a body without a length ends
                self._check_size(received := received + len(data))
                self._h11.receive_data(data)
            elif not isinstance(event, h11.InformationalResponse):
                raise Disconnected

    def _decompress(self, content: bytes) -> bytes:
        try:
            content = zlib.decompressobj(_GZIP).decompress(content, self._reply_bytes + 1)
        except zlib.error:
            raise MemberFailure("its reply is not valid gzip") from None
        self._check_size(len(content))
        return content

    def _check_size(self, size: int) -> None:
        if size > self._reply_bytes:
            raise MemberFailure(f"its reply is over {self._reply_bytes} bytes (limits.reply_bytes)")
