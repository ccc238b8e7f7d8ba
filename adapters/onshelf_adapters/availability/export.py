"""One version of a status file, copied to a temporary database to spare memory. Every call blocks."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Callable, Iterable, Iterator

import msgspec

from onshelf.files.spreadsheet import Line
from onshelf_adapters.availability.replies import MOST_ROWS
from onshelf_adapters.availability.rows import KEY_COLUMNS

_NUMBERS = {*KEY_COLUMNS.values(), "holds", "copy"}
_EITHER_WAY = re.compile(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/]\d\d")
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?E\+(\d{1,3})", re.IGNORECASE)
_AS_A_NUMBER = re.compile(r"(\d{1,3}(?:[, \xa0\u202f]\d{3})+|\d+)(?:[.,]00?)?")

Row = tuple[int, dict[str, str]]  # with its line number


class Export:
    """Only the named columns are kept, so a patron's is not. Raises ValueError for a file that is no use."""

    def __init__(
        self, columns: list[str], lines: Iterable[Line], key_column: str, plain_id: Callable[[str], str]
    ) -> None:
        self._day_first: set[bool] = set()  # as the dates that can be read only one way have it
        self._doubtful = ""
        # Without a name, SQLite makes a file that only this process sees, and removes it.
        self._database = sqlite3.connect("", check_same_thread=False)
        try:
            with self._database:
                self._database.execute("CREATE TABLE rows (loosely, key, line, cells)")
                self._database.executemany(
                    "INSERT INTO rows VALUES (?, ?, ?, ?)",
                    (
                        (_loosely(key), key, line, msgspec.msgpack.encode(row))
                        for line, row in self._rows(columns, lines)
                        if (key := plain_id(row.get(key_column, "")))
                    ),
                )
                self._database.execute("CREATE INDEX by_key ON rows (loosely)")
        except BaseException:
            self.close()
            raise

    def rows(self, key: str) -> list[Row]:
        """In the file's order. If none has this very key, those that differ in case or leading zeros."""
        found = self._database.execute(
            "SELECT key, line, cells FROM rows WHERE loosely = ? ORDER BY rowid", (_loosely(key),)
        ).fetchmany(MOST_ROWS + 1)
        exact = [each for each in found if each[0] == key]
        return [(line, msgspec.msgpack.decode(cells)) for _, line, cells in exact or found]

    def is_day_first(self) -> bool:
        """Which way the file writes dates. Raises ValueError if it matters, and no date shows it."""
        if self._doubtful and len(self._day_first) != 1:
            raise ValueError(f"{self._doubtful} can be read two ways; set day_first to true or false")
        return self._day_first == {True}

    def close(self) -> None:
        self._database.close()

    def _rows(self, columns: list[str], lines: Iterable[Line]) -> Iterator[Row]:
        # Of two columns with one name, the first counts.
        places = {column: columns.index(column) for column in columns if column}
        numbers = [column for column in places if column in _NUMBERS]
        for line, cells in lines:
            row = {column: cells[at] for column, at in places.items() if at < len(cells)}
            for column in numbers:
                if (text := row.get(column)) and not text.isalnum():
                    row[column] = _as_typed(text, line)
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
    """An identifier that a spreadsheet may have taken for a number."""
    if found := _SCIENTIFIC.fullmatch(text):
        if len(decimals := found[2] or "") < int(found[3]):
            raise ValueError(f"line {line} has {text}, which has lost digits; save that column as text")
        return found[1] + decimals[: int(found[3])]
    found = _AS_A_NUMBER.fullmatch(text)
    return re.sub(r"\D", "", found[1]) if found else text
