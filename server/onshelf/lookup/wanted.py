"""A user's list: its heading, the columns that hold numbers, and its rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.lookup import numbers
from onshelf.lookup.numbers import Number
from onshelf.marc.description import fold
from onshelf.query.tree import Index

Cells = Sequence[str]
Line = tuple[int, list[str]]

_MOST_TITLE_ROWS = 50
_SAMPLE_ROWS = 500
_HEADING_WORDS = 5
_NAMES = {
    Index.ISBN: re.compile(r"\b[ep]?(isbn|ean)(s|10|13)?\b"),
    Index.ISSN: re.compile(r"\b[ep]?issn[sl]?\b"),
    Index.OCLC: re.compile(r"\b(oclc|ocolc|ocn)(s|no|num|number|id)?\b"),
}


class ListRow(Struct, frozen=True):
    line: int
    given: str  # the cells that were read for numbers
    numbers: tuple[Number, ...]
    others: Cells


class LookupList(Struct, frozen=True):
    rows: list[ListRow]
    other_headings: list[str]
    reading: str  # how the list was understood, for people


def read_list(lines: Sequence[Line], column: str = "", kind: Index | None = None) -> LookupList:
    """`column` is a heading or a position from 1. `kind` is what its numbers are, where they do not say."""
    if len(lines) == 1 and all(map(numbers.is_evident, lines[0][1])):
        lines = [(lines[0][0], [cell]) for cell in lines[0][1]]  # a list typed along one line
    at = _heading_row(lines, column)
    headings, body = (lines[at][1], lines[at + 1 :]) if at is not None else ((), lines)
    if not body:
        raise OperatorError("it has no rows to look up")
    width = max(len(cells) for _, cells in body)
    names = [_cell(headings, n) or f"column {n + 1}" for n in range(max(width, len(headings)))]
    kinds = {
        n: kind or _named_kind(_cell(headings, n)) or numbers.likely_kind(_sample(body, n))
        for n in _columns(headings, body, len(names), column, kind)
    }
    others = [n for n in range(len(names)) if n not in kinds and any(_cell(c, n) for _, c in body)]
    rows = [
        ListRow(
            line,
            "; ".join(filter(None, (_cell(cells, n) for n in kinds))),
            tuple(each for n, kind in kinds.items() for each in numbers.read_cell(_cell(cells, n), kind)),
            [_cell(cells, n) for n in others],
        )
        for line, cells in body
    ]
    read = (
        f"{names[n]} as {f'{kind.upper()} numbers' if kind else 'mixed numbers'}" for n, kind in kinds.items()
    )
    return LookupList(rows, [names[n] for n in others], f"{', '.join(read)}, from line {body[0][0]}")


def _cell(cells: Cells, n: int) -> str:
    return cells[n] if n < len(cells) else ""


def _sample(body: Sequence[Line], n: int) -> list[str]:
    return [_cell(cells, n) for _, cells in body[:_SAMPLE_ROWS]]


def _kinds_in(heading: str) -> list[Index]:
    words = " ".join(re.split(r"[\W_]+", heading.lower()))
    if len(words.split()) > _HEADING_WORDS or re.search(r"\d{3}", words):
        return []
    return [kind for kind, name in _NAMES.items() if name.search(words)]


def _is_word(cell: str) -> bool:
    return bool(re.fullmatch(r"\D+", cell))


def _named_kind(heading: str) -> Index | None:
    kinds = _kinds_in(heading)
    return kinds[0] if len(kinds) == 1 else None


def _heading_row(lines: Sequence[Line], column: str) -> int | None:
    """The widest and then the last candidate above the numbers, since a title can mention ISBNs too."""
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
