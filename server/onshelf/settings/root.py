"""The whole configuration."""

from pathlib import Path

from onshelf.settings.limits import Limits
from onshelf.settings.matching import MatchingSettings
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings
from onshelf.settings.search import SearchSettings
from onshelf.settings.section import Section
from onshelf.settings.server import Account, CacheSettings, ServerSettings
from onshelf.settings.store import StoreSettings


class Settings(Section, frozen=True, kw_only=True):
    data_dir: Path = Path("data")
    server: ServerSettings = ServerSettings()
    search: SearchSettings = SearchSettings()
    matching: MatchingSettings = MatchingSettings()
    output: OutputSettings = OutputSettings()
    limits: Limits = Limits()
    store: StoreSettings = StoreSettings()
    cache: CacheSettings = CacheSettings()
    members: dict[str, Member] = {}
    groups: dict[str, tuple[str, ...]] = {}
    accounts: dict[str, Account] = {}

    @property
    def databases(self) -> dict[str, tuple[str, ...]]:
        """Each database's name, and its members."""
        return {"all": tuple(self.members), **self.groups, **{code: (code,) for code in self.members}}

    @property
    def database_names(self) -> dict[str, str]:
        """Each name that a client may use, in lower case, and the database that it means."""
        return {name.lower(): name for name in self.databases} | {"default": "all"}
