"""Records in an ISO 2709 file. Where a terminator and a stated length disagree, the terminator wins."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from onshelf.files.frames import Fault, Frame, cut_off, split, too_large
from onshelf.marc import iso2709
from onshelf.marc.record import Record
from onshelf.settings.limits import Limits

SIGNATURE = re.compile(rb"[0-9A-Za-z]{3}\d{9}\x1e")
BEGINNING = re.compile(rb"\s*\d{5}[a-z ][a-z]...22")  # all there is of a file cut off in its first directory

_TERMINATOR = re.compile(rb"\x1d")
_PADDING = re.compile(rb"(?:[\r\n\t\x00\x1a\x1d]|\xef\xbb\xbf| (?! {0,4}[a-z]{2}.{3}22))*+")
_LEADER = re.compile(rb"\d{5}[a-z ][a-z][a-z ]{3}22\d{5}[ -~]{7}\d{12}")


def frames(blocks: Iterator[bytes], limit: int) -> Iterator[Frame]:
    held: Frame | None = None  # shorter than it says, so its terminator may be a stray byte
    for frame, terminator in split(blocks, _TERMINATOR, limit):
        if held and not frame.fault and _continues(held.raw, frame.raw):
            frame = Frame(held.offset, held.raw + frame.raw)
        elif held:
            yield from _separated(held)
        held = None
        if not frame.raw[:1].isdigit() and (padding := _PADDING.match(frame.raw)):
            frame = Frame(frame.offset + padding.end(), frame.raw[padding.end() :], frame.fault, frame.reason)
        missing = _missing(frame.raw)
        if frame.fault or (terminator and missing == 0):
            yield (
                frame if len(frame.raw) <= limit or frame.fault else too_large(frame.offset, frame.raw, limit)
            )
        elif terminator and missing > 0:
            held = frame
        elif frame.raw:
            yield from _separated(frame)


def _missing(raw: bytes) -> int:
    """Return how many bytes short of its stated length a record is."""
    return int(raw[:5]) - len(raw) if raw[:5].isdigit() else -len(raw) or -1


def _continues(first: bytes, rest: bytes) -> bool:
    return not first.endswith(b"\x1e\x1d") and len(rest) <= _missing(first) and not SIGNATURE.search(rest)


def _separated(frame: Frame) -> Iterator[Frame]:
    """Separate records that have lost the terminator between them."""
    starts = [0, *(found.start() for found in _LEADER.finditer(frame.raw, 1)), len(frame.raw)]
    for start, end in pairwise(starts):
        offset, raw = frame.offset + start, frame.raw[start:end]
        is_short = not raw.endswith(b"\x1d") and (_missing(raw) > 2 or (len(raw) < 5 and raw.isdigit()))
        if not is_short:
            yield Frame(offset, raw)
        elif end == len(frame.raw):
            yield cut_off(offset, raw)
        else:
            yield Frame(offset, raw, Fault.RECORD, "the record breaks off where the next one begins")


def records(raw: bytes, encoding: str, limits: Limits) -> Iterator[Record]:
    yield iso2709.parse(raw, encoding)
