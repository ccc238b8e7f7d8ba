"""[members.CODE]: one library."""

from typing import Any, Generic, TypeVar

from msgspec import Struct

from onshelf.model import Status
from onshelf.settings.section import Section

SettingsT = TypeVar("SettingsT", bound=Section)


class Adapter(Struct, Generic[SettingsT], frozen=True):
    """A `type = "..."` table: the class found under that name, and its `Settings` filled from the rest."""

    type: str
    cls: Any
    settings: SettingsT


class Rule(Section, frozen=True, kw_only=True):
    """Marks what matches all the given lists as hidden, or as lendable or not."""

    locations: tuple[str, ...] = ()
    item_types: tuple[str, ...] = ()
    status_codes: tuple[str, ...] = ()
    lendable: bool | None = None
    hidden: bool = False


class FieldMap(Section, frozen=True, kw_only=True):
    """Where a site keeps its items, when no dialect knows."""

    tag: str


class Member(Section, frozen=True, kw_only=True):
    code: str  # the table's name
    name: str = ""  # the code, unless given
    catalog: Adapter[Any] | None = None  # a configured member always has one
    availability: Adapter[Any] | None = None
    dialect: str = "marc21"
    fields: FieldMap | None = None
    circulation_id: str = ""  # a field and subfield, such as "907a"
    encoding: str = ""
    timezone: str = ""  # the machine's, unless given
    locations: dict[str, str] = {}
    statuses: dict[str, Status] = {}
    rules: tuple[Rule, ...] = ()
