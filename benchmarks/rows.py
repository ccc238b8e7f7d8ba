"""What is measured: the catalogs that are set up, and a row of the table for each kind of search."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from benchmarks import corpus
from benchmarks.clients import Z3950, Client, Sru
from benchmarks.contest import Check, Pair
from benchmarks.corpus import COPIES, HOLDERS_IN_TEN, MEMBERS, Consortium
from benchmarks.servers import Onshelf, Server, Zebra, circulation_system, loaded_catalog, remote_catalog
from benchmarks.usage import Job
from onshelf.marc.record import Record
from onshelf.query.tree import Index

_CONSORTIUM_TITLES = 10_000


class Catalogs(NamedTuple):
    zebra: Zebra
    onshelf: Onshelf


class Bench:
    """Loads each catalog when a row first needs it. Every row gets servers that are newly started."""

    def __init__(self, records: Sequence[Record], folder: Path) -> None:
        self.records = records
        self.folder = folder

    @cached_property
    def consortium(self) -> Consortium:
        return Consortium(self.records, _CONSORTIUM_TITLES)

    def load_anew(self) -> tuple[Job, Job]:
        """Load `plain` from nothing, first into Zebra and then into Onshelf."""
        shutil.rmtree(self.folder / "plain", ignore_errors=True)
        zebra, onshelf = self._set_up("plain", {MEMBERS[0]: self.plain_file})
        return zebra.load(self.plain_file), onshelf.load()

    def empty_catalog(self, name: str) -> tuple[Onshelf, Path]:
        """Return an installation that has loaded nothing yet, and its own copy of the export."""
        shutil.rmtree(self.folder / name, ignore_errors=True)
        path = corpus.write(self.records, self.folder / name / "records.mrc")
        return Onshelf(self.folder / name, {MEMBERS[0]: loaded_catalog(path)}), path

    @cached_property
    def plain(self) -> Catalogs:
        """The records as they are, as one library's."""
        return self._load("plain", self.plain_file, {MEMBERS[0]: self.plain_file})

    @cached_property
    def shared(self) -> Catalogs:
        """Onshelf merges the members' exports. Zebra is given the result."""
        path = corpus.write(self.consortium.merged(), self.folder / "shared.mrc")
        return self._load("shared", path, self._exports)

    @cached_property
    def plain_file(self) -> Path:
        return corpus.write(self.records, self.folder / "plain.mrc")

    @cached_property
    def _exports(self) -> dict[str, Path]:
        return {
            code: corpus.write(self.consortium.export(code), self.folder / f"{code}.mrc") for code in MEMBERS
        }

    def _set_up(self, name: str, exports: dict[str, Path]) -> Catalogs:
        catalogs = {code: loaded_catalog(path) for code, path in exports.items()}
        folder = self.folder / name
        return Catalogs(Zebra(folder / "zebra"), Onshelf(folder / "onshelf", catalogs))

    def _load(self, name: str, whole: Path, exports: dict[str, Path]) -> Catalogs:
        catalogs = self._set_up(name, exports)
        if not catalogs.zebra.has():
            catalogs.zebra.load(whole)
        # It loads what it lacks as it starts, and that must not count in a measured server's memory.
        with catalogs.onshelf.serving():
            return catalogs

    @contextmanager
    def local(self) -> Iterator[Pair]:
        with self.plain.zebra.serving() as zebra, self.plain.onshelf.serving() as onshelf:
            yield zebra, onshelf

    @contextmanager
    def two_workers(self) -> Iterator[Pair]:
        with self.plain.onshelf.serving() as one, self.plain.onshelf.serving(workers=2) as two:
            yield one, two

    @contextmanager
    def with_holdings(self) -> Iterator[Pair]:
        with self.shared.zebra.serving() as zebra, self.shared.onshelf.serving() as onshelf:
            yield zebra, onshelf

    @contextmanager
    def with_live_status(self) -> Iterator[Pair]:
        with (
            circulation_system(self.folder) as system,
            self.shared.zebra.serving() as zebra,
            self.shared.onshelf.serving(circulation=system) as onshelf,
        ):
            yield zebra, onshelf

    @contextmanager
    def remote(self) -> Iterator[Pair]:
        """Onshelf searches the ten members' Zebras. The peer is one Zebra that has all the records."""
        direct = Zebra(self.folder / "plain" / "zebra")
        if not direct.has():
            direct.load(self.plain_file)
        with direct.serving() as zebra, self.member_zebras() as members:
            catalogs = {code: remote_catalog(server, "Default") for code, server in members.items()}
            with Onshelf(self.folder / "remote", catalogs).serving() as onshelf:
                yield zebra, onshelf

    @contextmanager
    def member_zebras(self) -> Iterator[dict[str, Server]]:
        """Run a Zebra for each of the ten members, with three in ten of the records."""
        with ExitStack() as stack:
            servers = {}
            for code, records in corpus.divided(self.records).items():
                zebra = Zebra(folder := self.folder / "members" / code)
                if not zebra.has():
                    zebra.load(corpus.write(records, folder / "records.mrc"))
                servers[code] = stack.enter_context(zebra.serving())
            yield servers

    @contextmanager
    def remote_with_holdings(self) -> Iterator[Pair]:
        """Each member has its own records, so a title's other holders must be looked up."""
        separate = Zebra(self.folder / "members-zebra")
        for code, path in self._exports.items():
            if not separate.has(code):
                separate.load(path, code)
        with self.shared.zebra.serving() as direct, separate.serving() as members:
            catalogs = {code: remote_catalog(members, code) for code in MEMBERS}
            with Onshelf(self.folder / "remote", catalogs).serving() as onshelf:
                yield direct, onshelf


