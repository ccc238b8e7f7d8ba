"""Reads a list of record ids, as a library system's report or a spreadsheet saves it."""

from __future__ import annotations

import csv
import re
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files.containers import Damaged, documents
from onshelf.marc import charsets
from onshelf.settings.limits import Limits

_NOT_A_LIST = re.compile(r"\A\s*(?:[<{\[]|=(?:LDR|\d{3}) )|[\x00\x1d\x1e\x1f]")
_QUOTED = re.compile(
    r'(?<=[\t;,])"(?:[^"]|"")*+"(?=[\t;,\r\n]|\Z)'
)  # a later cell, which may have line breaks


def read_ids(path: Path) -> list[str]:
    """Return the first cell of each line. Blank lines, and those that start with #, are passed over."""
    try:
        with path.open("rb") as stream:
            raw = b"\n".join(b"".join(each.blocks) for each in documents(str(path), stream, Limits()))
    except OSError as error:
        raise OperatorError(f"cannot read {path}: {error.strerror}") from None
    except Damaged as error:
        raise OperatorError(f"{path}: {error}") from None
    text = charsets.to_unicode(raw).replace("\ufeff", "").rstrip("\x1a")
    if _NOT_A_LIST.search(text):
        raise OperatorError(
            f"{path} is not a list of ids, one on each line; "
            "for MARC records that are marked as deleted, use --update"
        )
    lines = [
        line.strip() for line in _QUOTED.sub(lambda cell: " ".join(cell[0].splitlines()), text).splitlines()
    ]
    cells = (_first_cell(line) for line in lines if not line.startswith(("#", "sep=")))
    return [cell for cell in cells if cell]


def _first_cell(line: str) -> str:
    if line.startswith(('"', '="')):
        return next(csv.reader([re.sub(r'"[\t;].*', '"', line.removeprefix("="))]))[0].strip()
    return re.split("[\t;,]", line)[0].strip()
