"""Read-only, time-limited connections to SQLite, PostgreSQL and MySQL or MariaDB. Every call blocks."""

from __future__ import annotations

import sqlite3
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from math import ceil
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from onshelf_adapters.availability.replies import MOST_ROWS

_READING = (sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_FUNCTION, sqlite3.SQLITE_RECURSIVE)


class SiteDatabase(ABC):
    driver = "sqlite3"
    extra = ""
    placeholder = "%(key)s"
    connection: Any

    @abstractmethod
    def __init__(self, url: str, ca_file: Path | None, seconds: float) -> None: ...

    @abstractmethod
    def begin(self, cursor: Any, seconds: float) -> None:
        """Start a transaction that cannot write, in which a statement lasts no longer than this."""

    @staticmethod
    @abstractmethod
    def name_of(error: Exception) -> str:
        """Return an error's code. Its message is not shown, since that can quote a row or a password."""

    def select(self, query: str, key: str, seconds: float) -> tuple[list[str], list[Any]]:
        """Return the headings and the rows. One row past the limit is read, to show that it was passed."""
        cursor = self.connection.cursor()
        try:
            self.begin(cursor, seconds)
            cursor.execute(query, {"key": key})
            return [column[0] for column in cursor.description], cursor.fetchmany(MOST_ROWS + 1)
        finally:
            with suppress(Exception):
                cursor.close()
                self.connection.rollback()

    def close(self) -> None:
        with suppress(Exception):
            self.connection.close()


class SiteSqlite(SiteDatabase):
    placeholder = ":key"

    def __init__(self, url: str, ca_file: Path | None, seconds: float) -> None:
        location = Path(url.removeprefix("sqlite://")).resolve().as_uri()
        self.connection = sqlite3.connect(f"{location}?mode=ro", seconds, uri=True, check_same_thread=False)
        # A read-only file would still let a query attach, and so create, another.
        self.connection.set_authorizer(
            lambda action, *_: sqlite3.SQLITE_OK if action in _READING else sqlite3.SQLITE_DENY
        )

    def begin(self, cursor: Any, seconds: float) -> None:
        ends = time.monotonic() + seconds
        self.connection.set_progress_handler(lambda: time.monotonic() > ends, 10_000)

    @staticmethod
    def name_of(error: Exception) -> str:
        return str(getattr(error, "sqlite_errorname", type(error).__name__))


class SitePostgres(SiteDatabase):
    driver, extra = "psycopg", "postgres"

    def __init__(self, url: str, ca_file: Path | None, seconds: float) -> None:
        import psycopg

        tls: dict[str, Any] = {"sslmode": "verify-full", "sslrootcert": str(ca_file)} if ca_file else {}
        # Nothing is prepared, since a pooler may stand in between.
        self.connection = psycopg.connect(
            url, connect_timeout=ceil(seconds), prepare_threshold=None, client_encoding="utf8", **tls
        )
        self.connection.read_only = True

    def begin(self, cursor: Any, seconds: float) -> None:
        cursor.execute(f"SET LOCAL statement_timeout = {ceil(seconds * 1000)}")

    @staticmethod
    def name_of(error: Exception) -> str:
        return type(error).__name__


class SiteMysql(SiteDatabase):
    driver, extra = "pymysql", "mysql"

    def __init__(self, url: str, ca_file: Path | None, seconds: float) -> None:
        import pymysql

        parts = urlsplit(url)
        tls: dict[str, Any] = (
            {"ssl_ca": str(ca_file), "ssl_verify_cert": True, "ssl_verify_identity": True} if ca_file else {}
        )
        self.connection = pymysql.connect(
            host=parts.hostname,
            port=parts.port or 3306,
            user=unquote(parts.username or ""),
            password=unquote(parts.password or ""),
            database=unquote(parts.path.lstrip("/")),
            connect_timeout=ceil(seconds),
            read_timeout=ceil(seconds) + 1,
            init_command="SET SESSION TRANSACTION READ ONLY",
            **tls,
        )

    def begin(self, cursor: Any, seconds: float) -> None:
        if "MariaDB" in self.connection.get_server_info():
            cursor.execute(f"SET SESSION max_statement_time = {seconds:.3f}")
        else:
            cursor.execute(f"SET SESSION max_execution_time = {ceil(seconds * 1000)}")

    @staticmethod
    def name_of(error: Exception) -> str:
        code = error.args[0] if error.args else None
        return f"error {code}" if isinstance(code, int) else type(error).__name__


BY_SCHEME: dict[str, type[SiteDatabase]] = {
    "sqlite": SiteSqlite,
    "postgresql": SitePostgres,
    "postgres": SitePostgres,
    "mysql": SiteMysql,
    "mariadb": SiteMysql,
}
