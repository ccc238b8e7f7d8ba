"""A report on standard output: coloured on a terminal, plain in a pipe, or as JSON."""

from __future__ import annotations

import os
import shutil
import sys

import click
import msgspec

from onshelf.formats import json, text
from onshelf.model import Answer, Report, Status

_COLOURS: dict[str, str] = {
    Status.AVAILABLE: "green",
    Status.LIBRARY_USE: "cyan",
    Status.ON_LOAN: "yellow",
    Status.ON_HOLD_SHELF: "yellow",
    Status.IN_TRANSIT: "yellow",
    Status.MISSING: "red",
    Status.LOST: "red",
    Answer.HELD: "green",
    Answer.POSSIBLY: "yellow",
    "warning": "red",
}
_BOLD = ("title", "member")


def print_report(report: Report, *, as_json: bool) -> None:
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(json.report(report)), indent=2))
    elif sys.stdout.isatty():
        paint = text.PLAIN.paint if os.environ.get("NO_COLOR") else _paint
        click.echo(
            text.report(report, text.Style(width=shutil.get_terminal_size().columns, paint=paint)), nl=False
        )
    else:
        click.echo(text.report(report), nl=False)


def _paint(meaning: str, words: str) -> str:
    return click.style(words, fg=_COLOURS.get(meaning), bold=meaning in _BOLD or None)
