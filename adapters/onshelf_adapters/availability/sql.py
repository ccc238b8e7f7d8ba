"""The site's own read-only query against its system's database."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from onshelf.net.threads import ThreadPool
from onshelf.plugin import (
    CirculationSystem,
    Context,
    Deadline,
    Found,
    MemberFailure,
    State,
    SystemSettings,
)
from onshelf.settings.section import Seconds
from onshelf_adapters.availability.databases import BY_SCHEME, SiteDatabase, SiteSqlite
from onshelf_adapters.availability.replies import MOST_ROWS, due_day
from onshelf_adapters.availability.rows import KEY_COLUMNS, column_of, is_item, live_item, without_nulls

_KEYS = {column: key for key, column in KEY_COLUMNS.items()}
# Quoted text and comments are matched too, so as to pass over them.
_PARAMETER = re.compile(rf"'[^']*'|\"[^\"]*\"|--[^\n]*|/\*.*?\*/|(?<![:\w]):({'|'.join(_KEYS)})\b", re.DOTALL)


class SqlSettings(SystemSettings, frozen=True, kw_only=True):
    query: str
    url: str = ""
    path: Path | None = None
    timeout: Seconds = 3.0

    def __post_init__(self) -> None:
        if bool(self.url) == bool(self.path):
            raise ValueError("give either url, for a database server, or path, for an SQLite file")
        if self.url and self.url.partition("://")[0] not in BY_SCHEME:
            raise ValueError("url must start with postgresql://, mysql:// or sqlite://")
        if not find_spec(self.database.driver):
            raise ValueError(f'this url needs a driver; install "onshelf[{self.database.extra}]"')
        if len(self.parameters) != 1:
            raise ValueError("query must have one kind of parameter: :record_id, :barcode or :item_id")
        if not re.match(r"[\s(]*(select|with)\b", _PARAMETER.sub(" ", self.query), re.IGNORECASE):
            raise ValueError("query must be one SELECT statement")

    @property
    def database(self) -> type[SiteDatabase]:
        return BY_SCHEME[self.url.partition("://")[0]] if self.url else SiteSqlite

    @property
    def parameters(self) -> set[str]:
        return set(_PARAMETER.findall(self.query)) - {""}


class Sql(CirculationSystem[SqlSettings]):
    Settings = SqlSettings

    def __init__(self, settings: SqlSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.keyed_by = _KEYS[settings.parameters.pop()]
        mark = settings.database.placeholder
        query = settings.query.replace("%", "%%") if "%" in mark else settings.query
        self._query = _PARAMETER.sub(lambda found: mark if found[1] else found[0], query)
        self._threads = ThreadPool(context.reactor, settings.connections)
        self._idle: list[SiteDatabase] = []
        self._is_closed = False

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        (key,) = keys
        await self.wait_turn(deadline)
        return await self._threads.run(lambda: self._look_up(key))

    async def close(self) -> None:
        self._is_closed = True
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _look_up(self, key: str) -> Found:
        seconds = self.settings.timeout  # not the deadline, since a later search may join this look-up
        began = time.monotonic()
        try:
            headings, rows = self._select(key, seconds)
        except MemberFailure:
            raise
        except Exception as error:
            if time.monotonic() - began >= seconds:
                raise MemberFailure(f"its query was stopped after {seconds:.2g} s", State.TIMEOUT) from None
            failure = MemberFailure(f"its query failed: {self.settings.database.name_of(error)}")
            if _is_bad_value(error):
                return {key: failure}  # such as letters in the key of a numeric column
            raise failure from None
        columns = [column_of(heading) for heading in headings]
        if "status" not in columns and "due" not in columns:
            raise MemberFailure("its query returns no column named status")
        if len(rows) > MOST_ROWS:
            raise MemberFailure(f"its query returns over {MOST_ROWS} rows for one key")
        context = self.context
        cells = (dict(zip(columns, map(_text, row), strict=True)) for row in rows)
        named = filter(is_item, (without_nulls(row, context.status_codes) for row in cells))
        read_day = partial(due_day, zone=context.timezone, day_first=context.day_first)
        items = [live_item(row, read_day) for row in named]
        # The system's own database has every item, so a record with no rows has none.
        return {key: items} if items or self.keyed_by == "record" else {}

    def _select(self, key: str, seconds: float) -> tuple[list[str], list[Any]]:
        began = time.monotonic()
        try:
            return self._select_on(self._idle.pop(), key, seconds)
        except Exception:
            # There was no idle connection, or the server may have dropped it.
            if time.monotonic() - began >= seconds:
                raise
        settings = self.settings
        try:
            database = settings.database(
                settings.url or str(settings.path), settings.ca_file, settings.timeout
            )
        except Exception as error:
            cause = settings.database.name_of(error)
            raise MemberFailure(
                f"could not open its database ({cause}); check its address and password", State.UNREACHABLE
            ) from None
        return self._select_on(database, key, seconds)

    def _select_on(self, database: SiteDatabase, key: str, seconds: float) -> tuple[list[str], list[Any]]:
        try:
            selected = database.select(self._query, key, seconds)
        except Exception:
            database.close()
            raise
        # An SQLite file is opened each time, since an export may have replaced it.
        if self._is_closed or isinstance(database, SiteSqlite):
            database.close()
        else:
            self._idle.append(database)
        return selected


def _is_bad_value(error: Exception) -> bool:
    return any(kind.__name__ == "DataError" for kind in type(error).__mro__)


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return "" if value is None else str(value).strip()
