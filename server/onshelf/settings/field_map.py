"""[members.CODE.fields]: the local fields in which a site keeps its items."""

import re

from onshelf.settings.section import Section

TAG = "(?!00)[0-9A-Za-z]{3}"
CODE = "[0-9A-Za-z]"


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
        if not re.fullmatch(TAG, self.tag):
            raise ValueError(f'tag: "{self.tag}" is not the tag of a data field, such as "949"')
        subfields = {
            key: getattr(self, key) for key in self.__struct_fields__ if key not in ("tag", "suppressed")
        }
        if not any(subfields.values()):
            raise ValueError('the map names no subfield; add some, such as barcode = "i"')
        for key, codes in (subfields | {"suppressed": "".join(self.suppressed)}).items():
            if not re.fullmatch(f"{CODE}*", codes):
                raise ValueError(f'{key}: write subfield codes alone, such as "a" or "hi", not "{codes}"')
