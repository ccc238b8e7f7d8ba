"""Onshelf beside Zebra, on the same records. docs/performance.md has the method and the figures."""

from __future__ import annotations

import shutil
import sys
from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from benchmarks import corpus
from benchmarks.contest import TooFewTerms, compare
from benchmarks.figures import FIGURES
from benchmarks.rows import LOAD, ROWS, Bench
from benchmarks.servers import ZEBRA_PROGRAMS
from benchmarks.tables import Tables

_GOALS = {"load": LOAD} | {name: row.goal for name, row in (ROWS | FIGURES).items()}
_COUNT = click.IntRange(min=1)


@click.command()
@click.argument("files", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--row", "rows", multiple=True, type=click.Choice(_GOALS), help="Only this; may be repeated.")
@click.option("--records", type=_COUNT, help="Read no more records than this.")
@click.option("--searches", type=_COUNT, help="Put no more searches than this to each server in a row.")
@click.option(
    "--keep",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    help="Keep the loaded catalogs and the logs in this folder, so that the next run starts sooner.",
)
def main(
    files: tuple[Path, ...],
    rows: tuple[str, ...],
    records: int | None,
    searches: int | None,
    keep: Path | None,
) -> None:
    """Measure Onshelf beside Zebra on the MARC records in FILES, by default a GPO set in ../shared.

    The results go to standard output as Markdown. The exit status is 1 if a server's answers were wrong.
    """
    if not all(map(shutil.which, ZEBRA_PROGRAMS)):
        raise click.ClickException("this needs Zebra: apt install idzebra-2.0 libyaz-dev")
    if not files and not corpus.BIBS.exists():
        raise click.ClickException("name some MARC files: make bench FILES=records.mrc")
    if not (read := corpus.read(files or [corpus.USUAL_SET], records)):
        raise click.ClickException("these files have no bibliographic records")
    tables, has_failed = Tables(len(read)), False
    with nullcontext(keep) if keep else TemporaryDirectory(prefix="onshelf-bench-") as folder:
        bench = Bench(read, Path(folder) / corpus.fingerprint(read))
        for name in (name for name in _GOALS if name in rows or not rows):
            try:
                line = _measure(name, bench, searches, tables)
            except click.ClickException as error:
                has_failed |= not isinstance(error, TooFewTerms)
                line = tables.add_unmeasured(_GOALS[name], error.message)
            click.echo(line, err=True)
    click.echo(f"\n{tables}")
    sys.exit(has_failed)


def _measure(name: str, bench: Bench, searches: int | None, tables: Tables) -> str:
    if figure := FIGURES.get(name):
        return tables.judge(figure.goal, *figure.measure(bench), figure.form)
    if name not in ROWS:
        return tables.add_load(LOAD, *bench.load_anew())
    row = ROWS[name]
    terms = row.terms(bench)[: row.most_terms][:searches]
    return tables.add_search(row.goal, compare(row.client, terms, row.servers(bench), row.checks))


if __name__ == "__main__":
    main()
