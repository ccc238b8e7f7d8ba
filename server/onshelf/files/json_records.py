"""Records in a JSON file: one, an array, one a line, or a list inside some wrapper."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from onshelf.files.frames import Fault, Frame, cut_off, split
from onshelf.marc import charsets, marcjson
from onshelf.marc.record import BadRecord, Record
from onshelf.settings.limits import Limits

SIGNATURE = re.compile(rb"\A\s*[\[{]")
NO_RECORDS = re.compile(rb"\A\s*\[\s*\]\s*\Z")

# A string cannot hold a bare quotation mark, so this finds a record's start without parsing anything.
_START = rb'\{(?=\s{0,200}+(?:"(?:leader|fields|controlfield%b)"|leader)\s*:)'
_FIRST_KEY = re.compile(rb'[\s\[]*\{\s*"([A-Za-z_]{4,40}|_?id)"\s*:\s*["\d]')
_MARC_CONTENT = re.compile(rb'\b(?:leader|subfields?|controlfield|ind1)"?\s*:')
_BETWEEN_RECORDS = re.compile(r'[\s,\[\]{}\ufeff\x1a\x1e]*+(?:"[^"]*"\s*:|\Z)')
_LOOSE = re.compile(r'("(?:[^"\\]|\\.)*+")|\b([A-Za-z_]\w*+)(?=\s*:)|,(?=\s*+[\]}])|([\]}])(?=\s*+[\w"{])')
_DECODER = json.JSONDecoder(strict=False)


def frames(blocks: Iterator[bytes], limit: int) -> Iterator[Frame]:
    """From the start of each record to the start of the next."""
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
    text = frame.raw.decode("latin-1").rstrip(" \t\r\n\x1a")
    try:
        rest = _value(text)[1]
    except BadRecord as error:
        closed = frame.raw.count(b"{") <= frame.raw.count(b"}")
        yield (
            Frame(frame.offset, frame.raw, Fault.RECORD, str(error))
            if closed
            else cut_off(frame.offset, frame.raw)
        )
        return
    if rest.count("{") > rest.count("}") or (in_array and not rest.endswith("]")):
        whole = len(text) - len(rest)
        yield Frame(frame.offset, frame.raw[:whole])
        yield cut_off(frame.offset + whole, frame.raw[whole:], "after a record")
    else:
        yield frame


def records(raw: bytes, encoding: str, limits: Limits) -> Iterator[Record]:
    text = charsets.to_unicode(raw, encoding)
    while True:
        value, text = _value(text)
        found = list(_marc_objects(value))
        if not found:
            raise BadRecord("the JSON is not a MARC record")
        yield from map(marcjson.from_dict, found)
        text = text.lstrip(" \t\r\n,[]}\ufeff")
        if not text.startswith("{") or not _MARC_CONTENT.search(text.encode()):
            break
    if not _BETWEEN_RECORDS.match(text):
        raise BadRecord(f"text that is not JSON follows the record: {text[:40]!r}")


def _value(text: str) -> tuple[Any, str]:
    """The first value, and the text after it."""
    try:
        try:
            value, end = _DECODER.raw_decode(text)
        except json.JSONDecodeError:
            text = _LOOSE.sub(_tightened, text)
            value, end = _DECODER.raw_decode(text)
    except RecursionError:
        raise BadRecord("the JSON is nested too deeply") from None
    except ValueError as error:
        raise BadRecord(f"ill-formed JSON: {error}") from None
    return value, text[end:]


def _tightened(found: re.Match[str]) -> str:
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
