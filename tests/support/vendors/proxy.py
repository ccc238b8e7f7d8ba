"""An HTTP proxy that sends every request to one port on loopback, whatever host it names."""

import select
import socket
import socketserver
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class HttpProxy(socketserver.ThreadingTCPServer):
    """`asked` lists each request's method and target. `login` is the Proxy-Authorization that it demands."""

    daemon_threads = True

    def __init__(self, port, login=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port, self.login, self.asked = port, login, []
        self.address = f"127.0.0.1:{self.server_address[1]}"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(socketserver.StreamRequestHandler):
    rbufsize = 0

    def handle(self):
        method, target, _ = self.rfile.readline().decode().split()
        lines = (line.decode().partition(":") for line in iter(self.rfile.readline, b"\r\n"))
        headers = {name.lower(): value.strip() for name, _, value in lines}
        self.server.asked.append(f"{method} {target}")
        if headers.pop("proxy-authorization", None) != self.server.login:
            self.rfile.read(int(headers.get("content-length", 0)))
            self.wfile.write(b"HTTP/1.1 407 Who are you\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
            return
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.port)) as upstream:
            if method == "CONNECT":
                self.wfile.write(b"HTTP/1.1 200 Connected\r\n\r\n")
            else:
                path = urlsplit(target)._replace(scheme="", netloc="").geturl()
                fields = "".join(f"{k}: {v}\r\n" for k, v in (headers | {"connection": "close"}).items())
                upstream.sendall(f"{method} {path} HTTP/1.1\r\n{fields}\r\n".encode())
                upstream.sendall(self.rfile.read(int(headers.get("content-length", 0))))
                reply = b"".join(iter(lambda: upstream.recv(65536), b""))
                self.wfile.write(reply.replace(b"\r\n", b"\r\nConnection: close\r\n", 1))
                return
            other = {upstream: self.request, self.request: upstream}
            while ready := select.select(list(other), [], [], 5)[0]:
                if not (data := ready[0].recv(65536)):
                    return
                other[ready[0]].sendall(data)
