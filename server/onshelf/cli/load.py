"""`onshelf load`."""

from __future__ import annotations

from pathlib import Path

import click

from onshelf.cli.options import config_option
from onshelf.cli.progress import progress_bar
from onshelf.errors import OperatorError
from onshelf.settings.reading import read_settings
from onshelf.settings.root import Settings
from onshelf.settings.spelling import suggestion
from onshelf.union.load import loader
from onshelf.union.load.feed import loaded_members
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
    "new and changed records, and deletions with leader/05 'd' (the default for a repeated harvest).",
)
@click.option("--force", is_flag=True, help="Allow a replacement that removes most of a member's records.")
def load(
    config: Path, member: str | None, paths: tuple[Path, ...], replaces: bool | None, force: bool
) -> None:
    """Load members' records into the union catalog.

    With no MEMBER, every member with files or an OAI-PMH repository is loaded. Each PATH is a file or a
    folder, read in place of the configured ones. A running server sees the result by itself, and a member
    whose load fails stays as it was.
    """
    settings = read_settings(config)
    if member:
        _check_loadable(settings, member)
    with progress_bar() as reporter:
        members = [member] if member else []
        summaries = loader.load(settings, members, paths, replaces=replaces, force=force, reporter=reporter)
    if not summaries:
        click.echo("Nothing to load: no member has files or a repository.")
    for summary in summaries:
        _show(summary)
    if any(summary.failure for summary in summaries):
        raise click.exceptions.Exit(1)


def _check_loadable(settings: Settings, member: str) -> None:
    if member not in settings.members:
        raise OperatorError(f'there is no member "{member}"; {suggestion(member, list(settings.members))}')
    if member not in loaded_members(settings):
        raise OperatorError(f"{member} is searched where it is, so there is nothing to load")


def _show(summary: LoadSummary) -> None:
    if summary.failure:
        click.echo(f"onshelf: {summary.member} was not loaded: {summary.failure}", err=True)
        return
    click.echo(summary)
    examples = [f"  {line}" for line in summary.rejects.first + summary.warnings.first]
    for line in summary.remarks() + examples:
        # Records' own text is quoted here, and must not steer the terminal.
        click.echo("  " + "".join(each if each.isprintable() else " " for each in line), err=True)
