"""Writes a new configuration file, or adds tables to the end of an existing one."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.settings.reading import encoding_of, read_table

_OPENING = """\
# Onshelf's configuration. Every key is in docs/configuration.md, and `onshelf check` tries them all.
# Paths are relative to this file, and ${NAME} reads the environment.

data_dir = "data"  # for the store and the index

[server]
name = "Onshelf"  # on the web page
listen = "127.0.0.1:2100"  # Z39.50 and HTTP share it; "0.0.0.0:2100" lets other machines in
deadline = 5.0  # seconds for a whole request

"""

# A configuration needs a member. The first real one replaces this one, unless it was edited.
_PLACEHOLDER = """\
# `onshelf init FILE...`, `onshelf init HOST:PORT/DATABASE` or `onshelf init URL` puts a library here.
[members.example]
name = "Example Library"
catalog = { type = "marc", files = [] }
# catalog = { type = "z3950", address = "HOST:210", database = "Default" }
# catalog = { type = "sru", url = "https://HOST/sru" }
# catalog = { type = "oai", url = "https://HOST/oai" }
"""


def create(path: Path, draft: str = _PLACEHOLDER) -> None:
    with path.open("x", encoding="utf-8") as file:
        file.write(_OPENING + draft)


def taken_names(path: Path) -> set[str]:
    """Return the names of its members, systems, groups and databases, in lower case."""
    table = read_table(path)
    sections = (table.get(name) for name in ("members", "systems", "groups", "databases"))
    return {name.lower() for section in sections if isinstance(section, dict) for name in section}


def add(path: Path, draft: str) -> None:
    """Append the draft. This keeps the file's text, encoding and line ends, and its owner and mode."""
    raw = path.read_bytes()
    encoding = encoding_of(raw)
    text = raw.decode(encoding).rstrip("\x1a")
    line_end = found[0] if (found := re.search("\r\n?|\n", text)) else "\n"
    placeholder, draft = (each.replace("\n", line_end) for each in (_PLACEHOLDER, draft))
    if text.endswith(placeholder) and text.count("example") == 1:
        text = text.removesuffix(placeholder)
    while text and not text.endswith(line_end * 2):
        text += line_end
    text += draft
    try:
        tomllib.loads(text.replace(line_end, "\n").lstrip("\ufeff"))
    except tomllib.TOMLDecodeError:
        raise OperatorError(f"{path}: members and systems must be written as [members.CODE] tables") from None
    with path.open("r+b") as file:
        file.write(text.encode(encoding))
        file.truncate()
