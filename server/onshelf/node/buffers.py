"""Keeps unfinished requests and unread replies, of all connections together, within `limits.buffer_bytes`."""

from __future__ import annotations

import logging
from collections.abc import Collection
from typing import Protocol

from onshelf.app.context import Application

log = logging.getLogger("onshelf")

# Counting takes a pass over every connection, so the limit may be passed by this much first.
_SLACK = 1 / 8


class BufferOwner(Protocol):
    @property
    def buffered(self) -> int: ...

    def abort(self) -> None: ...


class Buffers:
    def __init__(self, app: Application, connections: Collection[BufferOwner]) -> None:
        self._app = app
        self._connections = connections
        self._holders: list[BufferOwner] = []  # the one that has held bytes for longest is first
        self._uncounted = 0

    def received(self, size: int) -> None:
        self._uncounted += size
        if self._uncounted > self._app.settings.limits.buffer_bytes * _SLACK:
            self.trim()

    def trim(self) -> None:
        """Call it about once a second too, for the replies."""
        self._uncounted = 0
        sizes = {each: size for each in self._connections if (size := each.buffered)}
        self._holders = [each for each in dict.fromkeys([*self._holders, *sizes]) if each in sizes]
        most = self._app.settings.limits.buffer_bytes
        excess, closed = sum(sizes.values()) - most, 0
        while excess > 0:
            slowest = self._holders.pop(0)
            slowest.abort()
            excess -= sizes[slowest]
            closed += 1
        if closed:
            log.warning(
                "Closed %s slow connections, to hold only %s bytes (limits.buffer_bytes)", closed, most
            )
