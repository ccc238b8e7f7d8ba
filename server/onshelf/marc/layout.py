"""The byte layout of ISO 2709: a leader, a directory, and the fields it points to."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

SUBFIELD = "\x1f"
FIELD_END = "\x1e"
RECORD_END = "\x1d"

LEADER_LENGTH = 24
ENTRY_LENGTH = 12
MOST_FIELD_BYTES = 9_999
MOST_RECORD_BYTES = 99_999

# Looking a number up is several times quicker than formatting it.
_LENGTH, _START = cache("{:04}".format), cache("{:05}".format)
_TAG = re.compile(f"(...).{{{ENTRY_LENGTH - 3}}}", re.DOTALL)


class TooLong(ValueError):
    """The record does not fit in ISO 2709."""

    def __init__(self, size: int) -> None:
        super().__init__(f"the record needs {size:,} bytes; ISO 2709 allows {MOST_RECORD_BYTES:,}")
        self.size = size


def tags_in(directory: str) -> list[str]:
    return _TAG.findall(directory)


def fit(fields: Sequence[bytes]) -> bool:
    """Whether the directory can state the length of each field."""
    return max(map(len, fields), default=0) < MOST_FIELD_BYTES


def empty(leader: str) -> bytes:
    return f"00026{leader[5:12]}00025{leader[17:]}{FIELD_END}{RECORD_END}".encode()


def append(raw: bytes, tags: Sequence[str], fields: Sequence[bytes]) -> bytes:
    """Add fields that `fit` to a valid record, without reading the fields it has."""
    base = int(raw[12:17])
    added = b"\x1e".join([*fields, b"\x1d"])
    size = len(raw) - 1 + ENTRY_LENGTH * len(tags) + len(added)
    if size > MOST_RECORD_BYTES:
        raise TooLong(size)
    lengths = [len(field) + 1 for field in fields]
    *starts, _ = accumulate(lengths, initial=len(raw) - 1 - base)
    entries = [""] * (3 * len(tags))
    entries[::3], entries[1::3], entries[2::3] = tags, map(_LENGTH, lengths), map(_START, starts)
    directory = "".join(entries).encode()
    leader = b"%05d%b%05d" % (size, raw[5:12], base + len(directory))
    return b"".join([leader, raw[17 : base - 1], directory, raw[base - 1 : -1], added])
