"""What the stand-ins in `vendors` share: a socket, tokens, and a script of replies."""

import json
import threading
import time
import uuid
from base64 import b64encode
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

SECRET = "s3cret+word"
PATRON = "p7654321"


def basic(user, password):
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


class Vendor(ThreadingHTTPServer):
    """`records` has LiveItems by record id. `script` holds replies to give first, signing in apart.

    A reply is (status, body) or (status, body, headers). `always` replaces every reply to a look-up.
    """

    request_queue_size = 64
    token_path = None
    lifetime = 3600

    def __init__(self, records=(), tls=None, **changes):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.records, self.tls = dict(records), tls
        self.script, self.always, self.requests, self.tokens, self.sign_ins = [], None, [], {}, 0
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        vars(self).update(changes)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.005,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def finish_request(self, request, address):
        with (
            suppress(OSError),
            self.tls.wrap_socket(request, server_side=True) if self.tls else request as line,
        ):
            super().finish_request(line, address)

    @property
    def table(self):
        return {"type": type(self).__name__.lower(), "url": self.url, **self.settings}

    def new_token(self):
        self.sign_ins += 1
        self.tokens[token := uuid.uuid4().hex] = time.monotonic() + self.lifetime
        return token

    def is_valid(self, token):
        return self.tokens.get((token or "").removeprefix("Bearer "), 0) > time.monotonic()

    def respond(self, request):
        if request.path == self.token_path and request.method == "POST":
            return self.sign_in(request)
        self.requests.append(request)
        return self.script.pop(0) if self.script else self.always or self.look_up(request)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        parts = urlsplit(self.path)
        request = SimpleNamespace(
            method=self.command,
            target=self.path,
            path=parts.path,
            query=dict(parse_qsl(parts.query)),
            headers=self.headers,
            body=self.rfile.read(int(self.headers.get("Content-Length", 0))),
        )
        status, body, *headers = self.server.respond(request)
        body = (
            body
            if isinstance(body, bytes)
            else (body if isinstance(body, str) else json.dumps(body)).encode()
        )
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **(headers[0] if headers else {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_GET

    def log_message(self, *_):
        pass


NO_PAGE = 404, "<html>Not Found</html>"


def tag(name, *content):
    return f"<{name}>{''.join(content)}</{name}>"
