"""[search]: how members' answers are merged."""

from onshelf.settings.section import Count, Section


class SearchSettings(Section, frozen=True, kw_only=True):
    strict: bool = False
    merge_window: Count = 100
