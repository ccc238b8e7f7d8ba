"""[members.CODE.fields]: the local fields in which a site keeps its items and holdings."""

import re

from onshelf.settings.section import Section

TAG = "(?!00)[0-9A-Za-z]{3}"
CODE = "[0-9A-Za-z]"

_NOT_SUBFIELDS = ("tag", "suppressed", "holdings")


class FieldLayout(Section, frozen=True, kw_only=True):
    """The keys that item and holding fields share. A key lists subfield codes, whose texts are joined."""

    tag: str = ""
    holding_id: str = ""  # fields with the same id describe one holding
    owner: str = ""  # the institution, in a record that has several
    owner_name: str = ""
    record_id: str = ""  # the owner's own id for the title
    library: str = ""
    location: str = ""
    call_number: str = ""
    copy: str = ""
    note: str = ""
    suppressed: dict[str, tuple[str, ...]] = {}  # a subfield code, and the values that hide the field

    def __post_init__(self) -> None:
        if not self.tag:
            raise ValueError('tag: this key is needed, such as tag = "949"')
        if not re.fullmatch(TAG, self.tag):
            raise ValueError(f'tag: "{self.tag}" is not the tag of a data field, such as "949"')
        subfields = self.subfields()
        if not subfields:
            raise ValueError('the map names no subfield; add some, such as location = "l"')
        for key, codes in (subfields | {"suppressed": "".join(self.suppressed)}).items():
            if not re.fullmatch(f"{CODE}*", codes):
                raise ValueError(f'{key}: write subfield codes alone, such as "a" or "hi", not "{codes}"')

    def subfields(self) -> dict[str, str]:
        """Return the keys that name subfields, with their codes."""
        keys = (key for key in self.__struct_fields__ if key not in _NOT_SUBFIELDS)
        return {key: codes for key in keys if (codes := getattr(self, key))}


class HoldingMap(FieldLayout, frozen=True, kw_only=True):
    """A field that describes a holding or a part of one, such as its location or one statement."""

    statement: str = ""
    supplement: str = ""
    index: str = ""
    url: str = ""
    link_text: str = ""


class FieldMap(FieldLayout, frozen=True, kw_only=True):
    """The field that holds one item, and any fields that describe holdings."""

    id: str = ""
    barcode: str = ""
    temporary_location: str = ""
    volume: str = ""
    item_type: str = ""
    loan_type: str = ""
    status: str = ""
    due: str = ""
    holds: str = ""
    holdings: tuple[HoldingMap, ...] = ()

    def __post_init__(self) -> None:
        # A site may have holdings and no items.
        if self.tag or self.subfields() or self.suppressed or not self.holdings:
            super().__post_init__()
        tags = [self.tag, *(layout.tag for layout in self.holdings)]
        if repeated := next((tag for tag in tags if tags.count(tag) > 1), None):
            raise ValueError(f'holdings: the tag "{repeated}" is mapped twice; give each tag one table')
