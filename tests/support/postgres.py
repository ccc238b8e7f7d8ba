"""A private PostgreSQL on loopback, which a test may kill, freeze and start again."""

import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psycopg

from tests.support.needs import program
from tests.support.server import free_port, wait_until

USER = "onshelf"


class Postgres:
    def __init__(self, folder):
        self.port = free_port()
        self._data = folder / "data"
        self._log = folder / "log"
        self._names = count(1)
        self._process = None
        self._owner = {"cwd": folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
            self._owner |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        options = ["--username", USER, "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        subprocess.run(
            [program("initdb"), *options, self._data], check=True, capture_output=True, **self._owner
        )

    def url(self, database="postgres"):
        return f"postgresql://{USER}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """The URL of an empty database."""
        name = f"test{next(self._names)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        settings = {"port": self.port, "listen_addresses": "127.0.0.1", "unix_socket_directories": ""}
        # The machine does not crash in a test, so the system's cache is as good as the disk.
        settings |= {"fsync": "off", "shared_buffers": "32MB"}
        command = [program("postgres"), "-D", self._data, *(f"--{k}={v}" for k, v in settings.items())]

        def is_ready():
            # After a kill, it refuses to start until the last of its old processes has gone.
            if self._process is None or self._process.poll() is not None:
                with self._log.open("a") as log:
                    self._process = subprocess.Popen(command, stdout=log, stderr=log, **self._owner)
            with suppress(psycopg.OperationalError), psycopg.connect(self.url()):
                return True

        wait_until(is_ready, f"PostgreSQL to start; see {self._log}")

    def kill(self):
        """As a power cut would: every process at once, with no clean shutdown."""
        self._signal(signal.SIGKILL)
        self._process.wait()

    @contextmanager
    def frozen(self):
        """Connections stay open, and nothing answers on them."""
        self._signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._signal(signal.SIGCONT)

    def stop(self):
        if self._process and self._process.poll() is None:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait(60)

    def _signal(self, number):
        parent = self._process.pid
        os.kill(parent, signal.SIGSTOP)  # so that it starts no more children
        children = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                    children.append(int(stat.parent.name))
        for pid in (*children, parent):
            with suppress(ProcessLookupError):
                os.kill(pid, number)


@contextmanager
def postgres():
    """A running server. Its folder is not pytest's, which another user may not enter."""
    folder = Path(tempfile.mkdtemp(prefix="onshelf-postgres-"))
    try:
        server = Postgres(folder)
        try:
            server.start()
            yield server
        finally:
            server.stop()
    finally:
        shutil.rmtree(folder, ignore_errors=True)
