"""Says which parts of a bibliographic record go to which word index."""

from __future__ import annotations

import re
from typing import NamedTuple

from onshelf.marc.description import trim, without_article
from onshelf.marc.record import SUBFIELD, Record
from onshelf.query.tree import Index

_NAME, _BODY, _MEETING, _WORK = "abcdq", "abcdn", "acdenq", "adfklmnoprs"
_SUBDIVISIONS = "vxyz"

# Tags, index, subfields, whether it is a heading, and which indicator counts non-filing characters.
# A search of `any` covers all the word indexes. Its rows here are the text that is in no other.
_TABLE = (
    ("245", Index.TITLE, "abfgknps", True, 2),
    ("245", Index.TITLE, "anp", True, 2),
    ("130 730 740", Index.TITLE, _WORK, True, 1),
    ("222 240 242 243 440 830", Index.TITLE, _WORK, True, 2),
    ("210 246 247", Index.TITLE, "abnp", True, 0),
    ("490", Index.TITLE, "a", False, 0),
    ("505 700 710 711 800 810 811", Index.TITLE, "t", False, 0),
    ("100 700", Index.AUTHOR, _NAME, True, 0),
    ("110 710", Index.AUTHOR, _BODY, True, 0),
    ("111 711", Index.AUTHOR, _MEETING, True, 0),
    ("720", Index.AUTHOR, "a", True, 0),
    ("600", Index.SUBJECT, f"{_NAME}t{_SUBDIVISIONS}", True, 0),
    ("610 611", Index.SUBJECT, f"{_BODY}t{_SUBDIVISIONS}", True, 0),
    ("630", Index.SUBJECT, _WORK + _SUBDIVISIONS, True, 1),
    ("647 648 650 651 655 690 691", Index.SUBJECT, f"abcd{_SUBDIVISIONS}", True, 0),
    ("653 654 656 657 658 662", Index.SUBJECT, "abcdfgh", False, 0),
    ("260 264", Index.PUBLISHER, "b", False, 0),
    ("260 264", Index.ANY, "ac", False, 0),
    ("245", Index.ANY, "c", False, 0),
    ("024 027 028 086 088 250 255 362", Index.ANY, "a", False, 0),
    ("500 501 502 508 511 513 518 520 521 522 545 546 550 586 590", Index.ANY, "ab", False, 0),
    ("505", Index.ANY, "agr", False, 0),
    ("773 780 785 800 810 811", Index.ANY, "at", False, 0),
)


class _AccessPointRule(NamedTuple):
    word_index: Index
    subfields: re.Pattern[str]
    is_heading: bool
    non_filing: int


_RULES: dict[str, list[_AccessPointRule]] = {}
for _tags, _index, _codes, _is_heading, _non_filing in _TABLE:
    _rule = _AccessPointRule(
        _index, re.compile(f"{SUBFIELD}[{_codes}]([^{SUBFIELD}]*)"), _is_heading, _non_filing
    )
    for _tag in _tags.split():
        _RULES.setdefault(_tag, []).append(_rule)

ACCESS_POINT_TAGS = frozenset({*_RULES, "880"})

_LINKED_TAG = re.compile(rf"{SUBFIELD}6\s*(\d\d\d)")
_SUBDIVISION = re.compile(f"[ .]*{SUBFIELD}[{_SUBDIVISIONS}]")


def access_points(record: Record, *, to_show: bool = False) -> list[tuple[Index, str, bool]]:
    """Return each searchable text, with its index and whether it is a heading.

    A heading has no initial article. With `to_show`, the texts are punctuated for display.
    """
    points = []
    for tag, data in zip(record.tags, record.data, strict=True):
        if tag == "880" and (linked := _LINKED_TAG.search(data)):
            tag = linked[1]
        for index, subfields, is_heading, non_filing in _RULES.get(tag, ()):
            if to_show and index is Index.SUBJECT:
                data = _SUBDIVISION.sub(f"{SUBFIELD}a-- ", data)
            if not (text := " ".join(subfields.findall(data))):
                continue
            if non_filing and (filed := without_article(text, data[non_filing - 1])) != text:
                points.append((index, text, False))
                text = filed
            points.append((index, trim(text) if to_show else text, is_heading))
    return points


def main_titles(record: Record) -> list[str]:
    """Return the text of 245, in every script that the record gives it in."""
    fields = record.find("245") + [each for each in record.find("880") if each.get("6").startswith("245")]
    return [text for field in fields for text in _RULES["245"][0].subfields.findall(field.data)]
