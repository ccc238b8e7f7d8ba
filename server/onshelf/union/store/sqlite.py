"""The store in one SQLite file."""

from __future__ import annotations

import fcntl
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import IO

from msgspec import json

from onshelf.union.store.database import Database, Row, StoreError

_SETUP = (
    "PRAGMA page_size = 16384",  # several records a page
    "PRAGMA journal_mode = WAL",
    "PRAGMA synchronous = FULL",
)


class Sqlite(Database):
    def __init__(self, path: Path, *, serving: bool = False) -> None:
        self.name = str(path)
        self._has_written = False
        self._checkpoints: list[Thread] = []
        self._serving_path = path.with_name("serving")  # each serving connection holds a shared lock on it
        self._serving_file: IO[str] | None = None
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            # A connection moves between threads, but only one uses it at a time.
            self._connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        except (sqlite3.Error, OSError) as error:
            raise self._failure(error) from error
        for pragma in _SETUP:
            self._run_when_free(pragma)
        if serving:
            self.run(f"PRAGMA mmap_size = {1 << 40}")
            with suppress(OSError):
                self._serving_file = self._serving_path.open("a")
                fcntl.flock(self._serving_file, fcntl.LOCK_SH)

    def run(self, sql: str, *parameters: object) -> list[Row]:
        if " IN ?" in sql:
            sql = sql.replace(" IN ?", " IN (SELECT value FROM json_each(?))")
            parameters = tuple(json.encode(p).decode() if isinstance(p, list) else p for p in parameters)
        try:
            return self._connection.execute(sql, parameters).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def run_for_each(self, sql: str, rows: Sequence[Row]) -> None:
        try:
            self._connection.executemany(sql, rows)
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        if rows:
            self.run_for_each(f"INSERT INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)

    def has_table(self, table: str) -> bool:
        return bool(self.run("SELECT 1 FROM sqlite_master WHERE name = ?", table))

    def is_served(self) -> bool:
        try:
            with self._serving_path.open() as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def damage(self) -> list[str]:
        found = self.column("PRAGMA quick_check(3)")
        return [] if found == ["ok"] else [f"{self.name} is damaged: {' '.join(found[0].split())}"]

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Run a transaction, and then checkpoint the write-ahead log in a thread while the caller indexes."""
        self.run("PRAGMA wal_autocheckpoint = 0")
        with super().writing():
            yield
        self._checkpoints.append(Thread(target=self._checkpoint, daemon=True))
        self._checkpoints[-1].start()

    def _checkpoint(self) -> None:
        with suppress(StoreError), closing(Sqlite(Path(self.name))) as db:  # a later checkpoint will do
            db.run("PRAGMA wal_checkpoint(PASSIVE)")

    def close(self) -> None:
        for each in self._checkpoints:
            each.join()
        if self._has_written:
            # The log is as large as the load, even a failed one, and a server would keep it open for ever.
            with suppress(StoreError):
                self.run("PRAGMA wal_checkpoint(TRUNCATE)")
        self._connection.close()
        if self._serving_file:
            self._serving_file.close()

    def _begin_writing(self) -> None:
        self.run("PRAGMA cache_size = -200000")  # KiB: enough for the indexes that are written out of order
        self._run_when_free("BEGIN IMMEDIATE")
        self._has_written = True

    def _begin_reading(self) -> None:
        self.run("BEGIN")

    def _run_when_free(self, sql: str) -> None:
        while True:
            try:
                self._connection.execute(sql)
                return
            except sqlite3.Error as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                    raise self._failure(error) from error
            time.sleep(0.05)

    def _failure(self, error: Exception) -> StoreError:
        hint = (
            " (is the disk full?)" if getattr(error, "sqlite_errorname", "") == "SQLITE_IOERR_WRITE" else ""
        )
        return StoreError(f"the store {self.name}: {error}{hint}")
