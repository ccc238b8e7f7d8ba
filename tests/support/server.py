"""The real server and the real commands, each in a process of its own."""

import json
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import contextmanager

ONSHELF = [sys.executable, "-m", "onshelf"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=60):
    """The first true value of `condition()`."""
    give_up = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < give_up, f"waited {seconds} s for {what}"
        time.sleep(0.05)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def onshelf(*arguments, **options):
    """Run a command to its end."""
    return subprocess.run(
        [*ONSHELF, *map(str, arguments)], capture_output=True, text=True, timeout=150, **options
    )


def fetch(url, data=None, headers=None, method=None, context=None):
    """The status, headers and body of any HTTP reply."""
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=context)
    )
    try:
        with opener.open(
            urllib.request.Request(url, data, headers or {}, method=method), timeout=60
        ) as reply:
            return reply.status, reply.headers, reply.read()
    except urllib.error.HTTPError as reply:
        with reply:
            return reply.code, reply.headers, reply.read()


class Server:
    def __init__(self, arguments, port, log, **options):
        self.port = port
        self.address = f"127.0.0.1:{port}"
        self.url = f"http://{self.address}"
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(arguments, stdout=output, stderr=output, **options)

    @property
    def log(self):
        return self._log.read_text()

    def get(self, path, headers=None, **params):
        query = "?" + urllib.parse.urlencode(params) if params else ""
        return fetch(self.url + path + query, headers=headers)

    def search(self, query, **params):
        status, _, body = self.get("/api/search", q=query, **params)
        assert status == 200, body
        return json.loads(body)

    def __enter__(self):
        def is_ready():
            assert self.process.poll() is None, self.log
            return "Onshelf is serving" in self.log

        try:
            wait_until(is_ready, "the server to start", 150)
        except BaseException:
            self.process.kill()
            raise
        return self

    def __exit__(self, *_):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.process.kill()


def write_config(folder, toml, port, server=""):
    config = folder / "onshelf.toml"
    config.write_text(f'{toml}\n[server]\nlisten = "127.0.0.1:{port}"\n{server}\n')
    return config


@contextmanager
def serving(folder, toml, server="", **options):
    """Serve `toml` from `folder` on a free port. `server` holds more lines for its [server] table."""
    port = free_port()
    config = write_config(folder, toml, port, server)
    with Server([*ONSHELF, "serve", "-c", str(config)], port, folder / "server.log", **options) as running:
        running.config = config
        yield running
