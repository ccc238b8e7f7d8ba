"""A status export in CSV or TSV, read again whenever it changes, and dated by the file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from onshelf.availability.system import Context, KeyedBy
from onshelf.files import spreadsheet
from onshelf.marc.charsets import MARC8, codec
from onshelf.model import State
from onshelf.plugin import CirculationSystem, Deadline, Found, LiveItem, MemberFailure, SystemSettings
from onshelf.settings.spelling import suggestion
from onshelf_adapters.availability.replies import due_day
from onshelf_adapters.availability.rows import (
    COLUMNS,
    KEY_COLUMNS,
    Threads,
    column_of,
    live_item,
    plain_heading,
)

_HEAD_BYTES = 64 << 10
_LARGEST_BYTES = 256 << 20
_EITHER_WAY = re.compile(r"(?<![\d/-])(\d\d?)[-/](\d\d?)[-/]\d\d")
_SERIAL_DAY = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_SERIAL_EPOCH = date(1899, 12, 30)
_SCIENTIFIC = re.compile(r"(\d)(?:[.,](\d+))?E\+(\d{1,3})", re.IGNORECASE)
_AS_A_NUMBER = re.compile(r"(\d{1,3}(?:[, \xa0\u202f]\d{3})+|\d+)(?:[.,]00?)?")
_NO_DATE = {"", "-", "--", "- -", "n/a", "na", "#n/a", "none", "null", "\\n", "0", "0000-00-00"}

_Index = dict[str, list[LiveItem | MemberFailure]]


class FileSettings(SystemSettings, frozen=True, kw_only=True):
    path: Path
    columns: dict[str, str] = {}
    key: KeyedBy | None = None
    encoding: str = "cp1252"
    day_first: bool | None = None
    cache_seconds: Annotated[float, Meta(ge=0)] = 0.0

    def __post_init__(self) -> None:
        if codec(self.encoding) in ("", MARC8):
            raise ValueError('encoding must name a code page, such as "cp1252"')
        for column in self.columns.keys() - COLUMNS.keys():
            raise ValueError(f'columns: "{column}" is not known; {suggestion(column, COLUMNS)}')


class StatusFile(CirculationSystem[FileSettings]):
    Settings = FileSettings
    batch_size = 1000

    def __init__(self, settings: FileSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.keyed_by = settings.key or self._best_key()
        self._threads = Threads(context.reactor, 1)
        self._version: tuple[int, ...] = ()
        self._contents: _Index | str = {}  # or what is wrong with this version

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        index = await self._threads.run(self._current)
        found: dict[str, list[LiveItem] | MemberFailure] = {}
        for key in keys:
            # A spreadsheet may have dropped the leading zeros.
            rows = index.get(key) or index.get(key.lstrip("0")) or []
            items = [row for row in rows if isinstance(row, LiveItem)]
            failure = next((row for row in rows if isinstance(row, MemberFailure)), None)
            found[key] = failure or (items if self.keyed_by == "record" else items[-1:])
        return found

    def _best_key(self) -> KeyedBy:
        columns = list(self.settings.columns)
        with suppress(OSError, ValueError), self.settings.path.open("rb") as file:
            head = spreadsheet.decode(file.read(_HEAD_BYTES), self.settings.encoding)
            columns = (
                columns
                if set(columns) & set(KEY_COLUMNS.values())
                else spreadsheet.read_rows(head, self._name_columns)[0]
            )
        return next((key for key, column in KEY_COLUMNS.items() if column in columns), "barcode")

    def _name_columns(self, headings: list[str]) -> list[str] | None:
        own = {plain_heading(heading): column for column, heading in self.settings.columns.items()}
        columns = [
            own.get(plain_heading(heading))
            or ("" if column_of(heading) in own.values() else column_of(heading))
            for heading in headings
        ]
        has_key = any(column in columns for column in KEY_COLUMNS.values())
        return columns if has_key and ("status" in columns or "due" in columns) else None

    def _current(self) -> _Index:
        path = self.settings.path
        try:
            stat = path.stat()
            if (version := (stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size)) != self._version:
                try:
                    if stat.st_size > _LARGEST_BYTES:
                        raise ValueError(f"it is over {_LARGEST_BYTES >> 20} MB")
                    self._contents = self._read(
                        path.read_bytes(), datetime.fromtimestamp(int(stat.st_mtime), UTC)
                    )
                except ValueError as error:
                    self._contents = str(error)
                self._version = version
        except OSError as error:
            raise MemberFailure(f"{path.name}: {error.strerror}", State.UNREACHABLE) from None
        if isinstance(self._contents, str):
            raise MemberFailure(f"{path.name}: {self._contents}")
        return self._contents

    def _read(self, raw: bytes, as_of: datetime) -> _Index:
        text, key_column = spreadsheet.decode(raw, self.settings.encoding), KEY_COLUMNS[self.keyed_by]
        columns, rows = spreadsheet.read_rows(text, self._name_columns)
        if key_column not in columns:
            raise ValueError(
                f"no row has headings for {key_column} and status; name them in the columns setting"
            )
        for column in self.settings.columns.keys() - set(columns):
            raise ValueError(f'there is no heading "{self.settings.columns[column]}"; see columns.{column}')
        day_first = self.context.day_first if self.settings.day_first is None else self.settings.day_first
        if day_first is None:
            day_first = _is_day_first(spreadsheet.read_rows(text, self._name_columns)[1])
        index: _Index = {}
        for line, row in rows:
            for column in row.keys() & {*KEY_COLUMNS.values(), "holds", "copy"}:
                row[column] = _as_typed(row[column], line)
            written = row.get("due", "")
            item = live_item(row, self._day(written, day_first), as_of)
            entry: LiveItem | MemberFailure = item
            if not item.due and written.lower() not in _NO_DATE:
                entry = MemberFailure(f"{self.settings.path.name}: the due date on line {line} is not a date")
            elif item.due and not written:
                entry = replace(item, due=due_day(row.get("status", ""), self.context.timezone, day_first))
            if key := row.get(key_column):
                index.setdefault(key, []).append(entry)
        return index

    def _day(self, text: str, day_first: bool) -> date | None:
        if serial := _SERIAL_DAY.fullmatch(text):
            return _SERIAL_EPOCH + timedelta(int(serial[1]))
        return due_day(text, self.context.timezone, day_first) if text else None


def _as_typed(text: str, line: int) -> str:
    """An identifier that a spreadsheet may have taken for a number."""
    if text.isalnum():
        return text
    if found := _SCIENTIFIC.fullmatch(text):
        if len(decimals := found[2] or "") < int(found[3]):
            raise ValueError(f"line {line} has {text}, which has lost digits; save that column as text")
        return found[1] + decimals[: int(found[3])]
    found = _AS_A_NUMBER.fullmatch(text)
    return re.sub(r"\D", "", found[1]) if found else text


def _is_day_first(rows: Iterable[spreadsheet.Row]) -> bool:
    """Which way the file writes dates, if some date in it can be read only one way."""
    ways, doubtful = set(), ""
    for line, row in rows:
        if found := _EITHER_WAY.search(row.get("due") or row.get("status", "")):
            first, second = int(found[1]), int(found[2])
            if max(first, second) > 12:
                ways.add(first > 12)
            elif first != second:
                doubtful = doubtful or f"the date on line {line}, {found[1]}/{found[2]},"
    if doubtful and len(ways) != 1:
        raise ValueError(f"{doubtful} can be read two ways; set day_first to true or false")
    return ways == {True}
