"""The `onshelf` command: finds each subcommand in its own module, and turns errors into exit codes."""

from __future__ import annotations

import io
import sys
from importlib import import_module
from typing import Any

import click

from onshelf import __version__

# Each command's summary, in the order that a new user meets them. A command's module is imported only when
# it runs, so that `onshelf --help` is quick.
COMMANDS = {
    "demo": "Serve a small built-in consortium, and print searches to try.",
    "init": "Write a configuration, or add members to it.",
    "check": "Try the configuration and every member's systems.",
    "load": "Load members' records into the union catalog.",
    "serve": "Run the server.",
    "search": "Search the members, and print who holds each title.",
    "lookup": "Say who holds each ISBN, ISSN or OCLC number in a list.",
    "report": "Write overlap, last-copy and retention reports as CSV.",
    "export": "Write the merged titles as MARC.",
    "holdings": "Print the holdings in MARC files.",
    "match": "Print the groups of matching records in MARC files.",
    "reindex": "Build the search index again from the store.",
    "copy-store": "Copy the SQLite store into PostgreSQL.",
    "password": "Hash a password for an account in the configuration.",
}

FAILED, BAD_USAGE, INTERRUPTED = 1, 2, 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(import_module(f"onshelf.cli.{name}"), name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0].partition("=")[0] in ("-c", "--config"):
            ctx.fail("-c follows the command, as in: onshelf check -c FILE")
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from onshelf.settings.spelling import suggestion

            ctx.fail(f'there is no command "{args[0]}"; {suggestion(args[0], COMMANDS)}')
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        from onshelf.errors import MemberFailure, OperatorError, Refusal

        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except KeyboardInterrupt:
            click.echo("onshelf: interrupted", err=True)
            ctx.exit(INTERRUPTED)
        except (OperatorError, MemberFailure, Refusal, OSError) as error:
            click.echo(f"onshelf: {_one_line(error)}", err=True)
            ctx.exit(BAD_USAGE if isinstance(error, Refusal) and error.problem.http < 500 else FAILED)


def _one_line(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "".join(each if each.isprintable() else " " for each in str(error))


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(__version__, prog_name="onshelf", message="%(prog)s %(version)s")
def main() -> None:
    """Who holds this title, which parts of it, and is a copy on the shelf now?

    Onshelf asks many library catalogs at once, and serves one merged answer over Z39.50, SRU, JSON
    and the web. Try `onshelf demo`, or begin your own with `onshelf init`.

    Exit codes: 0 done, 1 failed, 2 a mistake in the command or query, 130 interrupted.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Catalogs hold every script, and a terminal may not.
        sys.stdout.reconfigure(errors="replace")
