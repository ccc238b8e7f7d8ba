"""Reads holdings as MARC 21 defines them, in a holdings record or embedded in a bibliographic one."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.action_notes import is_commitment, with_actions
from onshelf.holdings.context import ReadContext
from onshelf.holdings.group_by_852 import (
    CAPTION_TAGS,
    ENUMERATION_TAGS,
    ITEM_TAGS,
    TEXT_TAGS,
    LocationGroup,
    group_fields,
    holding_id,
    is_record_id,
)
from onshelf.holdings.item_fields import is_hidden, is_universal, read_items
from onshelf.holdings.links import is_hidden_link, read_links
from onshelf.holdings.policies import LENDABLE, ON_ORDER, period, policies
from onshelf.holdings.redact import without_subfields
from onshelf.marc.record import SUBFIELD, Field, Record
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
    "583": "235acdfu",
    "852": "238abcdefghijklmnpqtuz",
    "856": "3quyz",
}
_STATEMENT_TAGS = frozenset({*CAPTION_TAGS, *ENUMERATION_TAGS, *TEXT_TAGS})
_DESCRIPTIVE_TAGS = frozenset({"010", "014", "022", "035", "040", "506", "842", "843", "844", "845"})
_NO_LOCATION = Field("852", "  ")
_FIXED_LENGTH = 32


def standard_holdings(fields: Sequence[Field], context: ReadContext) -> tuple[list[Holding], list[Field]]:
    """Return one holding for each 852, and the 856s that belong to none of them."""
    groups, own_links = group_fields(fields, context)
    locations = [group.location for group in groups if group.location]
    # 852 $p stands in for item fields, but not where a system has exported its holdings with ids.
    lists_barcodes = not any(field.tag in ITEM_TAGS for field in fields) and not any(
        map(holding_id, locations)
    )
    holdings: list[Holding] = []
    more_notes: dict[int, list[str]] = {}
    for group in groups:
        if is_hidden(group.location) if group.location else _is_pattern(group):
            if group.location and not is_universal(group.location):
                context.withhold("852")
            continue
        holding = _holding(group, context, lists_barcodes)
        if holdings and group.location and not group.fields and not group.location.all("abchij0p"):
            # A repeated 852 that only carries more notes.
            more_notes.setdefault(len(holdings) - 1, []).extend(holding.notes)
        else:
            holdings.append(holding)
    for at, notes in more_notes.items():
        holdings[at] = replace(holdings[at], notes=(*holdings[at].notes, *notes))
    return holdings, own_links


def _is_pattern(group: LocationGroup) -> bool:
    """Return whether it is only a serial's pattern, as copied records have, with a sample issue in < >."""
    return all(
        f.tag in CAPTION_TAGS or (f.tag in ENUMERATION_TAGS and f.get("a")[:1] == "<") for f in group.fields
    )


def public_holdings_record(record: Record) -> Record:
    """Return a holdings record without its staff data and local fields."""
    kept = []
    for field in record.fields:
        if field.is_control or field.tag in _DESCRIPTIVE_TAGS:
            kept.append(field)
        elif field.tag in _PUBLIC_SUBFIELDS and not _is_withheld(field):
            kept.append(_public(field))
    return Record.of(record.leader, kept)


def _is_withheld(field: Field) -> bool:
    if field.tag == "583":
        return not is_commitment(field)
    return is_hidden(field) or (field.tag == "856" and is_hidden_link(field))


def _holding(group: LocationGroup, context: ReadContext, lists_barcodes: bool) -> Holding:
    record, field = context.record, group.location or _NO_LOCATION
    leader, fixed = _fixed_data(group, context)
    texts = _texts(field)
    places = texts.get("b", []) + texts.get("c", []) or texts.get("a", [])[:1]
    if not places and (record.is_holdings or field.all("hij")):
        context.warn("852", "it names no location" if group.location else "it is missing")
    if len(set(texts.get("a", ()))) > 1:
        context.warn("852", "it names several institutions in $a, and only the first is read")
    marc = tuple([_public(f) for f in group.fields if f.tag in _STATEMENT_TAGS])
    items = tuple(read_items(group, marc, context))
    marc = tuple([without_subfields(f, "p") if f.tag in ENUMERATION_TAGS else f for f in marc])  # now items
    if lists_barcodes and not items:
        items = tuple(Item(barcode=barcode, copy=field.get("t")) for barcode in field.all("p"))
    terms = [f.text("3a") for f in record.find("506", "845")] if record.is_holdings else []
    holding = Holding(
        member=context.system.code,
        id=group.id or (record.id if record.is_holdings else ""),
        location=" ".join(dict.fromkeys(places)),
        location_code=places[:2][-1] if places else "",
        library_code=places[0] if len(places) > 1 else "",
        owner_code=field.get("a"),
        call_number=" ".join([part for code in "khijm" for part in texts.get(code, ())]),
        scheme=field.get("2") if field.ind1 == "7" else SCHEMES.get(field.ind1, ""),
        shelving_title=field.text("lI") if "l" in texts or "I" in texts else "",
        copy=field.get("t"),
        policies=(*(policies(fixed, leader) if fixed else ()), *filter(None, terms)),
        lendable=LENDABLE.get(fixed[20:21]),
        notes=() if texts.keys().isdisjoint("fg3qz") else (*_qualifiers(field, context), *field.all("3qz")),
        links=read_links([f for f in group.fields if f.tag == "856"], context),
        orders=(Order(text="On order"),) if fixed[6:7] == ON_ORDER else (),
        items=items,
        leader=leader,
        marc=(Field("008", fixed), *marc) if fixed.strip() else marc,
    )
    return (
        with_actions(holding, record.find("583")) if record.is_holdings and "583" in record.tags else holding
    )


def _texts(field: Field) -> dict[str, list[str]]:
    """Return the field's texts by subfield code, which is faster than asking it for each code."""
    texts: dict[str, list[str]] = {}
    for part in field.data.split(SUBFIELD)[1:]:
        if text := part[1:].strip():
            texts.setdefault(part[0], []).append(text)
    return texts


def _fixed_data(group: LocationGroup, context: ReadContext) -> tuple[str, str]:
    """Return the leader and 008 of the holdings record. When it is embedded, its 841 has them."""
    record = context.record
    if record.is_holdings:
        fixed = record.control("008")
        if fixed.strip() and len(fixed) < _FIXED_LENGTH:
            context.warn("008", f"it has {len(fixed)} characters, not {_FIXED_LENGTH}")
        return record.leader, fixed
    for field in group.fields:
        if field.tag == "841":
            coded = dict(field.subfields)
            kind, level = coded.get("a", "")[:1] or "u", field.get("e")[:1] or "u"
            return f"00000n{kind}  a2200000{level}n 4500", coded.get("b", "")
    return "", ""


def _qualifiers(field: Field, context: ReadContext) -> list[str]:
    """Return, in words, which parts are shelved at this location."""
    for code in field.all("f"):
        if not period(code):
            context.warn("852", f'"{code}" in $f is not a qualifier such as l2y')
    return [period(code) or code for code in field.all("f")] + field.all("g")


def _public(field: Field) -> Field:
    codes = _PUBLIC_SUBFIELDS[field.tag]
    kept = [(c, v) for c, v in field.subfields if c in codes and not (c == "8" and is_record_id(v.strip()))]
    return Field.of(field.tag, field.ind1 + field.ind2, kept)
