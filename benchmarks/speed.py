"""Onshelf beside Zebra, on the same records. docs/performance.md has the method and the figures."""

from __future__ import annotations

import os
import platform
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks import corpus
from benchmarks.contest import CONNECTIONS, Tally, compare
from benchmarks.rows import ROWS, Bench, Row
from benchmarks.servers import ZEBRA_PROGRAMS

_BIBS = Path(__file__).resolve().parents[2] / "shared/data/bibs"
_GPO = [_BIBS / name for name in ("gpo-collections", "gpo-monthly", "gpo-regional")]
_LOAD = "load"


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--row", "rows", multiple=True, type=click.Choice([_LOAD, *ROWS]), help="Only this; may be repeated."
)
def main(files: tuple[Path, ...], rows: tuple[str, ...]) -> None:
    """Measure Onshelf beside Zebra on the MARC records in FILES, by default the GPO sets in ../shared."""
    if not all(map(shutil.which, ZEBRA_PROGRAMS)):
        raise click.ClickException("this needs Zebra: apt install idzebra-2.0 libyaz-dev")
    if not files and not _BIBS.exists():
        raise click.ClickException("name some MARC files: make bench FILES=records.mrc")
    records = corpus.read(files or _GPO)
    click.echo(f"{len(records):,} records, {os.cpu_count()} cores, Python {platform.python_version()}")
    with TemporaryDirectory(prefix="onshelf-bench-") as folder:
        bench = Bench(records, Path(folder))
        for name in dict.fromkeys(rows or (_LOAD, *ROWS)):
            click.echo("\n" + (_load(bench) if name == _LOAD else _search(bench, ROWS[name])))


def _load(bench: Bench) -> str:
    zebra, onshelf = bench.plain.loads
    lines = [
        f"Load, with matching: {_verdict(onshelf.seconds / zebra.seconds, 1, 'Zebra', 'time')}",
        _columns("", "seconds", "CPU s", "records/s", "peak MB"),
    ]
    for name, job in (("Zebra", zebra), ("Onshelf", onshelf)):
        rate = len(bench.records) / job.seconds
        lines.append(
            _columns(name, f"{job.seconds:.1f}", f"{job.cpu_seconds:.1f}", f"{rate:,.0f}", job.peak >> 20)
        )
    return "\n".join(lines)


def _search(bench: Bench, row: Row) -> str:
    with row.servers(bench) as (peer, ours):
        results = compare(row.client, row.terms(bench)[: row.most_terms], peer, ours, row.check)
    alone, crowded = (results[count] for count in CONNECTIONS)
    lines = [
        f"{row.title}: {_verdict(alone[1].cost / alone[0].cost, row.target, row.names[0], 'CPU')}; "
        f"{crowded[1].rate / crowded[0].rate:.2f}x its operations a second at {CONNECTIONS[-1]} connections",
        _columns(
            "", "clients", "searches", "records", "CPU ms", "ops/s", "p50 ms", "p99 ms", "own MB", "mapped MB"
        ),
    ]
    for count, tallies in results.items():
        lines += [
            _columns(name, count, *_figures(tally)) for name, tally in zip(row.names, tallies, strict=True)
        ]
    return "\n".join(lines)


def _figures(tally: Tally) -> list[object]:
    return [
        len(tally.latencies),
        tally.records,
        f"{tally.cost * 1000:.3f}",
        f"{tally.rate:,.0f}",
        *(f"{tally.latency(percentile) * 1000:.2f}" for percentile in (50, 99)),
        *(size >> 20 for size in tally.memory),
    ]


def _verdict(ratio: float, target: float | None, peer: str, measure: str) -> str:
    against = f" (target {target}x: {'met' if ratio <= target else 'MISSED'})" if target else ""
    return f"{ratio:.2f}x {peer}'s {measure}{against}"


def _columns(name: str, *cells: object) -> str:
    return f"  {name:<10}" + "".join(f"{cell:>10}" for cell in cells)


if __name__ == "__main__":
    main()
