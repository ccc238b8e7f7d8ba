"""A title as MARC: one record with every member's holdings embedded, or separate holdings records."""

import math
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from onshelf.formats import marc_cutting, marc_fields
from onshelf.formats.marc_cutting import BRIEF_TAGS, Embedded
from onshelf.formats.marc_description import description
from onshelf.formats.sharing import TAGS as SHARING_TAGS
from onshelf.formats.sharing import Sharing
from onshelf.marc import iso2709 as iso
from onshelf.marc import layout, marcjson, marcxml
from onshelf.marc.layout import FIELD_END, MOST_FIELD_BYTES, SUBFIELD
from onshelf.marc.record import Field, Record, StoredRecord
from onshelf.model import Holding, Link, Title
from onshelf.settings.output import OutputSettings

# When a holdings record is too long and is divided, every part gets these fields.
_IN_EVERY_PART = frozenset({"001", "004", "008", "852", "853", "854", "855"})
_PART_BYTES = 80_000
_TAG, _DATA = attrgetter("tag"), attrgetter("data")
_FIELD_END, _DELIMITERS = FIELD_END.encode(), (FIELD_END + SUBFIELD).encode()


def brief(title: Title) -> Title:
    """Keep only the descriptive fields that identify the edition, and all the holdings."""
    return replace(title, record=title.record.without(set(title.record.tags) - BRIEF_TAGS))


def fields(title: Title, settings: OutputSettings, sharing: Sharing | None = None) -> list[Field]:
    """Return the holdings fields: each 852 with the fields that belong to it, and then the flat items."""
    return marc_cutting.in_order(_embedded(title, settings, sharing))


def bibliographic(title: Title, sharing: Sharing | None = None) -> Record:
    """Return the record with its ids, and without holdings."""
    if sharing is None:
        return description(title)
    # A broker would take a member's own 924 or 999 for one of ours.
    return description(title, title_id_in_001=True).without(SHARING_TAGS)


def xml(title: Title, settings: OutputSettings, sharing: Sharing | None = None) -> str:
    return marcxml.write(bibliographic(title, sharing), fields(title, settings, sharing))


def as_json(title: Title, settings: OutputSettings, sharing: Sharing | None = None) -> dict[str, Any]:
    return marcjson.to_dict(bibliographic(title, sharing), fields(title, settings, sharing))


def iso2709(
    title: Title, settings: OutputSettings, sharing: Sharing | None = None, *, marc8: bool = False
) -> bytes:
    """Return a valid record. One that would be too long is cut, and a note says what was left out."""
    record, holdings = bibliographic(title, sharing), _embedded(title, settings, sharing)
    added = marc_cutting.in_order(holdings)
    try:
        return (not marc8 and _spliced(record, added)) or iso.write(record, added, marc8=marc8)
    except iso.TooLong:
        return marc_cutting.write(record, holdings, marc8=marc8)


def holdings_records(title: Title, settings: OutputSettings, sharing: Sharing | None = None) -> list[Record]:
    """Return one MARC 21 holdings record for each holding."""
    related_id = title.id if sharing else title.record.id or title.id  # the 001 that `bibliographic` writes
    return [
        _holdings_record(title, holding, label, related_id, settings)
        for holding, label in zip(title.holdings, _labels(title), strict=True)
    ]


def holdings_iso2709(record: Record, *, marc8: bool = False) -> list[bytes]:
    """Write a holdings record, divided into several if it is too long for ISO 2709."""
    try:
        return [iso.write(record, marc8=marc8)]
    except iso.TooLong as error:
        shared = [field for field in record.fields if field.tag in _IN_EVERY_PART]
        rest = [field for field in record.fields if field.tag not in _IN_EVERY_PART]
        if len(rest) < 2:
            raise
        # Fields differ in length, so a part may still be too long, and is then divided in its turn.
        step = math.ceil(len(rest) / math.ceil(error.size / _PART_BYTES))
    parts = (Record.of(record.leader, shared + rest[at : at + step]) for at in range(0, len(rest), step))
    return [raw for part in parts for raw in holdings_iso2709(part, marc8=marc8)]


