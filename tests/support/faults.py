"""A loopback proxy that misbehaves on demand, in front of a server that the test started.

with FaultProxy(north.port) as proxy:
    proxy.fault = "trickle"  # takes effect at once, also on open connections

It runs in threads, so it suits both plain and asynchronous tests.
"""

import socket
import threading
from contextlib import contextmanager, suppress

from twisted.internet import reactor
from twisted.internet.address import IPv4Address

PAGE = b"<html><head><title>Maintenance</title></head><body>Back soon.</body></html>"
HTML = b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Length: %d\r\n\r\n%s" % (len(PAGE), PAGE)
GARBAGE = bytes(range(7, 256, 3)) + b"\r\n\r\n"
# How an endless reply starts and goes on: a chunked body, or a BER value of indefinite length.
ENDLESS_HTTP = (
    b"HTTP/1.1 200 OK\r\nContent-Type: text/xml\r\nTransfer-Encoding: chunked\r\n\r\n",
    b"4000\r\n" + b" " * 0x4000 + b"\r\n",
)
ENDLESS_BER = (b"\xb7\x80", b"\x04\x82\x40\x00" + b" " * 0x4000)

FAULTS = ("refuse", "silent", "trickle", "freeze", "cut", "garbage", "html", "endless")


class FaultProxy:
    """`fault` is None or one of FAULTS. `delay` holds each request back for that many seconds."""

    def __init__(self, target_port, fault=None, delay=0.0):
        self.target_port, self.delay = target_port, delay
        self.port = 0
        self.connections = 0  # accepted so far
        self.most_open = 0
        self.requests = []  # what clients sent, as it arrived
        self._open = set()
        self._doomed = set()
        self._socket = None
        self._stopped = threading.Event()
        self.fault = fault

    @property
    def address(self):
        return f"127.0.0.1:{self.port}"

    @property
    def url(self):
        return f"http://{self.address}/Default"

    @property
    def open(self):
        return len(self._open)

    @property
    def fault(self):
        return self._fault

    @fault.setter
    def fault(self, fault):
        assert fault is None or fault in FAULTS
        if self._socket is None or (fault == "refuse") != (self._fault == "refuse"):
            self._bind(listening=fault != "refuse")
        self._fault = fault

    def drop_connections(self):
        for client in list(self._open):
            _close(client)

    def forget_connections(self):
        """As a firewall does: open connections look alive, and are closed when next used."""
        self._doomed |= self._open

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._stopped.set()
        _close(self._socket)
        self.drop_connections()

    def _bind(self, listening):
        # A socket that is bound but not listening refuses connections, and keeps the port ours.
        old, self._socket = self._socket, socket.socket()
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        self._socket.bind(("127.0.0.1", self.port))
        self.port = self._socket.getsockname()[1]
        if old:
            _close(old)
            self.drop_connections()
        if listening:
            self._socket.listen(256)
            _spawn(self._accept, self._socket)

    def _accept(self, listener):
        while True:
            client, _ = listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.connections += 1
            self._open.add(client)
            self.most_open = max(self.most_open, self.open)
            _spawn(self._pass_requests, client)

    def _pass_requests(self, client):
        server = socket.socket()
        try:
            server.connect(("127.0.0.1", self.target_port))
            _spawn(self._pass_replies, server, client)
            while (request := client.recv(65536)) and client not in self._doomed:
                self.requests.append(request)
                self._stopped.wait(self.delay)
                if self.fault in ("garbage", "html"):
                    client.sendall(GARBAGE if self.fault == "garbage" else HTML)
                elif self.fault == "endless":
                    head, more = ENDLESS_HTTP if request.startswith((b"GET", b"POST")) else ENDLESS_BER
                    client.sendall(head)
                    while True:
                        client.sendall(more)
                elif self.fault != "silent":
                    server.sendall(request)
        finally:
            self._open.discard(client)
            _close(client)
            _close(server)

    def _pass_replies(self, server, client):
        while reply := server.recv(65536):
            if self.fault == "trickle":
                for at in range(len(reply)):
                    client.sendall(reply[at : at + 1])
                    self._stopped.wait(0.05)
            elif self.fault in ("freeze", "cut"):
                client.sendall(reply[: len(reply) // 2])
                if self.fault == "freeze":
                    return
                break
            else:
                client.sendall(reply)
        _close(client)


class _Resolver:
    def __init__(self, answer):
        self.answer = answer

    def resolveHostName(self, receiver, name, portNumber=0, **_):
        receiver.resolutionBegan(None)
        if self.answer == "loopback":
            receiver.addressResolved(IPv4Address("TCP", "127.0.0.1", portNumber))
        if self.answer != "never":
            reactor.callLater(0, receiver.resolutionComplete)


@contextmanager
def stub_resolver(answer):
    """Stands in for DNS in this process. Its `answer` to any name is "loopback", "unknown" or "never"."""
    real = reactor.installNameResolver(resolver := _Resolver(answer))
    try:
        yield resolver
    finally:
        reactor.installNameResolver(real)


def _close(sock):
    with suppress(OSError):
        sock.shutdown(socket.SHUT_RDWR)
    sock.close()


def _spawn(work, *args):
    def until_closed():
        with suppress(OSError):
            work(*args)

    threading.Thread(target=until_closed, daemon=True).start()
