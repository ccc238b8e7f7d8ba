"""What one system costs with 200 members, against the same records as one member."""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks.clients import Z3950, Connections
from benchmarks.contest import Tally
from benchmarks.growth import exports
from benchmarks.servers import Onshelf, loaded_catalog
from onshelf.query.tree import Index

_SEARCHES = 2000
_TURNS = 10  # the first is a warm-up


class SharedOnshelf(Onshelf):
    """An installation with one system, and a member for each of its libraries."""

    def __init__(self, folder: Path, export: Path, libraries: list[str]) -> None:
        super().__init__(folder, {})
        members = [
            f'[members.{code.lower()}]\nsystem = "county"\nlibraries = ["{code}"]' for code in libraries
        ]
        self._tables = "\n".join(["", f"[systems.county]\ncatalog = {loaded_catalog(export)}", *members])

    def _configure(self, server: str, each_member: str) -> None:
        super()._configure(server, each_member)
        with (self.folder / "onshelf.toml").open("a") as file:
            file.write(self._tables)


@click.command()
@click.option("--records", type=click.IntRange(min=10_000), default=100_000, show_default=True)
@click.option("--members", type=click.IntRange(min=2), default=200, show_default=True)
def main(records: int, members: int) -> None:
    """Load and search one made-up export as one member, and as a system that many members share."""
    libraries = [f"L{number:03}" for number in range(members)]
    with TemporaryDirectory(prefix="onshelf-growth-") as name:
        folder = Path(name)
        export = exports.write_shared(folder, records, libraries)
        one = Onshelf(folder / "one", {"county": loaded_catalog(export)})
        many = SharedOnshelf(folder / "many", export, libraries)
        click.echo(f"{records:,} records: CPU time as 1 member, and as {members}")
        _show("load", "s", one.load().cpu_seconds, many.load().cpu_seconds)
        with one.serving() as first, many.serving() as second:
            searches = {
                Index.TITLE: exports.title_words(_SEARCHES),
                Index.ISBN: exports.isbns(records, _SEARCHES),
            }
            for index, terms in searches.items():
                costs = _costs([Tally(first, bool), Tally(second, bool)], Z3950(index), terms)
                _show(f"{index} search", "ms", *(1000 * cost for cost in costs))


def _costs(tallies: list[Tally], client: Z3950, terms: list[str]) -> list[float]:
    """The servers take turns, so that a change in the machine's speed affects both."""
    with ExitStack() as stack:
        for_each = [
            stack.enter_context(closing(Connections(client, each.server.port, 1))) for each in tallies
        ]
        for turn in range(_TURNS):
            for tally, connections in zip(tallies, for_each, strict=True):
                if turn:
                    tally.take_turn(client, connections, terms[turn::_TURNS])
                else:
                    connections.run(terms[::_TURNS])
    if len({(tally.records, tally.right) for tally in tallies}) > 1 or not tallies[0].right:
        raise click.ClickException("the two servers did not find the same records")
    return [tally.cost for tally in tallies]


def _show(work: str, unit: str, alone: float, shared: float) -> None:
    click.echo(f"  {work}: {alone:.2f} {unit} and {shared:.2f} {unit}, {shared / alone:.2f} times")


if __name__ == "__main__":
    main()
