"""Reads CSV and TSV in any separator and encoding that spreadsheets save, and writes cells safely."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from typing import BinaryIO

from onshelf.marc.normal import normalize

SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 200
_CHUNK_BYTES = _LONGEST_LINE = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(\d+)""")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a\0]")
_LONGEST_CELL = 32_000  # Excel's is 32,767
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
# What a spreadsheet would run, round, or strip of its zeros.
_AT_RISK = re.compile(
    r"[=+@＝＋－＠]|-(?![\d.,]+$)|(0\d+|\d{12,}|[\d.,]+E\+?\d+|\d{4}-0\d{3})$", re.IGNORECASE
)

Line = tuple[int, list[str]]  # its number, and its cells


def is_workbook(start: bytes) -> bool:
    return start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def decode(raw: bytes, encoding: str = "cp1252") -> str:
    """`encoding` is for a file that is not Unicode. Raises ValueError."""
    return "".join(text_lines(io.BytesIO(raw), encoding))


def text_lines(file: BinaryIO, encoding: str) -> Generator[str, None, None]:
    """Decode a file of any size a line at a time, and close it."""
    with file:
        encoding = encoding_of(file, encoding)
        file.seek(0)
        with io.TextIOWrapper(file, encoding, "replace") as text:
            for number, line in enumerate(iter(partial(text.readline, _LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    raise ValueError(f"line {number} is too long to be a row")
                yield normalize("NFC", _INVISIBLE.sub("", line))


def encoding_of(file: BinaryIO, otherwise: str) -> str:
    """Return the Unicode encoding that the file has, or else `otherwise`."""
    start = file.read(4)
    if is_workbook(start):
        raise ValueError("it is a workbook; save it as CSV")
    if marked := next((name for mark, name in _MARKS.items() if start.startswith(mark)), ""):
        return marked
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    file.seek(0)
    decoder, unusual, damaged = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
    while chunk := file.read(_CHUNK_BYTES):
        text = decoder.decode(chunk)  # a character that is cut at the end is no error
        unusual += len(text) - len(text.encode("ascii", "ignore"))
        damaged += text.count("\ufffd") - chunk.count("\ufffd".encode())
    # UTF-8 may have a stray byte, but not if the user named a code page.
    return "utf-8" if not damaged or (otherwise == "cp1252" and 2 * damaged <= unusual) else otherwise


def read_rows(
    lines: Iterator[str], name_columns: Callable[[list[str]], list[str] | None]
) -> tuple[list[str], Iterator[Line]]:
    """Return the columns and rows under the first line that `name_columns` takes for headings, if any."""
    head = list(islice(lines, _MOST_TITLE_LINES))
    for separator in SEPARATORS:
        with suppress(ValueError):
            for skipped, (_, cells) in enumerate(read_lines(head, separator), 1):
                if columns := name_columns(cells):
                    return columns, islice(read_lines(chain(head, lines), separator), skipped, None)
    return [], iter(())


def read_lines(text: str | Iterable[str], separator: str) -> Iterator[Line]:
    """Yield the number and the trimmed cells of each line that has any. Raises ValueError."""
    # A quote that is never closed swallows the rest of the file, and this last line with it.
    source = chain(io.StringIO(text, newline=None) if isinstance(text, str) else text, ["\0"])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                break
            if any(
                cells := [_unguarded(cell) if cell[:1] in "='" else cell for cell in map(str.strip, cells)]
            ):
                yield line, cells
            line = reader.line_num + 1
    raise ValueError(f"line {line} opens a quote that is never closed")


def clean_cell(text: str) -> str:
    """Trim a cell that did not come through `read_lines`."""
    text = text.strip()
    text = text if text.isascii() else normalize("NFC", _INVISIBLE.sub("", text))
    return _unguarded(text) if text[:1] in "='" else text


def _unguarded(text: str) -> str:
    """Remove the ="..." or the apostrophe that made a spreadsheet keep a number as text."""
    found = _KEPT_AS_TEXT.fullmatch(text)
    return found[1] or found[2] or "" if found else text


def safe_cells(cells: Iterable[object]) -> list[str]:
    """Make values safe to open in a spreadsheet. A leading apostrophe keeps a cell as text."""
    texts = (_CONTROLS.sub(" ", str(cell)).strip() for cell in cells)
    texts = (text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]} [cut]" for text in texts)
    return [f"'{text}" if _AT_RISK.match(text) else text for text in texts]
