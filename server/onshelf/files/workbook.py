"""Reads the sheets of an .xlsx, .xls or .ods workbook as lines of text cells."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from onshelf.files.spreadsheet import Line, clean_cell

_MOST_UNPACKED_BYTES = 1 << 30
_MOST_CELLS = 30_000_000  # the library makes room for every cell up to the last one used
_LAST_CELL = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+[0-9]+:([A-Z]{1,3})([0-9]{1,7})"')


def read_sheets(raw: bytes) -> Iterator[tuple[str, list[Line]]]:
    """Yield the name and the lines of each visible sheet that has any. Raises ValueError."""
    try:
        if raw.startswith(b"PK"):
            _check_size(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                cells = ([_text(value) for value in row] for row in rows)
                if lines := [(number, row) for number, row in enumerate(cells, 1) if any(row)]:
                    yield sheet.name, lines
    except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        cause = (
            "it has a password" if "password" in str(error).lower() else "it is damaged, or is no workbook"
        )
        raise ValueError(f"it cannot be read as a workbook: {cause}; save it again, or as CSV") from None


def _check_size(raw: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
            raise ValueError(f"the workbook unpacks to over {_MOST_UNPACKED_BYTES >> 30} GiB; split it")
        for name in archive.namelist():
            with archive.open(name) as member:
                found = _LAST_CELL.search(member.read(4096))
            columns = (
                sum((letter - 64) * 26**at for at, letter in enumerate(reversed(found[1]))) if found else 0
            )
            if found and columns * int(found[2]) > _MOST_CELLS:
                cell = (found[1] + found[2]).decode()
                raise ValueError(f"a sheet reaches to cell {cell}; delete its unused rows and columns")


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))  # a workbook keeps every digit of an ISBN, however it displays it
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date) else clean_cell(str(value))
