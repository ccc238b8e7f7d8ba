"""Sending without waiting for the reactor's next round."""

from typing import Any

from twisted.internet import tcp


def send(transport: Any, data: bytes) -> None:
    """Like `transport.write`, which costs two more system calls and another round of polling."""
    is_plain = isinstance(transport, tcp.Connection) and transport.connected
    # A transport is among the reactor's writers while it has bytes queued, and those must go first.
    if is_plain and transport not in transport.reactor.getWriters():
        sent = transport.writeSomeData(data)
        if sent == len(data):
            return
        if isinstance(sent, int):
            data = data[sent:]
    transport.write(data)
