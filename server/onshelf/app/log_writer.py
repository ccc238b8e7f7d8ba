"""Writes the log from a thread, so that a reader that has stalled cannot freeze the server."""

from __future__ import annotations

import os
import select
import stat
import time
from contextlib import suppress
from datetime import UTC, datetime
from queue import SimpleQueue
from threading import Lock, Thread

import msgspec

_MOST_QUEUED_BYTES = 8 << 20
_SECONDS_TO_GATHER = 0.02  # waking the thread for each line would cost a tenth of a quick search
_SECONDS_TO_FINISH = 2.0


class LogWriter:
    """A text stream whose `write` never blocks.

    When the queue is full, new lines are dropped. The log says how many once it can be written again.
    A regular file has no reader to wait for, so it is written directly, which costs less.
    """

    def __init__(self, descriptor: int, most_bytes: int = _MOST_QUEUED_BYTES) -> None:
        self._descriptor = descriptor
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._room = most_bytes
        self._dropped = 0
        self._lock = Lock()
        self._queue: SimpleQueue[bytes | None] = SimpleQueue()
        self._thread = Thread(target=self._run, name="log writer", daemon=True)
        self._thread.start()

    def write(self, line: str) -> None:
        data = line.encode(errors="replace")
        if self._is_file:
            self._send(data)
            return
        with self._lock:
            if len(data) > self._room:
                self._dropped += 1
                return
            self._room -= len(data)
        self._queue.put(data)

    def close(self) -> None:
        """Write what is queued, but do not wait long for a stalled reader."""
        self._queue.put(None)
        self._thread.join(_SECONDS_TO_FINISH)

    def _run(self) -> None:
        while (data := self._queue.get()) is not None:
            self._send(data)
            with self._lock:
                self._room += len(data)
                dropped = self._dropped if self._queue.empty() else 0
                self._dropped -= dropped
            if dropped:
                message = f"{dropped} lines of the log were dropped, because it was not being read"
                facts = {"time": datetime.now(UTC), "event": "warning", "message": message}
                self._send(msgspec.json.encode(facts) + b"\n")
            if self._queue.empty():
                time.sleep(_SECONDS_TO_GATHER)

    def _send(self, data: bytes) -> None:
        """One line is one write, so that the lines of several workers do not mix."""
        with suppress(OSError):  # a full disk or a closed pipe must not stop the searches
            while data:
                try:
                    data = data[os.write(self._descriptor, data) :]
                except BlockingIOError:
                    select.select([], [self._descriptor], [])
