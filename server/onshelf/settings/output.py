"""[output]: how records are written."""

from typing import Annotated

from msgspec import Meta

from onshelf.settings.section import Section


class OutputSettings(Section, frozen=True, kw_only=True):
    item_tag: Annotated[str, Meta(pattern=r"^9\d\d$")] = "999"
    marc8_databases: tuple[str, ...] = ()
