"""How loading and serving grow with the number of records. docs/growth.md has the method and the figures."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import click
from msgspec import json

from benchmarks import usage
from benchmarks.clients import Z3950, Connections
from benchmarks.contest import Tally
from benchmarks.growth import exports
from benchmarks.servers import Onshelf, Server, loaded_catalog
from onshelf.query.tree import Index
from onshelf.settings.reading import read_settings
from onshelf.union.store import tables

_SEARCHES = 2000
_WARM_UP = 200


@click.command()
@click.argument("sizes", nargs=-1, type=click.IntRange(min=10_000))
@click.option("--shape", type=click.Choice(list(exports.SHAPES)), default="varied", show_default=True)
@click.option("--store", "url", default="", metavar="URL", help="An empty PostgreSQL database, for one size.")
def main(sizes: tuple[int, ...], shape: str, url: str) -> None:
    """Load, reload and serve each of SIZES made-up records, by default 100,000 and 1,000,000."""
    if url and len(sizes) != 1:
        raise click.UsageError("--store takes one size, since the database must be empty")
    for size in sizes or (100_000, 1_000_000):
        click.echo(f"\n{size:,} records, {shape}")
        with TemporaryDirectory(prefix="onshelf-growth-") as folder:
            for line in _measure(Path(folder), size, shape, url):
                click.echo(f"  {line}")


def _measure(folder: Path, size: int, shape: str, url: str) -> Iterator[str]:
    files = exports.write(folder, size, exports.SHAPES[shape])
    catalogs = {member: loaded_catalog(path) for member, path in files.members.items()}
    members = "".join(f"[members.{member}]\ncatalog = {table}\n" for member, table in catalogs.items())
    (folder / "onshelf.toml").write_text(f"[store]\nurl = {json.encode(url).decode()}\n{members}")

    first = _load(folder)
    yield _describe("first load", first, size)
    titles, largest, stored = _survey(folder)
    yield f"{titles:,} titles; {largest:,} records in the largest member"
    sizes = sum(path.stat().st_size for path in files.members.values()), stored, _size(folder / "data/index")
    yield "files {:,} MB, store {:,} MB, index {:,} MB".format(*(each >> 20 for each in sizes))
    yield f"the store is {stored / sizes[0]:.2f} times the files"
    for name, argument in (("unchanged", "--replace"), ("1% changed", str(files.next_night))):
        again = _load(folder, exports.LARGEST, argument)
        share = (again.cpu_seconds / largest) / (first.cpu_seconds / size)
        yield f"{_describe(f'that member again, {name}', again, largest)}; {share:.2f} of a first load's CPU"
    if shape == "varied" and not url:
        with Onshelf(folder, catalogs).serving() as server:
            yield _search(server, Index.TITLE, exports.title_words(_SEARCHES))
            yield _search(server, Index.ISBN, exports.isbns(size, _SEARCHES))


def _load(folder: Path, *arguments: str) -> usage.Job:
    return usage.run([sys.executable, "-m", "onshelf", "load", *arguments], folder)


def _describe(name: str, job: usage.Job, records: int) -> str:
    return (
        f"{name}: {job.seconds:,.0f} s, {job.cpu_seconds:,.1f} CPU s, "
        f"{job.cpu_seconds / records * 1000:.3f} CPU ms a record, peak {job.peak >> 20:,} MB"
    )


def _survey(folder: Path) -> tuple[int, int, int]:
    """Return the number of titles, that of the largest member's records, and the store's size."""
    settings = read_settings(folder / "onshelf.toml")
    with closing(tables.open_store(settings)) as db:
        if settings.store.url:
            size = db.value("SELECT pg_database_size(current_database())")
        else:
            size = tables.sqlite_path(settings).stat().st_size
        return tables.count_titles(db), tables.read_loads(db)[exports.LARGEST].records, size


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())


def _search(server: Server, index: Index, terms: Sequence[str]) -> str:
    client, tally = Z3950(index), Tally(server, bool)
    with closing(Connections(client, server.port, 1)) as connections:
        connections.run(terms[:_WARM_UP])
        tally.take_turn(client, connections, terms[_WARM_UP:])
    searches = len(tally.latencies)
    if tally.right < tally.records:
        raise click.ClickException(f"only {tally.right} of {tally.records} records are right")
    return (
        f"{index} search: {tally.cost * 1000:.3f} CPU ms for {tally.records / searches:.1f} records; "
        f"the server has {tally.memory.own >> 20:,} MB of its own and {tally.memory.mapped >> 20:,} MB mapped"
    )


if __name__ == "__main__":
    main()
