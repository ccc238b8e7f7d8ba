"""Reads ISO 2709 with the faults that real exports have, and writes it as the standard says."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from struct import Struct

from onshelf.marc import charsets, layout, valid
from onshelf.marc.directory import locate_fields
from onshelf.marc.layout import ENTRY_LENGTH, FIELD_END, LEADER_LENGTH, RECORD_END, SUBFIELD
from onshelf.marc.layout import TooLong as TooLong
from onshelf.marc.marc8 import encode as to_marc8
from onshelf.marc.reading import record_from, record_type
from onshelf.marc.record import Field, Record, StoredRecord

_NO_INDICATORS = re.compile("\x1e(?![^\x1f][^\x1f]\x1f|\x1d)")


def parse(raw: bytes, encoding: str = "") -> Record:
    """Raises BadRecord if the bytes cannot be repaired into a record."""
    return _parse_regular(raw, encoding) or _parse_irregular(raw, encoding)


def _parse_regular(raw: bytes, encoding: str) -> Record | None:
    """Parse the common case: UTF-8, with one field for each directory entry, in the same order."""
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        return None
    head, *data = text.split(FIELD_END)
    if len(data) < 2 or data.pop() != RECORD_END or len(head) != LEADER_LENGTH + ENTRY_LENGTH * len(data):
        return None
    starts = list(_starts(len(data)).unpack_from(raw))
    if not head.isascii() or not head[12:17].isdigit() or starts != sorted(starts):
        return None
    if "\x1b" in text or "\r" in text or (encoding and charsets.detect(raw, encoding) != "utf-8"):
        return None
    tags = layout.tags_in(head[LEADER_LENGTH:])
    if record_type(head[6], tags) != head[6]:
        return None
    controls = valid.control_count(tags)
    if _NO_INDICATORS.search(text, len(head) + controls + sum(map(len, data[:controls]))):
        return None
    if "&" in text or not text.isascii():
        data = [field if field.isascii() and "&" not in field else charsets.finish(field) for field in data]
    return Record(head[:LEADER_LENGTH], tags, data)


@lru_cache(maxsize=256)
def _starts(entries: int) -> Struct:
    return Struct(f"{LEADER_LENGTH}x" + "7x5s" * entries)


def _parse_irregular(raw: bytes, encoding: str) -> Record:
    leader, tags, fields = locate_fields(raw)
    charset = charsets.detect(b"\x1e".join(fields), encoding)
    if charset == "utf-8":  # a field added by another system may be in that system's character set
        return record_from(leader, tags, [charsets.to_unicode(field, encoding) for field in fields])
    return record_from(leader, tags, [charsets.convert(field, charset) for field in fields])


def pack_as_read(record: Record, raw: bytes) -> bytes:
    """Like `Record.pack`, but keep the bytes that the record was parsed from, if parsing changed nothing.

    Neither the directory nor the fields are validated, so the result is for storing and not for sending.
    """
    base = LEADER_LENGTH + ENTRY_LENGTH * len(record.tags) + 1
    is_same = (
        len(raw) <= layout.MOST_RECORD_BYTES
        and raw[base - 1 : -2] == FIELD_END.join(["", *record.data]).encode(errors="replace")
        and raw.endswith(b"\x1e\x1d")
        and raw[LEADER_LENGTH : base - 1].isalnum()
    )
    if not is_same:
        return record.pack()
    leader = valid.leader(record.leader)
    return f"{len(raw):05}{leader[5:12]}{base:05}{leader[17:]}".encode() + raw[LEADER_LENGTH:]


def write(record: Record, extra: Sequence[Field] = (), *, marc8: bool = False) -> bytes:
    """Return a valid record, with `extra` after its own fields. Raises TooLong."""
    tags, data = [field.tag for field in extra], [field.data for field in extra]
    if isinstance(record, StoredRecord) and not marc8 and min(tags, default="01") >= "01":
        raw = record.raw
        if not extra:
            return raw
    else:
        raw = layout.empty(valid.leader(record.leader, " " if marc8 else "a"))
        tags, data = record.tags + tags, record.data + data
    tags, data = valid.fields(tags, data)
    encode = to_marc8 if marc8 else str.encode
    fields = list(map(encode, data))
    if not layout.fit(fields):
        parts = [(field.tag, part) for field in map(Field, tags, data) for part in _split(field, encode)]
        tags, fields = [tag for tag, _ in parts], [part for _, part in parts]
    return layout.append(raw, tags, fields)


def _split(field: Field, encode: Callable[[str], bytes]) -> Iterator[bytes]:
    """Halve a field until each part fits: between subfields if possible, else between words."""
    data = field.data
    if layout.fit([raw := encode(data)]):
        yield raw
        return
    middle = len(data) // 2
    if field.is_control:
        cut, opening = middle, ""
    elif (cut := max(data.rfind(SUBFIELD, 3, middle), 0) or data.find(SUBFIELD, middle)) > 0:
        opening = data[:2]
    else:
        cut, opening = data.find(" ", middle, middle + 100) + 1 or middle, data[:4]
    yield from _split(Field(field.tag, data[:cut]), encode)
    yield from _split(Field(field.tag, opening + data[cut:]), encode)
