"""Writes to a socket at once, without waiting for the event loop's next turn."""

from typing import Any

from twisted.internet import tcp


def send(transport: Any, data: bytes) -> None:
    """Do what `transport.write` does, with two fewer system calls and no further round of polling."""
    is_plain = isinstance(transport, tcp.Connection) and transport.connected and not transport.TLS
    # A transport is among the reactor's writers while it has bytes queued, and those must go first.
    if is_plain and transport not in transport.reactor.getWriters():
        sent = transport.writeSomeData(data)
        if sent == len(data):
            return
        if isinstance(sent, int):
            data = data[sent:]
    transport.write(data)
