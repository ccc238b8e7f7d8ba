"""Makes records valid for writing. The rules are the MARCXML schema's, the strictest of the formats."""

from __future__ import annotations

import re
from bisect import bisect_left

from onshelf.marc.layout import FIELD_END, SUBFIELD

# The schema also allows & < > and ", which no system uses and XML would have to escape.
_CODES = r"0-9A-Za-z!#$%'()*+,\-./:;=?{}_^`~\[\]\\"
_CONTROL_TAG = "00[1-9A-Za-z]"
_DATA_TAG = "(?!00)(?:[0-9A-Z]{3}|[0-9a-z]{3})"

_TAG = re.compile(f"{_CONTROL_TAG}|{_DATA_TAG}")
_TAGS = re.compile(f"(?:{_CONTROL_TAG})*+(?:{_DATA_TAG})*+")
_BAD_START = re.compile("\x1e(?![0-9a-z ][0-9a-z ]\x1f)")
_BAD_CODE = re.compile(f"\x1f[^{_CODES}]")
_BAD_INDICATOR = re.compile("[^0-9a-z ]")
_BAD_CHARACTER = re.compile("[\x00-\x1e\ud800-\udfff\ufffe\uffff]")
_CONTROL_BYTES = bytes(range(0x1E))
_BAD_IN_LEADER = re.compile("[^0-9A-Za-z ]")


def leader(text: str, coding: str = "a") -> str:
    """Return a leader whose fixed positions describe what we write."""
    text = _BAD_IN_LEADER.sub(" ", text).ljust(24)
    length, base = (part if part.isdigit() else "00000" for part in (text[:5], text[12:17]))
    kind = text[6].strip() or "a"
    return f"{length}{text[5]}{kind}{text[7:9]}{coding}22{base}{text[17:20]}4500"


def control_count(tags: list[str]) -> int:
    """Return how many control fields there are, given that they come first."""
    return bisect_left(tags, "01")


def is_valid(tags: list[str], data: list[str]) -> bool:
    """Check all the fields in a few passes, since nearly every record is valid."""
    if not tags:
        return True
    all_tags = "".join(tags)
    if len(all_tags) != 3 * len(tags) or not _TAGS.fullmatch(all_tags):
        return False
    controls = control_count(tags)
    head, body = "".join(data[:controls]), FIELD_END.join(["", *data[controls:]])
    if SUBFIELD in head or body.endswith(SUBFIELD) or _BAD_START.search(body) or _BAD_CODE.search(body):
        return False
    text = head + body
    try:
        raw = text.encode()
    except UnicodeEncodeError:
        return False
    return (
        len(raw.translate(None, _CONTROL_BYTES)) == len(raw)
        and raw.count(b"\x1e") == len(tags) - controls
        and "\ufffe" not in text
        and "\uffff" not in text
    )


def fields(tags: list[str], data: list[str]) -> tuple[list[str], list[str]]:
    """Return the fields made valid, control fields first, without those that have no usable tag or text."""
    if is_valid(tags, data):
        return tags, data
    mended = [
        (tag, text)
        for tag, value in zip(map(_tag, tags), data, strict=True)
        if tag and (text := _text(tag, value))
    ]
    mended.sort(key=lambda field: not field[0].startswith("00"))
    return [tag for tag, _ in mended], [text for _, text in mended]


def _tag(tag: str) -> str:
    spellings = (tag, tag.upper())
    return next((spelling for spelling in spellings if _TAG.fullmatch(spelling)), "")


def _text(tag: str, data: str) -> str:
    # A blank keeps the positions of fixed fields, and the words either side of a line end apart.
    data = _BAD_CHARACTER.sub(" ", data)
    if tag.startswith("00"):
        return data.replace(SUBFIELD, " ")
    indicators, *subfields = with_indicators(data).split(SUBFIELD)
    body = "".join(SUBFIELD + subfield for subfield in subfields if subfield)
    return body and _BAD_INDICATOR.sub(" ", indicators) + _BAD_CODE.sub(SUBFIELD + "?", body)


def with_indicators(data: str) -> str:
    """Give a data field exactly two indicators. Text that stands before any subfield becomes $a."""
    if data[2:3] == SUBFIELD and SUBFIELD not in data[:2]:
        return data
    head, delimiter, rest = data.partition(SUBFIELD)
    if len(head.rstrip()) <= (3 if delimiter else 0):
        return head[:2].ljust(2) + delimiter + rest
    indicators, text = ("  ", head) if head[:2].strip("0123456789 ") else (head[:2].ljust(2), head[2:])
    return indicators + (f"{SUBFIELD}a{text}" if text else "") + delimiter + rest
