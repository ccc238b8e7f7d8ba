"""`onshelf export`: the merged titles as MARC."""

import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path

import click

from onshelf import errors
from onshelf.cli.options import config_option, database_option
from onshelf.cli.progress import progress_bar
from onshelf.cli.searching import members_of
from onshelf.errors import OperatorError, Refusal
from onshelf.formats import labels, marc
from onshelf.formats.sharing import Sharing
from onshelf.frontends.oai.scope import scope
from onshelf.marc import marcxml
from onshelf.model import Title
from onshelf.settings.output import OutputSettings
from onshelf.settings.reading import read_settings
from onshelf.settings.root import Settings
from onshelf.settings.spelling import suggestion
from onshelf.union.load.loader import load_changed
from onshelf.union.store import changes, tables


@click.command()
@database_option
@click.option(
    "--format",
    "syntax",
    type=click.Choice(["marc", "marcxml"], case_sensitive=False),
    default="marc",
    show_default=True,
    help="ISO 2709 cuts a record at 99,999 bytes; MARCXML never does.",
)
@click.option(
    "--account", default="", metavar="NAME", help="Refuse unless this account may search the database."
)
@config_option
def export(database: str, syntax: str, account: str, config: Path) -> None:
    """Write the merged titles of a database's loaded members to standard output, as MARC.

    Members that are searched remotely are left out, and statuses are those of the loaded files.
    """
    settings = read_settings(config)
    members = members_of(settings, database)
    if account:
        _permit(settings, account, members, database)
    if sys.stdout.isatty() and syntax == "marc":
        raise click.UsageError("send the records to a file, as in: onshelf export > titles.mrc")
    if not scope(settings, members, bool).members:
        raise OperatorError(f'the database "{database}" has no loaded member, and only those can be exported')
    with progress_bar() as reporter:
        load_changed(settings, reporter, withdraws=False)
    sharing = Sharing.of(settings, settings.database_names[database.lower()])
    with closing(tables.open_store(settings)) as db, db.reading():
        loaded = {code for code, state in tables.read_loads(db).items() if state.is_loaded}
        count = _write(changes.current_titles(db, settings, members), syntax, settings.output, sharing)
    covered = scope(settings, members, loaded.__contains__).description
    click.echo(f"Wrote {labels.counted(count, 'title')}. {covered}", err=True)


def _permit(settings: Settings, account: str, members: tuple[str, ...], database: str) -> None:
    if account not in settings.accounts:
        raise Refusal(
            errors.ACCESS_DENIED, f'no account "{account}"; {suggestion(account, settings.accounts)}'
        )
    databases = settings.databases
    allowed = (*settings.accounts[account].databases, *(settings.server.anonymous or ()))
    if not {code for name in allowed for code in databases[name]}.issuperset(members):
        raise Refusal(errors.ACCESS_DENIED, f'the account "{account}" may not search "{database}"')


def _write(titles: Iterable[Title], syntax: str, settings: OutputSettings, sharing: Sharing | None) -> int:
    """Write the titles one at a time, and return how many there were."""
    out, count, is_xml = sys.stdout.buffer, 0, syntax == "marcxml"
    if is_xml:
        out.write(
            f'<?xml version="1.0" encoding="UTF-8"?>\n<collection xmlns="{marcxml.NAMESPACE}">\n'.encode()
        )
    for title in titles:
        out.write(
            f"{marc.xml(title, settings, sharing)}\n".encode()
            if is_xml
            else marc.iso2709(title, settings, sharing)
        )
        count += 1
    if is_xml:
        out.write(b"</collection>\n")
    out.flush()
    return count
