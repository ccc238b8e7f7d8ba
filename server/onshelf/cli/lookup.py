"""`onshelf lookup`."""

from __future__ import annotations

import csv
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import click
from msgspec.structs import replace

from onshelf.cli.csv_output import csv_output
from onshelf.cli.options import config_option, database_option
from onshelf.cli.printing import printable, warn
from onshelf.cli.progress import progress_bar
from onshelf.cli.searching import members_of, with_service
from onshelf.errors import OperatorError
from onshelf.files.spreadsheet import is_workbook
from onshelf.formats.labels import counted
from onshelf.lookup.answers import AnswerSheet, RowResult
from onshelf.lookup.columns import LookupList, read_list
from onshelf.lookup.lines import read_lines
from onshelf.lookup.numbers import KINDS
from onshelf.lookup.searching import RowSearcher, rows_at_once
from onshelf.marc import charsets
from onshelf.net.deadline import Deadline
from onshelf.query.tree import Index
from onshelf.search.service import SearchService
from onshelf.settings.reading import read_settings
from onshelf.union.load.summary import LoadProgress

_STANDARD_STREAM = Path("-")
_LARGEST_LIST = 64 << 20


@click.command()
@config_option
@click.argument("path", type=click.Path(path_type=Path, allow_dash=True), required=False, metavar="[FILE]")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Write the CSV here.")
@database_option
@click.option("--column", default="", metavar="NAME", help="The heading or position of the numbers.")
@click.option("--sheet", "sheet_name", default="", metavar="NAME", help="The sheet of a workbook to read.")
@click.option(
    "--type",
    "kind",
    type=click.Choice([index.value for index in KINDS], case_sensitive=False),
    help="What bare numbers are, if no heading says.",
)
@click.option("--live", is_flag=True, help="Ask the circulation systems what is available now.")
@click.option(
    "--encoding", default="cp1252", show_default=True, metavar="NAME", help="If FILE is not Unicode."
)
def lookup(
    config: Path,
    path: Path | None,
    output: Path | None,
    database: str,
    column: str,
    sheet_name: str,
    kind: str | None,
    live: bool,
    encoding: str,
) -> None:
    """Say who holds each ISBN, ISSN or OCLC number in a list.

    FILE, or standard input, is a list, a CSV or TSV file, or a workbook. Columns headed Volume, Issue and
    Year ask for that part. The answer is CSV, with one row for each of its rows.
    The exit code is 1 if a member's failure left any row unknown.

    \b
      onshelf lookup wanted.csv -o holders.csv
      echo 9781999990107 | onshelf lookup
    """
    if path is None and sys.stdin.isatty():
        raise click.UsageError("Name a file of numbers, or pipe them in.")
    if path and output and path.exists() and output.exists() and path.samefile(output):
        raise click.UsageError("The output would overwrite the list; name another file.")
    settings = read_settings(config)
    settings = replace(settings, search=replace(settings.search, strict=False))
    members = members_of(settings, database)
    wanted = _read(path or _STANDARD_STREAM, encoding, sheet_name, column, Index(kind) if kind else None)
    click.echo(printable(f"Reading {wanted.description}."), err=True)
    sheet = AnswerSheet({code: settings.members[code].name for code in members}, live, wanted.names_parts)
    results: Counter[RowResult] = Counter()
    doubts: Counter[str] = Counter()

    async def answer(service: SearchService, deadline: Callable[[], Deadline]) -> None:
        searcher = RowSearcher(service, deadline, members, live)
        asked = (each for each in service.health() if each.code in members)
        warnings = [f"{each.name}: {warning}" for each in asked for warning in each.warnings]
        for warning in warnings:
            warn(warning)
        with csv_output(output) as stream, _progress(stream) as reporter:
            writer = csv.writer(stream)
            writer.writerow(sheet.headings(wanted.other_headings))
            async for row, found in searcher.search(wanted.rows, rows_at_once(settings, members)):
                result, cells = sheet.row(row, found, warnings)
                writer.writerow(cells)
                results[result] += 1
                doubts.update(found.doubts.keys())
                reporter.progress("looking up", results.total(), len(wanted.rows))

    with_service(settings, answer)
    for code, count in doubts.items():
        warn(f"{code} did not fully answer for {counted(count, 'row')}; the note column says why")
    tally = ", ".join(f"{results[result]:,} {result}" for result in RowResult if results[result])
    click.echo(f"{counted(results.total(), 'row')}: {tally}.", err=True)
    if results[RowResult.UNKNOWN]:
        raise click.exceptions.Exit(1)


def _read(path: Path, encoding: str, sheet: str, column: str, kind: Index | None) -> LookupList:
    try:
        if (encoding := charsets.codec(encoding)) in ("", charsets.MARC8):
            raise ValueError("name a code page, such as cp1251")
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--encoding") from None
    with click.open_file(path, "rb") as stream:
        raw = stream.read(_LARGEST_LIST + 1)
    try:
        if len(raw) > _LARGEST_LIST:
            raise OperatorError(f"it is over {_LARGEST_LIST >> 20} MiB; split it")
        if is_workbook(raw):
            return _read_workbook(raw, sheet, column, kind)
        if sheet:
            raise OperatorError("it is not a workbook, so it has no sheets; leave out --sheet")
        return read_list(read_lines(raw, encoding), column, kind)
    except OperatorError as error:
        raise OperatorError(f"{'standard input' if path == _STANDARD_STREAM else path}: {error}") from None


def _read_workbook(raw: bytes, sheet: str, column: str, kind: Index | None) -> LookupList:
    """Read the named sheet, or else the first that has numbers to look up."""
    from onshelf.files.workbook import read_sheets

    try:
        sheets = dict(read_sheets(raw))
    except ValueError as error:
        raise OperatorError(str(error)) from None
    names = [name for name in sheets if not sheet or name.casefold() == sheet.casefold()]
    if not names:
        choices = f'there is no sheet "{sheet}"; use one of: {", ".join(sheets)}'
        raise OperatorError(choices if sheets else "it has no rows to look up")
    lists, problems = {}, []
    for name in names:
        try:
            lists[name] = read_list(sheets[name], column, kind)
        except OperatorError as error:
            problems.append(f"sheet {name}: {error}")
    if not lists:
        raise OperatorError(problems[0])
    usable = [
        name for name, each in lists.items() if any(one.index for row in each.rows for one in row.numbers)
    ]
    name, *others = usable or list(lists)
    if others:
        warn(f"only sheet {name} is read; use --sheet for: {', '.join(others)}")
    return replace(lists[name], description=f"sheet {name}: {lists[name].description}")


@contextmanager
def _progress(stream: TextIO) -> Iterator[LoadProgress]:
    """Show a progress bar, unless the rows themselves go to the terminal."""
    if stream.isatty():
        yield LoadProgress()
    else:
        with progress_bar() as reporter:
            yield reporter
