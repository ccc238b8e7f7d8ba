"""Reads the usual reply to a search in one pass, at a fraction of what framing and decoding it cost.

Usual is what servers built on YAZ send: counts, MARC records, and a report on each term, which we do not use.
"""

from __future__ import annotations

import re
from functools import lru_cache

from msgspec.structs import replace

from onshelf.z3950 import codec, oids
from onshelf.z3950.apdus import Apdu, External, Retrieved
from onshelf.z3950.ber import INDEFINITE, context, element, header

_END = b"\0\0"  # of an element of indefinite length
_SEARCH_RESPONSE, _PRESENT_RESPONSE = context(23, constructed=True), context(25, constructed=True)
_RECORDS = context(28, constructed=True) + b"\x80"
_TERM_REPORT = context(203, constructed=True)
# The counts and statuses, [22] to [27].
_NUMBERS = re.compile(rb"(?:[\x96-\x9b](?:\x01.|\x02..|\x03...|\x04....)){1,6}", re.DOTALL)
# Four elements open: NamePlusRecord, with a database's name; record; retrievalRecord; and EXTERNAL.
_BEFORE_RECORD = re.compile(
    rb"\x30\x80\x80([\x01-\x7f])([ -~]+)\xa1\x80\xa1\x80\x28\x80\x06\x07%b\x81(?:\x81(.)|\x82(..))"
    % re.escape(oids.write(oids.USMARC)),
    re.DOTALL,
)
_AFTER_RECORD = _END * 4


def read(data: bytes) -> Apdu | None:
    """None unless `data` is one whole reply of the usual shape. The codec reads, or refuses, all others."""
    if not data.startswith((_SEARCH_RESPONSE, _PRESENT_RESPONSE)):
        return None
    try:
        _, at, length = header(data, 0)
        end = len(data) - len(_END) if length == INDEFINITE else at + length
        if data[end:] != (_END if length == INDEFINITE else b"") or not (numbers := _NUMBERS.match(data, at)):
            return None
        records, at = _records(data, numbers.end())
        if data.startswith(_TERM_REPORT, at):
            at = _past(data, at)
        if at != end or end > len(data):
            return None
        reply = _bare(data[:1], numbers[0])
    except (IndexError, ValueError):
        return None
    return replace(reply, records=tuple(records)) if records else reply


@lru_cache(maxsize=256)
def _bare(tag: bytes, numbers: bytes) -> Apdu:
    return codec.decode(element(tag, numbers))


def _records(data: bytes, at: int) -> tuple[list[Retrieved], int]:
    """Those that start here, if any do, and where they end."""
    records: list[Retrieved] = []
    if not data.startswith(_RECORDS, at):
        return records, at
    at += len(_RECORDS)
    while found := _BEFORE_RECORD.match(data, at):
        name_length, name, short, long = found.groups()
        start = found.end()
        at = start + int.from_bytes(short or long)
        if name_length[0] != len(name) or not data.startswith(_AFTER_RECORD, at):
            raise ValueError
        records.append(Retrieved(External(oids.USMARC, data[start:at]), name.decode()))
        at += len(_AFTER_RECORD)
    if not data.startswith(_END, at):
        raise ValueError
    return records, at + len(_END)


def _past(data: bytes, at: int) -> int:
    """Where the element that starts here ends."""
    still_open = 0
    while True:
        _, start, length = header(data, at)
        still_open += 1 if length == INDEFINITE else -(data[at] == 0)
        at = start + max(length, 0)
        if not still_open:
            return at
