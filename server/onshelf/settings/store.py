"""[store]: where loaded records are kept."""

from onshelf.settings.section import Section


class StoreSettings(Section, frozen=True, kw_only=True):
    url: str = ""  # empty for SQLite, in data_dir
