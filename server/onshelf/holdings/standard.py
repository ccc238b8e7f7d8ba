"""Holdings as MARC 21 records them, in a holdings record or embedded in a bibliographic one."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.group_by_852 import (
    CAPTION_TAGS,
    ENUMERATION_TAGS,
    ITEM_TAGS,
    TEXT_TAGS,
    Unit,
    holding_id,
    is_record_id,
    split_units,
)
from onshelf.holdings.item_fields import is_hidden, is_universal, read_pieces
from onshelf.holdings.links import read_links
from onshelf.holdings.policies import LENDABLE, ON_ORDER, period, policies
from onshelf.holdings.redact import is_hidden_link, without_subfields
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Item, Order

SCHEMES = {
    "0": "lc",
    "1": "dewey",
    "2": "nlm",
    "3": "sudocs",
    "4": "shelving control number",
    "5": "title",
    "6": "shelved separately",
    "8": "other",
}
# Listing what is public keeps out $x, and whatever a site has added. In a caption, $x is the calendar change.
_PUBLIC_SUBFIELDS = {
    **dict.fromkeys(CAPTION_TAGS, "238abcdefghijklmnoptuvwxyz"),
    **dict.fromkeys(ENUMERATION_TAGS, "8abcdefghijklmnopqtvwz"),
    **dict.fromkeys(TEXT_TAGS, "28az"),
    **dict.fromkeys(ITEM_TAGS, "38abhjlprtz"),
    "852": "238abcdefghijklmnpqtuz",
    "856": "3quyz",
}
_STATEMENT_TAGS = frozenset({*CAPTION_TAGS, *ENUMERATION_TAGS, *TEXT_TAGS})
_DESCRIPTIVE_TAGS = frozenset({"010", "014", "022", "035", "040", "506", "842", "843", "844", "845"})
_NO_LOCATION = Field("852", "  ")
_FIXED_LENGTH = 32


def standard_holdings(fields: Sequence[Field], reading: ReadContext) -> tuple[list[Holding], list[Field]]:
    """One holding for each 852, and the links that belong to none of them."""
    units, own_links = split_units(fields, reading)
    locations = [unit.location for unit in units if unit.location]
    # An institution's code is noise, unless the record speaks for several.
    several = len({location.get("a") for location in locations} - {""}) > 1
    # 852 $p stands in for item fields, but not where a system has exported its holdings with ids.
    has_pieces = not any(field.tag in ITEM_TAGS for field in fields) and not any(map(holding_id, locations))
    holdings: list[tuple[Holding, list[str]]] = []
    for unit in units:
        if is_hidden(unit.location) if unit.location else _is_pattern(unit):
            if unit.location and not is_universal(unit.location):
                reading.withhold("852")
            continue
        holding = _holding(unit, reading, several, has_pieces)
        if holdings and unit.location and not unit.fields and not unit.location.all("abchij0p"):
            # A repeated 852 that only carries more notes.
            holdings[-1][1].extend(holding.notes)
        else:
            holdings.append((holding, list(holding.notes)))
    return [replace(h, notes=tuple(notes)) for h, notes in holdings], own_links


def _is_pattern(unit: Unit) -> bool:
    """Copied records bring a serial's pattern along, with a sample issue in angle brackets."""
    return all(
        f.tag in CAPTION_TAGS or (f.tag in ENUMERATION_TAGS and f.get("a")[:1] == "<") for f in unit.fields
    )


def public_holdings_record(record: Record) -> Record:
    """A holdings record as it came, but for staff data and local fields."""
    kept = []
    for field in record.fields:
        if field.tag in _PUBLIC_SUBFIELDS and not (
            is_hidden(field) or (field.tag == "856" and is_hidden_link(field))
        ):
            kept.append(_public(field))
        elif field.is_control or field.tag in _DESCRIPTIVE_TAGS:
            kept.append(field)
    return Record.of(record.leader, kept)


def _holding(unit: Unit, reading: ReadContext, names_institution: bool, has_pieces: bool) -> Holding:
    record, field = reading.record, unit.location or _NO_LOCATION
    leader, fixed = _fixed_data(unit, reading)
    places = field.all("b") + field.all("c")
    if not places or names_institution:
        places = field.all("a")[:1] + places
    if not places and (record.is_holdings or field.all("hij")):
        reading.warn("852", "it names no location" if unit.location else "it is missing")
    marc = tuple(_public(f) for f in unit.fields if f.tag in _STATEMENT_TAGS)
    items = tuple(read_pieces(unit, marc, reading))
    marc = tuple(without_subfields(f, "p") if f.tag in ENUMERATION_TAGS else f for f in marc)  # now items
    if has_pieces and not items:
        items = tuple(Item(barcode=barcode, copy=field.get("t")) for barcode in field.all("p"))
    codes = field.all("b") + field.all("c") or places
    terms = [f.text("3a") for f in record.find("506", "845")] if record.is_holdings else []
    return Holding(
        member=reading.system.code,
        id=unit.id or (record.id if record.is_holdings else ""),
        location=" ".join(dict.fromkeys(places)),
        location_code=codes[:2][-1] if codes else "",
        library_code=codes[0] if len(codes) > 1 else "",
        owner_code=field.get("a"),
        call_number=" ".join(part for code in "khijm" for part in field.all(code)),
        scheme=field.get("2") if field.ind1 == "7" else SCHEMES.get(field.ind1, ""),
        shelving_title=field.text("lI"),
        copy=field.get("t"),
        policies=(*policies(fixed, leader), *filter(None, terms)),
        lendable=LENDABLE.get(fixed[20:21]),
        notes=(*_qualifiers(field, reading), *field.all("3qz")),
        links=read_links((f for f in unit.fields if f.tag == "856"), reading),
        orders=(Order(text="On order"),) if fixed[6:7] == ON_ORDER else (),
        items=items,
        leader=leader,
        marc=(Field("008", fixed), *marc) if fixed.strip() else marc,
    )


def _fixed_data(unit: Unit, reading: ReadContext) -> tuple[str, str]:
    """The leader and 008 of the holdings record, which 841 carries when that record is embedded."""
    record = reading.record
    if record.is_holdings:
        fixed = record.control("008")
        if fixed.strip() and len(fixed) < _FIXED_LENGTH:
            reading.warn("008", f"it has {len(fixed)} characters, not {_FIXED_LENGTH}")
        return record.leader, fixed
    for field in unit.fields:
        if field.tag == "841":
            coded = dict(field.subfields)
            kind, level = coded.get("a", "")[:1] or "u", field.get("e")[:1] or "u"
            return f"00000n{kind}  a2200000{level}n 4500", coded.get("b", "")
    return "", ""


def _qualifiers(field: Field, reading: ReadContext) -> list[str]:
    """Which parts are shelved here."""
    for code in field.all("f"):
        if not period(code):
            reading.warn("852", f'"{code}" in $f is not a qualifier such as l2y')
    return [period(code) or code for code in field.all("f")] + field.all("g")


def _public(field: Field) -> Field:
    codes = _PUBLIC_SUBFIELDS[field.tag]
    kept = [(c, v) for c, v in field.subfields if c in codes and not (c == "8" and is_record_id(v.strip()))]
    return Field.of(field.tag, field.ind1 + field.ind2, kept)


def textual(*texts: str, tag: str = "866") -> tuple[Field, ...]:
    """Statements from outside the standard's fields, as `Holding.marc` carries them."""
    return tuple(Field.of(tag, " 0", [("a", text)]) for text in texts if text)
