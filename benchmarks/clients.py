"""Z39.50 and SRU clients that do as little as they can while the clock runs, and read the records later."""

from __future__ import annotations

import re
import select
import socket
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from functools import cache
from time import perf_counter
from typing import NamedTuple, Protocol

import click

from benchmarks.corpus import PAGE
from onshelf.marc import iso2709, marcxml, xml
from onshelf.marc.record import Record
from onshelf.query.rpn import USES, Attribute, Operand, Type
from onshelf.query.tree import Index
from onshelf.z3950 import apdus, codec, oids
from onshelf.z3950.ber import INDEFINITE, header
from onshelf.z3950.framing import Framer

_PATIENCE_SECONDS = 30
_CONTENT_LENGTH = re.compile(rb"content-length: *(\d+)", re.IGNORECASE)


class Client(Protocol):
    greeting: bytes

    def search(self, term: str) -> bytes: ...

    def is_whole(self, reply: bytes) -> bool: ...

    def present(self, reply: bytes) -> bytes:
        """Return the request that follows the reply to a search, or nothing."""

    def records(self, reply: bytes) -> list[Record]: ...


class Z3950:
    greeting = codec.encode(apdus.InitRequest())

    def __init__(self, index: Index) -> None:
        self._attributes = (Attribute(Type.USE, USES[index][0]),)

    def search(self, term: str) -> bytes:
        query = Operand(self._attributes, term.encode())
        return codec.encode(apdus.SearchRequest(query=query, databases=("Default",)))

    def is_whole(self, reply: bytes) -> bool:
        at = still_open = 0
        with suppress(IndexError):
            while still_open or not at:
                _, start, length = header(reply, at)
                still_open += 1 if length == INDEFINITE else -(reply[at] == 0)
                at = start + max(length, 0)
            return at == len(reply)
        return False

    def present(self, reply: bytes) -> bytes:
        return _present_after(reply)

    def records(self, reply: bytes) -> list[Record]:
        response = _decode(reply)
        found = response.records if isinstance(response, apdus.PresentResponse) else ()
        return [
            iso2709.parse(each.record.content) for each in found if isinstance(each.record, apdus.External)
        ]


@cache
def _present_after(reply: bytes) -> bytes:
    response = _decode(reply)
    assert isinstance(response, apdus.SearchResponse)
    if not response.succeeded or response.set_status == apdus.SetStatus.SUBSET:
        raise click.ClickException(f"a search was answered with {response}")
    if not response.total:
        return b""
    return codec.encode(apdus.PresentRequest(start=1, count=min(PAGE, response.total), syntax=oids.USMARC))


def _decode(reply: bytes) -> apdus.Apdu:
    framer = Framer(len(reply), max_depth=50)
    framer.feed(reply)
    return codec.decode(framer.take() or b"")


class Sru:
    """Title searches, on a connection that is kept alive."""

    greeting = b""

    def search(self, term: str) -> bytes:
        return (
            f"GET /Default?version=1.2&operation=searchRetrieve&query=dc.title%3D{term}"
            f"&maximumRecords={PAGE}&recordSchema=marcxml HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
        ).encode()

    def is_whole(self, reply: bytes) -> bool:
        body, length = reply.find(b"\r\n\r\n") + 4, _CONTENT_LENGTH.search(reply)
        return body > 4 and length is not None and len(reply) - body == int(length[1])

    def present(self, reply: bytes) -> bytes:
        return b""

    def records(self, reply: bytes) -> list[Record]:
        response = xml.parse(reply.partition(b"\r\n\r\n")[2])
        return [marcxml.from_element(each) for each in response.iter(f"{{{marcxml.NAMESPACE}}}record")]


class Operation(NamedTuple):
    term: str
    seconds: float  # from the first byte sent to the last received
    reply: bytes


class Connections:
    """Each connection begins its next operation as soon as its last one ends."""

    def __init__(self, client: Client, port: int, count: int) -> None:
        self._client = client
        self._sockets = [socket.create_connection(("127.0.0.1", port)) for _ in range(count)]
        self._last_byte_at = 0.0
        if client.greeting:
            self._drive([self._ask(each, client.greeting) for each in self._sockets])

    def run(self, terms: Sequence[str]) -> tuple[list[Operation], float]:
        """Search for each term and fetch a page. Also return the time that it all took."""
        work = iter([(term, self._client.search(term)) for term in terms])
        done: list[Operation] = []
        began = perf_counter()
        self._drive([self._operate(each, work, done) for each in self._sockets])
        return done, perf_counter() - began

    def close(self) -> None:
        for each in self._sockets:
            each.close()

    # A generator below yields when it must wait for its socket.

    def _operate(
        self, line: socket.socket, work: Iterator[tuple[str, bytes]], done: list[Operation]
    ) -> Generator[None, None, None]:
        for term, search in work:
            began = perf_counter()
            reply = yield from self._ask(line, search)
            if present := self._client.present(reply):
                reply = yield from self._ask(line, present)
            done.append(Operation(term, self._last_byte_at - began, reply))

    def _ask(self, line: socket.socket, request: bytes) -> Generator[None, None, bytes]:
        line.sendall(request)
        reply = b""
        while not self._client.is_whole(reply):
            yield
            if not (data := line.recv(1 << 17)):
                raise click.ClickException("a server hung up")
            self._last_byte_at = perf_counter()
            reply += data
        return reply

    def _drive(self, conversations: Sequence[Iterator[None]]) -> None:
        waiting = {line.fileno(): each for line, each in zip(self._sockets, conversations, strict=True)}
        with select.epoll() as poll:
            for descriptor in waiting:
                poll.register(descriptor, select.EPOLLIN)
            ready = [(descriptor, 0) for descriptor in waiting]
            while ready:
                for descriptor, _ in ready:
                    if next(waiting[descriptor], "ended"):
                        poll.unregister(descriptor)
                        del waiting[descriptor]
                if not waiting:
                    return
                ready = poll.poll(_PATIENCE_SECONDS)
        raise click.ClickException(f"a server was silent for {_PATIENCE_SECONDS} s")
