"""The byte layout of ISO 2709: a leader, a directory, and the fields it points to."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

SUBFIELD = "\x1f"
FIELD_END = "\x1e"
RECORD_END = "\x1d"

LEADER_LENGTH = 24
ENTRY_LENGTH = 12
MOST_FIELD_BYTES = 9_999
MOST_RECORD_BYTES = 99_999

# Looking a length up is several times quicker than formatting it.
_LENGTHS = [f"{length + 1:04}" for length in range(MOST_FIELD_BYTES)]


class TooLong(ValueError):
    """The record does not fit in ISO 2709."""

    def __init__(self, size: int) -> None:
        super().__init__(f"the record needs {size:,} bytes; ISO 2709 allows {MOST_RECORD_BYTES:,}")
        self.size = size


def tags_in(directory: str) -> list[str]:
    return [directory[at : at + 3] for at in range(0, len(directory), ENTRY_LENGTH)]


def fit(fields: Sequence[bytes]) -> bool:
    """Whether the directory can state the length of each field."""
    return max(map(len, fields), default=0) < MOST_FIELD_BYTES


def empty(leader: str) -> bytes:
    return f"00026{leader[5:12]}00025{leader[17:]}{FIELD_END}{RECORD_END}".encode()


def append(raw: bytes, tags: Sequence[str], fields: Sequence[bytes]) -> bytes:
    """Add fields that `fit` to a valid record, without reading the fields it has."""
    base = int(raw[12:17])
    lengths = list(map(len, fields))
    starts = accumulate([length + 1 for length in lengths], initial=len(raw) - 1 - base)
    entries = [
        f"{tag}{_LENGTHS[length]}{str(start).zfill(5)}"
        for tag, length, start in zip(tags, lengths, starts, strict=False)
    ]
    directory = "".join(entries).encode()
    added = b"\x1e".join([*fields, b"\x1d"])
    size = len(raw) - 1 + ENTRY_LENGTH * len(entries) + len(added)
    if size > MOST_RECORD_BYTES:
        raise TooLong(size)
    leader = b"%05d%b%05d" % (size, raw[5:12], base + len(directory))
    return b"".join([leader, raw[17 : base - 1], directory, raw[base - 1 : -1], added])
