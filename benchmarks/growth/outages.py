"""A line on loopback to a server of our own, which can be made to fail and to recover."""

from __future__ import annotations

import select
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from benchmarks.servers import Server

FAULTS = ("hangs up", "is silent", "cuts replies short", "sends garbage")


class Line(socketserver.ThreadingTCPServer):
    """`fault` is empty or one of FAULTS. It takes effect at once, also on open connections."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, target: Server) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.fault = ""
        self.entrance = Server(target.pid, self.server_address[1])
        self._target = target

    def finish_request(self, request: object, client_address: object) -> None:
        assert isinstance(request, socket.socket)
        with suppress(OSError), socket.create_connection(("127.0.0.1", self._target.port)) as server:
            request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._relay(request, server)

    def _relay(self, client: socket.socket, server: socket.socket) -> None:
        while True:
            source = select.select([client, server], [], [])[0][0]
            data, fault = source.recv(1 << 16), self.fault
            if not data or fault == "hangs up":
                return
            if source is client:
                if fault != "is silent":
                    server.sendall(data)
            elif fault == "cuts replies short":
                client.sendall(data[: len(data) // 2])
                return
            else:
                client.sendall(b"?!\r\n\r\n" if fault == "sends garbage" else data)


@contextmanager
def line_to(target: Server) -> Iterator[Line]:
    with Line(target) as line:
        threading.Thread(target=line.serve_forever, daemon=True).start()
        try:
            yield line
        finally:
            line.shutdown()
