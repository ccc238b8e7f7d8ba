"""A whole server with no sockets, so that bytes reach every front end as a client's would."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from logging.handlers import BufferingHandler
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory

from twisted.internet.address import IPv4Address
from twisted.internet.task import Clock
from twisted.internet.testing import StringTransport

from onshelf.app.context import Application
from onshelf.app.log import RequestLog
from onshelf.demo.running import FILES
from onshelf.net.h11_patch import patch_h11
from onshelf.net.shared_state import SharedState
from onshelf.node.port import Port
from onshelf.search.service import SearchService
from onshelf.settings.reading import build_settings
from onshelf.union.load.loader import load_changed

_PATIENCE_SECONDS = 60


class _Reactor(Clock):
    def __init__(self) -> None:
        super().__init__()
        self.from_threads: SimpleQueue[Callable[[], object]] = SimpleQueue()

    def callFromThread(self, action: Callable[..., object], *arguments: object) -> None:
        self.from_threads.put(partial(action, *arguments))


class _Line(StringTransport):
    dataBuffer, _tempDataLen = b"", 0

    def setTcpNoDelay(self, _: bool) -> None:
        pass


def receive(data: bytes) -> None:
    """From a trusted balancer, which may send a PROXY header, and in two pieces."""
    port, reactor, _ = _server()
    with no_logged_errors():
        connection = port.buildProtocol(IPv4Address("TCP", "127.0.0.1", 1))
        connection.makeConnection(line := _Line())
        for piece in (data[: len(data) // 2], data[len(data) // 2 :]):
            if piece and not line.disconnecting:
                connection.dataReceived(piece)
            reactor.advance(0.01)
            while port.app.open_requests:
                reactor.from_threads.get(timeout=_PATIENCE_SECONDS)()
                reactor.advance(0)
        connection.connectionLost()
        assert not reactor.getDelayedCalls(), "a timer outlives its connection"


@contextmanager
def no_logged_errors() -> Iterator[None]:
    """The server turns a fault of its own into a refusal, and logs it."""
    log, handler = logging.getLogger("onshelf"), BufferingHandler(1 << 30)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
    for record in handler.buffer:
        if record.levelno >= logging.ERROR:
            raise AssertionError(record.getMessage()) from record.exc_info[1] if record.exc_info else None


@cache
def _server() -> tuple[Port, _Reactor, TemporaryDirectory[str]]:
    folder = TemporaryDirectory(prefix="onshelf-fuzz-")
    members = {
        code: {"dialect": dialect, "catalog": {"type": "marc", "files": [str(FILES / f"{code}.mrk")]}}
        for code, dialect in (("north", "marc21"), ("river", "koha"))
    }
    table = {"members": members, "server": {"proxies": ["127.0.0.1"], "cors": ["*"]}}
    settings, reactor = build_settings(table, Path(folder.name)), _Reactor()
    load_changed(settings)
    patch_h11()
    service = SearchService(settings, reactor, SharedState(reactor))
    return Port(Application(settings, service, reactor, RequestLog(lambda line: None))), reactor, folder
