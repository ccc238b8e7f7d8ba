"""Reads the usual shapes of Search and Present in one pass. asn1tools reads, or refuses, all other shapes.

The usual response is the one that servers built on YAZ send: counts, MARC records, and a report on each term,
which we do not use. Reading it here takes about 1 microsecond a record, against 17 for framing and decoding.
"""

from __future__ import annotations

import re

from onshelf.z3950 import oids
from onshelf.z3950.apdus import External, Retrieved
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
_GENERAL_TERM = context(45)
_FILLER = b"\xfe"


def split_request(frame: bytes) -> tuple[bytes, bytes, bytes] | None:
    """Return a Search request with a filler in place of its last term, the filler, and the term.

    Clients repeat everything but the term, so the rest need only be decoded once. The filler occurs nowhere
    else in the request, so decoding shows whether what it replaced really was the term.
    """
    start = frame.rfind(_GENERAL_TERM) + len(_GENERAL_TERM) + 1
    head, term = frame[:start], frame[start:]
    if _GENERAL_TERM not in head or not term or head[-1] != len(term) or _FILLER in head:
        return None
    filler = _FILLER * len(term)
    return head + filler, filler, term


def split_response(data: bytes) -> tuple[bytes, list[Retrieved]] | None:
    """Return a response that has only the counts, and the records, if `data` is one whole usual response."""
    if not data.startswith((_SEARCH_RESPONSE, _PRESENT_RESPONSE)):
        return None
    try:
        _, at, length = header(data, 0)
        end = len(data) - len(_END) if length == INDEFINITE else at + length
        if data[end:] != (_END if length == INDEFINITE else b"") or not (numbers := _NUMBERS.match(data, at)):
            return None
        records, at = _records(data, numbers.end())
        if data.startswith(_TERM_REPORT, at):
            at = _end_of(data, at)
        if at != end or end > len(data):
            return None
    except (IndexError, ValueError):
        return None
    return element(data[:1], numbers[0]), records


def _records(data: bytes, at: int) -> tuple[list[Retrieved], int]:
    """Return the records that start here, if any do, and where they end."""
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


def _end_of(data: bytes, at: int) -> int:
    """Return where the element that starts here ends."""
    still_open = 0
    while True:
        _, start, length = header(data, at)
        still_open += 1 if length == INDEFINITE else -(data[at] == 0)
        at = start + max(length, 0)
        if not still_open:
            return at