def _holders(record: Record) -> set[str]:
    return {field.get("a") for field in record.find("852")}


def has_its_holders(record: Record) -> bool:
    return len(_holders(record).intersection(MEMBERS)) >= HOLDERS_IN_TEN


def _has_several_members(record: Record) -> bool:
    return len(holders := _holders(record)) > 1 and len(record.find("876")) >= COPIES * len(holders)


def _has_item_statuses(record: Record) -> bool:
    return _has_several_members(record) and len(record.find("999")) == len(record.find("876"))


def _has_live_status(record: Record) -> bool:
    statuses = {(field.get("s"), field.get("o")) for field in record.find("999")}
    return _has_item_statuses(record) and statuses == {("available", "live")}


def _words(bench: Bench) -> list[str]:
    return corpus.title_words(bench.records)


def _isbns(bench: Bench) -> list[str]:
    return corpus.isbns(bench.records)


def _shared_words(bench: Bench) -> list[str]:
    return corpus.title_words(bench.consortium.records)


class Goal(NamedTuple):
    """A row's name and bounds. `target` and `aim` are our cost as a multiple of the peer's."""

    title: str
    target: float = 0
    aim: float = 0
    names: tuple[str, str] = "Zebra", "Onshelf"
    is_throughput: bool = False  # compare operations a second, and not CPU time


class Row(NamedTuple):
    goal: Goal
    servers: Callable[[Bench], AbstractContextManager[Pair]]
    client: Client
    terms: Callable[[Bench], list[str]]
    most_terms: int
    checks: tuple[Check, Check] = bool, bool  # of the peer's records and of ours, besides having the term


_TITLE, _ISBN = Z3950(Index.TITLE), Z3950(Index.ISBN)
_MERGED = bool, has_its_holders
_HELD = _has_several_members, _has_item_statuses
_LIVE = _has_several_members, _has_live_status
_WORKERS = Goal("Title, Z39.50, 2 workers against 1", names=("1 worker", "2 workers"), is_throughput=True)

LOAD = Goal("Load, with matching", 1.2, 0.33)
ROWS = {
    "title": Row(Goal("Title, Z39.50", 1, 0.5), Bench.local, _TITLE, _words, 4000),
    "isbn": Row(Goal("ISBN, Z39.50", 2, 1), Bench.local, _ISBN, _isbns, 8000),
    "sru": Row(Goal("Title, SRU", 0.5, 0.2), Bench.local, Sru(), _words, 2000),
    "remote-isbn": Row(Goal("ISBN over 10 members", 10, 7), Bench.remote, _ISBN, _isbns, 2000, _MERGED),
    "remote-title": Row(Goal("Title over 10 members", 20, 10), Bench.remote, _TITLE, _words, 600, _MERGED),
    "holdings": Row(Goal("Title, with holdings"), Bench.with_holdings, _TITLE, _shared_words, 2000, _HELD),
    "live": Row(Goal("Title, with live status"), Bench.with_live_status, _TITLE, _shared_words, 600, _LIVE),
    "remote-holdings": Row(
        Goal("Title over 10 members, with holdings"),
        Bench.remote_with_holdings,
        _TITLE,
        _shared_words,
        400,
        _HELD,
    ),
    "workers": Row(_WORKERS, Bench.two_workers, _TITLE, _words, 8000),
}
