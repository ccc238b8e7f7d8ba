"""Reads the rows of a KBART title list (NISO RP-9, phase I or II), also if a spreadsheet saved it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from onshelf.files import spreadsheet
from onshelf.files.spreadsheet import Line

TITLE = "publication_title"
_IDENTIFYING = ("print_identifier", "online_identifier", "title_url")
_OTHER_NAMES = {"id.issn": "print_identifier", "id.eissn": "online_identifier"}  # in Jisc's KB+ exports
_CODE_PAGE = "cp1252"
_MOST_TITLE_LINES = 200
_MOST_LINES_A_CELL = 20
_QUOTED_CELL = re.compile(r'"((?:[^"]|"")*)"(?=\t|\n?\Z)')
_EMPTY = frozenset({"null", "\\n", "n/a", "na", "-", "none", "unknown"})

# A row's line number, its cells by column name, and how many cells it has beyond the last column.
KbartRow = tuple[int, dict[str, str], int]


def is_unicode(path: Path) -> bool:
    """KBART must be UTF-8. A file that is not Unicode at all is read as Windows-1252."""
    with path.open("rb") as file:
        is_workbook = spreadsheet.is_workbook(file.read(4))
        file.seek(0)
        return is_workbook or spreadsheet.encoding_of(file, _CODE_PAGE) != _CODE_PAGE


def read_kbart(path: Path) -> Iterator[KbartRow]:
    """Raises ValueError and OSError."""
    columns, lines = _table(path)
    if not columns:
        needed = f"{TITLE} and one of {', '.join(_IDENTIFYING)}"
        raise ValueError(f"it is not a KBART file: no row of headings has {needed}")
    for number, cells in lines:
        if _columns(cells):
            continue  # files that were joined repeat their headings
        pairs = zip(columns, cells, strict=False)
        row = {name: cell for name, cell in pairs if cell and (name == TITLE or cell.lower() not in _EMPTY)}
        yield number, row, sum(map(bool, cells[len(columns) :]))


def _table(path: Path) -> tuple[list[str], Iterator[Line]]:
    with path.open("rb") as file:
        is_workbook = spreadsheet.is_workbook(file.read(4))
    if is_workbook:
        from onshelf.files.workbook import read_sheets

        tables = (_under_headings(iter(lines)) for _, lines in read_sheets(path.read_bytes()))
        return next((table for table in tables if table[0]), ([], iter(())))
    text = spreadsheet.text_lines(path.open("rb"), _CODE_PAGE)
    head = list(islice(text, _MOST_TITLE_LINES))
    if _under_headings(_tab_separated(head))[0]:
        return _under_headings(_tab_separated(chain(head, text)))
    return spreadsheet.read_rows(chain(head, text), _columns)


def _under_headings(lines: Iterator[Line]) -> tuple[list[str], Iterator[Line]]:
    found = (columns for _, cells in islice(lines, _MOST_TITLE_LINES) if (columns := _columns(cells)))
    return next(found, []), lines


def _columns(cells: list[str]) -> list[str] | None:
    """Return the columns' names if these cells are the headings."""
    if not any(cell[:11].lower() == "publication" for cell in cells):
        return None
    names = [re.sub(r"[\s_-]+", "_", cell.lower()) for cell in cells]
    names = [_OTHER_NAMES.get(name, name) for name in names]
    return names if TITLE in names and not set(_IDENTIFYING).isdisjoint(names) else None


def _tab_separated(text: Iterable[str]) -> Iterator[Line]:
    """Split at tabs. KBART has no quoting, so a quote is text unless it encloses a whole cell."""
    lines = enumerate(text, 1)
    ahead: list[tuple[int, str]] = []
    width = 0
    while ahead or (ahead := list(islice(lines, 1))):
        number, line = ahead.pop(0)
        if line.count("\t") + 1 < width and line.rpartition("\t")[2].startswith('"'):
            # A spreadsheet quotes a cell that has a line break in it.
            ahead += islice(lines, _MOST_LINES_A_CELL - len(ahead))
            joined = line + "".join(more for _, more in ahead)
            if (found := _QUOTED_CELL.match(joined, line.rfind("\t") + 1)) and "\t" not in found[0]:
                count = found[0].count("\n")
                line, ahead = line + "".join(more for _, more in ahead[:count]), ahead[count:]
        cells = [_unquoted(cell) for cell in line.split("\t")]
        width = len(cells) if _columns(cells) else width
        if any(cells):
            yield number, cells


def _unquoted(cell: str) -> str:
    found = _QUOTED_CELL.fullmatch(cell.strip()) if '"' in cell else None
    return spreadsheet.clean_cell(found[1].replace('""', '"') if found else cell)
