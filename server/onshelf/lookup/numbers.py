"""Reads the ISBNs, ISSNs and OCLC numbers in a cell, as people type them and spreadsheets save them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from msgspec import Struct

from onshelf.marc import identifiers
from onshelf.query.tree import Index

KINDS = {Index.ISBN: identifiers.isbn, Index.ISSN: identifiers.issn, Index.OCLC: identifiers.oclc}

_LENGTHS = {Index.ISBN: 10, Index.ISSN: 8}  # of the forms that can begin with a zero
_MOST_LOST_ZEROS = 3
_LONGEST_CELL = 2000
_LABELS = {
    Index.ISBN: re.compile(r"(urn:|[ep]-?)?I?SBN", re.IGNORECASE),
    Index.ISSN: re.compile(r"(urn:|[ep]-?)?ISSN", re.IGNORECASE),
    Index.OCLC: re.compile(r"\(?OCo?LC|(oc[lmn]|on)\s*\d", re.IGNORECASE),
}
_WRAPPING = " \t\r\n\"'‘’“”"
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?E\+?(\d{1,3})", re.IGNORECASE)
_AS_AMOUNT = re.compile(r"(\d{1,3}(?:([,.' ])\d{3})(?:\2\d{3})*|\d+)(?:[.,]00?)?")
_BETWEEN_NUMBERS = re.compile(r"[;|\r\n]|[,/](?=\s*\S{7})|(?<=\S{8}[\dXx)])\s+(?=[\d-]{8})")
_BARE_OCLC = re.compile(r"0*(1\d{9}|[1-9]\d{0,8})")


class CellNumber(Struct, frozen=True):
    """Either a number in its normal form, or why the text is not one."""

    index: Index | None = None
    value: str = ""
    note: str = ""

    def __str__(self) -> str:
        return f"{self.index.upper()} {self.value}" if self.index else ""


def read_cell(cell: str, kind: Index | None) -> list[CellNumber]:
    """`kind` is the kind of number in its column. A cell without a digit has no numbers."""
    if len(cell) > _LONGEST_CELL:
        return [CellNumber(note="the cell is too long to be a number")]
    return [_read(part, kind) for part in _parts(cell)]


def is_evident(cell: str) -> bool:
    """Whether it holds a number that could not be a date, a price or another id."""
    return any(
        (len(part) > 9 or not part.isdecimal()) and _read(part, None).index for part in _parts(cell[:200])
    )


def is_like_a_number(cell: str) -> bool:
    """Whether it is meant as a standard number, even if it is a wrong one."""
    return is_evident(cell) or bool(re.fullmatch(r"[0-9][-0-9 ]{7,16}[0-9Xx]", cell))


def likely_kind(cells: Iterable[str]) -> Index | None:
    """Return the kind that most of a column fits. One number in eleven passes a check digit by chance."""
    parts = [part for cell in cells for part in _parts(cell[:200])]
    for kind in KINDS:
        fitting = [part for part in parts if _read(part, kind).index is kind]
        if kind is not Index.OCLC or not any(map(_is_standard, parts)):
            # A padded number is weak evidence, as many short numbers pass once they are padded.
            is_plain = kind is Index.OCLC or any(len(part) >= _LENGTHS[kind] - 1 for part in fitting)
            if is_plain and len(fitting) * 2 > len(parts):
                return kind
    return None


def _is_standard(part: str) -> bool:
    """Whether it is an ISBN or ISSN, and not by chance."""
    return _read(part, None).index in _LENGTHS and not _BARE_OCLC.fullmatch(part)


def _parts(cell: str) -> list[str]:
    text = unicodedata.normalize("NFKC", cell)
    text = _unwrapped("".join(each for each in text if unicodedata.category(each) != "Cf"))
    if amount := _AS_AMOUNT.fullmatch(text):
        return [re.sub(r"\D", "", amount[1])]
    parts = [text] if _SCIENTIFIC.fullmatch(text) else _BETWEEN_NUMBERS.split(text)
    return [_unwrapped(part) for part in parts if re.search(r"\d", part)]


def _unwrapped(text: str) -> str:
    return text.lstrip(f"=#{_WRAPPING}").rstrip(_WRAPPING)


def _read(text: str, kind: Index | None) -> CellNumber:
    if found := _SCIENTIFIC.fullmatch(text):
        digits = found[1] + (found[2] or "")
        if len(digits) != int(found[3]) + 1:
            return CellNumber(
                note=f"{text} was damaged by a spreadsheet; format the column as text, and retype it"
            )
        text = digits
    labelled = next((index for index, label in _LABELS.items() if label.match(text)), None)
    kind = labelled or kind
    if kind is Index.OCLC and (labelled or _BARE_OCLC.fullmatch(text)):
        value = identifiers.oclc(text)
        return CellNumber(kind, value) if value else CellNumber(note=f"{text} is not an OCLC number")
    if kind in _LENGTHS and (restored := _with_zeros(text, kind)):
        return restored
    for index in (labelled,) if labelled else _LENGTHS:
        if value := KINDS[index](text):
            return CellNumber(index, value)
    if kind is None and _BARE_OCLC.fullmatch(text):
        return CellNumber(
            note=f"{text} is no valid ISBN or ISSN; if it is an OCLC number, write (OCoLC){text}"
        )
    return CellNumber(note=f"{text} is not a valid {kind.upper() if kind else 'ISBN or ISSN'}")


def _with_zeros(text: str, kind: Index | None) -> CellNumber | None:
    assert kind
    lost = _LENGTHS[kind] - len(text)
    if text.isdecimal() and 0 < lost <= _MOST_LOST_ZEROS and (value := KINDS[kind]("0" * lost + text)):
        return CellNumber(kind, value, f"read as {'0' * lost}{text}, with its leading zeros put back")
    return None
