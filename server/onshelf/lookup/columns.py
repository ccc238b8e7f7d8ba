"""Finds a list's headings and the columns that hold numbers or parts, and reads its rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.files.spreadsheet import Line
from onshelf.lookup import numbers
from onshelf.lookup.numbers import CellNumber
from onshelf.marc.description import fold
from onshelf.model import WantedPart
from onshelf.query.openurl import read_date
from onshelf.query.tree import Index

Cells = Sequence[str]

_MOST_TITLE_ROWS = 50
_SAMPLE_ROWS = 500
_HEADING_WORDS = 5
_NAMES = {
    Index.ISBN: re.compile(r"\b[ep]?(isbn|ean)(s|10|13)?\b"),
    Index.ISSN: re.compile(r"\b[ep]?issn[sl]?\b"),
    Index.OCLC: re.compile(r"\b(oclc|ocolc|ocn)(s|no|num|number|id)?\b"),
}
_PART_HEADINGS = {
    "volume": re.compile(r"(?:journal |article )?(?:v|vol|volume)(?: (?:no|num|number))?|band|jahrgang|tome"),
    "issue": re.compile(r"(?:journal |article )?(?:iss|issue)(?: (?:no|num|number))?|heft|numéro"),
    "year": re.compile(r"(?:journal |article |publication |pub |issue )?(?:year|yr)|jahr|année"),
    "month": re.compile(r"(?:journal |article |publication |pub |issue )?month|monat|mois"),
    # A column that is headed only "Date" is more often the date of the request.
    "date": re.compile(r"(?:article|publication|pub|issue|cover) date"),
}
_NO_VALUE = re.compile(r"|0|-+|\?+|n/?a|null|none|unknown", re.IGNORECASE)


class ListRow(Struct, frozen=True):
    line: int
    given: str  # the cells that were read for numbers
    numbers: tuple[CellNumber, ...]
    others: Cells
    wanted: WantedPart | None = None


class LookupList(Struct, frozen=True):
    rows: list[ListRow]
    other_headings: list[str]
    description: str  # how the list was understood, for people
    names_parts: bool = False


def read_list(lines: Sequence[Line], column: str = "", kind: Index | None = None) -> LookupList:
    """`column` is a heading or a position from 1. `kind` is what its numbers are, where they do not say."""
    if len(lines) == 1 and all(map(numbers.is_evident, lines[0][1])):
        lines = [(lines[0][0], [cell]) for cell in lines[0][1]]  # a list typed along one line
    at = _heading_row(lines, column)
    headings, body = (lines[at][1], lines[at + 1 :]) if at is not None else ((), lines)
    if not body:
        raise OperatorError("it has no rows to look up")
    if not column.isdecimal() and not any(headings[1:]) and _is_one_column(body):
        body = [(line, ["; ".join(filter(None, cells))]) for line, cells in body]
    width = max(len(cells) for _, cells in body)
    names = [_cell(headings, n) or f"column {n + 1}" for n in range(max(width, len(headings)))]
    kinds = {
        n: kind or _named_kind(_cell(headings, n)) or numbers.likely_kind(_sample(body, n))
        for n in _columns(headings, body, len(names), column, kind)
    }
    others = [n for n in range(len(names)) if n not in kinds and any(_cell(c, n) for _, c in body)]
    parts = _part_columns({n: _cell(headings, n) for n in others})
    rows = [
        ListRow(
            line,
            "; ".join(filter(None, (_cell(cells, n) for n in kinds))),
            tuple(each for n, kind in kinds.items() for each in numbers.read_cell(_cell(cells, n), kind)),
            [_cell(cells, n) for n in others],
            _wanted({level: _cell(cells, n) for level, n in parts.items()}),
        )
        for line, cells in body
    ]
    read = [f"{names[n]} as {kind.upper() if kind else 'mixed'} numbers" for n, kind in kinds.items()]
    read += [f"{names[n]} as the wanted {level}" for level, n in parts.items()]
    description = f"{', '.join(read)}, from line {body[0][0]}"
    return LookupList(rows, [names[n] for n in others], description, bool(parts))


def _is_one_column(body: Sequence[Line]) -> bool:
    """Whether what looked like more columns is only more numbers in one: `ISBN1; ISBN2`."""
    further = [cell for _, cells in body[:_SAMPLE_ROWS] for cell in cells[1:] if cell]
    return bool(further) and all(map(numbers.is_like_a_number, further))


def _part_columns(headings: dict[int, str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for n, heading in headings.items():
        for level, names in _PART_HEADINGS.items():
            if names.fullmatch(_words(heading).strip()):
                found.setdefault(level, n)
    return found


def _wanted(cells: dict[str, str]) -> WantedPart | None:
    given = {level: cell.removesuffix(".0") for level, cell in cells.items() if not _NO_VALUE.fullmatch(cell)}
    date = given.get("year") or given.get("date", "")
    year, month = read_date(f"{given.get('month', '')} {date}".strip() if len(date) == 4 else date)
    # A year that cannot be read is kept, so that the answer is "possibly" and the note can name it.
    part = WantedPart(
        volume=given.get("volume", ""), issue=given.get("issue", ""), year=year or date, month=month
    )
    return part if part != WantedPart() else None


def _words(heading: str) -> str:
    return " ".join(re.split(r"[\W_]+", heading.lower()))


def _cell(cells: Cells, n: int) -> str:
    return cells[n] if n < len(cells) else ""


def _sample(body: Sequence[Line], n: int) -> list[str]:
    return [_cell(cells, n) for _, cells in body[:_SAMPLE_ROWS]]


def _kinds_in(heading: str) -> list[Index]:
    words = _words(heading)
    if len(words.split()) > _HEADING_WORDS or re.search(r"\d{3}", words):
        return []
    return [kind for kind, name in _NAMES.items() if name.search(words)]


def _is_word(cell: str) -> bool:
    return bool(re.fullmatch(r"\D+", cell))


def _named_kind(heading: str) -> Index | None:
    kinds = _kinds_in(heading)
    return kinds[0] if len(kinds) == 1 else None


def _heading_row(lines: Sequence[Line], column: str) -> int | None:
    """Prefer the widest and then the last row above the numbers, since a title row may say "ISBN" too."""
    candidates: list[tuple[bool, int, int]] = []
    for at, (_, cells) in enumerate(lines[:_MOST_TITLE_ROWS]):
        if any(map(numbers.is_evident, cells)):
            above = lines[at - 1][1] if at else ()
            if not candidates and len(above) >= len(cells) and all(map(_is_word, above)):
                return at - 1
            break
        is_named = not column.isdecimal() and fold(column) and fold(column) in map(fold, cells)
        if is_named or any(map(_kinds_in, cells)):
            candidates.append((bool(is_named), sum(map(bool, cells)), at))
    return max(candidates)[-1] if candidates else None


def _columns(headings: Cells, body: Sequence[Line], width: int, column: str, kind: Index | None) -> list[int]:
    if column:
        return [_chosen(headings, width, column)]
    named = [n for n, heading in enumerate(headings) if _kinds_in(heading)]
    if named:
        return [n for n in named if kind in _kinds_in(headings[n])] or named
    counts = {n: sum(map(numbers.is_evident, _sample(body, n))) for n in range(width)}
    if best := max(counts.values()):
        return [n for n, count in counts.items() if count * 2 > best]
    with_digits = [n for n in range(width) if any(re.search(r"\d", cell) for cell in _sample(body, n))]
    if not with_digits:
        raise OperatorError("it has no ISBN, ISSN or OCLC number")
    if len(with_digits) > 1:
        raise OperatorError("no column is headed ISBN, ISSN or OCLC; name the one to read with --column")
    return with_digits


def _chosen(headings: Cells, width: int, column: str) -> int:
    if column.isdecimal():
        if not 1 <= int(column) <= width:
            raise OperatorError(f"there is no column {column}; use 1 to {width}")
        return int(column) - 1
    folded = [fold(heading) for heading in headings]
    if fold(column) not in folded:
        choices = f"use one of: {', '.join(headings)}" if headings else "give its position, such as 2"
        raise OperatorError(f'no column is headed "{column}"; {choices}')
    return folded.index(fold(column))
