"""Removes everything from a bibliographic record that is not known to be public, in every dialect."""

from __future__ import annotations

import re
from collections.abc import Set
from itertools import compress, count

from onshelf.holdings.action_notes import is_commitment
from onshelf.holdings.group_by_852 import holding_id
from onshelf.holdings.links import is_hidden_link
from onshelf.marc.record import SUBFIELD, Field, Record


def _tags(listed: str) -> frozenset[str]:
    spans = (span.partition("-") for span in listed.split())
    return frozenset(
        f"{tag:03}" for first, _, last in spans for tag in range(int(first), int(last or first) + 1)
    )


# The MARC 21 bibliographic fields, obsolete ones too. 886 and 887 may hold anything, so are left out.
_DESCRIPTION = _tags(
    "1 3-8 10-11 13 15-18 20 22-28 30-38 40-48 50-52 55 60-61 66 70-72 74 80 82-86 88"
    " 100 110-111 130 210-212 214 222 240-243 245-247 250-251 254-258 260-265 270"
    " 300-308 310 315 321 334-338 340-348 350-353 355 357 362-363 365-366 370 377 380-388"
    " 400 410-411 440 490 500-508 510-518 520-525 527 530 532-538 540 543-547 550 552 555-556 562-563 565 567"
    " 570 580-582 584-586 588 600 610-611 630 647-648 650-658 662 688"
    " 700 705 710-711 715 720 730 740 751-755 758 760 762 765 767 770 772-777 780 785-788"
    " 800 810-811 830 840 881-885"
)
# Local fields whose use is settled: OCLC's numbers and reproduction data, call numbers, titles and headings.
_LOCAL_DESCRIPTION = _tags("19 29 90-99 249 539 659 689-699 790-799")
# These are public only if the first indicator says so.
_WITH_PRIVACY_INDICATOR = frozenset({"361", "541", "542", "561", "583", "590"})
_NOT_PRIVATE = "1"
_STAFF_SUBFIELDS = {"361": "x", "363": "x", "526": "x", "541": "bh", "583": "kx", "856": "kx", "857": "x"}
_LINK_MARKS = re.compile(f"{SUBFIELD}[08ktx]|\\|x")  # most links have none, and are public as they are
_CHECKED = _WITH_PRIVACY_INDICATOR | _STAFF_SUBFIELDS.keys() | {"880"}

PUBLIC_TAGS = _DESCRIPTION | _LOCAL_DESCRIPTION


def public_record(record: Record, public_tags: Set[str] = PUBLIC_TAGS) -> Record:
    """Return the record without holdings, items, staff notes and fields that are not known to be public."""
    data = list(record.data)
    kept = list(map(public_tags.__contains__, record.tags))
    for at in compress(count(), map(_CHECKED.__contains__, record.tags)):
        data[at] = _public_part(Field(record.tags[at], data[at]), record, public_tags)
        kept[at] = bool(data[at])
    return Record(record.leader, list(compress(record.tags, kept)), list(compress(data, kept)))


def without_subfields(field: Field, codes: str) -> Field:
    head, *parts = field.data.split(SUBFIELD)
    kept = [part for part in parts if part[:1] not in codes]
    return field if len(kept) == len(parts) else Field(field.tag, SUBFIELD.join([head, *kept]))


def _public_part(field: Field, record: Record, public_tags: Set[str]) -> str:
    """Return the public part of a field's data, or an empty string."""
    tag = field.tag
    if tag == "856" and not _LINK_MARKS.search(field.data):
        return field.data if SUBFIELD in field.data else ""
    if tag == "880":
        link = field.get("6")
        tag = link[:3]
        if tag not in _CHECKED or tag == "880":
            return field.data if tag in public_tags or not tag else ""
        partners = (each for each in record.find(tag) if each.get("6").startswith("880" + link[3:6]))
        if not all(_is_public(partner, tag, public_tags) for partner in partners):
            return ""
    if not _is_public(field, tag, public_tags):
        return ""
    data = without_subfields(field, _STAFF_SUBFIELDS.get(tag, "")).data
    if tag == "856" and "|x" in data:
        data = SUBFIELD.join(map(_without_packed_note, data.split(SUBFIELD)))
    return data if SUBFIELD in data else ""


def _is_public(field: Field, tag: str, public_tags: Set[str]) -> bool:
    # A link or an action note with a holding's id is shown or hidden with that holding. So is a commitment.
    if tag == "856":
        return not (is_hidden_link(field) or field.get("0") or field.get("8")[5:].isdecimal())
    if tag == "583" and (is_commitment(field) or holding_id(field)):
        return False
    if tag in _WITH_PRIVACY_INDICATOR:
        return field.ind1 == _NOT_PRIVATE or (tag in public_tags and field.ind1 != "0")
    return True


def _without_packed_note(text: str) -> str:
    """Innovative systems write subfields as |u...|x..., inside one real subfield."""
    head, *parts = text.split("|")
    return "|".join([head, *(part for part in parts if not part.startswith("x"))])
