"""Splits a text list into cells. It may have no headings, so the separator is found by trial."""

from __future__ import annotations

import re
from collections import Counter

from onshelf.errors import OperatorError
from onshelf.files import spreadsheet
from onshelf.files.spreadsheet import Line
from onshelf.lookup.numbers import is_evident

_SEPARATORS = "\t;,|"  # the least likely to occur within a cell first
_SAMPLE_LINES = 200
_STATED = re.compile(r'"?sep=(.)"?\s*$', re.MULTILINE)
# Commas within one number, which a spreadsheet need not quote when there is no other column.
_ONE_NUMBER = re.compile(r"\d,\d+E\+\d+|\d{1,3}(,\d{3})+|\d+,00?", re.IGNORECASE)


def read_lines(raw: bytes, encoding: str) -> list[Line]:
    try:
        text = spreadsheet.decode(raw, encoding)
        if stated := _STATED.match(text):
            return list(spreadsheet.read_lines(text, stated[1]))[1:]
        separator = max(_SEPARATORS, key=lambda each: _fit(text, each))
        lines = list(spreadsheet.read_lines(text, separator))
        if separator == ";" and len(lines) == 1 and all(map(is_evident, lines[0][1])):
            return [(lines[0][0], ["; ".join(lines[0][1])])]  # the numbers of one title, and not a list
        return lines
    except ValueError as error:
        raise OperatorError(str(error)) from None


def _fit(text: str, separator: str) -> int:
    """Score a separator by how many lines it splits, and how evenly. Return 0 if it splits only a few."""
    widths: Counter[int] = Counter()
    try:
        for _, cells in spreadsheet.read_lines(text, separator):
            widths[1 if _ONE_NUMBER.fullmatch(separator.join(cells)) else len(cells)] += 1
            if widths.total() == _SAMPLE_LINES:
                break
    except ValueError:
        pass  # with the right separator, the quote may be closed
    whole = widths.pop(1, 0)
    return widths.total() + max(widths.values()) if widths and widths.total() * 3 >= whole else 0
