"""How a search's cost grows with the number of remote members. docs/growth.md has the method and figures."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks import corpus, usage
from benchmarks.clients import Z3950, Connections
from benchmarks.contest import LEAST_SHARE_RIGHT, Check, Tally
from benchmarks.servers import Onshelf, Server, Zebra, remote_catalog
from onshelf.query.tree import Index

_MEMBERS = (10, 100)
_READ, _KEPT = 20_000, 5000
_SEARCHES = {Index.ISBN: 105, Index.TITLE: 35}
_WARM_UP = _TURNS = 5


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
def main(files: tuple[Path, ...]) -> None:
    """Search 10 and 100 members that each hold the same MARC records from FILES, by default a GPO set."""
    read = corpus.read(files or [corpus.BIBS / "gpo-regional"], _READ)
    records = sorted(read, key=lambda record: "020" not in record.tags)[:_KEPT]  # few have an ISBN
    with TemporaryDirectory(prefix="onshelf-growth-") as name, ExitStack() as running:
        folder = Path(name)
        zebra = Zebra(folder / "zebra")
        zebra.load(corpus.write(records, folder / "records.mrc"))
        catalog = remote_catalog(running.enter_context(zebra.serving(forking=True)), "Default")
        nodes = {size: Onshelf(folder / str(size), dict.fromkeys(_codes(size), catalog)) for size in _MEMBERS}
        servers = {size: running.enter_context(node.serving()) for size, node in nodes.items()}

        click.echo(f"{'':<28}{''.join(f'{size:>6} members' for size in _MEMBERS)}{'ratio':>10}")
        _show("own MB at the start", *(usage.memory(each.pid).own / (1 << 20) for each in servers.values()))
        for index, terms in (Index.ISBN, corpus.isbns(records)), (Index.TITLE, corpus.title_words(records)):
            tallies = _measure(servers, Z3950(index), terms[: _SEARCHES[index]])
            _show(f"{index}: CPU ms a search", *(each.cost * 1000 for each in tallies))
            _show(f"{index}: own MB after", *(each.memory.own / (1 << 20) for each in tallies))


def _measure(servers: dict[int, Server], client: Z3950, terms: Sequence[str]) -> list[Tally]:
    """Let the servers take turns, so that a passing disturbance on the machine affects both."""
    if len(terms) < _WARM_UP + _TURNS:
        raise click.ClickException(f"these records give only {len(terms)} terms to search for")
    tallies = [Tally(server, _has_holders(size)) for size, server in servers.items()]
    with ExitStack() as stack:
        lines = [stack.enter_context(closing(Connections(client, t.server.port, 1))) for t in tallies]
        for line in lines:
            line.run(terms[:_WARM_UP])
        for turn in range(_TURNS):
            for tally, line in zip(tallies, lines, strict=True):
                tally.take_turn(client, line, terms[_WARM_UP + turn :: _TURNS])
    for tally in tallies:
        titles = tally.records - tally.placeholders
        if tally.right < LEAST_SHARE_RIGHT * max(titles, len(tally.latencies)):
            raise click.ClickException(f"only {tally.right} of {titles} titles are right")
    return tallies


def _codes(size: int) -> list[str]:
    return [f"m{number}" for number in range(size)]


def _has_holders(size: int) -> Check:
    return lambda record: {field.get("a") for field in record.find("852")} >= set(_codes(size))


def _show(name: str, few: float, many: float) -> None:
    click.echo(f"{name:<28}{few:>14.1f}{many:>14.1f}{many / few:>10.1f}")


if __name__ == "__main__":
    main()
