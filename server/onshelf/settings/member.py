"""[members.CODE]: one library."""

import re
from typing import Any, Generic, TypeVar

from msgspec import Struct

from onshelf.model import Status
from onshelf.settings.section import Section

SettingsT = TypeVar("SettingsT", bound=Section)

_TAG = "(?!00)[0-9A-Za-z]{3}"
_CODE = "[0-9A-Za-z]"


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


class FieldMap(Section, frozen=True, kw_only=True):
    """Where a site keeps its items: one field each. A key lists subfield codes, whose texts are joined."""

    tag: str
    id: str = ""
    barcode: str = ""
    holding_id: str = ""
    library: str = ""
    location: str = ""
    temporary_location: str = ""
    call_number: str = ""
    volume: str = ""
    copy: str = ""
    item_type: str = ""
    status: str = ""
    due: str = ""
    holds: str = ""
    note: str = ""
    suppressed: dict[str, tuple[str, ...]] = {}  # a subfield code, and the values that hide the item

    def __post_init__(self) -> None:
        if not re.fullmatch(_TAG, self.tag):
            raise ValueError(f'tag: "{self.tag}" is not the tag of a data field, such as "949"')
        subfields = {
            key: getattr(self, key) for key in self.__struct_fields__ if key not in ("tag", "suppressed")
        }
        if not any(subfields.values()):
            raise ValueError('the map names no subfield; add some, such as barcode = "i"')
        for key, codes in (subfields | {"suppressed": "".join(self.suppressed)}).items():
            if not re.fullmatch(f"{_CODE}*", codes):
                raise ValueError(f'{key}: write subfield codes alone, such as "a" or "hi", not "{codes}"')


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
    day_first: bool | None = None  # whether 6/5/2027 in a record is in May
    locations: dict[str, str] = {}
    statuses: dict[str, Status] = {}
    rules: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        if self.circulation_id and not re.fullmatch(f"00[1-9]|{_TAG}{_CODE}", self.circulation_id):
            raise ValueError(
                f'circulation_id: write a tag and a subfield, such as "907a", not "{self.circulation_id}"'
            )
