"""HTTP towards one member: pooled, capped in size, and failing in words that hold no secret."""

from __future__ import annotations

from collections.abc import Mapping
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from msgspec import Struct
from treq.client import HTTPClient
from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.error import ConnectError, ConnectingCancelledError, DNSLookupError
from twisted.internet.protocol import Protocol, connectionDone
from twisted.python.failure import Failure
from twisted.web import client
from twisted.web._newclient import ParseError, RequestNotSent
from twisted.web.http import PotentialDataLoss

from onshelf import __version__
from onshelf.errors import MemberFailure
from onshelf.net.deadline import Reactor
from onshelf.net.pool import Turns
from onshelf.net.stream import Disconnected, unreachable
from onshelf.net.tls import tls_failure, trust_root

_BROKEN_EXCHANGES = (client.ResponseFailed, client.RequestTransmissionFailed, RequestNotSent)


class Reply(Struct, frozen=True):
    status: int
    headers: dict[str, str]  # names in lower case; the values of a repeated header are joined by "\n"
    body: bytes

    def retry_after(self, now: float) -> float | None:
        """The seconds that a Retry-After header asks for, whether it gives a number or a date."""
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
        self._reply_bytes = reply_bytes
        self._turns = Turns(reactor, connections)
        self._pool = client.HTTPConnectionPool(reactor)
        self._pool.maxPersistentPerHost = connections
        self._pool.retryAutomatically = False
        policy = client.BrowserLikePolicyForHTTPS(trust_root(ca_file))
        agent: Any = client.Agent(reactor, policy, pool=self._pool)
        self._treq = HTTPClient(agent)

    async def request(
        self, method: str, url: str, headers: Mapping[str, str] | None = None, body: bytes | None = None
    ) -> Reply:
        """Any status is a reply. The caller bounds the time, with a `Deadline`."""
        all_headers = {"User-Agent": f"Onshelf/{__version__}", **(headers or {})}
        async with self._turns:
            try:
                return await self._exchange(method, url, all_headers, body)
            except Disconnected:
                # Every request of ours is a question, so even a POST is safe to repeat.
                await self.close()
                return await self._exchange(method, url, all_headers, body)

    async def close(self) -> None:
        await self._pool.closeCachedConnections()

    async def _exchange(self, method: str, url: str, headers: Any, body: bytes | None) -> Reply:
        try:
            response = await self._treq.request(
                method, url, headers=headers, data=body, allow_redirects=False, unbuffered=True
            )
            collector = _Collector(self._reply_bytes)
            response.deliverBody(collector)
            content = await collector.finished
        except ConnectingCancelledError:
            raise CancelledError from None
        except (ConnectError, DNSLookupError) as error:
            raise unreachable(error) from None
        except _BROKEN_EXCHANGES as error:
            raise _explain(getattr(error, "reasons", [])) from None
        received = {
            name.decode("latin-1").lower(): b"\n".join(values).decode("latin-1")
            for name, values in response.headers.getAllRawHeaders()
        }
        return Reply(response.code, received, content)


def _explain(reasons: list[Failure]) -> Exception:
    for reason in reasons:
        if reason.check(CancelledError):
            return CancelledError()
        if failure := tls_failure(reason):
            return failure
        if reason.check(ParseError, ValueError):
            return MemberFailure("its reply is not HTTP")
    return Disconnected()


class _Collector(Protocol):
    """Gathers a body, and hangs up on one that is too long or no longer wanted."""

    transport: Any

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._body = bytearray()
        self.finished: Deferred[bytes] = Deferred(lambda _: self._hang_up())

    def dataReceived(self, data: bytes) -> None:
        if self.finished.called:
            return
        self._body += data
        if len(self._body) > self._limit:
            self._hang_up()
            self.finished.errback(
                MemberFailure(f"its reply is over {self._limit} bytes (limits.reply_bytes)")
            )

    def connectionLost(self, reason: Failure = connectionDone) -> None:
        if self.finished.called:
            return
        if reason.check(client.ResponseDone, PotentialDataLoss):
            self.finished.callback(bytes(self._body))
        else:
            self.finished.errback(_explain(getattr(reason.value, "reasons", [])))

    def _hang_up(self) -> None:
        self.transport.stopProducing()