def _spliced(record: Record, added: list[Field]) -> bytes:
    """Append our own fields to a stored record's bytes, or return b"" if they need the full writer."""
    if not (isinstance(record, StoredRecord) and added):
        return b""
    text = FIELD_END.join(map(_DATA, added))
    if not text.replace(SUBFIELD, " ").replace(FIELD_END, " ").isprintable():
        return b""
    raw = text.encode()
    encoded = raw.split(_FIELD_END)
    if len(encoded) != len(added) or (len(raw) >= MOST_FIELD_BYTES and not layout.fit(encoded)):
        return b""
    return layout.append(record.raw, list(map(_TAG, added)), encoded)


def _has_link(record: Record, url: str) -> bool:
    if isinstance(record, StoredRecord):  # search the bytes, to avoid decoding it
        raw, subfield = record.raw, f"{SUBFIELD}u{url}".encode()
        end = len(raw)
        while (at := raw.rfind(subfield, 0, end)) >= 0:
            if raw[at + len(subfield)] in _DELIMITERS:
                return True
            end = at
        return False
    return any(url in field.all("u") for field in record.find("856"))


def _has_coverage(record: Record, link: Link) -> bool:
    if isinstance(record, StoredRecord):
        return f"{SUBFIELD}3{link.materials}".encode() in record.raw
    return any(field.get("3") == link.materials for field in record.find("856"))


def _labels(title: Title) -> list[str]:
    seen: dict[str, int] = {}
    labels = []
    for holding in title.holdings:
        seen[holding.member] = number = seen.get(holding.member, 0) + 1
        labels.append(f"{holding.member} #{number}".lstrip())
    return labels


def _embedded(title: Title, settings: OutputSettings, sharing: Sharing | None) -> list[Embedded]:
    """Return each holding's fields.

    MARC 21 allows several 852s with their items only if $3 or $t tells them apart, and members' copy
    numbers do not. So each 852 gets a label in $3, and a number in $8 that links its 583 and 866-868.
    """
    if sharing:
        return sharing.embedded(title)
    if len(title.holdings) == 1:
        return [_embed(title.record, title.holdings[0], "", "", settings)]
    return [
        _embed(title.record, holding, label, str(number), settings)
        for number, (holding, label) in enumerate(zip(title.holdings, _labels(title), strict=True), 1)
    ]


def _embed(record: Record, holding: Holding, label: str, link: str, settings: OutputSettings) -> Embedded:
    details, pieces, items = [], [], []
    for each in holding.links:
        # Members' coverage in $3 may differ, even if the description has the same link.
        if not _has_link(record, each.url) or (each.materials and (label or not _has_coverage(record, each))):
            details.append(marc_fields.electronic(each, label))
    for statement in holding.statements:
        details.append(marc_fields.textual(statement, link or "0"))
    for commitment in holding.commitments:
        details.append(marc_fields.retention(commitment, holding.member, link))
    for item in holding.items:
        if item.id or item.barcode:
            pieces.append(marc_fields.piece(item, label))
        items.append(marc_fields.flat(item, holding, settings.item_tag))
    location = marc_fields.location(holding, label, link if holding.statements or holding.commitments else "")
    return Embedded(holding, location, details, pieces, items)


def _holdings_record(
    title: Title, holding: Holding, label: str, related_id: str, settings: OutputSettings
) -> Record:
    coded = [field for field in holding.marc if not field.is_control]
    if not any(field.tag >= "863" for field in coded):
        coded += [marc_fields.textual(statement, "0") for statement in holding.statements]
    body = [
        Field("001", f"{title.id} {label}"),
        Field("004", related_id),
        *(field for field in holding.marc if field.is_control),
        *(marc_fields.retention(each, holding.member) for each in holding.commitments),
        marc_fields.location(holding),
        *(marc_fields.electronic(link) for link in holding.links),
        *coded,
        *(marc_fields.piece(item, link=item.field_link) for item in holding.items if item.id or item.barcode),
        *(marc_fields.flat(item, holding, settings.item_tag) for item in holding.items),
    ]
    return Record.of(marc_fields.leader(holding, title.record), sorted(body, key=lambda field: field.tag))
