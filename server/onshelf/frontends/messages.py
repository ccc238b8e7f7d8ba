"""An HTTP request and response as plain values, so that the HTTP front ends need no sockets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from msgspec import Struct


class Request(Struct, frozen=True, kw_only=True):
    method: str = "GET"
    path: str = "/"  # percent-decoded
    params: dict[str, str] = {}  # from the query string, and from a posted form
    pairs: Sequence[tuple[str, str]] = ()  # the same in order, with every value of a repeated name
    headers: dict[str, str] = {}  # names in lower case
    body: bytes = b""
    host: str = "127.0.0.1:2100"  # as the client named this server
    secure: bool = False

    @property
    def repeated(self) -> frozenset[str]:
        """The names of the parameters that were given more than once."""
        return frozenset(name for name, times in Counter(name for name, _ in self.pairs).items() if times > 1)


class Response(Struct, frozen=True):
    body: bytes
    content_type: str
    status: int = 200
    headers: dict[str, str] = {}
