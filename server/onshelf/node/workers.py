"""Several processes on one socket, under a supervisor that starts, replaces, reloads and drains them."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from onshelf.app import metrics
from onshelf.errors import OperatorError
from onshelf.net.deadline import Reactor
from onshelf.node import process
from onshelf.settings.root import Settings

log = logging.getLogger("onshelf")

_TICK_SECONDS = 0.2
# A worker that cannot start must not be restarted in a tight loop.
_SHORTEST_LIFE_SECONDS = 1.0
_DRAIN_MARGIN_SECONDS = 15.0


class _Worker:
    """A worker process. Its pipe carries settings to it and its replies back. Closing it stops the worker."""

    def __init__(self, settings: Settings, listening: socket.socket) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=(settings, listening, theirs))
        self.process.start()
        theirs.close()
        self.born = time.monotonic()
        self.trouble = ""  # why it could not start
        self._offers: list[Settings] = []

    def offer(self, settings: Settings) -> None:
        self._offers.append(settings)
        with suppress(OSError):  # it has just died, and its replacement will get the settings
            self.pipe.send(settings)

    def verdicts(self) -> Iterator[tuple[Settings, bool]]:
        """Read its replies, which say whether it accepted each set of settings that it was sent."""
        with suppress(EOFError, OSError):
            while self.pipe.poll():
                if isinstance(word := self.pipe.recv(), str):
                    self.trouble = word
                else:
                    yield self._offers.pop(0), word

    def wait_until_ready(self) -> None:
        try:
            trouble = self.pipe.recv()
        except EOFError:
            trouble = "a worker died as it started"
        if trouble:
            raise OperatorError(trouble)


class Supervisor:
    def __init__(self, settings: Settings, listening: socket.socket, prepare: Callable[[], Settings]) -> None:
        self._settings = settings  # the last that a worker has accepted
        self._offered: Settings | None = None
        self._listening = listening
        self._prepare = prepare
        self._workers: list[_Worker] = []
        self._signals: list[int] = []

    def serve(self, on_ready: Callable[[], object]) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda number, _: self._signals.append(number))
        with tempfile.TemporaryDirectory(prefix="onshelf-metrics-") as folder:
            os.environ[metrics.FOLDER_VARIABLE] = folder
            try:
                self._workers = [self._new_worker() for _ in range(self._settings.server.workers)]
                for worker in self._workers:
                    worker.wait_until_ready()
                on_ready()
                self._supervise()
            finally:
                self._drain()

    def _new_worker(self) -> _Worker:
        worker = _Worker(self._settings, self._listening)
        if self._offered:
            worker.offer(self._offered)
        return worker

    def _supervise(self) -> None:
        # A reload may load files for minutes, and dead workers must be replaced meanwhile.
        reloader = ThreadPoolExecutor(1)
        reloads = []
        while True:
            wait(
                [worker.process.sentinel for worker in self._workers if worker.process.is_alive()],
                _TICK_SECONDS,
            )
            while self._signals:
                if self._signals.pop(0) != signal.SIGHUP:
                    reloader.shutdown(wait=False, cancel_futures=True)
                    return
                reloads.append(reloader.submit(self._prepare))
            while reloads and reloads[0].done():
                self._hand_out(reloads.pop(0).result)
            self._hear_verdicts()
            self._replace_the_dead()

    def _hand_out(self, prepared: Callable[[], Settings]) -> None:
        try:
            self._offered = process.keep_fixed_settings(self._settings, prepared())
        except Exception as error:
            process.log_failed_reload(error)
            return
        for worker in self._workers:
            worker.offer(self._offered)

    def _hear_verdicts(self) -> None:
        """Keep settings only once a worker accepts them, since some mistakes show only in a worker."""
        for worker in self._workers:
            for settings, is_taken in worker.verdicts():
                if settings is self._offered:
                    self._offered = None
                if is_taken:
                    self._settings = settings

    def _replace_the_dead(self) -> None:
        for place, worker in enumerate(self._workers):
            if not worker.process.is_alive() and time.monotonic() > worker.born + _SHORTEST_LIFE_SECONDS:
                cause = worker.trouble or worker.process.exitcode
                log.warning("Worker %s ended (%s); starting another", worker.process.pid, cause)
                worker.pipe.close()
                self._workers[place] = self._new_worker()

    def _drain(self) -> None:
        self._listening.close()
        for worker in self._workers:
            worker.pipe.close()
        give_up = time.monotonic() + self._settings.server.deadline + _DRAIN_MARGIN_SECONDS
        for worker in self._workers:
            worker.process.join(max(0.0, give_up - time.monotonic()))
            worker.process.kill()


def _work(settings: Settings, listening: socket.socket, pipe: Connection) -> None:
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    listening.setblocking(False)
    request_log = process.open_request_log()

    def tell(word: str | bool) -> None:
        with suppress(OSError):
            pipe.send(word)

    async def main(reactor: Reactor) -> None:
        worker = process.Process(settings, reactor, request_log)

        def reload(offered: Settings) -> None:
            worker.reload(lambda: offered).addCallback(tell)

        def obey() -> None:
            with suppress(EOFError, OSError):
                while True:
                    reactor.callFromThread(reload, pipe.recv())
            reactor.callFromThread(worker.stop)

        def on_ready() -> None:
            tell("")
            threading.Thread(target=obey, daemon=True).start()

        await worker.serve(listening, on_ready)

    try:
        process.run(main)
    except OperatorError as error:
        tell(str(error))
        raise SystemExit(1) from None
