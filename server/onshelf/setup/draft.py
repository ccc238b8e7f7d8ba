"""The tables that `init` adds to the configuration: one member, or a shared system and its members."""

from __future__ import annotations

import tomllib
from pathlib import Path

from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.formats.labels import counted
from onshelf.holdings import detection
from onshelf.holdings.owners import OwningLibrary
from onshelf.settings.reading import build_settings
from onshelf.settings.root import Settings
from onshelf.setup import toml
from onshelf.setup.results import CheckResult
from onshelf.setup.sources import Table

_LIVE_STATUS = """\
# For live status, name its circulation system; docs/adapters.md has the other types.
# availability = { type = "sip2", address = "HOST:6001", user = "onshelf", password = "${SIP2_PASSWORD}" }
"""
_ABOUT_MEMBERS = """\
# Each member below is one code from the records. Correct the names, and delete any that is not a library.
# To make one member of several branches, list them all, such as libraries = ["ASH", "ASH-*"].
"""


class LibraryMember(Struct, frozen=True):
    code: str
    library: OwningLibrary

    def text(self, system: str) -> str:
        library = self.library
        lines = [
            f"[members.{toml.key(self.code)}]",
            toml.pair("name", library.name or library.code),
            toml.pair("system", system),
            f"{toml.pair('libraries', [library.code])}  # seen in {counted(library.records, 'record')}",
        ]
        return "\n".join(lines) + "\n"


class Draft(Struct, frozen=True, kw_only=True):
    code: str
    name: str
    catalog: Table
    encoding: str = ""
    dialect: str = detection.STANDARD
    hides_bare_records: bool = False
    members: tuple[LibraryMember, ...] = ()  # only for a shared system
    facts: str = ""  # what was detected, for people
    notes: tuple[CheckResult, ...] = ()  # what the operator should know, and is not written

    @property
    def table(self) -> str:
        return f"{'systems' if self.members else 'members'}.{toml.key(self.code)}"

    def text(self) -> str:
        lines = [toml.comment(f"Detected: {self.facts}.")] if self.facts else []
        lines.append(f"[{self.table}]")
        if not self.members:
            lines.append(f"{toml.pair('name', self.name)}  # as readers see it")
        elif self.name != self.code:
            lines.append(toml.pair("name", self.name))
        lines.append(f"{toml.pair('dialect', self.dialect)}  # how its system writes holdings and items")
        if self.encoding:
            lines.append(toml.pair("encoding", self.encoding))
        if self.hides_bare_records:
            lines.append('bare_records = "not_held"  # a record without holdings or items is not shown')
        lines += toml.pair("catalog", self.catalog), _LIVE_STATUS
        if self.members:
            lines += _ABOUT_MEMBERS, *(member.text(self.code) for member in self.members)
        return "\n".join(lines)

    def settings(self, folder: Path) -> Settings:
        """Read the text back, so that what is tried is exactly what will be written."""
        try:
            text = self.text().encode().decode()
            return build_settings(tomllib.loads(text), folder)
        except (UnicodeError, tomllib.TOMLDecodeError):
            raise OperatorError("a name is not UTF-8, as the configuration must be; rename it") from None
