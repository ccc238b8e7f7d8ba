"""What may leave of a member's bibliographic record. None of it depends on the dialect."""

from __future__ import annotations

from collections.abc import Set

from onshelf.marc.record import SUBFIELD, Field, Record


def _tags(*spans: tuple[int, int]) -> frozenset[str]:
    return frozenset(f"{tag:03}" for first, last in spans for tag in range(first, last + 1))


# OCLC's local holdings, local notes, holdings fields and local fields. Alphabetic tags are local too.
_LOCAL = _tags((49, 49), (591, 599), (841, 845), (850, 855), (858, 879), (900, 999))
_PRIVATE_BY_INDICATOR = frozenset({"361", "541", "542", "561", "583", "590"})
_STAFF_SUBFIELDS = {"361": "x", "526": "x", "541": "h", "583": "x", "856": "kx", "857": "x"}
_CHECKED = _PRIVATE_BY_INDICATOR | _STAFF_SUBFIELDS.keys() | {"880"}

PUBLIC_TAGS = _tags((0, 999)) - _LOCAL - _CHECKED


def public_record(record: Record, public_tags: Set[str] = PUBLIC_TAGS) -> Record:
    """The record without holdings, items, local fields and staff notes."""
    tags, data = [], []
    for tag, text in zip(record.tags, record.data, strict=True):
        if tag in public_tags or (
            tag in _CHECKED and (text := _cleared(Field(tag, text), record, public_tags))
        ):
            tags.append(tag)
            data.append(text)
    return Record(record.leader, tags, data)


def without_subfields(field: Field, codes: str) -> Field:
    head, *parts = field.data.split(SUBFIELD)
    kept = [part for part in parts if part[:1] not in codes]
    return field if len(kept) == len(parts) else Field(field.tag, SUBFIELD.join([head, *kept]))


def is_hidden_link(field: Field) -> bool:
    """FOLIO marks the links of suppressed holdings and items in $t."""
    return field.get("t") == "1"


def _cleared(field: Field, record: Record, public_tags: Set[str]) -> str:
    """The public part of a field's data, if it has one."""
    tag = field.tag
    if tag == "880":
        tag = field.get("6")[:3]
        if tag in public_tags or not tag:
            return field.data
        if tag not in _CHECKED or _has_private_partner(field, record, tag):
            return ""
    if tag in _PRIVATE_BY_INDICATOR and field.ind1 == "0":
        return ""
    # A link with a holding's id is that holding's, and is shown or hidden with it.
    if tag == "856" and (is_hidden_link(field) or field.get("0") or field.get("8")[5:].isdecimal()):
        return ""
    data = without_subfields(field, _STAFF_SUBFIELDS.get(tag, "")).data
    if tag == "856" and "|x" in data:
        data = SUBFIELD.join(map(_without_packed_note, data.split(SUBFIELD)))
    return data if SUBFIELD in data else ""


def _without_packed_note(text: str) -> str:
    """Innovative systems write subfields as |u...|x..., inside one real subfield."""
    head, *parts = text.split("|")
    return "|".join([head, *(part for part in parts if not part.startswith("x"))])


def _has_private_partner(vernacular: Field, record: Record, tag: str) -> bool:
    link = "880" + vernacular.get("6")[3:6]
    return tag in _PRIVATE_BY_INDICATOR and any(
        field.ind1 == "0" and field.get("6").startswith(link) for field in record.find(tag)
    )
