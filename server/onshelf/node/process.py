"""A serving process's dealings with the operating system: its log, its signals and its event loop."""

from __future__ import annotations

import atexit
import gc
import logging
import signal
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from msgspec.structs import replace
from twisted.internet.defer import Deferred, DeferredLock
from twisted.logger import LogLevel, formatEvent, globalLogBeginner
from twisted.python.failure import Failure

from onshelf.app.log import RequestLog
from onshelf.app.log_writer import LogWriter
from onshelf.errors import MemberFailure, OperatorError
from onshelf.net.deadline import Reactor, start
from onshelf.net.h11_patch import patch_h11
from onshelf.net.threads import ThreadPool
from onshelf.node.server import Server
from onshelf.settings.root import Settings

T = TypeVar("T")

log = logging.getLogger("onshelf")

# asn1tools takes five frames for each level of limits.ber_depth.
_STACK_FRAMES = 4000


def open_request_log() -> RequestLog:
    writer = LogWriter(sys.stderr.fileno())
    atexit.register(writer.close)
    request_log = RequestLog(writer.write)
    log.addHandler(request_log)
    log.setLevel(logging.INFO)
    log.propagate = False
    return request_log


def run(main: Callable[[Reactor], Awaitable[T]]) -> T:
    """Run the event loop until `main` ends. A process can do this once."""
    from twisted.internet import reactor as default_reactor

    reactor: Reactor = default_reactor
    sys.setrecursionlimit(_STACK_FRAMES)
    patch_h11()
    globalLogBeginner.beginLoggingTo([_log_twisted_error], discardBuffer=True, redirectStandardIO=False)  # type: ignore[list-item]
    results: list[Any] = []

    def begin() -> None:
        work = start(main(reactor)).addBoth(results.append).addBoth(lambda _: reactor.stop())
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            on_signals(reactor, work.cancel, signal.SIGINT)

    reactor.callWhenRunning(begin)
    reactor.run(installSignalHandlers=False)
    if isinstance(results[0], Failure):
        results[0].raiseException()
    result: T = results[0]
    return result


def on_signals(reactor: Reactor, action: Callable[[], object], *numbers: int) -> None:
    for number in numbers:
        signal.signal(number, lambda *_: reactor.callFromThread(action))


def keep_fixed_settings(old: Settings, new: Settings) -> Settings:
    """Return `new`, with the old values of the settings that only a restart can change."""
    server = replace(new.server, listen=old.server.listen, workers=old.server.workers)
    kept = replace(new, server=server, cache=old.cache)
    if kept != new:
        log.warning("server.listen, server.workers and cache change only at a restart")
    return kept


def log_failed_reload(error: Exception) -> None:
    is_expected = isinstance(error, OperatorError | MemberFailure | OSError)
    log.error("Not reloaded; the old configuration stays: %s", error, exc_info=None if is_expected else error)


class Process:
    """Runs a `Server` until a signal stops it, and reloads it on request."""

    def __init__(self, settings: Settings, reactor: Reactor, request_log: RequestLog) -> None:
        self._reactor = reactor
        self._settings = settings
        self._server = Server(settings, reactor, request_log)
        self._stopped: Deferred[None] = Deferred()
        self._reloading = DeferredLock()

    async def serve(self, listening: socket.socket, on_ready: Callable[[], object]) -> None:
        _raise_descriptor_limit()
        on_signals(self._reactor, self.stop, signal.SIGTERM, signal.SIGINT)
        try:
            await self._server.start(listening)
            _tune_garbage_collector()
            on_ready()
            await self._stopped
        finally:
            await self._server.drain()

    def stop(self) -> None:
        if not self._stopped.called:
            self._stopped.callback(None)

    def reload(self, prepare: Callable[[], Settings]) -> Deferred[bool]:
        """Reload, and return whether the new settings were accepted. `prepare` runs in a thread."""
        return self._reloading.run(lambda: start(self._reload(prepare)))

    async def _reload(self, prepare: Callable[[], Settings]) -> bool:
        try:
            new = await ThreadPool(self._reactor, 1).run(prepare)
            await self._server.reload(keep_fixed_settings(self._settings, new))
        except Exception as error:
            log_failed_reload(error)
            return False
        log.info("Reloaded the configuration")
        return True


def _tune_garbage_collector() -> None:
    # Start-up objects are never freed, and reference counting frees nearly all of a request's objects.
    gc.freeze()
    gc.set_threshold(20_000)


def _raise_descriptor_limit() -> None:
    # The usual soft limit, 1024, is below limits.connections.
    with suppress(ImportError, ValueError, OSError):
        import resource

        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def _log_twisted_error(event: dict[str, Any]) -> None:
    if event["log_level"] >= LogLevel.error:
        failure = event.get("log_failure")
        log.error("%s", formatEvent(event), exc_info=failure.value if failure else None)
