"""CSV and TSV as spreadsheets save them: any separator and encoding, under any title rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from onshelf.marc.charsets import detect

SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 50
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(\d+)""")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a\0"))

Row = tuple[int, dict[str, str]]  # with its line number


def decode(raw: bytes, encoding: str = "cp1252") -> str:
    """`encoding` is for a file that is not Unicode. Raises ValueError."""
    return unicodedata.normalize("NFC", _to_unicode(raw, encoding).translate(_INVISIBLE))


def _to_unicode(raw: bytes, encoding: str) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook; save it as CSV")
    marked = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "")
    if not marked and b"\0" in raw[:2]:
        marked = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    if not marked:
        with suppress(UnicodeDecodeError):
            return codecs.getincrementaldecoder("utf-8")().decode(raw)  # which forgives a cut at the end
        if detect(raw) == "utf-8" and encoding == "cp1252":
            marked = "utf-8"  # with a stray byte
    return raw.decode(marked or encoding, "replace")


def read_rows(
    text: str, name_columns: Callable[[list[str]], list[str] | None]
) -> tuple[list[str], Iterator[Row]]:
    """The columns and rows under the first line that `name_columns` takes for headings, if any."""
    for separator in SEPARATORS:
        lines = read_lines(text, separator)
        with suppress(ValueError):
            for _, cells in islice(lines, _MOST_TITLE_ROWS):
                if columns := name_columns(cells):
                    # Of two columns with one name, the first counts.
                    return columns, (
                        (n, dict(reversed(list(zip(columns, row, strict=False))))) for n, row in lines
                    )
    return [], iter(())


def read_lines(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The trimmed cells of each line that has any, with its number. Raises ValueError."""
    # A quote that is never closed swallows the rest of the file, and this last line with it.
    source = io.StringIO(f"{text}\n\0", newline=None)
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells == ["\0"]:
                return
            if cells and cells[-1].endswith("\0"):
                break
            if any(cells := [_cell(cell) for cell in cells]):
                yield line, cells
            line = reader.line_num + 1
    raise ValueError(f"line {line} opens a quote that is never closed")


def _cell(text: str) -> str:
    text = text.strip()
    found = _KEPT_AS_TEXT.fullmatch(text) if text.startswith(("=", "'")) else None
    return found[1] or found[2] or "" if found else text
