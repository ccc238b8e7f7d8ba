"""Reads the items of one holding from 876-878."""

from __future__ import annotations

import re
from collections.abc import Iterator

from onshelf.holdings.context import ReadContext
from onshelf.holdings.group_by_852 import (
    CAPTION_TAGS,
    ENUMERATION_TAGS,
    ITEM_TAGS,
    LocationGroup,
    copy_number,
    is_record_id,
    names_location,
)
from onshelf.holdings.serials.captions import NO_CAPTIONS, read_captions
from onshelf.holdings.serials.display import parts_text
from onshelf.holdings.serials.parts import read_parts
from onshelf.holdings.status_text import read_status
from onshelf.marc.record import SUBFIELD, Field
from onshelf.model import Item, Kind, Origin, Status

_KINDS = {
    tag: kind
    for tags in (CAPTION_TAGS, ENUMERATION_TAGS, ITEM_TAGS)
    for tag, kind in zip(tags, Kind, strict=True)
}
# The commonest item field has only a number, a barcode and a copy number, and needs none of the other rules.
_PLAIN_ITEM = re.compile(rf"..(?:{SUBFIELD}a([!-~]+))?{SUBFIELD}p([!-~]+)(?:{SUBFIELD}t([!-~]+))?")
_LASTING = (Status.LOST, Status.MISSING, Status.WITHDRAWN)
_HIDING_NOTES = ("hidden", "suppressed", "shadowed")


def is_hidden(field: Field) -> bool:
    """MARC has no place for suppression, so exports put a word such as "hidden" alone in the staff note."""
    if f"{SUBFIELD}x" not in field.data:
        return False
    return any(note.lower() in _HIDING_NOTES for note in field.all("x")) or is_universal(field)


def is_universal(location: Field) -> bool:
    """Return whether it is CONSER's record of a publication pattern, which is no library's holding."""
    return location.get("x").lower() == "universal pattern"


class _EnumerationFields:
    """A holding's 863-865 by their $8, each with its caption."""

    def __init__(self, fields: tuple[Field, ...]) -> None:
        self._captions = {(_KINDS[f.tag], _link(f)): f for f in fields if f.tag in CAPTION_TAGS}
        self.fields = {(_KINDS[f.tag], _link(f)): f for f in fields if f.tag in ENUMERATION_TAGS}

    def volume(self, kind: Kind, part: Field) -> str:
        caption = self._captions.get((kind, _link(part).partition(".")[0]))
        return parts_text(read_captions(caption) if caption else NO_CAPTIONS, read_parts(part))


_NO_PARTS = _EnumerationFields(())


def read_items(group: LocationGroup, marc: tuple[Field, ...], context: ReadContext) -> Iterator[Item]:
    parts = _EnumerationFields(marc) if marc else _NO_PARTS
    described = set()
    for field in group.fields:
        if field.tag == "876" and (plain := _PLAIN_ITEM.fullmatch(field.data)):
            id, barcode, copy = plain.groups("")
            yield Item(id=id, barcode=barcode, copy=copy)
        elif field.tag in ITEM_TAGS:
            kind, link = _KINDS[field.tag], _link(field)
            part = parts.fields.get((kind, link)) if link else None
            if link and not part:
                context.warn(field.tag, f"its $8 {link} matches no {int(field.tag) - 13}")
            described.add(part)
            if is_hidden(field):
                context.withhold(field.tag)
            else:
                yield _item(field, group, part, parts.volume(kind, part) if part else "", context)
    # Systems without item fields put the barcode in the enumeration field.
    for part in marc:
        if part.tag in ENUMERATION_TAGS and part not in described and (barcode := part.get("p")):
            kind = _KINDS[part.tag]
            volume = parts.volume(kind, part)
            yield Item(barcode=barcode, kind=kind, volume=volume, copy=part.get("t"), field_link=_link(part))


def _item(field: Field, group: LocationGroup, part: Field | None, volume: str, context: ReadContext) -> Item:
    materials = field.get("3")
    copy = field.get("t") or copy_number(materials) or (part.get("t") if part else "")
    if copy_number(materials) or (materials and group.location and names_location(materials, group.location)):
        materials = ""  # it names the copy, not a volume
    if not (field.all("ap") or materials or part):
        context.warn(field.tag, "it has neither an item number nor a barcode")
    wording, status, due = "; ".join(field.all("j")), Status.UNKNOWN, None
    if wording:
        status, due = context.status(wording)
    restrictions = tuple(field.all("h"))
    stays_in = any(read_status(text)[0] is Status.LIBRARY_USE for text in restrictions)
    return Item(
        id=field.get("a"),
        barcode=field.get("p") or (part.get("p") if part else ""),
        kind=_KINDS[field.tag],
        volume=materials or volume,
        copy=copy,
        location=field.text("l"),
        location_code=field.get("l"),
        status=Status.LIBRARY_USE if stays_in and status is Status.AVAILABLE else status,
        status_code=wording,
        status_text=wording,
        due=due,
        source=Origin.PERMANENT if wording else Origin.NONE,
        permanent_status=wording if status in _LASTING else "",
        lendable=False if stays_in else None,
        restrictions=restrictions,
        notes=tuple(field.all("z")),
        field_link=_link(part) if part else "",
    )


def _link(field: Field) -> str:
    """Return $8 without its link type."""
    return next((link.partition("\\")[0] for link in field.all("8") if not is_record_id(link)), "")
