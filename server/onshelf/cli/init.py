"""`onshelf init`."""

from __future__ import annotations

import re
import shlex
from itertools import count
from pathlib import Path

import click

from onshelf.cli.options import DEFAULT_CONFIG, config_option
from onshelf.cli.printing import printable, warn
from onshelf.cli.searching import run
from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.setup import configuration, sources
from onshelf.setup.detect import detect
from onshelf.setup.draft import Draft
from onshelf.setup.results import Severity
from onshelf.setup.toml import Variable


@click.command()
@config_option
@click.argument("given", nargs=-1, metavar="[SOURCE]...")
@click.option("--shared", is_flag=True, help="Write a system, and a member for each library in its records.")
@click.option("--member", "code", metavar="CODE", help="The member's or shared system's code.")
@click.option("--name", metavar="NAME", help="The library's name, as readers will see it.")
@click.option("--encoding", default="", metavar="NAME", help="The character set, if not UTF-8 or MARC-8.")
@click.option("--profile", metavar="VENDOR", help="The server's make, such as alma, koha or sierra.")
@click.option("--user", metavar="NAME", help="Sign in, with the password in the variable CODE_PASSWORD.")
def init(
    config: Path,
    given: tuple[str, ...],
    shared: bool,
    code: str | None,
    name: str | None,
    encoding: str,
    profile: str | None,
    user: str | None,
) -> None:
    """Write a configuration, or add a member to it.

    SOURCE is one library's MARC files, or its server. Its dialect, record syntaxes and character set are
    detected. Run this once for each library; what the file already says is kept. With --shared, SOURCE is a
    catalog that several libraries share.

    \b
      onshelf init north-bibs.mrc north-holdings.mrc --member north --name "North College"
      onshelf init county.mrc --shared
      onshelf init catalog.example.org:210/biblios
      onshelf init https://catalog.example.org/sru
      onshelf init https://catalog.example.org/oai
    """
    exists, option = config.exists(), "" if config == DEFAULT_CONFIG else f" -c {shlex.quote(str(config))}"
    if not given:
        if shared or code or name or encoding or profile or user:
            raise click.UsageError("Name the member's MARC files or its server too.")
        if exists:
            raise OperatorError(
                f"{config} already exists; to add a member, name its MARC files or its server"
            )
        configuration.create(config)
        click.echo(f"Wrote {config}. Next: onshelf init{option} FILE, for each library's files or server")
        return

    folder = config.absolute().parent
    source = sources.parse_source(given, folder)
    taken = configuration.taken_names(config) if exists else set()
    code = _free_code(config, code, source.code, taken)
    keys: sources.Table = {"profile": profile} if profile else {}
    if user:
        keys |= {"user": user, "password": Variable(re.sub(r"\W", "_", f"{code}_password").upper())}
    tables = [table | keys for table in source.tables if not keys or table["type"] in ("z3950", "sru")]
    if not tables:
        raise click.UsageError("--profile and --user are for Z39.50 and SRU servers.")
    candidates = [Draft(code=code, name=name or code, catalog=table, encoding=encoding) for table in tables]
    draft = run(lambda reactor: detect(candidates, folder, reactor, shared=shared, taken=taken))

    (configuration.add if exists else configuration.create)(config, draft.text())
    _describe(draft)
    click.echo(f"{f'Added {code} to' if exists else 'Wrote'} {config}. Next: onshelf check{option}")


def _describe(draft: Draft) -> None:
    click.echo(printable(f'{draft.code}: {draft.catalog["type"]}, dialect "{draft.dialect}" ({draft.facts})'))
    if draft.members:
        codes = ", ".join(member.code for member in draft.members)
        click.echo(f"It is shared by {counted(len(draft.members), 'member')}: {codes}")
    for note in draft.notes:
        if note.level is Severity.OK:
            click.echo(printable(note.text))
        else:
            warn(note.text)
        for line in note.lines:
            click.echo(printable(f"    {line}"), err=True)


def _free_code(config: Path, asked: str | None, made: str, taken: set[str]) -> str:
    if (code := asked or made).lower() not in taken:
        return code
    other = next(each for n in count(2) if (each := f"{code}{n}").lower() not in taken)
    raise OperatorError(f'{config} already has "{code}"; edit it there, or add another with --member {other}')
