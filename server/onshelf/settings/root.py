"""The whole configuration."""

from pathlib import Path

from msgspec import field

from onshelf.settings.database import DatabaseSettings
from onshelf.settings.limits import Limits
from onshelf.settings.matching import MatchingSettings
from onshelf.settings.member import Member, System
from onshelf.settings.output import OutputSettings
from onshelf.settings.search import SearchSettings
from onshelf.settings.section import Section
from onshelf.settings.server import Account, CacheSettings, ServerSettings
from onshelf.settings.store import StoreSettings

_USUAL_DATABASE = DatabaseSettings()


def kbart_code(member: str) -> str:
    """Return the code of the system that holds a member's KBART files. No configured code has a `+`."""
    return f"{member}+kbart"


class Settings(Section, frozen=True, kw_only=True):
    data_dir: Path = Path("data")
    server: ServerSettings = ServerSettings()
    search: SearchSettings = SearchSettings()
    matching: MatchingSettings = MatchingSettings()
    output: OutputSettings = OutputSettings()
    limits: Limits = Limits()
    store: StoreSettings = StoreSettings()
    cache: CacheSettings = CacheSettings()
    # Every source of records: the shared systems, the members that have a catalog of their own, and
    # each member's KBART files, which are a system named by `kbart_code`.
    systems: dict[str, System] = {}
    members: dict[str, Member] = {}
    groups: dict[str, tuple[str, ...]] = {}
    client_databases: dict[str, DatabaseSettings] = field(name="databases", default_factory=dict)
    accounts: dict[str, Account] = {}

    @property
    def databases(self) -> dict[str, tuple[str, ...]]:
        """Each database's name, and its members."""
        everyone = tuple(self.members)
        for_clients = {name: each.members or everyone for name, each in self.client_databases.items()}
        return {"all": everyone, **self.groups, **for_clients, **{code: (code,) for code in everyone}}

    @property
    def database_names(self) -> dict[str, str]:
        """Each name that a client may use, in lower case, and the database that it means."""
        return {name.lower(): name for name in self.databases} | {"default": "all"}

    def database(self, name: str) -> DatabaseSettings:
        """Return how a database answers, given its name as configured."""
        return self.client_databases.get(name, _USUAL_DATABASE)

    def systems_of(self, member: str) -> list[System]:
        """Return the systems that have a member's records: its catalog, and then any KBART files."""
        codes = self.members[member].system_code, kbart_code(member)
        return [self.systems[code] for code in codes if code in self.systems]

    def circulation_of(self, member: str) -> System | None:
        """Return the member or the shared system whose `availability` answers for a member's items."""
        own = self.members[member]
        return next((each for each in (own, self.systems[own.system_code]) if each.availability), None)
