"""A holding and its items as MARC fields."""

from functools import lru_cache

from onshelf.formats import notes
from onshelf.formats.json import timestamp
from onshelf.holdings.standard import SCHEMES
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.model import Commitment, Holding, Item, Kind, Link, Statement

STATEMENT_TAGS = {Kind.BASIC: "866", Kind.SUPPLEMENT: "867", Kind.INDEX: "868"}
PIECE_TAGS = {Kind.BASIC: "876", Kind.SUPPLEMENT: "877", Kind.INDEX: "878"}

_SCHEMES = {scheme: indicator for indicator, scheme in SCHEMES.items()}
_LINK_RELATIONS = {"resource": "0", "version": "1", "related": "2"}
_LENDABLE = {True: "lyes", False: "lno", None: ""}

_timestamp = lru_cache(maxsize=1024)(timestamp)  # a member's items mostly share one


def leader(holding: Holding, bibliographic: Record) -> str:
    """Return a holdings record's leader, with the type and level of the member's own record, if any."""
    kind = holding.leader[6:7].strip() or ("y" if bibliographic.leader[7] in "bis" else "u")
    level = holding.leader[17:18].strip() or ("u" if holding.statements else "1")
    return f"00000n{kind}  a2200000{level}{'i' if holding.items else 'n'} 4500"


def location(holding: Holding, label: str = "", link: str = "") -> Field:
    """Return the 852."""
    subfields = [
        link and "8" + link,
        label and "3" + label,
        holding.member and "a" + holding.member,
        holding.location and "b" + holding.location,
        holding.call_number and ("j" if holding.scheme == SCHEMES["4"] else "h") + holding.call_number,
        holding.shelving_title and "l" + holding.shelving_title,
        holding.copy and "t" + holding.copy,
    ]
    if holding.notes or holding.policies or holding.orders:
        subfields += ["z" + note for note in notes.of_holding(holding) if note]
    return _field("852", _SCHEMES.get(holding.scheme, " ") + " ", subfields)


def retention(commitment: Commitment, member: str, link: str = "") -> Field:
    """Return a public 583. Its $5 is the member's code if the member recorded no institution."""
    subfields = [
        ("8", link),
        ("3", commitment.extent),
        ("a", "committed to retain"),
        ("d", commitment.until),
        ("f", commitment.program),
        ("5", commitment.institution or member),
    ]
    return Field.of("583", "1 ", subfields)


def textual(statement: Statement, link: str) -> Field:
    """Return an 866-868. It claims no standard, since a member's own text is passed on as it is."""
    subfields = [("8", link), ("a", statement.text), *(("z", note) for note in statement.notes)]
    return Field.of(STATEMENT_TAGS[statement.kind], "30" if statement.is_summary else " 0", subfields)


def electronic(link: Link, label: str = "") -> Field:
    """Return an 856."""
    indicators = ("4" if link.url.startswith("http") else " ") + _LINK_RELATIONS.get(link.relation, " ")
    subfields = [("3", _materials(label, link.materials)), ("u", link.url), ("z", link.note)]
    return Field.of("856", indicators, subfields)


def piece(item: Item, label: str = "", link: str = "") -> Field:
    """Return an 876-878: the lasting facts about an item, which must have an id or a barcode."""
    subfields = [
        link and "8" + link,
        (label or item.volume) and "3" + _materials(label, item.volume),
        "a" + (item.id or item.barcode),
        item.permanent_status and "j" + item.permanent_status,
        item.location and "l" + item.location,
        item.barcode and "p" + item.barcode,
        item.copy and "t" + item.copy,
    ]
    if item.restrictions or item.notes:
        subfields += ["h" + text for text in item.restrictions if text]
        subfields += ["z" + text for text in item.notes if text]
    return _field(PIECE_TAGS[item.kind], "  ", subfields)


def flat(item: Item, holding: Holding, tag: str) -> Field:
    """Return the local field that gives an item's member, location and present status."""
    shelf, call_number = item.location or holding.location, item.call_number or holding.call_number
    subfields = [
        holding.member and "a" + holding.member,
        shelf and "b" + shelf,
        call_number and "c" + call_number,
        item.barcode and "p" + item.barcode,
        item.volume and "v" + item.volume,
        "s" + item.status,
        "d" + item.due.isoformat() if item.due else "",
        "" if item.holds is None else f"h{item.holds}",
        _LENDABLE[lendable(item, holding)],
        item.copy and "t" + item.copy,
        item.item_type and "y" + item.item_type,
        item.id and "i" + item.id,
        holding.record_id and "w" + holding.record_id,
        item.status_text and "z" + item.status_text,
        "o" + item.source,
        "e" + _timestamp(item.as_of) if item.as_of else "",
    ]
    return _field(tag, "  ", subfields)


def lendable(item: Item, holding: Holding) -> bool | None:
    return holding.lendable if item.lendable is None else item.lendable


def _field(tag: str, indicators: str, subfields: list[str]) -> Field:
    """A faster `Field.of`. Each subfield is one string of its code and text, or is empty and left out."""
    if not "".join(subfields).isprintable():
        return Field.of(tag, indicators, [(each[:1], each[1:]) for each in subfields])
    return Field(tag, SUBFIELD.join([indicators, *filter(None, subfields)]))


def _materials(label: str, part: str) -> str:
    return f"{label}, {part}" if label and part else label or part
