"""`onshelf check`."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections import Counter
from pathlib import Path

import click

from onshelf.cli.options import config_option
from onshelf.cli.printing import paint, printable
from onshelf.cli.searching import run
from onshelf.formats.labels import counted
from onshelf.settings.reading import read_settings
from onshelf.setup.checking import check_all
from onshelf.setup.results import CheckResult, Severity
from onshelf.setup.survey import SAMPLE_RECORDS

_COLOURS = {Severity.OK: "green", Severity.WARNING: "yellow", Severity.FAILED: "red"}
_LEVEL_WIDTH, _SUBJECT_WIDTH = 9, 13
_MARGIN = " " * (2 + _LEVEL_WIDTH + _SUBJECT_WIDTH)
_NARROWEST = 40


@click.command()
@config_option
@click.option(
    "--all", "reads_all", is_flag=True, help=f"Read whole files, not {SAMPLE_RECORDS:,} records a system."
)
def check(config: Path, reads_all: bool) -> None:
    """Try the configuration, the store, and every member's systems.

    It also lists stale files, failed loads, libraries that no member claims, item fields that nothing reads,
    and status and location codes that need a setting, with the lines to add.
    It changes nothing. The exit code is 1 if anything failed; warnings leave it at 0.
    """
    settings = read_settings(config)
    click.echo(f"{config} is valid, with {counted(len(settings.members), 'member')}.")
    levels: Counter[Severity] = Counter()

    def show(heading: str, results: list[CheckResult]) -> None:
        levels.update(result.level for result in results)
        click.echo("\n" + paint(printable(heading), bold=True))
        for result in results:
            _show(result)

    run(lambda reactor: check_all(settings, reactor, None if reads_all else SAMPLE_RECORDS, show))
    verdict = (
        f"{counted(levels[Severity.FAILED], 'check')} failed" if levels[Severity.FAILED] else "All is well"
    )
    warnings = f", with {counted(levels[Severity.WARNING], 'warning')}" if levels[Severity.WARNING] else ""
    click.echo(f"\n{verdict}{warnings}.")
    if levels[Severity.FAILED]:
        raise click.exceptions.Exit(1)


def _show(result: CheckResult) -> None:
    text = printable(result.text)
    if sys.stdout.isatty():
        width = max(_NARROWEST, shutil.get_terminal_size().columns - len(_MARGIN))
        text = f"\n{_MARGIN}".join(textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False))
    level = paint(result.level.ljust(_LEVEL_WIDTH), colour=_COLOURS[result.level])
    click.echo(f"  {level}{result.subject.ljust(_SUBJECT_WIDTH)}{text}")
    for line in result.lines:
        click.echo(_MARGIN + printable(line))
