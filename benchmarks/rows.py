"""What is measured: the catalogs that are set up, and a row of the table for each kind of search."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from benchmarks import corpus
from benchmarks.clients import Z3950, Client, Sru
from benchmarks.contest import Check, Pair
from benchmarks.corpus import COPIES, MEMBERS, Consortium
from benchmarks.servers import Onshelf, Zebra, circulation_system, loaded_catalog, remote_catalog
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
        self._folder = folder

    @cached_property
    def consortium(self) -> Consortium:
        return Consortium(self.records, _CONSORTIUM_TITLES)

    def load_anew(self) -> tuple[Job, Job]:
        """Zebra, then Onshelf, each load `plain` from nothing."""
        shutil.rmtree(self._folder / "plain", ignore_errors=True)
        zebra, onshelf = self._set_up("plain", {MEMBERS[0]: self._plain_file})
        return zebra.load(self._plain_file), onshelf.load()

    @cached_property
    def plain(self) -> Catalogs:
        """The records as they are, as one library's."""
        return self._load("plain", self._plain_file, {MEMBERS[0]: self._plain_file})

    @cached_property
    def shared(self) -> Catalogs:
        """Onshelf merges the members' exports. Zebra is given the result."""
        path = corpus.write(self.consortium.merged(), self._folder / "shared.mrc")
        return self._load("shared", path, self._exports)

    @cached_property
    def _plain_file(self) -> Path:
        return corpus.write(self.records, self._folder / "plain.mrc")

    @cached_property
    def _exports(self) -> dict[str, Path]:
        return {
            code: corpus.write(self.consortium.export(code), self._folder / f"{code}.mrc") for code in MEMBERS
        }

    def _set_up(self, name: str, exports: dict[str, Path]) -> Catalogs:
        catalogs = {code: loaded_catalog(path) for code, path in exports.items()}
        folder = self._folder / name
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
            circulation_system(self._folder) as system,
            self.shared.zebra.serving() as zebra,
            self.shared.onshelf.serving(circulation=system) as onshelf,
        ):
            yield zebra, onshelf

    @contextmanager
    def remote(self) -> Iterator[Pair]:
        """Every member has every record, so each title is fetched and matched ten times."""
        with self.plain.zebra.serving() as zebra:
            catalogs = dict.fromkeys(MEMBERS, remote_catalog(zebra, "Default"))
            with Onshelf(self._folder / "remote", catalogs).serving() as onshelf:
                yield zebra, onshelf

    @contextmanager
    def remote_with_holdings(self) -> Iterator[Pair]:
        """Each member has its own records, so a title's other holders must be looked up."""
        separate = Zebra(self._folder / "members-zebra")
        for code, path in self._exports.items():
            if not separate.has(code):
                separate.load(path, code)
        with self.shared.zebra.serving() as direct, separate.serving() as members:
            catalogs = {code: remote_catalog(members, code) for code in MEMBERS}
            with Onshelf(self._folder / "remote", catalogs).serving() as onshelf:
                yield direct, onshelf


def _holders(record: Record) -> set[str]:
    return {field.get("a") for field in record.find("852")}


def _has_every_member(record: Record) -> bool:
    return _holders(record) >= set(MEMBERS)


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
    """`target` and `aim` are for our cost, as a multiple of the peer's."""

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
_MERGED = bool, _has_every_member
_HELD = _has_several_members, _has_item_statuses
_LIVE = _has_several_members, _has_live_status
_WORKERS = Goal("Title, Z39.50, 2 workers against 1", names=("1 worker", "2 workers"), is_throughput=True)

LOAD = Goal("Load, with matching", 1, 0.33)
ROWS = {
    "title": Row(Goal("Title, Z39.50", 1, 0.5), Bench.local, _TITLE, _words, 4000),
    "isbn": Row(Goal("ISBN, Z39.50", 2, 1), Bench.local, _ISBN, _isbns, 8000),
    "sru": Row(Goal("Title, SRU", 0.5, 0.2), Bench.local, Sru(), _words, 2000),
    "remote-isbn": Row(Goal("ISBN over 10 members", 12, 7), Bench.remote, _ISBN, _isbns, 2000, _MERGED),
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
