"""A server under steady use while its members fail and recover. docs/growth.md has the method and figures."""

from __future__ import annotations

import random
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from threading import Event
from typing import NamedTuple

import click

from benchmarks import corpus, usage
from benchmarks.growth import patrons
from benchmarks.growth.patrons import Patron
from benchmarks.proxy import FAULTS, DelayingProxy, proxy_to
from benchmarks.servers import Onshelf, Server, Zebra, circulation_system, loaded_catalog, remote_catalog

_PATRONS = 4
_ROUND_SECONDS, _OUTAGE_SECONDS = 15, 5
_SECONDS_TO_RECOVER = 60
# From the third quarter of the run to the fourth. By then the caches must have filled.
_MOST_GROWTH = 1.03
_SPARE_DESCRIPTORS = 4


class Sample(NamedTuple):
    memory: int
    descriptors: int


@click.command()
@click.option("--minutes", type=click.IntRange(2, 24 * 60), default=20, show_default=True)
def main(minutes: int) -> None:
    """Fail on a wrong answer, a member that stays out, or memory or descriptors that keep growing."""
    with TemporaryDirectory(prefix="onshelf-soak-") as folder, _consortium(Path(folder)) as (server, proxies):
        samples = _soak(server, proxies, minutes * 60 // _ROUND_SECONDS)
        last, give_up = Patron(server.port, _PATRONS), time.monotonic() + _SECONDS_TO_RECOVER
        while not last.visit():
            if time.monotonic() > give_up:
                raise click.ClickException("a member was not taken back after it recovered")
    quarter = len(samples) // 4
    before, after = (
        Sample(int(median(each.memory for each in part)), max(each.descriptors for each in part))
        for part in (samples[-2 * quarter : -quarter], samples[-quarter:])
    )
    click.echo(
        f"No wrong answer. Third quarter to fourth: {before.memory >> 20} to {after.memory >> 20} MB, "
        f"and at most {before.descriptors} to {after.descriptors} descriptors"
    )
    if after.memory > before.memory * _MOST_GROWTH:
        raise click.ClickException("memory still grows: a leak, or too short a run to fill the caches")
    if after.descriptors > before.descriptors + _SPARE_DESCRIPTORS:
        raise click.ClickException("descriptors still grow")


@contextmanager
def _consortium(folder: Path) -> Iterator[tuple[Server, dict[str, DelayingProxy]]]:
    """A loaded member, two over Z39.50 and one over SRU. One SIP2 system answers for them all."""
    zebra = Zebra(folder / "zebra")
    for code in patrons.REMOTE:
        zebra.load(corpus.write(patrons.export(code), folder / f"{code}.mrc"), code)
    with ExitStack() as running:
        systems = dict.fromkeys(patrons.REMOTE, running.enter_context(zebra.serving(forking=True)))
        systems["SIP2"] = running.enter_context(circulation_system(folder))
        proxies = {name: running.enter_context(proxy_to(system)) for name, system in systems.items()}
        *by_z3950, by_sru = patrons.REMOTE
        catalogs = {
            patrons.LOADED: loaded_catalog(
                corpus.write(patrons.export(patrons.LOADED), folder / "loaded.mrc")
            ),
            **{code: remote_catalog(proxies[code].entrance, code) for code in by_z3950},
            by_sru: f"{{ type = 'sru', url = 'http://127.0.0.1:{proxies[by_sru].entrance.port}/{by_sru}' }}",
        }
        onshelf = Onshelf(folder / "onshelf", catalogs)
        yield running.enter_context(onshelf.serving(circulation=proxies["SIP2"].entrance)), proxies


def _soak(server: Server, proxies: dict[str, DelayingProxy], rounds: int) -> Sequence[Sample]:
    """In each round one system fails and recovers. Sixteen rounds give each system each fault."""
    outages = [(name, fault) for name in proxies for fault in FAULTS]
    random.Random(0).shuffle(outages)
    crowd, closing_time, samples = [Patron(server.port, seed) for seed in range(_PATRONS)], Event(), []

    def keep_visiting(patron: Patron) -> None:
        while not closing_time.is_set():
            patron.visit()

    click.echo(f"{'round':<32}{'whole pages':>13}{'other pages':>13}{'own MB':>8}{'descriptors':>13}")
    with ThreadPoolExecutor(_PATRONS) as threads, ExitStack() as ending:
        ending.callback(closing_time.set)
        visits = [threads.submit(keep_visiting, patron) for patron in crowd]
        for number in range(rounds):
            name, fault = outages[number % len(outages)]
            for state, seconds in (fault, _OUTAGE_SECONDS), ("", _ROUND_SECONDS - _OUTAGE_SECONDS):
                proxies[name].fault = state
                for ended in wait(visits, seconds, FIRST_EXCEPTION).done:
                    ended.result()
            descriptors = len(list(Path(f"/proc/{server.pid}/fd").iterdir()))
            samples.append(Sample(memory := usage.memory(server.pid).own, descriptors))
            whole, other = (sum(patron.pages[is_whole] for patron in crowd) for is_whole in (True, False))
            click.echo(f"{f'{name} {fault}':<32}{whole:>13,}{other:>13,}{memory >> 20:>8}{descriptors:>13}")
    for visit in visits:
        visit.result()
    return samples


if __name__ == "__main__":
    main()
