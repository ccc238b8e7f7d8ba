"""A private Redis on loopback."""

import subprocess

from tests.support.needs import program
from tests.support.server import free_port, is_listening, wait_until


class Redis:
    def __init__(self, folder):
        self.port = free_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self._command = [program("redis-server"), "--bind", "127.0.0.1", "--port", str(self.port)]
        self._command += ["--save", "", "--dir", str(folder)]

    def start(self):
        self.process = subprocess.Popen(self._command, stdout=subprocess.DEVNULL)
        wait_until(lambda: is_listening(self.port), "Redis to start")
        return self

    def kill(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__ = start
    __exit__ = kill
