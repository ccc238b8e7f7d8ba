"""Records in a .mrk file."""

from __future__ import annotations

import re
from collections.abc import Iterator

from onshelf.files.frames import Frame, split
from onshelf.marc import charsets, mrk
from onshelf.marc.record import Record
from onshelf.settings.limits import Limits

SIGNATURE = re.compile(rb"\A(?:\s*#.*)*+\s*=(?:LDR|\d{3}) ")

# A leader starts a record; so does an 001 after a blank line.
_BEFORE_RECORD = re.compile(rb"[\r\n](?:\xef\xbb\xbf)?(?==LDR |=000 )|\n\r?\n(?==001 )")
_FIELD = re.compile(rb"(?:\A|[\r\n])[ \t]*+=")


def frames(blocks: Iterator[bytes], limit: int) -> Iterator[Frame]:
    return (
        frame for frame, _ in split(blocks, _BEFORE_RECORD, limit) if frame.fault or _FIELD.search(frame.raw)
    )


def records(raw: bytes, encoding: str, limits: Limits) -> Iterator[Record]:
    lines = raw.splitlines()
    charset = charsets.detect(raw, encoding)
    yield mrk.parse("\n".join(charsets.convert(line, charset) for line in lines))
