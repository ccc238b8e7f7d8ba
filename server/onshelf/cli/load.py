"""`onshelf load`."""

from __future__ import annotations

from pathlib import Path

import click

from onshelf.cli.options import config_option
from onshelf.cli.progress import progress_bar
from onshelf.errors import OperatorError
from onshelf.files.id_list import read_ids
from onshelf.settings.reading import read_settings
from onshelf.settings.root import Settings, kbart_code
from onshelf.settings.spelling import suggestion
from onshelf.union.load import loader
from onshelf.union.load.feed import feeds_of
from onshelf.union.load.summary import LoadSummary


@click.command()
@config_option
@click.argument("member", required=False)
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path), metavar="[PATH]...")
@click.option(
    "--replace/--update",
    "replaces",
    default=None,
    help="Whether the records are all that the member has (the default for files), or only changes: "
    "new and changed records, and deletions with leader/05 'd' (the default for a repeated harvest). "
    "--replace also loads configured files that have not changed.",
)
@click.option(
    "--delete",
    "id_list",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Delete the records whose ids are listed in this file, one on each line.",
)
@click.option("--force", is_flag=True, help="Make a load that was refused because it looks like a mistake.")
def load(
    config: Path,
    member: str | None,
    paths: tuple[Path, ...],
    replaces: bool | None,
    id_list: Path | None,
    force: bool,
) -> None:
    """Load members' records into the union catalog.

    With no MEMBER, every changed export is loaded and every OAI-PMH repository is harvested. MEMBER may
    also be a shared system, which is always loaded as a whole. Each PATH is a file or a folder, read in
    place of the configured ones; with --update they are applied in the order given. A running server sees
    the result by itself, and a member whose load fails stays as it was.
    """
    if id_list and (not member or paths or replaces):
        raise click.UsageError("--delete takes a MEMBER, and neither a PATH nor --replace")
    settings = read_settings(config)
    systems = _systems(settings, member, only_catalog=bool(paths or id_list)) if member else []
    ids = read_ids(id_list) if id_list else None
    with progress_bar() as reporter:
        summaries = loader.load(
            settings, systems, paths, deleted_ids=ids, replaces=replaces, force=force, reporter=reporter
        )
    if not summaries:
        click.echo("Nothing to load: no member has files or a repository.")
    for summary in summaries:
        _show(summary)
    if any(summary.failure for summary in summaries):
        raise click.exceptions.Exit(1)


def _systems(settings: Settings, code: str, *, only_catalog: bool) -> list[str]:
    """Return the systems to load for a member's or a system's code: its catalog, and any KBART files."""
    if code not in settings.members and code not in settings.systems:
        raise OperatorError(
            f'there is no member "{code}"; {suggestion(code, [*settings.members, *settings.systems])}'
        )
    if only_catalog and code.endswith(kbart_code("")):
        raise OperatorError("KBART files are read only from the member's `kbart` setting")
    feeds = feeds_of(settings)
    systems = settings.systems_of(code) if code in settings.members else [settings.systems[code]]
    loaded = [system.code for system in systems[: 1 if only_catalog else None] if system.code in feeds]
    if not loaded:
        raise OperatorError(f"{code} is searched where it is, so there is nothing to load")
    return [each for each in loaded if feeds[each].has_source] or loaded


def _show(summary: LoadSummary) -> None:
    if summary.failure:
        click.echo(f"onshelf: {summary.system} was not loaded: {summary.failure}", err=True)
        return
    click.echo(summary)
    examples = [f"  {line}" for line in summary.rejects.first + summary.warnings.first]
    for line in [line for remark in summary.remarks() for line in remark.split("\n")] + examples:
        # Records' own text is quoted here, and must not send control sequences to the terminal.
        click.echo("  " + "".join(each if each.isprintable() else " " for each in line), err=True)
