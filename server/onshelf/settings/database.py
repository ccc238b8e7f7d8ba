"""[databases.NAME]: a database for one kind of client."""

from typing import Literal

from onshelf.settings.section import Section


class DatabaseSettings(Section, frozen=True, kw_only=True):
    members: tuple[str, ...] | None = None  # all, unless given
    holdings: Literal["onshelf", "reshare", "924"] = "onshelf"  # the shape of holdings in MARC records
    diagnostics: Literal["all", "fatal"] = "all"  # which SRU diagnostics are sent
