"""What is measured: the catalogs that are set up, and a row of the table for each kind of search."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from benchmarks import corpus
from benchmarks.clients import Z3950, Client, Sru
from benchmarks.contest import Check
from benchmarks.corpus import COPIES, MEMBERS, Consortium
from benchmarks.servers import Onshelf, Server, Zebra, circulation_system, loaded_catalog, remote_catalog
from benchmarks.usage import Job
from onshelf.marc.record import Record
from onshelf.query.tree import Index

_CONSORTIUM_TITLES = 10_000

Pair = tuple[Server, Server]  # the peer, then Onshelf


class Catalogs(NamedTuple):
    zebra: Zebra
    onshelf: Onshelf
    loads: tuple[Job, Job]


class Bench:
    """Loads each catalog when a row first needs it. Every row gets servers that are newly started."""

    def __init__(self, records: Sequence[Record], folder: Path) -> None:
        self.records = records
        self._folder = folder

    @cached_property
    def consortium(self) -> Consortium:
        return Consortium(self.records, _CONSORTIUM_TITLES)

    @cached_property
    def plain(self) -> Catalogs:
        """The records as they are, as one library's."""
        path = corpus.write(self.records, self._folder / "plain.mrc")
        return self._load("plain", path, {MEMBERS[0]: path})

    @cached_property
    def shared(self) -> Catalogs:
        """Onshelf merges the members' exports. Zebra is given the result."""
        path = corpus.write(self.consortium.merged(), self._folder / "shared.mrc")
        return self._load("shared", path, self._exports)

    @cached_property
    def _exports(self) -> dict[str, Path]:
        return {
            code: corpus.write(self.consortium.export(code), self._folder / f"{code}.mrc") for code in MEMBERS
        }

    def _load(self, name: str, whole: Path, exports: dict[str, Path]) -> Catalogs:
        zebra = Zebra(self._folder / f"{name}-zebra")
        catalogs = {code: loaded_catalog(path) for code, path in exports.items()}
        onshelf = Onshelf(self._folder / f"{name}-onshelf", catalogs)
        return Catalogs(zebra, onshelf, (zebra.load(whole), onshelf.load()))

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
    return len(holders := _holders(record)) > 1 and len(record.find("999")) >= COPIES * len(holders)


def _has_live_status(record: Record) -> bool:
    statuses = {(field.get("s"), field.get("o")) for field in record.find("999")}
    return _has_several_members(record) and statuses == {("available", "live")}


def _words(bench: Bench) -> list[str]:
    return corpus.title_words(bench.records)


def _isbns(bench: Bench) -> list[str]:
    return corpus.isbns(bench.records)


def _shared_words(bench: Bench) -> list[str]:
    return corpus.title_words(bench.consortium.records)


class Row(NamedTuple):
    title: str
    servers: Callable[[Bench], AbstractContextManager[Pair]]
    client: Client
    terms: Callable[[Bench], list[str]]
    most_terms: int
    check: Check = bool
    target: float | None = None  # for our CPU time, as a multiple of the peer's
    names: tuple[str, str] = "Zebra", "Onshelf"


_TITLE, _ISBN = Z3950(Index.TITLE), Z3950(Index.ISBN)

ROWS = {
    "title": Row("Title, Z39.50", Bench.local, _TITLE, _words, 4000, target=1),
    "isbn": Row("ISBN, Z39.50", Bench.local, _ISBN, _isbns, 8000, target=2),
    "sru": Row("Title, SRU", Bench.local, Sru(), _words, 2000, target=0.5),
    "remote-isbn": Row(
        "ISBN over 10 Zebra members", Bench.remote, _ISBN, _isbns, 2000, _has_every_member, 12
    ),
    "remote-title": Row(
        "Title over 10 Zebra members", Bench.remote, _TITLE, _words, 600, _has_every_member, 20
    ),
    "holdings": Row(
        "Title, with holdings", Bench.with_holdings, _TITLE, _shared_words, 2000, _has_several_members
    ),
    "live": Row(
        "Title, with live status", Bench.with_live_status, _TITLE, _shared_words, 600, _has_live_status
    ),
    "remote-holdings": Row(
        "Title over 10 members, with holdings",
        Bench.remote_with_holdings,
        _TITLE,
        _shared_words,
        400,
        _has_several_members,
    ),
    "workers": Row("Title, Z39.50", Bench.two_workers, _TITLE, _words, 8000, names=("1 worker", "2 workers")),
}
