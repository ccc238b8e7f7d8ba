"""[members.CODE] and [systems.CODE]: the libraries, and the systems that keep their records.

A system is one catalog, with perhaps one circulation system. It is loaded once, searched once and asked
for status once. A member is one library as clients see it. A member that has a catalog of its own is its
own system, so `Member` extends `System`.
"""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from onshelf.model import Status
from onshelf.settings.field_map import CODE, TAG, FieldMap
from onshelf.settings.library_codes import claimant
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

    def __post_init__(self) -> None:
        if self.lendable is None and not self.hidden:
            raise ValueError("this rule does nothing; add hidden = true, or lendable = true or false")


class System(Section, frozen=True, kw_only=True):
    """Where records and status come from, and how they are read."""

    code: str  # the table's name
    name: str = ""  # the code, unless given
    catalog: Adapter[Any] | None = None  # None only for a member of a shared system
    availability: Adapter[Any] | None = None
    dialect: str = "marc21"
    fields: FieldMap | None = None
    circulation_id: str = ""  # a field and subfield, such as "907a"
    check_digits: bool | None = None  # whether a Sierra record number without its dot ends in a check digit
    encoding: str = ""
    timezone: str = ""  # the machine's, unless given
    day_first: bool | None = None  # whether 6/5/2027 in a record is in May
    bare_records: Literal["held", "not_held"] = "held"  # what a record with no holdings data means
    summaries_state_gaps: bool = False  # whether its summary statements leave out no gap
    public_notes: tuple[Annotated[str, Meta(pattern="^5[0-9][0-9]$")], ...] = ()  # local notes to publish
    stale_days: Annotated[float, Meta(gt=0)] = 7.0  # the age at which an export is reported as stale
    locations: dict[str, str] = {}
    statuses: dict[str, Status] = {}
    rules: tuple[Rule, ...] = ()
    # Not a key. The members that it serves, or nothing when it is a member's own system.
    members: tuple[Member, ...] = ()

    def __post_init__(self) -> None:
        if self.circulation_id and not re.fullmatch(f"00[1-9]|{TAG}{CODE}", self.circulation_id):
            raise ValueError(
                f'circulation_id: write a tag and a subfield, such as "907a", not "{self.circulation_id}"'
            )

    @property
    def is_shared(self) -> bool:
        """Whether its holdings are divided among members by the codes of the owning libraries."""
        return bool(self.members) and self.members[0].system == self.code

    @property
    def member_codes(self) -> tuple[str, ...]:
        return tuple(member.code for member in self.members) or (self.code,)

    def owner(self, library: str) -> System | None:
        """Return the member whose settings apply to this library's holdings, or None if none claims it."""
        if not self.is_shared:
            return self.members[0] if self.members else self
        return claimant(self.members, library)


class Member(System, frozen=True, kw_only=True):
    """One library. In a shared system it inherits all settings but `catalog` and `availability`."""

    system: str = ""  # the code of its shared system
    libraries: tuple[str, ...] = ()  # the owning libraries' codes in that system; * is a wildcard
    symbol: str = ""  # its name in resource sharing; the code, unless given
    tier: Annotated[int, Meta(ge=0)] = 1  # lower tiers are asked to lend first
    lends: bool = True
    kbart: tuple[Path, ...] = ()

    @property
    def system_code(self) -> str:
        return self.system or self.code
