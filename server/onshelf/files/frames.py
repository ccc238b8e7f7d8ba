"""Cut a stream into the bytes of single records, in bounded memory."""

from __future__ import annotations

import re
from collections.abc import Iterator
from enum import StrEnum

from msgspec import Struct

_LONGEST_BOUNDARY = 1 << 16
_SAMPLE_BYTES = 4096


class Fault(StrEnum):
    RECORD = "record"  # one record is lost
    CUT_OFF = "cut_off"  # the rest of the file is missing
    NOT_MARC = "not_marc"  # a whole file in a folder or archive is something else


class Flaw(StrEnum):
    """A reason to suspect that a file in an export lacks records. The values follow a file's name."""

    EMPTY = "holds no records"
    NOT_MARC = "is not a MARC file"
    BLOCK_PADDING = "has NUL bytes between its records or after them"
    NULS = "has been padded or overwritten with NUL bytes"
    CUT_OFF = "is cut off"
    WEB_PAGE = "has a web page among its records"
    ODD_END = "ends in something that is not a record"


class Frame(Struct, frozen=True, array_like=True, gc=False):
    """The bytes of one record. A fault means that they are already known to be unreadable."""

    offset: int
    raw: bytes
    fault: Fault | None = None
    reason: str = ""


def too_large(offset: int, raw: bytes, limit: int) -> Frame:
    reason = f"the record is larger than {limit:,} bytes (limits.record_bytes)"
    return Frame(offset, raw[:_SAMPLE_BYTES], Fault.RECORD, reason)


def cut_off(offset: int, raw: bytes, where: str = "inside a record") -> Frame:
    return Frame(offset, raw, Fault.CUT_OFF, f"the file is cut off {where}")


def split(
    blocks: Iterator[bytes], boundary: re.Pattern[bytes], limit: int
) -> Iterator[tuple[Frame, re.Match[bytes] | None]]:
    """Yield each stretch of bytes that ends with a boundary, with that boundary, and then the rest with None.

    Of a stretch that is longer than the limit, only the first bytes are kept.
    """
    data, offset, searched = b"", 0, 0
    oversize: Frame | None = None

    def stretch(start: int, end: int) -> Frame:
        raw = data[start:end]
        return oversize or (
            too_large(offset + start, raw, limit) if len(raw) > limit else Frame(offset + start, raw)
        )

    more = True
    while more:
        block = next(blocks, None)
        more = block is not None
        data += block or b""
        # A boundary near the end may look different once the next block is here.
        start, settled = 0, len(data) - _LONGEST_BOUNDARY * more
        resume = max(settled, searched)
        for found in boundary.finditer(data, searched):
            if found.end() > settled:
                resume = min(found.start(), resume)
                break
            yield stretch(start, found.end()), found
            start, oversize = found.end(), None
        if settled - start > limit and more:
            oversize = stretch(start, settled)
            start = resume
        data, offset, searched = data[start:], offset + start, max(0, resume - start)
    yield stretch(0, len(data)), None
