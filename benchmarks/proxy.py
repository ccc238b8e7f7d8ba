"""A loopback proxy in front of a server of our own. It can add a distant member's delay, and can fail."""

from __future__ import annotations

import select
import socket
import socketserver
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from benchmarks.servers import Server

FAULTS = ("hangs up", "is silent", "cuts replies short", "sends garbage")


class Exchange(NamedTuple):
    """When a request reached the proxy, and when the proxy began to pass its reply back."""

    asked: float
    answered: float


class DelayingProxy(socketserver.ThreadingTCPServer):
    """Holds each request back for `delay` seconds, and notes it in `exchanges`.

    `fault` is empty or one of FAULTS. It takes effect at once, also on open connections.
    """

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, target: Server, delay: float) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.fault = ""
        self.delay = delay
        self.exchanges: list[Exchange] = []
        self.entrance = Server(target.pid, self.server_address[1])
        self._target = target

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._target.port)) as server:
            request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._relay(request, server)

    def _relay(self, client: socket.socket, server: socket.socket) -> None:
        asked = None
        while True:
            source = select.select([client, server], [], [])[0][0]
            data, fault = source.recv(1 << 16), self.fault
            if not data or fault == "hangs up":
                return
            if source is client:
                if self.delay and asked is None:
                    asked = time.monotonic()
                    time.sleep(self.delay)
                if fault != "is silent":
                    server.sendall(data)
                continue
            if asked is not None:
                self.exchanges.append(Exchange(asked, time.monotonic()))
                asked = None
            if fault == "cuts replies short":
                client.sendall(data[: len(data) // 2])
                return
            client.sendall(b"?!\r\n\r\n" if fault == "sends garbage" else data)


@contextmanager
def proxy_to(target: Server, delay: float = 0.0) -> Iterator[DelayingProxy]:
    with DelayingProxy(target, delay) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


def take_serial_trips(proxies: Iterable[DelayingProxy]) -> int:
    """Return the longest chain of exchanges in which each began after the last ended. Forget them all."""
    exchanges: list[Exchange] = []
    for proxy in proxies:
        exchanges += proxy.exchanges
        proxy.exchanges.clear()
    trips, last_answer = 0, 0.0
    for asked, answered in sorted(exchanges, key=lambda each: each.answered):
        if asked >= last_answer:
            trips, last_answer = trips + 1, answered
    return trips
