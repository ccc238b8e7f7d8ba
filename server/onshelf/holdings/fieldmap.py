"""Items that are one flat field each, read by a map of its subfields."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import Any

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.status_text import read_status
from onshelf.marc.record import Field
from onshelf.model import Holding, Item, Status
from onshelf.settings.field_map import FieldMap

_MOST_DIGITS = 9


def flat_item(field: Field, layout: FieldMap, reading: ReadContext, /, **known: Any) -> list[Holding]:
    """A holding of the field's one item, unless it is suppressed. `known` sets attributes of the item."""
    values: dict[str, str] = {}
    for code, value in field.subfields:
        if value := value.strip():
            if value in layout.suppressed.get(code, ()):
                reading.withhold(field.tag)
                return []
            values[code] = f"{values[code]} {value}" if code in values else value

    def text(codes: str) -> str:
        return values.get(codes, "") if len(codes) < 2 else " ".join(filter(None, map(values.get, codes)))

    temporary = text(layout.temporary_location)
    mapped: dict[str, Any] = {
        "id": text(layout.id),
        "barcode": field.get(layout.barcode) if len(layout.barcode) == 1 else text(layout.barcode),
        "volume": text(layout.volume),
        "copy": text(layout.copy),
        "location": temporary,
        "location_code": temporary,
        "item_type": text(layout.item_type),
        "holds": count(text(layout.holds)),
        "notes": tuple(field.all(layout.note)) if layout.note else (),
    }
    if "status" not in known:
        mapped |= stated(text(layout.status), reading.due_date(field.tag, text(layout.due)))
    holding = shelf(
        reading,
        text(layout.library),
        text(layout.location),
        id=text(layout.holding_id),
        call_number=text(layout.call_number),
        items=(Item(**mapped | known),),
    )
    return [holding]


def shelf(reading: ReadContext, library: str, location: str, /, **known: Any) -> Holding:
    """A holding at a library and location, either of which may be empty."""
    if not location or library == location:
        library, location = "", library
    known.setdefault("location", f"{library} {location}".strip())
    known.setdefault("location_code", location)
    known.setdefault("library_code", library)
    return Holding(member=reading.system.code, **known)


def stated(wording: str, due: date | None = None) -> dict[str, Any]:
    """An item's status attributes, from free text and perhaps a due date."""
    status, due_in_text = read_status(wording)
    if due and (not wording or status in (Status.AVAILABLE, Status.LIBRARY_USE)):
        status = Status.ON_LOAN
    return {"status": status, "due": due or due_in_text, "status_code": wording, "status_text": wording}


def count(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) <= _MOST_DIGITS else None


class MappedItems(Dialect):
    """The item field that a member's configuration describes."""

    def __init__(self, layout: FieldMap) -> None:
        self.layout = layout
        self.tags = frozenset({layout.tag})

    def claims(self, field: Field) -> bool:
        return True

    def holdings(self, field: Field, reading: ReadContext) -> Iterable[Holding]:
        return flat_item(field, self.layout, reading)
