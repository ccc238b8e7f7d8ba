"""[store]: where loaded records are kept."""

from onshelf.settings.section import Seconds, Section


class StoreSettings(Section, frozen=True, kw_only=True):
    url: str = ""  # empty for SQLite, in data_dir
    timeout: Seconds = 3.0  # for PostgreSQL to answer a search's query

    def __post_init__(self) -> None:
        if self.url and not self.url.startswith(("postgresql://", "postgres://")):
            raise ValueError('url must start with "postgresql://"; leave it out to use SQLite')
