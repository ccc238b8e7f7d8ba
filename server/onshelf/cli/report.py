"""`onshelf report`: combined holdings reports, as CSV."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from pathlib import Path

import click

from onshelf.cli.csv_output import csv_output
from onshelf.cli.options import config_option, database_option
from onshelf.cli.printing import warn
from onshelf.cli.progress import progress_bar
from onshelf.cli.searching import members_of
from onshelf.errors import OperatorError
from onshelf.files.spreadsheet import safe_cells
from onshelf.formats.labels import counted
from onshelf.model import Title
from onshelf.reports.columns import Row
from onshelf.reports.last_copies import last_copies
from onshelf.reports.overlap import overlap
from onshelf.reports.retention import retention
from onshelf.settings.reading import read_settings
from onshelf.settings.root import Settings
from onshelf.settings.spelling import suggestion
from onshelf.union.load.feed import loaded_systems
from onshelf.union.load.loader import load_changed
from onshelf.union.store import tables
from onshelf.union.store.changes import current_titles
from onshelf.union.store.state import LoadState


@click.command()
@config_option
@database_option
@click.argument("kind", type=click.Choice(["overlap", "last-copies", "retention"]))
@click.option("--member", metavar="CODE", help="Write only this member's rows. All are still compared.")
@click.option("-o", "--output", type=click.Path(path_type=Path), metavar="FILE", help="Write to a file.")
def report(config: Path, database: str, kind: str, member: str | None, output: Path | None) -> None:
    """Write overlap, last-copy and retention reports as CSV.

    A report covers loaded members only. Members that are searched remotely are named, and left out.

    \b
      overlap      how many titles each pair of members both hold
      last-copies  the titles of which only one member has a physical copy
      retention    each commitment to retain a title (583)
    """
    settings = read_settings(config)
    asked = members_of(settings, database)
    if member and member not in asked:
        problem = f'there is no member "{member}"; {suggestion(member, asked)}'
        raise click.BadParameter(problem, param_hint="--member")
    if not any(settings.members[code].system_code in loaded_systems(settings) for code in asked):
        raise OperatorError("a report covers loaded members, and all of these are searched remotely")
    with progress_bar() as reporter:
        load_changed(settings, reporter, withdraws=False)

    with closing(tables.open_store(settings)) as db, db.reading():
        names = _covered(settings, asked, tables.read_loads(db))
        if not names:
            raise OperatorError("no member is loaded yet; run `onshelf load`")
        if member and member not in names:
            raise OperatorError(f"{member} is not loaded, so the report would have no rows")
        rows = _rows(kind, current_titles(db, settings, names), names)
        with csv_output(output) as stream:
            writer, written = csv.writer(stream), 0
            writer.writerow(safe_cells(next(rows)))
            for row in rows:
                if not member or row[0] == member:
                    writer.writerow(safe_cells(row))
                    written += 1
    covered = counted(len(names), "loaded member")
    click.echo(f"{counted(written, 'row')}. The report covers {covered}, as last loaded.", err=True)


def _rows(kind: str, titles: Iterable[Title], names: Mapping[str, str]) -> Iterator[Row]:
    if kind == "overlap":
        return overlap(titles, names)
    return last_copies(titles) if kind == "last-copies" else retention(titles)


def _covered(settings: Settings, asked: Iterable[str], loads: Mapping[str, LoadState]) -> dict[str, str]:
    """Return the names of the members whose catalogs are loaded, by code, and warn of the others."""
    names, remote, waiting, loaded = {}, [], [], loaded_systems(settings)
    for code in asked:
        member = settings.members[code]
        if member.system_code not in loaded:
            remote.append(code)
        elif member.system_code in loads and loads[member.system_code].is_loaded:
            names[code] = member.name
        else:
            waiting.append(code)
    for codes, reason in ((remote, "searched remotely"), (waiting, "not loaded yet")):
        if codes:
            warn(f"left out, because {reason}: {', '.join(codes)}. They may hold these titles too")
    return names
