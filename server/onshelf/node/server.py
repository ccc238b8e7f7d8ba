"""One serving process: start, reload and drain."""

from __future__ import annotations

import logging
import socket
from collections.abc import Callable
from typing import Any
from weakref import WeakSet

from twisted.internet.task import LoopingCall

from onshelf.app.context import Application
from onshelf.app.log import RequestLog
from onshelf.errors import MemberFailure, OperatorError
from onshelf.net.deadline import Reactor, sleep, start
from onshelf.net.redis import open_shared
from onshelf.node.accepting import AcceptPacer
from onshelf.node.port import Port, ServerCertificate
from onshelf.search.service import SearchService
from onshelf.settings.root import Settings

log = logging.getLogger("onshelf")

_REFRESH_SECONDS = 1.0
_FLUSH_SECONDS = 5.0
_FIRST_REQUEST_SECONDS = 0.25


class Server:
    def __init__(self, settings: Settings, reactor: Reactor, request_log: RequestLog) -> None:
        self._reactor = reactor
        self._shared = open_shared(settings, reactor)
        try:
            certificate = _certificate(settings)
            self._app = Application(
                settings, SearchService(settings, reactor, self._shared), reactor, request_log
            )
        except BaseException:
            self._shared.close()
            raise
        self._port = Port(self._app)
        self._port.certificate = certificate
        self._listener: Any = None
        self._refresher = LoopingCall(lambda: start(self._refresh()))
        self._refresher.clock = reactor
        self._trimmer = LoopingCall(self._port.buffers.trim)
        self._trimmer.clock = reactor
        self._last_trouble = ""

    async def start(self, listening: socket.socket) -> None:
        await self._refresh()
        self._app.service.start_trials()
        self._refresher.start(_REFRESH_SECONDS, now=False)
        self._trimmer.start(_REFRESH_SECONDS, now=False)
        self._listener = self._reactor.adoptStreamPort(listening.fileno(), listening.family, self._port)
        listening.close()
        if self._app.settings.server.workers > 1:
            self._port.pacer = AcceptPacer(self._listener, self._reactor)

    async def reload(self, settings: Settings) -> None:
        """Serve new requests with `settings`. If that raises, nothing has changed."""
        certificate = _certificate(settings)
        service = SearchService(settings, self._reactor, self._shared)
        try:
            await service.refresh()
        except BaseException:
            await service.close()
            raise
        retired = self._app.service
        self._app.configure(settings, service)
        self._port.certificate = certificate
        service.start_trials()
        start(self._retire(retired))

    async def drain(self) -> None:
        """Stop accepting connections, finish the requests under way, and close the connections."""
        if self._listener is not None:
            self._refresher.stop()
            self._trimmer.stop()
            await self._listener.stopListening()
        connections = self._port.connections
        # A client that has only just connected cannot tell a shutdown from a fault.
        await self._wait_until(lambda: not connections, _FIRST_REQUEST_SECONDS)
        for connection in list(connections):
            connection.shut_down()
        await self._wait_until(lambda: not self._app.open_requests, self._app.settings.server.deadline + 1)
        await self._wait_until(lambda: not connections, _FLUSH_SECONDS)
        self._app.request_log.metrics.flush()
        await self._app.service.close()
        self._shared.close()

    async def _retire(self, service: SearchService) -> None:
        """Close a replaced service once the connections that may use it have ended, or after a time limit."""
        earlier, settings = WeakSet(self._port.connections), self._app.settings
        patience = settings.limits.idle_seconds + settings.server.deadline
        await self._wait_until(lambda: self._port.connections.isdisjoint(earlier), patience, _REFRESH_SECONDS)
        await service.close()

    async def _wait_until(self, is_done: Callable[[], bool], seconds: float, pause: float = 0.02) -> None:
        give_up = self._reactor.seconds() + seconds
        while not is_done() and self._reactor.seconds() < give_up:
            await sleep(self._reactor, pause)

    async def _refresh(self) -> None:
        """Pick up other processes' loads. A failure is logged once, and the next refresh tries again."""
        self._app.request_log.metrics.flush()
        trouble = ""
        try:
            await self._app.service.refresh()
        except Exception as error:
            trouble = str(error)
            if trouble != self._last_trouble:
                is_expected = isinstance(error, MemberFailure | OperatorError)
                log.warning("Cannot follow the store: %s", error, exc_info=not is_expected)
        self._last_trouble = trouble


def _certificate(settings: Settings) -> ServerCertificate | None:
    return ServerCertificate(settings.server.tls) if settings.server.tls else None
