"""Indexes one version of a status file in a temporary database, to save memory. Every call blocks."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator

import msgspec

from onshelf.files.spreadsheet import Line
from onshelf.marc.normal import normalize
from onshelf.plugin import Context
from onshelf_adapters.availability.replies import MOST_ROWS
from onshelf_adapters.availability.rows import KEY_COLUMNS, without_nulls
from onshelf_adapters.dialects.innovative import check_digit

_ENOUGH_CHECK_DIGITS = 4  # one number in eleven seems to end in a check digit by chance
_NUMBERS = {*KEY_COLUMNS.values(), "holds", "copy", "suppressed", "lendable"}
_EITHER_WAY = re.compile(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/]\d\d")
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?E\+(\d{1,3})", re.IGNORECASE)
_AS_A_NUMBER = re.compile(r"(\d{1,3}(?:[, \xa0\u202f]\d{3})+|\d{1,3}(?:\.\d{3}){2,}|\d+)(?:[.,]00?)?")

Row = tuple[int, dict[str, str]]  # with its line number


class Export:
    """Keeps only the known columns, so patron data is not copied. An unusable file raises ValueError."""

    def __init__(self, columns: list[str], lines: Iterable[Line], key_column: str, context: Context) -> None:
        plain_id = str if key_column == "barcode" else context.plain_id
        self._status_codes = context.status_codes
        self._day_first: set[bool] = set()  # what the unambiguous dates show
        self._doubtful = ""
        self._checked: set[str] | None = set()  # keys that end in a check digit; None once one does not
        # Without a name, SQLite makes a file that only this process sees, and removes it.
        self._database = sqlite3.connect("", check_same_thread=False)
        try:
            with self._database:
                self._database.execute("CREATE TABLE rows (loosely, key, line, cells, may_be_checked)")
                entries = self._entries(self._rows(columns, lines), key_column, plain_id)
                self._database.executemany("INSERT INTO rows VALUES (?, ?, ?, ?, ?)", entries)
                if len(self._checked or ()) >= _ENOUGH_CHECK_DIGITS:
                    self._database.execute(
                        "UPDATE rows SET key = substr(key, 1, length(key) - 1),"
                        " loosely = substr(loosely, 1, length(loosely) - 1) WHERE may_be_checked"
                    )
                self._database.execute("CREATE INDEX by_key ON rows (loosely)")
        except BaseException:
            self.close()
            raise

    def rows(self, key: str) -> list[Row]:
        """Return a key's rows in file order. Without an exact match, case and leading zeros are ignored."""
        found = self._database.execute(
            "SELECT key, line, cells FROM rows WHERE loosely = ? ORDER BY rowid", (_loosely(key),)
        ).fetchmany(MOST_ROWS + 1)
        exact = [each for each in found if each[0] == key]
        return [(line, msgspec.msgpack.decode(cells)) for _, line, cells in exact or found]

    def is_day_first(self) -> bool:
        """Return whether the file puts the day first. Raise ValueError if that matters and is not clear."""
        if self._doubtful and len(self._day_first) != 1:
            raise ValueError(f"{self._doubtful} can be read two ways; set day_first to true or false")
        return self._day_first == {True}

    def close(self) -> None:
        self._database.close()

    def _entries(
        self, rows: Iterable[Row], key_column: str, plain_id: Callable[[str], str]
    ) -> Iterator[tuple[str, str, int, bytes, bool]]:
        for line, row in rows:
            text = row.get(key_column, "")
            if key := plain_id(text):
                yield _loosely(key), key, line, msgspec.msgpack.encode(row), self._may_be_checked(text, key)

    def _may_be_checked(self, text: str, key: str) -> bool:
        """Note a Sierra number such as b12345672. Only the whole file shows if these end in check digits."""
        if not (text[0] in "bi" and text[1:] == key and key.isdecimal()):
            return False
        if key[-1] != check_digit(key[:-1]):
            self._checked = None
        elif self._checked is not None and len(self._checked) < _ENOUGH_CHECK_DIGITS:
            self._checked.add(key)
        return True

    def _rows(self, columns: list[str], lines: Iterable[Line]) -> Iterator[Row]:
        # Of two columns with one name, the first counts.
        places = {column: columns.index(column) for column in columns if column}
        numbers = [column for column in places if column in _NUMBERS]
        for line, cells in lines:
            row = {column: cells[at] for column, at in places.items() if at < len(cells)}
            row = without_nulls(row, self._status_codes)
            for column in numbers:
                if (text := row.get(column)) and not (text.isalnum() and text.isascii()):
                    row[column] = _as_typed(normalize("NFKC", text), line)
            if found := _EITHER_WAY.search(row.get("due") or row.get("status", "")):
                first, second = int(found[1]), int(found[2])
                if max(first, second) > 12:
                    self._day_first.add(first > 12)
                elif first != second and not self._doubtful:
                    self._doubtful = f"the date on line {line}, {found[1]}/{found[2]},"
            yield line, row


def _loosely(key: str) -> str:
    return key.lstrip("0").casefold()


def _as_typed(text: str, line: int) -> str:
    """Restore an identifier that a spreadsheet has formatted as a number."""
    if found := _SCIENTIFIC.fullmatch(text):
        if len(decimals := found[2] or "") < int(found[3]):
            raise ValueError(f"line {line} has {text}, which has lost digits; save that column as text")
        return found[1] + decimals[: int(found[3])]
    found = _AS_A_NUMBER.fullmatch(text)
    return re.sub(r"\D", "", found[1]) if found else text
