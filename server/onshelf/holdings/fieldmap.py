"""Reads items and holdings from local fields, by a map of their subfields.

The dialects use the same maps as the configuration does.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import chain
from typing import Any

from msgspec import Struct

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.group_by_852 import TEXT_TAGS
from onshelf.holdings.links import ONLINE
from onshelf.marc.record import SUBFIELD, Field
from onshelf.model import Holding, Item, Link, Status
from onshelf.settings.field_map import FieldLayout, FieldMap, HoldingMap

_MOST_DIGITS = 9
_PLACE_KEYS = ("library", "location", "call_number", "copy")


class _Texts(dict[str, str]):
    """A field's texts by subfield code. Several codes, such as "hi", give their texts joined."""

    def __init__(self, field: Field) -> None:
        self[""] = ""
        for part in field.data.split(SUBFIELD)[1:]:
            if value := part[1:].strip():
                code = part[0]
                self[code] = f"{self[code]} {value}" if code in self else value

    def __missing__(self, codes: str) -> str:
        return " ".join(filter(None, map(self.get, codes))) if len(codes) > 1 else ""


def flat_item(field: Field, layout: FieldMap, context: ReadContext, /, **known: Any) -> list[Holding]:
    """Return a holding of the field's one item, or nothing if it is suppressed.

    `known` sets attributes of the item, in place of what the map gives.
    """
    if layout.suppressed and _is_suppressed(field, layout, context):
        return []
    text = _Texts(field)
    temporary = text[layout.temporary_location]
    mapped: dict[str, Any] = {
        "id": text[layout.id],
        "barcode": field.get(layout.barcode) if len(layout.barcode) == 1 else text[layout.barcode],
        "volume": text[layout.volume],
        "copy": text[layout.copy],
        "location": temporary,
        "location_code": temporary,
        "item_type": text[layout.item_type],
        "loan_type": text[layout.loan_type],
        "holds": count(text[layout.holds]),
        "notes": tuple(field.all(layout.note)) if layout.note else (),
    }
    if "status" not in known:
        mapped |= stated(text[layout.status], context, context.due_date(field.tag, text[layout.due]))
    holding = shelf(
        context,
        text[layout.library],
        text[layout.location],
        id=text[layout.holding_id],
        owner_code=_owners(field, layout, context)[0] if layout.owner else "",
        call_number=text[layout.call_number],
        items=(Item(**mapped | known),),
    )
    return [holding]


def shelf(context: ReadContext, library: str, location: str, /, **known: Any) -> Holding:
    """Return a holding at a library and location, either of which may be empty."""
    if not location or library == location:
        library, location = "", library
    known.setdefault("location", f"{library} {location}" if library else location)
    known.setdefault("location_code", location)
    known.setdefault("library_code", library)
    return Holding(member=context.system.code, **known)


def stated(wording: str, context: ReadContext, due: date | None = None) -> dict[str, Any]:
    """Return an item's status attributes, from free text and perhaps a due date."""
    status, due_in_text = context.status(wording)
    if due and (not wording or status in (Status.AVAILABLE, Status.LIBRARY_USE)):
        status = Status.ON_LOAN
    return {"status": status, "due": due or due_in_text, "status_code": wording, "status_text": wording}


def count(text: str) -> int | None:
    return int(text) if text.isdecimal() and len(text) <= _MOST_DIGITS else None


class _Described(Struct):
    """What the fields with one holding id say."""

    id: str
    owners: list[str] = []
    place: dict[str, str] = {}
    statements: list[Field] = []
    notes: list[str] = []
    links: list[Link] = []
    is_suppressed: bool = False


