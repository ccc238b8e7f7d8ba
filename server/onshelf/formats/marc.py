"""A title as MARC: one record with every member's holdings embedded, or separate holdings records."""

import math
from operator import attrgetter

from msgspec.structs import replace

from onshelf.formats import marc_cutting, marc_fields
from onshelf.formats.marc_cutting import BRIEF_TAGS, Embedded
from onshelf.marc import iso2709 as iso
from onshelf.marc import layout, marcxml
from onshelf.marc.layout import FIELD_END, MOST_FIELD_BYTES, SUBFIELD
from onshelf.marc.record import Field, Record, StoredRecord
from onshelf.model import Holding, Title
from onshelf.settings.output import OutputSettings

# When a holdings record is too long and is divided, every part gets these fields.
_IN_EVERY_PART = frozenset({"001", "004", "008", "852", "853", "854", "855"})
_PART_BYTES = 80_000
_TAG, _DATA = attrgetter("tag"), attrgetter("data")
_FIELD_END, _DELIMITERS = FIELD_END.encode(), (FIELD_END + SUBFIELD).encode()


def brief(title: Title) -> Title:
    """Keep only the descriptive fields that identify the edition, and all the holdings."""
    return replace(title, record=title.record.without(set(title.record.tags) - BRIEF_TAGS))


def fields(title: Title, settings: OutputSettings) -> list[Field]:
    """What follows the description: each holding's 852 with the fields it governs, then the flat items."""
    return marc_cutting.in_order(_embedded(title, settings))


def xml(title: Title, settings: OutputSettings) -> str:
    return marcxml.write(title.record, fields(title, settings))


def iso2709(title: Title, settings: OutputSettings, *, marc8: bool = False) -> bytes:
    """Return a valid record. One that would be too long is cut, and a note says what was left out."""
    holdings = _embedded(title, settings)
    added = marc_cutting.in_order(holdings)
    try:
        return (not marc8 and _spliced(title.record, added)) or iso.write(title.record, added, marc8=marc8)
    except iso.TooLong:
        return marc_cutting.write(title.record, holdings, marc8=marc8)


def holdings_records(title: Title, settings: OutputSettings) -> list[Record]:
    """Return one MARC 21 holdings record for each holding."""
    return [
        _holdings_record(title, holding, label, settings)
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


def _labels(title: Title) -> list[str]:
    seen: dict[str, int] = {}
    labels = []
    for holding in title.holdings:
        seen[holding.member] = number = seen.get(holding.member, 0) + 1
        labels.append(f"{holding.member} #{number}".lstrip())
    return labels


def _embedded(title: Title, settings: OutputSettings) -> list[Embedded]:
    """Several 852s may be embedded with their items only if $3 or $t tells them apart, and members'
    copy numbers do not. So each gets a label in $3, and in $8 a number for its 866-868, which have no $3."""
    if len(title.holdings) == 1:
        return [_embed(title.record, title.holdings[0], "", "", settings)]
    return [
        _embed(title.record, holding, label, str(number), settings)
        for number, (holding, label) in enumerate(zip(title.holdings, _labels(title), strict=True), 1)
    ]


def _embed(record: Record, holding: Holding, label: str, link: str, settings: OutputSettings) -> Embedded:
    details, pieces, items = [], [], []
    for each in holding.links:
        if not _has_link(record, each.url):
            details.append(marc_fields.electronic(each, label))
    for statement in holding.statements:
        details.append(marc_fields.textual(statement, link or "0"))
    for item in holding.items:
        if item.id or item.barcode:
            pieces.append(marc_fields.piece(item, label))
        items.append(marc_fields.flat(item, holding, settings.item_tag))
    location = marc_fields.location(holding, label, link if holding.statements else "")
    return Embedded(holding, location, details, pieces, items)


def _holdings_record(title: Title, holding: Holding, label: str, settings: OutputSettings) -> Record:
    coded = [field for field in holding.marc if not field.is_control]
    if not any(field.tag >= "863" for field in coded):
        coded += [marc_fields.textual(statement, "0") for statement in holding.statements]
    body = [
        Field("001", f"{title.id} {label}"),
        Field("004", title.record.id or title.id),
        *(field for field in holding.marc if field.is_control),
        marc_fields.location(holding),
        *(marc_fields.electronic(link) for link in holding.links),
        *coded,
        *(marc_fields.piece(item, link=item.field_link) for item in holding.items if item.id or item.barcode),
        *(marc_fields.flat(item, holding, settings.item_tag) for item in holding.items),
    ]
    return Record.of(marc_fields.leader(holding, title.record), sorted(body, key=lambda field: field.tag))
