"""Open folders, gzip, zip and tar, to reach the documents inside."""

from __future__ import annotations

import codecs
import gzip
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, cast

from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.settings.limits import Limits

BLOCK_BYTES = 1 << 18

_MOST_NESTING = 5
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Damaged(Exception):
    """The rest of a compressed file cannot be read."""

    def __init__(self, cause: BaseException) -> None:
        super().__init__(f"the archive is cut off or damaged ({cause})")


class Document(Struct):
    name: str
    blocks: Iterator[bytes]  # raises Damaged; never in UTF-16 or UTF-32


def files_under(path: Path) -> list[Path]:
    """Return the path itself, or a folder's files at any depth in name order, without hidden ones."""
    if not path.is_dir():
        return [path]
    found: list[Path] = []
    for folder, folders, names in os.walk(path, onerror=_raise):
        folders[:] = [name for name in folders if not _is_hidden(name)]
        found += [Path(folder, name) for name in names if not _is_hidden(name)]
    # A broken link stays in the list, so that reading it names it.
    return sorted((file for file in found if file.is_file() or not file.exists()), key=_name_order)


def _name_order(path: PurePath) -> list[tuple[str, str]]:
    """Numbers in a name are compared as numbers, so that changes-9 comes before changes-10."""
    return [(re.sub("[0-9]+", lambda digits: digits[0].zfill(20), part), part) for part in path.parts]


def _raise(error: OSError) -> None:
    raise error


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) and part != ".." for part in PurePosixPath(name).parts)


def documents(name: str, stream: IO[bytes], limits: Limits) -> Iterator[Document]:
    """Yield the documents in one file. Each must be read before the next is asked for."""
    return _Unpacker(name, limits.decompressed_bytes).open(name, stream, 0)


class _Unpacker:
    """Opens one file on disk, counting all that is unpacked from it."""

    def __init__(self, name: str, limit: int) -> None:
        self._name = name
        self._limit = limit
        self._unpacked = 0

    def open(self, name: str, stream: IO[bytes], depth: int) -> Iterator[Document]:
        if depth > _MOST_NESTING:
            raise OperatorError(f"{self._name}: archives are nested more than {_MOST_NESTING} deep")
        try:
            head: bytes = stream.peek(512)  # type: ignore[attr-defined]
            if head.startswith(b"\x1f\x8b"):
                members = _gzip_member(name, stream)
            elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                members = _zip_members(name, stream)
            elif head[257:263] in (b"ustar\x00", b"ustar "):
                members = _tar_members(name, stream)
            else:
                yield Document(name, _narrowed(self._blocks(stream, depth), _wide_encoding(head)))
                return
            inner = None
            for inner_name, inner in members:
                yield from self.open(inner_name, inner, depth + 1)
            if inner is None:
                yield Document(name, iter(()))  # an empty archive is an empty document
        except _DAMAGE as error:
            yield Document(name, _failing(error))

    def _blocks(self, stream: IO[bytes], depth: int) -> Iterator[bytes]:
        # Small reads, because one that meets damage loses all that it had unpacked.
        block = bytearray()
        try:
            while part := stream.read1(BLOCK_BYTES):  # type: ignore[attr-defined]
                self._unpacked += len(part) if depth else 0
                if self._unpacked > self._limit:
                    size = f"{self._limit:,} bytes (limits.decompressed_bytes)"
                    raise OperatorError(f"{self._name}: unpacks to more than {size}")
                block += part
                if len(block) >= BLOCK_BYTES:
                    yield bytes(block)
                    block.clear()
        except _DAMAGE as error:
            yield bytes(block)
            raise Damaged(error) from None
        yield bytes(block)


def _failing(error: BaseException) -> Iterator[bytes]:
    yield b""
    raise Damaged(error)


def _gzip_member(name: str, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    with gzip.GzipFile(fileobj=stream, mode="rb") as inner:
        yield name, cast("IO[bytes]", inner)


def _zip_members(name: str, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    try:
        with zipfile.ZipFile(stream) as archive:
            for entry in sorted(
                archive.infolist(), key=lambda entry: _name_order(PurePosixPath(entry.filename))
            ):
                if not entry.filename.endswith("/") and not _is_hidden(entry.filename):
                    if entry.flag_bits & 1 or entry.compress_type not in _ZIP_METHODS:
                        raise ValueError(f"{entry.filename} is encrypted or unusually compressed")
                    with archive.open(entry) as inner:
                        yield f"{name}/{entry.filename}", inner
    except (NotImplementedError, ValueError) as error:
        raise OperatorError(f"{name}: this zip file cannot be read ({error}); unzip it first") from None


def _tar_members(name: str, stream: IO[bytes]) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for entry in archive:
            if entry.isfile() and not _is_hidden(entry.name) and (inner := archive.extractfile(entry)):
                yield f"{name}/{entry.name}", inner


def _wide_encoding(head: bytes) -> str:
    """Recognise UTF-16 or UTF-32 by a byte-order mark, or by the zeros between ASCII characters."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:8:2], head[1:8:2]
    if odd == bytes(4) and all(even):
        return "utf-16-le"
    return "utf-16-be" if even == bytes(4) and all(odd) else ""


def _narrowed(blocks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    return (text.encode() for text in codecs.iterdecode(blocks, encoding, "replace")) if encoding else blocks
