"""Real catalog servers on loopback: Zebra with given records, and yaz-ztest.

with zebra(tmp_path / "north", records) as north:
    north.address  # for Z39.50; the database is Default
    north.url  # for SRU
"""

import shutil
import socket
import subprocess
import time
from contextlib import contextmanager

from onshelf.marc import iso2709
from tests.support.needs import ROOT, program
from tests.support.server import free_port

# The set-up in tests/zebra indexes no standard number but the ISBN and ISSN.
NUMBER_INDEXES = "melm 010$a LC-card-number\nmelm 035$a Identifier-standard\n"


class Peer:
    """A server process that a test can stop, and start again on the same port."""

    def __init__(self, command, port, folder):
        self.command, self.port, self.folder = command, port, folder
        self.address = f"127.0.0.1:{port}"
        self.url = f"http://{self.address}/Default"
        self.process = None

    def start(self):
        self.process = subprocess.Popen(
            self.command, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        give_up = time.monotonic() + 30
        while self.process.poll() is None and time.monotonic() < give_up:
            try:
                socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
                return
            except OSError:
                time.sleep(0.01)
        self.stop()
        raise RuntimeError(f"{self.command[0]} did not start; see {self.folder}/server.log")

    def stop(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        """One line for each connection and request that the server has had."""
        return (self.folder / "server.log").read_text(errors="replace")


@contextmanager
def _running(peer):
    peer.start()
    try:
        yield peer
    finally:
        peer.stop()


def zebra(folder, records, *, index_numbers=False, index_utf8=False):
    """Index `records` (each a Record, or ISO 2709 bytes in UTF-8) and serve them in that order.

    With `index_numbers`, LCCNs (use 9) and 035 $a (use 1007) can be searched too.
    With `index_utf8`, so can words that are not ASCII.
    """
    indexer, server, port = program("zebraidx"), program("zebrasrv"), free_port()
    shutil.copytree(ROOT / "tests/zebra", folder, dirs_exist_ok=True)
    with (folder / "member.abs").open("a") as indexes:
        indexes.write((NUMBER_INDEXES if index_numbers else "") + ("encoding utf-8\n" if index_utf8 else ""))
    raw = (each if isinstance(each, bytes) else iso2709.write(each) for each in records)
    (folder / "records.mrc").write_bytes(b"".join(raw))
    subprocess.run(
        [indexer, "-c", "zebra.cfg", "update", "records.mrc"], cwd=folder, check=True, capture_output=True
    )
    return _running(
        Peer([server, "-S", "-l", "server.log", "-f", "server.xml", f"tcp:127.0.0.1:{port}"], port, folder)
    )


def ztest(folder):
    """YAZ's test server. A numeric term is its own hit count, and it serves OPAC records."""
    port = free_port()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "dummy-words").write_text("ALPHA:3\nBETA:2\nGAMMA:1\n")  # what it scans
    command = [program("yaz-ztest"), "-S", "-l", "server.log", f"tcp:127.0.0.1:{port}"]
    return _running(Peer(command, port, folder))
