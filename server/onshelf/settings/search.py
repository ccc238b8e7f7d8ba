"""[search]: how members' answers are merged."""

from typing import Annotated

from msgspec import Meta

from onshelf.settings.section import Count, Seconds, Section


class SearchSettings(Section, frozen=True, kw_only=True):
    strict: bool = False
    merge_window: Count = 300
    cache_seconds: Annotated[float, Meta(ge=0)] = 5.0
    keep_seconds: Seconds = 600.0
