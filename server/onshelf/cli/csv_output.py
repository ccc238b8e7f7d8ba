"""Opens a file, or standard output, for CSV that a spreadsheet will read."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import click


@contextmanager
def csv_output(path: Path | None) -> Iterator[TextIO]:
    with click.open_file(path or "-", "wb") as binary:
        # Excel takes a file for UTF-8 only by its byte-order mark, which would only trouble a pipe.
        encoding = "utf-8-sig" if binary.seekable() and not binary.isatty() else "utf-8"
        stream = io.TextIOWrapper(binary, encoding, "replace", newline="", line_buffering=True)
        try:
            yield stream
        finally:
            stream.detach()
