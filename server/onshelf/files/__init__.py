"""Read MARC exports: any format, packed or not, as a stream."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files.chunks import Chunk, Reject, chunks_of
from onshelf.files.containers import documents, files_under
from onshelf.files.frames import Fault
from onshelf.marc import charsets
from onshelf.marc.record import Record
from onshelf.settings.limits import Limits

__all__ = ["Chunk", "Fault", "Reject", "files_under", "read_chunks", "read_records"]

_DEFAULT_LIMITS = Limits()


def read_records(
    path: Path | str, encoding: str = "", limits: Limits = _DEFAULT_LIMITS
) -> Iterator[Record | Reject]:
    """Every record of a file or folder, in order, with a Reject in place of each that cannot be saved."""
    for chunk in read_chunks(path, encoding, limits):
        yield from chunk.records()


def read_chunks(path: Path | str, encoding: str = "", limits: Limits = _DEFAULT_LIMITS) -> Iterator[Chunk]:
    """The same records, cut apart but not parsed, so that other processes can share the work.

    Raises OperatorError if the path cannot be read, is one file and not MARC, or unpacks past the limit.
    """
    path = Path(path)
    try:
        encoding = charsets.codec(encoding)
    except ValueError as error:
        raise OperatorError(str(error)) from None
    try:
        files = files_under(path)
        sizes = [file.stat().st_size for file in files]
        before, total = 0, sum(sizes)
        for file, size in zip(files, sizes, strict=True):
            with file.open("rb") as stream:
                for document in documents(str(file), stream, limits):
                    for chunk in chunks_of(document, encoding, limits):
                        if chunk.frames[0].fault is Fault.NOT_MARC and document.name == str(path):
                            raise OperatorError(f"{path}: {chunk.frames[0].reason}")
                        chunk.done, chunk.total = before + (stream.tell() if size else 0), total
                        yield chunk
            before += size
    except OSError as error:
        raise OperatorError(f"cannot read {error.filename or path}: {error.strerror or error}") from None
