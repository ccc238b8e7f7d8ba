"""Finds damage in the index's files.

tantivy ends each file with a CRC-32 of its contents, but never checks it, and a damaged file often just
finds nothing. The footer is JSON, followed by its length and a magic number.
"""

from __future__ import annotations

import os
import struct
from pathlib import Path
from zlib import crc32

from msgspec import DecodeError, Struct, json

_TRAILER = struct.Struct("<II")
_MAGIC = 1337
_LONGEST_FOOTER = 50_000
_BLOCK = 1 << 20
_PARTS = ("term", "idx", "pos", "fast", "fieldnorm", "store")


class _Deletes(Struct):
    opstamp: int


class _Segment(Struct):
    segment_id: str
    deletes: _Deletes | None = None


class _Meta(Struct):
    segments: list[_Segment]


class _Footer(Struct):
    crc: int


class FileChecker:
    """Checks one index's files. A file that was sound is read again only if it has been written to."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sound: dict[str, tuple[int, ...]] = {}

    def fault(self, meta: bytes) -> str:
        """Name the first fault in the files that this `meta.json` lists, or return an empty string."""
        try:
            segments = json.decode(meta, type=_Meta).segments
        except ValueError:
            return "meta.json cannot be read"
        sound: dict[str, tuple[int, ...]] = {}
        for name in [name for segment in segments for name in _file_names(segment)]:
            try:
                status = (self._folder / name).stat()
                sound[name] = status.st_ino, status.st_size, status.st_ctime_ns
                if sound[name] != self._sound.get(name) and not _matches_its_checksum(self._folder / name):
                    return f"{name} does not match its checksum"
            except OSError as error:
                return f"{name} cannot be read: {error.strerror}"
        self._sound = sound
        return ""


def _file_names(segment: _Segment) -> list[str]:
    endings = [*_PARTS, f"{segment.deletes.opstamp}.del"] if segment.deletes else _PARTS
    return [f"{segment.segment_id.replace('-', '')}.{ending}" for ending in endings]


def _matches_its_checksum(path: Path) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END) - _TRAILER.size
        if size < 0:
            return False
        file.seek(size)
        length, magic = _TRAILER.unpack(file.read())
        if magic != _MAGIC or length > min(size, _LONGEST_FOOTER):
            return False
        size = file.seek(size - length)
        try:
            expected = json.decode(file.read(length), type=_Footer).crc
        except (DecodeError, UnicodeDecodeError):
            return False
        file.seek(0)
        found = 0
        for start in range(0, size, _BLOCK):
            found = crc32(file.read(min(_BLOCK, size - start)), found)
    return found == expected
