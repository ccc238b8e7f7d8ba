"""Reads the files that libraries send: MARC exports of any size as a stream, and sheets.

The entry points for MARC are `read_records` and `read_chunks`. `containers` opens folders and archives to
reach each document. `chunks` recognises a document's syntax, and `iso_records`, `xml_records`, `json_records`
or `mrk_records` cuts it into `frames` and parses those. `spreadsheet` reads rows, from text or from an Excel
`workbook`. `kbart` reads lists of online titles, `id_list` reads record ids, and `spool` is a list on disk.

A document is one file, on disk or in an archive. A frame is the unparsed bytes of one record, and a chunk is
a batch of frames. A reject is a frame that could not be read.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files.chunks import Chunk, Reject, chunks_of
from onshelf.files.containers import documents, files_under
from onshelf.files.frames import Fault, Flaw
from onshelf.marc import charsets
from onshelf.marc.record import Record
from onshelf.settings.limits import Limits

__all__ = ["Chunk", "Fault", "Flaw", "Reject", "files_under", "read_chunks", "read_records"]

_DEFAULT_LIMITS = Limits()


def read_records(
    path: Path | str, encoding: str = "", limits: Limits = _DEFAULT_LIMITS
) -> Iterator[Record | Reject]:
    """Yield every record of a file or folder in order, with a Reject for each that cannot be read."""
    for chunk in read_chunks(path, encoding, limits):
        yield from chunk.records()


def read_chunks(path: Path | str, encoding: str = "", limits: Limits = _DEFAULT_LIMITS) -> Iterator[Chunk]:
    """Yield the records cut apart but not parsed, so that other processes can share the work.

    Raises OperatorError if the path cannot be read, is one file and not MARC, or unpacks past the limit.
    """
    path = Path(path)
    try:
        encoding = charsets.codec(encoding)
    except ValueError as error:
        raise OperatorError(str(error)) from None
    try:
        files = files_under(path)
        states = [file.stat() for file in files]
        before, total = 0, sum(state.st_size for state in states)
        if not files:
            yield Chunk(str(path), "", encoding, limits, 1, [], Flaw.EMPTY, path.stat().st_mtime)
        for file, state in zip(files, states, strict=True):
            with file.open("rb") as stream:
                for document in documents(str(file), stream, limits):
                    for chunk in chunks_of(document, encoding, limits):
                        if (
                            chunk.source == str(path)
                            and chunk.frames
                            and chunk.frames[0].fault is Fault.NOT_MARC
                        ):
                            raise OperatorError(f"{path}: {chunk.frames[0].reason}")
                        chunk.done, chunk.total = before + (stream.tell() if state.st_size else 0), total
                        chunk.modified = state.st_mtime
                        yield chunk
            before += state.st_size
    except OSError as error:
        raise OperatorError(f"cannot read {error.filename or path}: {error.strerror or error}") from None
