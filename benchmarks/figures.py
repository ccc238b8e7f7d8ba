"""The rows of the speed benchmark that are not searches beside Zebra. Each gives two figures to compare."""

from __future__ import annotations

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import NamedTuple

import click

from benchmarks import corpus
from benchmarks.clients import Z3950, Connections
from benchmarks.contest import LEAST_SHARE_RIGHT, Tally, TooFewTerms
from benchmarks.proxy import DelayingProxy, proxy_to, take_serial_trips
from benchmarks.rows import Bench, Goal, has_its_holders
from benchmarks.servers import ONSHELF, Onshelf, remote_catalog
from onshelf.marc.record import Field
from onshelf.query.tree import Index

_DELAY = 0.1  # seconds for a round trip
_PAGES = 100
_SECONDS_FOR_TRIALS = 30
_CHANGED = 100  # one record in so many
_STARTS = 15


class Figure(NamedTuple):
    """`measure` returns the figure to compare with, and then Onshelf's."""

    goal: Goal
    form: str
    measure: Callable[[Bench], tuple[float, float]]


def _round_trips(bench: Bench) -> tuple[float, float]:
    """Return the mean number of round trips, one after another, that a title page waits for."""
    client, words = Z3950(Index.TITLE), corpus.title_words(bench.records)[:_PAGES]
    if not words:
        raise TooFewTerms("these records give no terms to search for")
    with _distant_members(bench) as (onshelf, proxies), onshelf.serving() as server:
        _wait_for_quiet(proxies)
        tally, trips = Tally(server, has_its_holders), []
        with closing(Connections(client, server.port, 1)) as connection:
            for word in words:
                tally.take_turn(client, connection, [word])
                trips.append(take_serial_trips(proxies))
    if tally.right < LEAST_SHARE_RIGHT * corpus.PAGE * len(words):
        raise click.ClickException(f"only {tally.right} records on {len(words)} pages are right")
    return 1, statistics.mean(trips)


def _first_search(bench: Bench) -> tuple[float, float]:
    """Return the round trips of a new process's first search, for a page whose holdings must be looked up."""
    with _distant_members(bench) as (onshelf, proxies):
        with onshelf.serving():
            _wait_for_quiet(proxies)
        onshelf.run("search", f"dc.title={corpus.commonest_title_word(bench.records)}")
        return 1, take_serial_trips(proxies)


def _reload(bench: Bench) -> tuple[float, float]:
    """Return the seconds of a first load, and of loading the same export with a few records changed."""
    note = [Field.of("500", "  ", [("a", "Changed since the last export.")])]
    changed = (each if at % _CHANGED else each.extended(note) for at, each in enumerate(bench.records))
    onshelf, path = bench.empty_catalog("reload")
    first = onshelf.load()
    corpus.write(changed, path)
    return first.seconds, onshelf.load().seconds


def _store_size(bench: Bench) -> tuple[float, float]:
    """Return the megabytes of the export, and of the store without the index, which is derived from it."""
    store = [path for path in (bench.plain.onshelf.folder / "data").iterdir() if path.is_file()]
    return bench.plain_file.stat().st_size / 1e6, sum(path.stat().st_size for path in store) / 1e6


def _help(bench: Bench) -> tuple[float, float]:
    """Return the milliseconds that Python takes to import click, and to show Onshelf's help."""
    commands = [sys.executable, "-c", "import click"], [*ONSHELF, "--help"]
    times = [[_milliseconds(command) for command in commands] for _ in range(_STARTS)]
    baseline, ours = map(statistics.median, zip(*times, strict=True))
    return baseline, ours


def _milliseconds(command: Sequence[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return (time.perf_counter() - began) * 1000


@contextmanager
def _distant_members(bench: Bench) -> Iterator[tuple[Onshelf, list[DelayingProxy]]]:
    with ExitStack() as stack:
        servers = stack.enter_context(bench.member_zebras())
        proxies = {code: stack.enter_context(proxy_to(server, _DELAY)) for code, server in servers.items()}
        catalogs = {code: remote_catalog(proxy.entrance, "Default") for code, proxy in proxies.items()}
        yield Onshelf(bench.folder / "distant", catalogs), list(proxies.values())


def _wait_for_quiet(proxies: Sequence[DelayingProxy]) -> None:
    """Wait until a server that has just started has finished trying its members."""
    give_up = time.monotonic() + _SECONDS_FOR_TRIALS
    while time.monotonic() < give_up:
        time.sleep(10 * _DELAY)
        if not take_serial_trips(proxies):
            return


FIGURES = {
    "round-trips": Figure(Goal("Round trips for a title page over 10 members", 1.6), "{:.3g}", _round_trips),
    "first-search": Figure(Goal("Round trips for a process's first search", 4), "{:.3g}", _first_search),
    "reload": Figure(Goal("Reload with 1% changed, against a first load", 0.1), "{:.1f} s", _reload),
    "store": Figure(Goal("Store size, against the files", 2.8), "{:.0f} MB", _store_size),
    "help": Figure(Goal("`onshelf --help`, against `import click`", 4), "{:.0f} ms", _help),
}
