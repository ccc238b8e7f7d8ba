"""Records in a JSON file: one, an array, one a line, or a list inside some wrapper."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from onshelf.files.frames import Frame, cut_off, split
from onshelf.marc import charsets, marcjson
from onshelf.marc.record import BadRecord, Record
from onshelf.settings.limits import Limits

SIGNATURE = re.compile(rb"\A\s*[\[{]")
NO_RECORDS = re.compile(rb"\A\s*\[\s*\]\s*\Z")

# A string cannot hold a bare quotation mark, so this finds a record's start without parsing anything.
_START = rb'\{(?=\s{0,200}+(?:"(?:leader|fields|controlfield%b)"|leader)\s*:)'
_FIRST_KEY = re.compile(rb'[\s\[]*\{\s*"([A-Za-z_]{4,40}|_?id)"\s*:')
_MARC_CONTENT = re.compile(rb'\b(?:leader|subfields?|controlfield|ind1)"?\s*:')
_AFTER_PUNCTUATION = re.compile(r"[^\s,\[\]}\ufeff\x1a\x1e]")
_WRAPPER = re.compile(r'\Z|\{?\s*"(?!leader|fields)[^"]*"\s*:(?!.*"subfields?")', re.DOTALL)
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?')
_LOOSE = re.compile(r'("(?:[^"\\]|\\.)*+"?)|\b([A-Za-z_]\w*+)(?=\s*:)|,(?=\s*+[\]}])|([\]}])(?=\s*+[\w"{])')
_DECODER = json.JSONDecoder(strict=False)


def frames(blocks: Iterator[bytes], limit: int) -> Iterator[Frame]:
    """Yield the bytes from the start of each record to the start of the next."""
    head = next(blocks, b"")
    key = _FIRST_KEY.match(head)
    start = re.compile(_START % (b"|" + key[1] if key else b""))
    in_array = head.lstrip().startswith(b"[")
    opening, seen = b"", False
    for stretch, following in split(chain([head], blocks), start, limit):
        offset = stretch.offset - len(opening)
        raw = opening + (stretch.raw.removesuffix(b"{") if following else stretch.raw)
        if not opening and b"{" in raw:
            offset, raw = offset + raw.index(b"{"), raw[raw.index(b"{") :]
        is_marc = bool(_MARC_CONTENT.search(raw))
        seen = seen or is_marc
        if stretch.fault:
            yield Frame(offset, raw, stretch.fault, stretch.reason)
        elif seen and not following:
            yield from _last(Frame(offset, raw), in_array)
        elif is_marc:
            yield Frame(offset, raw)
        opening = b"{"


def _last(frame: Frame, in_array: bool) -> Iterator[Frame]:
    """Yield the file's last record, and a fault if the file does not end as JSON should."""
    raw = frame.raw.rstrip(b" \t\r\n\x1a")
    brackets = _STRING.sub(b"", raw)
    if brackets.count(b"{") <= brackets.count(b"}") and (raw.endswith(b"]") or not in_array):
        yield frame
        return
    try:
        whole = _DECODER.raw_decode(raw.decode("latin-1"))[1]
    except (ValueError, RecursionError):
        yield cut_off(frame.offset, frame.raw)
    else:
        yield Frame(frame.offset, raw[:whole])
        yield cut_off(frame.offset + whole, raw[whole:], "after a record")


def records(raw: bytes, encoding: str, limits: Limits) -> Iterator[Record]:
    text = charsets.to_unicode(raw, encoding)
    try:
        values, rest = _values(text)
    except BadRecord as error:
        try:
            values, rest = _values(_LOOSE.sub(_repaired, text))
        except BadRecord:
            raise error from None
    found = list(_marc_objects(values))
    if not found:
        raise BadRecord("the JSON is not a MARC record")
    yield from map(marcjson.from_dict, found)
    if not _WRAPPER.match(rest):
        raise BadRecord(f"text that is not a record follows this one: {rest[:40]!r}")


def _values(text: str) -> tuple[list[Any], str]:
    """Return the objects at the start of the text, and the text after them."""
    values: list[Any] = []
    at = 0
    while not values or text.startswith("{", at):
        try:
            value, end = _DECODER.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            if values:
                break
            cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise BadRecord(f"ill-formed JSON: {cause}") from None
        values.append(value)
        at = following.start() if (following := _AFTER_PUNCTUATION.search(text, end)) else len(text)
    return values, text[at:]


def _repaired(found: re.Match[str]) -> str:
    """Quote a bare key, supply a missing comma, or drop a trailing one."""
    string, key, closing = found.groups()
    return string or (f'"{key}"' if key else f"{closing}," if closing else "")


def _marc_objects(value: Any) -> Iterator[dict[str, Any]]:
    waiting = [value]
    while waiting:
        value = waiting.pop()
        if isinstance(value, list):
            waiting += reversed(value)
        elif isinstance(value, dict):
            if value.keys() & {"fields", "controlfield", "datafield"}:
                yield value
            else:
                waiting += reversed(value.values())
