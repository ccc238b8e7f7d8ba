"""Zebra, Onshelf and a stand-in circulation system, each in a process of its own on loopback."""

from __future__ import annotations

import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks import usage

ZEBRA_PROGRAMS = ("zebraidx", "zebrasrv")

ONSHELF = [sys.executable, "-m", "onshelf"]
_START_SECONDS = 300
# All the searches come from one address, and may pass the rate that a client is allowed.
_NO_RATE_LIMIT = "[limits]\nrequests_per_second = 1_000_000"

# Fewer than Onshelf indexes, and no sort keys, so the load is in Zebra's favour.
_ZEBRA_INDEXES = {
    "Local-number": "001",
    "ISBN": "020$a",
    "ISSN": "022$a",
    "title": "130 240 245 246",
    "author": "100 110 111 700 710",
    "Subject-heading": "600 610 650 651",
}
_ZEBRA_PROFILE = "name bench\nattset bib1.att\nmarc usmarc.mar\nesetname F @\nxpath disable\nall any\n"
_ZEBRA_SETTINGS = """\
profilePath: .:/usr/share/idzebra-2.0/tab
recordType: grs.marcxml.bench
attset: bib1.att
attset: explain.att
encoding: utf-8
memMax: 256
storeData: 1
"""
_ZEBRA_SERVER = """\
<yazgfs><server>
  <config>zebra.cfg</config>
  <cql2rpn>/usr/share/yaz/etc/pqf.properties</cql2rpn>
  <retrievalinfo>
    <retrieval syntax="usmarc"/>
    <retrieval syntax="xml" name="marcxml">
      <backend syntax="usmarc" name="F">
        <marc inputformat="marc" inputcharset="utf-8" outputformat="marcxml"/>
      </backend>
    </retrieval>
  </retrievalinfo>
</server></yazgfs>
"""


class Server(NamedTuple):
    pid: int
    port: int


class Zebra:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        rules = (f"melm {tag} {index}\n" for index, tags in _ZEBRA_INDEXES.items() for tag in tags.split())
        (folder / "bench.abs").write_text(_ZEBRA_PROFILE + "".join(rules))
        (folder / "zebra.cfg").write_text(_ZEBRA_SETTINGS)
        (folder / "server.xml").write_text(_ZEBRA_SERVER)

    def load(self, path: Path, database: str = "Default") -> usage.Job:
        job = usage.run(["zebraidx", "-d", database, "update", str(path)], self._folder)
        (self._folder / f"{database}.loaded").touch()
        return job

    def has(self, database: str = "Default") -> bool:
        return (self._folder / f"{database}.loaded").exists()

    @contextmanager
    def serving(self, *, forking: bool = False) -> Iterator[Server]:
        """With threads, Zebra 2.2.7 can corrupt its heap when a hundred sessions begin at once."""
        port, mode = _free_port(), [] if forking else ["-T"]
        command = ["zebrasrv", *mode, "-f", "server.xml", f"tcp:127.0.0.1:{port}"]
        with _running(command, port, self._folder) as server:
            yield server


class Onshelf:
    """An installation in `folder`. `catalogs` has each member's `catalog` table."""

    def __init__(self, folder: Path, catalogs: Mapping[str, str]) -> None:
        self.folder = folder
        self._catalogs = catalogs
        folder.mkdir(parents=True, exist_ok=True)

    def load(self) -> usage.Job:
        return self.run("load")

    def run(self, *arguments: str) -> usage.Job:
        self._configure("", "")
        return usage.run([*ONSHELF, *arguments], self.folder)

    @contextmanager
    def serving(self, workers: int = 1, circulation: Server | None = None) -> Iterator[Server]:
        port, each_member = _free_port(), ""
        if circulation:
            # Different searches find some of the same items, and no cache may answer.
            address = f"127.0.0.1:{circulation.port}"
            each_member = f'availability = {{ type = "sip2", address = "{address}", cache_seconds = 0 }}'
        self._configure(f'listen = "127.0.0.1:{port}"\nworkers = {workers}', each_member)
        with _running([*ONSHELF, "serve"], port, self.folder, "Onshelf is serving") as server:
            yield server

    def _configure(self, server: str, each_member: str) -> None:
        members = [
            f"[members.{code}]\ncatalog = {table}\n{each_member}" for code, table in self._catalogs.items()
        ]
        (self.folder / "onshelf.toml").write_text("\n".join(["[server]", server, _NO_RATE_LIMIT, *members]))


def loaded_catalog(path: Path) -> str:
    return f"{{ type = 'marc', files = ['{path}'] }}"


def remote_catalog(server: Server, database: str) -> str:
    return f"{{ type = 'z3950', address = '127.0.0.1:{server.port}', database = '{database}' }}"


@contextmanager
def circulation_system(folder: Path) -> Iterator[Server]:
    port = _free_port()
    with _running(
        [sys.executable, str(Path(__file__).with_name("sip2.py")), str(port)], port, folder
    ) as server:
        yield server


@contextmanager
def _running(command: Sequence[str], port: int, folder: Path, ready: str = "") -> Iterator[Server]:
    """Run a server, with its log in a file. It has started once it listens and has logged `ready`."""
    log, give_up = folder / f"{port}.log", time.monotonic() + _START_SECONDS
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as process,
    ):
        try:
            while not (ready in log.read_text() and _is_listening(port)):
                if process.poll() is not None or time.monotonic() > give_up:
                    raise click.ClickException(f"{' '.join(command)} did not start:\n{log.read_text()}")
                time.sleep(0.05)
            yield Server(process.pid, port)
        finally:
            process.terminate()


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
