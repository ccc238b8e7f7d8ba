"""The last step of every reader, so that a record is the same whatever format it came in."""

from __future__ import annotations

from onshelf.marc import charsets, valid
from onshelf.marc.layout import FIELD_END, LEADER_LENGTH, RECORD_END
from onshelf.marc.record import HOLDINGS_TYPES, BadRecord, Record

_BIBLIOGRAPHIC = "00000nam a2200000   4500"
_HOLDINGS = "00000nu  a2200000   4500"
_SIGNS_OF_HOLDINGS = {"004", "014", "LKR", "951", *map(str, [*range(852, 856), *range(863, 879)])}


def record_from(leader: str, tags: list[str], data: list[str]) -> Record:
    """Build a record with a whole leader, three-character tags, two indicators a field and composed text."""
    if not tags:
        raise BadRecord("the record has no fields")
    tags = [tag if len(tag) == 3 else _tag(tag) for tag in tags]
    data = [
        text if tag.startswith("00") else valid.with_indicators(text)
        for tag, text in zip(tags, map(_text, data), strict=True)
    ]
    return Record(_leader(leader, tags), tags, data)


def _tag(tag: str) -> str:
    tag = tag.strip()
    return tag.zfill(3) if tag.isdigit() and len(tag) <= 3 else tag if len(tag) == 3 else "???"


def _text(text: str) -> str:
    if (
        text.isascii()
        and "&" not in text
        and "\x1b" not in text
        and FIELD_END not in text
        and "\r" not in text
    ):
        return text
    return charsets.finish(text).replace("\r\n", "\n").replace(FIELD_END, " ").replace(RECORD_END, " ")


def _leader(leader: str, tags: list[str]) -> str:
    if not leader.strip():
        return _HOLDINGS if "004" in tags and "245" not in tags else _BIBLIOGRAPHIC
    if len(leader) != LEADER_LENGTH:
        leader = leader.strip()
        if leader[0].isalpha():  # a blank length, lost to trimming
            leader = "00000" + leader
    leader = leader[:LEADER_LENGTH].ljust(LEADER_LENGTH)
    return leader[:6] + record_type(leader[6], tags) + leader[7:]


def record_type(stated: str, tags: list[str]) -> str:
    """Return leader/06, corrected if the fields contradict it, since a wrong one would hide the record."""
    if stated in HOLDINGS_TYPES:
        return "a" if "245" in tags and _SIGNS_OF_HOLDINGS.isdisjoint(tags) else stated
    return "u" if "245" not in tags and "004" in tags and "852" in tags else stated
