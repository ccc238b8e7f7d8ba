"""Spreads new connections over the workers that share one listening socket.

Left alone, the first worker to wake accepts everything that is waiting. A client that opens a pool of
connections together would then use one core for as long as it keeps them.
"""

from __future__ import annotations

from typing import Any

from onshelf.net.deadline import Reactor

_SECONDS_FOR_EACH = 0.001


class AcceptPacer:
    """Lets a listener accept about one connection a millisecond, which leaves the next to another worker."""

    def __init__(self, listener: Any, clock: Reactor) -> None:
        self._listener = listener
        self._clock = clock
        self._is_paused = False
        listener.numberAccepts = 1

    def accepted(self) -> None:
        if not self._is_paused:
            self._is_paused = True
            self._listener.stopReading()
            self._clock.callLater(_SECONDS_FOR_EACH, self._resume, self._clock.seconds())

    def _resume(self, paused_at: float) -> None:
        self._is_paused = False
        if self._listener.connected and not self._listener.disconnecting:
            # A busy event loop comes back late, and must not fall behind with accepting too.
            self._listener.numberAccepts = max(
                1, int((self._clock.seconds() - paused_at) / _SECONDS_FOR_EACH)
            )
            self._listener.startReading()
