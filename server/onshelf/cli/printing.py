"""What commands print: coloured on a terminal, plain in a pipe, or as JSON."""

from __future__ import annotations

import os
import shutil
import sys

import click
import msgspec

from onshelf.formats import json, text
from onshelf.model import Coverage, Report, Status

_COLOURS: dict[str, str] = {
    Status.AVAILABLE: "green",
    Status.LIBRARY_USE: "cyan",
    Status.ON_LOAN: "yellow",
    Status.ON_HOLD_SHELF: "yellow",
    Status.IN_TRANSIT: "yellow",
    Status.MISSING: "red",
    Status.LOST: "red",
    Coverage.HELD: "green",
    Coverage.POSSIBLY: "yellow",
    "warning": "red",
}
_BOLD = ("title", "member")


def print_report(report: Report, *, as_json: bool) -> None:
    if as_json:
        click.echo(msgspec.json.format(msgspec.json.encode(json.report(report)), indent=2))
    else:
        click.echo(text.report(report, text_style()), nl=False)


def text_style() -> text.Style:
    if sys.stdout.isatty():
        return text.Style(width=shutil.get_terminal_size().columns, paint=_paint_meaning)
    return text.PLAIN


def paint(words: str, colour: str | None = None, bold: bool = False) -> str:
    """`click.echo` takes the colour off again in a pipe."""
    is_plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return words if is_plain else click.style(words, fg=colour, bold=bold or None)


def printable(words: str) -> str:
    """One line, in which a record's or a server's own text cannot steer the terminal."""
    return "".join(each if each.isprintable() else " " for each in words)


def warn(message: object) -> None:
    click.echo(printable(f"warning: {message}"), err=True)


def _paint_meaning(meaning: str, words: str) -> str:
    return paint(words, _COLOURS.get(meaning), meaning in _BOLD)
