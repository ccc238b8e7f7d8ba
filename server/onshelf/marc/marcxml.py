"""MARCXML and MarcXchange, in any namespace or none."""

from __future__ import annotations

import re
from collections.abc import Sequence

from onshelf.marc import valid
from onshelf.marc.layout import FIELD_END, SUBFIELD
from onshelf.marc.reading import record_from
from onshelf.marc.record import Field, Record
from onshelf.marc.writing import valid_record
from onshelf.marc.xml import Element, escape_markup, local_name

NAMESPACE = "http://www.loc.gov/MARC21/slim"

_CODE = re.compile("\x1f(.)")
_NEXT_SUBFIELD = {chr(code): f'</subfield><subfield code="{chr(code)}">' for code in range(0x80)}


def from_element(element: Element) -> Record:
    """Read a <record>. Raises BadRecord if it has no fields."""
    leader, tags, data = "", [], []
    for child in element:
        name = local_name(child)
        if name == "leader":
            leader = child.text or ""
        elif name in ("datafield", "controlfield"):
            tag = child.get("tag", "")
            tags.append(tag)
            data.append(_data(child, tag) if len(child) else _plain(child.text or "", tag))
    return record_from(leader, tags, data)


def _data(field: Element, tag: str) -> str:
    if tag.startswith("00"):
        return "".join(subfield.text or "" for subfield in field)
    parts = [(field.get("ind1") or " ")[0] + (field.get("ind2") or " ")[0]]
    for subfield in field:
        text = "".join(subfield.itertext()) if len(subfield) else subfield.text or ""
        parts.append((subfield.get("code") or "?")[0] + text)
    return SUBFIELD.join(parts)


def _plain(text: str, tag: str) -> str:
    """Aleph and others give a few local tags, such as FMT, no subfields."""
    if tag.zfill(3).startswith("00"):
        return text
    return f"  {SUBFIELD}a{text}" if text.strip() else "  "


def write(record: Record, extra: Sequence[Field] = ()) -> str:
    """Return a <record> that declares its namespace and is valid against the schema."""
    record = valid_record(record, extra)
    tags, controls = record.tags, valid.control_count(record.tags)
    data = escape_markup(FIELD_END.join(record.data)).split(FIELD_END)
    control_fields = [f'<controlfield tag="{tags[at]}">{data[at]}</controlfield>' for at in range(controls)]
    data_fields = [
        f'<datafield tag="{tag}" ind1="{text[0]}" ind2="{text[1]}">'
        f'<subfield code="{text[3]}">{text[4:]}</subfield></datafield>'
        for tag, text in zip(tags[controls:], data[controls:], strict=False)
    ]
    parts = _CODE.split("".join(data_fields))
    parts[1::2] = [_NEXT_SUBFIELD[code] for code in parts[1::2]]
    opening = f'<record xmlns="{NAMESPACE}"><leader>{record.leader}</leader>'
    return "".join([opening, *control_fields, *parts, "</record>"])
