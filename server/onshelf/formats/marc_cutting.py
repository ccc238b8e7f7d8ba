"""Fits a merged record into ISO 2709's 99,999 bytes, fairly, and says what was left out.

The 876-878 are dropped first, as the flat item fields repeat them. Then members get equal shares of the room;
a member's holdings take turns, and items on the shelf come first. The description keeps at least half.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from msgspec import Struct

from onshelf.formats.notes import note_field
from onshelf.marc import iso2709
from onshelf.marc.layout import ENTRY_LENGTH, LEADER_LENGTH, MOST_RECORD_BYTES
from onshelf.marc.marc8 import encode as to_marc8
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Status

# The fields that identify an edition. They make element set B, and are the last to be cut.
_NUMBERS_AND_CODES = {"001", "003", "005", "007", "008", "010", "020", "022", "035"}
BRIEF_TAGS = frozenset(_NUMBERS_AND_CODES | {"100", "110", "111", "130", "245", "250", "260", "264", "300"})

_ROOM = MOST_RECORD_BYTES - LEADER_LENGTH - 2
_LONGEST_LOCATION = 500
_TAGS_NAMED = 20

_Size = Callable[[Field], int]


class Embedded(Struct, frozen=True, gc=False):
    """One holding's fields."""

    holding: Holding
    location: Field  # the 852, or the field that stands for the holding in another shape
    details: list[Field]  # 583, 856 and 866-868
    pieces: list[Field]  # 876-878
    items: list[Field]  # flat, one for each of the holding's items


class _Claim(NamedTuple):
    """A field that needs room. Claims are granted in sorted order."""

    member_has: int  # bytes, if all its member's earlier claims were met
    holding: int
    place: int  # 0 is the 852; the details and the items follow
    size: int


def in_order(holdings: list[Embedded]) -> list[Field]:
    fields: list[Field] = []
    seen: set[Field] = set()  # in ReShare's shape, the holdings of one record share their 999 10
    for each in holdings:
        if each.location not in seen:
            seen.add(each.location)
            fields.append(each.location)
        fields += *each.details, *each.pieces
    for each in holdings:
        fields += each.items
    return fields


def write(record: Record, holdings: list[Embedded], *, marc8: bool) -> bytes:
    encode = to_marc8 if marc8 else str.encode

    def size(field: Field) -> int:
        length = len(encode(field.data))
        # A field past 9,999 bytes is split, and each part has an entry and indicators of its own.
        return ENTRY_LENGTH + 1 + length + (length // 50 if length > 9000 else 0)

    room = _ROOM - size(_note(holdings, None, sorted(set(record.tags))))
    wanted = sum(size(field) for each in holdings for field in (each.location, *each.details, *each.items))
    description, lost_tags = _shorten(record.fields, max(room // 2, room - wanted), size)
    room -= sum(map(size, description))
    kept = _share(holdings, room, size)
    extra = [_note(holdings, kept, lost_tags), *in_order(kept)]
    return iso2709.write(Record.of(record.leader, description), extra, marc8=marc8)


def _shorten(fields: list[Field], room: int, size: _Size) -> tuple[list[Field], list[str]]:
    """Return the fields that fit, and the tags of the rest."""
    sizes = list(map(size, fields))
    lost = set()
    for at in sorted(range(len(fields)), key=lambda at: (fields[at].tag not in BRIEF_TAGS, sizes[at])):
        if sizes[at] > room:
            lost.add(at)
        else:
            room -= sizes[at]
    return [field for at, field in enumerate(fields) if at not in lost], sorted(
        {fields[at].tag for at in lost}
    )


def _share(holdings: list[Embedded], room: int, size: _Size) -> list[Embedded]:
    locations = [each.location for each in holdings]
    if sum(map(size, locations)) > room // 2:
        locations = list(map(_short_location, locations))
    granted: dict[int, set[int]] = {}
    for claim in sorted(_claims(holdings, locations, size)):
        if claim.size <= room and (claim.place == 0 or claim.holding in granted):
            room -= claim.size
            granted.setdefault(claim.holding, set()).add(claim.place)
    kept = []
    for number, places in sorted(granted.items()):
        each = holdings[number]
        details = [field for place, field in enumerate(each.details, 1) if place in places]
        items = [field for place, field in enumerate(each.items, 1 + len(each.details)) if place in places]
        kept.append(Embedded(each.holding, locations[number], details, [], items))
    return kept


def _short_location(field: Field) -> Field:
    """Drop the notes from a long 852, so that there is room for the other members' 852s."""
    if len(field.data) <= _LONGEST_LOCATION:
        return field
    subfields = [(code, value[:100]) for code, value in field.subfields if code != "z"]
    return Field.of(field.tag, field.data[:2], [*subfields, ("z", "Notes left out.")])


def _claims(holdings: list[Embedded], locations: list[Field], size: _Size) -> Iterator[_Claim]:
    turns = []
    for number, each in enumerate(holdings):
        away = [item.status is not Status.AVAILABLE for item in each.holding.items]
        ranked = sorted(zip(away, enumerate(each.items, 1 + len(each.details)), strict=True))
        turns.append((0, number, 0, locations[number]))
        for queue in (list(enumerate(each.details, 1)), [placed for _, placed in ranked]):
            turns += [(turn, number, place, field) for turn, (place, field) in enumerate(queue)]
    has: Counter[str] = Counter()
    for _, number, place, field in sorted(turns):
        member, needs = holdings[number].holding.member, size(field)
        yield _Claim(has[member], number, place, needs)
        has[member] += needs


def _counts(holdings: list[Embedded]) -> dict[str, Counter[str]]:
    counts: dict[str, Counter[str]] = {}
    for each in holdings:
        tally = {"holdings": 1, "statements and links": len(each.details), "items": len(each.items)}
        counts.setdefault(each.holding.member, Counter()).update(tally)
    return counts


def _note(holdings: list[Embedded], kept: list[Embedded] | None, lost_tags: list[str]) -> Field:
    """Return the 500 that says what was left out. With no `kept`, return its longest possible form."""
    shown = _counts(kept or [])
    losses = ["fields 876-878"] if any(each.pieces for each in holdings) else []
    if lost_tags:
        losses.append(
            f"text in {', '.join(lost_tags[:_TAGS_NAMED])}{' and more' * (len(lost_tags) > _TAGS_NAMED)}"
        )
    for member, totals in _counts(holdings).items():
        lost = totals - shown.get(member, Counter())
        losses += [f"{count} of {totals[what]} {what} at {member}" for what, count in lost.items()]
    text = (
        "This record was cut to fit the 99,999 bytes of ISO 2709; its XML and OPAC forms have all holdings. "
        f"Left out: {'; '.join(losses) or 'notes in 852'}."
    )
    return note_field(text)
