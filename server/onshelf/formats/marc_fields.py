"""A holding and its items as MARC fields."""

from functools import lru_cache

from onshelf.formats.json import timestamp
from onshelf.holdings.standard import SCHEMES
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Item, Kind, Link, Statement

STATEMENT_TAGS = {Kind.BASIC: "866", Kind.SUPPLEMENT: "867", Kind.INDEX: "868"}
PIECE_TAGS = {Kind.BASIC: "876", Kind.SUPPLEMENT: "877", Kind.INDEX: "878"}

_SCHEMES = {scheme: indicator for indicator, scheme in SCHEMES.items()}
_LINK_RELATIONS = {"resource": "0", "version": "1", "related": "2"}
_LENDABLE = {True: "yes", False: "no", None: ""}

_timestamp = lru_cache(maxsize=1024)(timestamp)  # a member's items mostly share one


def leader(holding: Holding, bibliographic: Record) -> str:
    """Of a holdings record. The type and level are the member's, where it had such a record."""
    kind = holding.leader[6:7].strip() or ("y" if bibliographic.leader[7] in "bis" else "u")
    level = holding.leader[17:18].strip() or ("u" if holding.statements else "1")
    return f"00000n{kind}  a2200000{level}{'i' if holding.items else 'n'} 4500"


def location(holding: Holding, label: str = "", link: str = "") -> Field:
    """The 852."""
    subfields = [
        ("8", link),
        ("3", label),
        ("a", holding.member),
        ("b", holding.location),
        ("j" if holding.scheme == SCHEMES["4"] else "h", holding.call_number),
        ("l", holding.shelving_title),
        ("t", holding.copy),
    ]
    if holding.notes or holding.policies or holding.orders:
        subfields += [("z", note) for note in public_notes(holding)]
    return Field.of("852", _SCHEMES.get(holding.scheme, " ") + " ", subfields)


def public_notes(holding: Holding) -> list[str]:
    return [*holding.notes, *holding.policies, *(order.text for order in holding.orders)]


def textual(statement: Statement, link: str) -> Field:
    """An 866-868. It claims no standard, since a member's own text is passed on as it is."""
    subfields = [("8", link), ("a", statement.text), *(("z", note) for note in statement.notes)]
    return Field.of(STATEMENT_TAGS[statement.kind], "30" if statement.is_summary else " 0", subfields)


def electronic(link: Link, label: str = "") -> Field:
    """An 856."""
    indicators = ("4" if link.url.startswith("http") else " ") + _LINK_RELATIONS.get(link.relation, " ")
    subfields = [("3", _materials(label, link.materials)), ("u", link.url), ("z", link.note)]
    return Field.of("856", indicators, subfields)


def piece(item: Item, label: str = "", link: str = "") -> Field:
    """An 876-878: the lasting facts about an item, which must have an id or a barcode."""
    subfields = [
        ("8", link),
        ("3", _materials(label, item.volume)),
        ("a", item.id or item.barcode),
        ("j", item.permanent_status),
        ("l", item.location),
        ("p", item.barcode),
        ("t", item.copy),
    ]
    if item.restrictions or item.notes:
        subfields += [("h", text) for text in item.restrictions] + [("z", text) for text in item.notes]
    return Field.of(PIECE_TAGS[item.kind], "  ", subfields)


def flat(item: Item, holding: Holding, tag: str) -> Field:
    """The local field that says, with no link to follow, where an item is and whether it is there now."""
    subfields = (
        ("a", holding.member),
        ("b", item.location or holding.location),
        ("c", item.call_number or holding.call_number),
        ("p", item.barcode),
        ("v", item.volume),
        ("s", item.status),
        ("d", item.due.isoformat() if item.due else ""),
        ("h", "" if item.holds is None else str(item.holds)),
        ("l", _LENDABLE[lendable(item, holding)]),
        ("t", item.copy),
        ("y", item.item_type),
        ("i", item.id),
        ("w", holding.record_id),
        ("z", item.status_text),
        ("o", item.source),
        ("e", _timestamp(item.as_of) if item.as_of else ""),
    )
    return Field.of(tag, "  ", subfields)


def lendable(item: Item, holding: Holding) -> bool | None:
    return holding.lendable if item.lendable is None else item.lendable


def _materials(label: str, part: str) -> str:
    return f"{label}, {part}" if label and part else label or part
