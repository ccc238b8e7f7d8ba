"""Writes values as TOML, so that the configuration reads them back unchanged."""

from __future__ import annotations

import re
from collections.abc import Mapping

from onshelf.settings.member import System


class Variable(str):
    """The name of an environment variable, to be read when the configuration is."""


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def table_of(system: System) -> str:
    """Return the name of the table that configures a system, such as "members.north"."""
    return f"systems.{key(system.code)}" if system.is_shared else f"members.{key(system.member_codes[0])}"


def value(given: object) -> str:
    if isinstance(given, bool):
        return str(given).lower()
    if isinstance(given, Variable):
        return f'"${{{given}}}"'
    if isinstance(given, Mapping):
        return f"{{ {', '.join(pair(name, each) for name, each in given.items())} }}"
    if isinstance(given, list):
        return f"[{', '.join(map(value, given))}]"
    return _quoted(re.sub(r"\$(?=\{\w+\})", "$$", str(given)))


def pair(name: str, given: object) -> str:
    return f"{key(name)} = {value(given)}"


def comment(text: str) -> str:
    return "# " + "".join(each if each.isprintable() else " " for each in text)


def _quoted(text: str) -> str:
    escaped = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + "".join(each if each.isprintable() else f"\\U{ord(each):08X}" for each in escaped) + '"'
