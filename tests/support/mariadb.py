"""A private MariaDB on loopback, with an empty database and no passwords."""

import getpass
import subprocess
from contextlib import contextmanager, suppress

import pymysql

from tests.support.needs import program
from tests.support.server import free_port, wait_until


@contextmanager
def mariadb(folder):
    """Yields the database's URL, and a connection that may write."""
    port = free_port()
    options = [f"--datadir={folder}", f"--port={port}", f"--user={getpass.getuser()}", "--socket=socket"]
    options += ["--bind-address=127.0.0.1", "--skip-grant-tables", "--innodb-log-file-size=8M"]

    def connect():
        assert server.poll() is None, (folder / "log").read_text()
        with suppress(pymysql.OperationalError):
            return pymysql.connect(host="127.0.0.1", port=port, user="site", autocommit=True)

    with (folder / "log").open("w") as log:
        server = subprocess.Popen([program("mariadbd"), "--no-defaults", *options], stdout=log, stderr=log)
    try:
        with wait_until(connect, "MariaDB to start") as connection:
            connection.cursor().execute("CREATE DATABASE ils")
            connection.select_db("ils")
            yield f"mysql://site@127.0.0.1:{port}/ils", connection
    finally:
        server.kill()
        server.wait()