class MappedFields(Dialect):
    """Reads the fields that a map describes, and joins them by their holding ids."""

    def __init__(self, layout: FieldMap) -> None:
        self.layout = layout
        self._holding_maps = {each.tag: each for each in layout.holdings}
        self.tags = frozenset({layout.tag, *self._holding_maps} - {""})

    def claims(self, field: Field) -> bool:
        return True

    def read(self, fields: Sequence[Field], context: ReadContext) -> Iterator[Holding]:
        described: dict[str | int, list[_Described]] = {}
        for at, field in enumerate(fields):
            if layout := self._holding_maps.get(field.tag):
                id = _holding_id(field, layout)
                with_this_id = described.setdefault(id or at, [])
                if not (holding := _of_owner(with_this_id, field, layout)):
                    with_this_id.append(holding := _Described(id))
                _describe(holding, field, layout, context)
        for each in chain.from_iterable(described.values()):
            if not each.is_suppressed:
                yield from (_holding(each, owner, context) for owner in each.owners or [""])
        for field in fields:
            if field.tag == self.layout.tag:
                holding = _of_owner(described.get(_holding_id(field, self.layout), []), field, self.layout)
                if not (holding and holding.is_suppressed):
                    yield from self.holdings(field, context)

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        return flat_item(field, self.layout, context)


def _of_owner(with_one_id: list[_Described], field: Field, layout: FieldLayout) -> _Described | None:
    """Return the holding that a field belongs to. Each institution may number its holdings from 1."""
    owner = next(filter(None, map(field.get, layout.owner)), "")
    return next((h for h in reversed(with_one_id) if not (owner and h.owners) or owner in h.owners), None)


def _holding_id(field: Field, layout: FieldLayout) -> str:
    """Alma keeps a field's link number in $8 and adds the holding's id in another, so take the longest."""
    if len(layout.holding_id) == 1:
        return max(field.all(layout.holding_id), key=len, default="")
    return _Texts(field)[layout.holding_id]


def _is_suppressed(field: Field, layout: FieldLayout, context: ReadContext) -> bool:
    if any(value in hiding for code, hiding in layout.suppressed.items() for value in field.all(code)):
        context.withhold(field.tag)
        return True
    return False


def _owners(field: Field, layout: FieldLayout, context: ReadContext) -> list[str]:
    """Return the texts of the first owner subfield that the field has, and note the owner's name and id."""
    owners = next(filter(None, map(field.all, layout.owner)), [""])
    if layout.owner_name:
        context.library_names[owners[0]] = field.text(layout.owner_name)
    if layout.record_id:
        context.local_ids[owners[0]] = field.text(layout.record_id)
    return owners


def _describe(holding: _Described, field: Field, layout: HoldingMap, context: ReadContext) -> None:
    if _is_suppressed(field, layout, context):
        holding.is_suppressed = True
    text = _Texts(field)
    holding.owners = holding.owners or list(filter(None, _owners(field, layout, context)))
    for key in _PLACE_KEYS:
        holding.place[key] = holding.place.get(key) or text[getattr(layout, key)]
    notes = field.all(layout.note) if layout.note else []
    # A copy of an 866 keeps its first indicator, which says whether the statement is a summary.
    indicators = (field.ind1 if field.ind1 in ("3", "4", "5") else " ") + "0"
    for tag, codes in zip(TEXT_TAGS, (layout.statement, layout.supplement, layout.index), strict=True):
        for statement in field.all(codes) if codes else ():
            holding.statements.append(
                Field.of(tag, indicators, [("a", statement), *(("z", n) for n in notes)])
            )
            notes = []
    holding.notes += notes
    for url in field.all(layout.url) if layout.url else ():
        holding.links.append(Link(url=url, relation="resource", materials=text[layout.link_text]))


def _holding(described: _Described, owner: str, context: ReadContext) -> Holding:
    library, location, call_number, copy = (described.place[key] for key in _PLACE_KEYS)
    return shelf(
        context,
        library,
        location or (ONLINE if described.links and not library else ""),
        id=described.id,
        owner_code=owner,
        call_number=call_number,
        copy=copy,
        marc=tuple(described.statements),
        notes=tuple(dict.fromkeys(described.notes)),
        links=tuple(described.links),
    )
