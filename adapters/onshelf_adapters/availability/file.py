"""A status export in CSV or TSV. It is read again when it changes, and its time dates each status."""

from __future__ import annotations

import io
import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from datetime import UTC, date, datetime, timedelta
from itertools import takewhile
from pathlib import Path
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from onshelf.files import spreadsheet
from onshelf.marc.charsets import MARC8, codec
from onshelf.net.deadline import start
from onshelf.net.single_flight import SharedCalls
from onshelf.net.threads import ThreadPool
from onshelf.plugin import (
    CirculationSystem,
    Context,
    Deadline,
    Found,
    KeyedBy,
    LiveItem,
    MemberFailure,
    State,
    SystemSettings,
)
from onshelf.settings.spelling import suggestion
from onshelf_adapters.availability.export import Export
from onshelf_adapters.availability.replies import MOST_ROWS, due_day
from onshelf_adapters.availability.rows import (
    COLUMNS,
    KEY_COLUMNS,
    column_of,
    is_item,
    live_item,
    plain_heading,
)

_HEAD_BYTES = 64 << 10
# How long a new version holds up searches. After that the old one answers, under its own date.
_PATIENCE_SECONDS = 2.0
_SHARE_OF_TIME = 0.8
_SERIAL_DAY = re.compile(r"([2-7]\d{4})(?:[.,]\d+)?")
_SERIAL_EPOCH = date(1899, 12, 30)
_NO_DATE = {"n/a", "na", "#n/a", "none", "0"}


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

    @property
    def status_file(self) -> Path:
        return self.path


class _Contents(Struct, frozen=True):
    export: Export
    exported_at: datetime
    day_first: bool


class StatusFile(CirculationSystem[FileSettings]):
    Settings = FileSettings
    batch_size = 1000

    def __init__(self, settings: FileSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.keyed_by = settings.key or self._best_key()
        self._reader, self._finder = ThreadPool(context.reactor, 1), ThreadPool(context.reactor, 1)
        self._reading: SharedCalls[None] = SharedCalls()
        self._reading_since = 0.0
        self._version: tuple[int, ...] = ()
        self._contents: _Contents | str = ""  # or what is wrong with this version
        self._is_closed = False
        self._keep_reading()  # a large file is then ready before the first search

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        try:
            for _ in range(2):  # the reading under way may be of an earlier version
                version = await self._finder.run(lambda: _version_of(self.settings.path.stat()))
                if version == self._version or not await self._catch_up(deadline):
                    break
        except OSError as error:
            raise self._failure(str(error.strerror), State.UNREACHABLE) from None
        found = await self._finder.run(lambda: {key: self._items(key) for key in keys})
        return {key: items for key, items in found.items() if items is not None}

    async def close(self) -> None:
        self._is_closed = True
        self._replace_contents("it is closed")

    async def _catch_up(self, deadline: Deadline) -> bool:
        """Wait for the file to be read. Return False if that takes so long that the old version is used."""
        self._keep_reading()
        has_old, ends = isinstance(self._contents, _Contents), deadline.ends
        seconds = deadline.remaining * _SHARE_OF_TIME
        if has_old:
            seconds = min(seconds, self._reading_since + _PATIENCE_SECONDS - self.context.reactor.seconds())
        try:
            await Deadline(self.context.reactor, seconds).run(self._reading.share(None, self._read_anew))
        except MemberFailure:
            if has_old:
                return False
            if deadline.ends > ends:  # a search with more time has joined this look-up
                return await self._catch_up(deadline)
            raise self._failure("it is still being read", State.TIMEOUT) from None
        return True

    def _keep_reading(self) -> None:
        """Start reading the file. That goes on to the end, even if every search that waits gives up."""
        self._reading.share(None, self._read_anew).addErrback(lambda _: None)

    async def _read_anew(self) -> None:
        self._reading_since = self.context.reactor.seconds()
        self._version, contents = await self._reader.run(self._read)
        self._replace_contents(contents)
        if self._is_closed:
            await self.close()

    def _replace_contents(self, contents: _Contents | str) -> None:
        old, self._contents = self._contents, contents
        self.exported_at = contents.exported_at if isinstance(contents, _Contents) else None
        if isinstance(old, _Contents):
            start(self._finder.run(old.export.close))  # after any look-up that is using it

    def _failure(self, cause: str, state: State = State.ERROR) -> MemberFailure:
        return MemberFailure(f"{self.settings.path.name}: {cause}", state)

    def _best_key(self) -> KeyedBy:
        columns = list(self.settings.columns)
        with suppress(OSError, ValueError), self.settings.path.open("rb") as file:
            if not set(columns) & set(KEY_COLUMNS.values()):
                head = spreadsheet.text_lines(io.BytesIO(file.read(_HEAD_BYTES)), self.settings.encoding)
                columns = spreadsheet.read_rows(head, self._name_columns)[0]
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

    def _read(self) -> tuple[tuple[int, ...], _Contents | str]:
        with self.settings.path.open("rb") as file:
            stat = os.fstat(file.fileno())
            try:
                with closing(spreadsheet.text_lines(file, self.settings.encoding)) as lines:
                    export = self._export(takewhile(lambda _: not self._is_closed, lines))
                exported_at = datetime.fromtimestamp(int(stat.st_mtime), UTC)
                return _version_of(stat), _Contents(export, exported_at, self._is_day_first(export))
            except ValueError as error:
                return _version_of(stat), str(error)
            except sqlite3.Error as error:
                return _version_of(stat), f"it could not be copied to the temporary folder ({error})"

    def _export(self, lines: Iterator[str]) -> Export:
        key_column = KEY_COLUMNS[self.keyed_by]
        columns, rows = spreadsheet.read_rows(lines, self._name_columns)
        if key_column not in columns:
            raise ValueError(
                f"no row has headings for {key_column} and status; name them in the columns setting"
            )
        for column in self.settings.columns.keys() - set(columns):
            raise ValueError(f'there is no heading "{self.settings.columns[column]}"; see columns.{column}')
        return Export(columns, rows, key_column, self.context)

    def _is_day_first(self, export: Export) -> bool:
        stated = self.context.day_first if self.settings.day_first is None else self.settings.day_first
        try:
            return export.is_day_first() if stated is None else stated
        except ValueError:
            export.close()
            raise

    def _items(self, key: str) -> list[LiveItem] | MemberFailure | None:
        """Return None for a key that the file does not have."""
        if isinstance(contents := self._contents, str):
            raise self._failure(contents)
        rows = contents.export.rows(key)
        if len(rows) > MOST_ROWS:
            return self._failure(f"it has over {MOST_ROWS} rows for one key")
        items = []
        for line, row in rows if self.keyed_by == "record" else rows[-1:]:
            item = live_item(row, lambda text: self._day(text, contents.day_first))
            if not item.due and "due" in row and row["due"].lower() not in _NO_DATE:
                return self._failure(f"the due date on line {line} is not a date")
            if is_item(row):
                items.append(replace(item, as_of=contents.exported_at))
        return items if rows else None

    def _day(self, text: str, day_first: bool) -> date | None:
        if serial := _SERIAL_DAY.fullmatch(text):
            return _SERIAL_EPOCH + timedelta(int(serial[1]))
        return due_day(text, self.context.timezone, day_first)


def _version_of(stat: os.stat_result) -> tuple[int, ...]:
    return stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size
