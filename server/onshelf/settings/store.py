"""[store]: where loaded records are kept."""

from onshelf.settings.section import Section


class StoreSettings(Section, kw_only=True):
    url: str = ""  # empty for SQLite, in data_dir
