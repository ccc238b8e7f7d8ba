"""The store in PostgreSQL, shared by several nodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache

import psycopg
from psycopg.conninfo import conninfo_to_dict

from onshelf.union.store.database import Database, Row, StoreError

_WRITER_LOCK = int.from_bytes(b"onshelf")
_SERVING_LOCK = int.from_bytes(b"Onsh")  # shared by the connections that serve searches
_IS_SERVED = f"""
SELECT 1 FROM pg_locks WHERE locktype = 'advisory' AND classid = 0 AND objid = {_SERVING_LOCK}
AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
"""

# So that a vanished server is noticed. The URL may say otherwise.
_CONNECTION_DEFAULTS = {
    "application_name": "onshelf",
    "client_encoding": "utf8",
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
}

# Every query has an index, but a table that was small when it was analysed would be read whole.
# The keepalives free the writer's lock when a node dies in the middle of a load.
_SESSION = """
SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off; SET jit = off;
SET tcp_keepalives_idle = 30; SET tcp_keepalives_interval = 10; SET tcp_keepalives_count = 3
"""

# A load fills tables within one transaction, which autovacuum cannot see. Left to believe that a system
# has no rows, the planner would read all that it has for each batch.
_ROWS_TO_ANALYSE, _GROWTH_TO_ANALYSE = 2000, 3

_SPELLINGS = (
    (" IN ?", " = ANY(?)"),
    ("?", "%s"),
    (" INTEGER", " BIGINT"),
    (" BLOB", " BYTEA"),
    (" WITHOUT ROWID", ""),
)


@lru_cache(maxsize=256)
def _respell(sql: str) -> bytes:
    for ours, theirs in _SPELLINGS:
        sql = sql.replace(ours, theirs)
    return sql.encode()


class Postgres(Database):
    def __init__(self, url: str, timeout: float | None = None) -> None:
        try:
            options = {**_CONNECTION_DEFAULTS, **conninfo_to_dict(url)}
        except psycopg.Error:
            # The library's message may quote the password.
            raise StoreError("store.url is not a valid PostgreSQL URL") from None
        self.name = "PostgreSQL"
        self._added: Counter[str] = Counter()  # rows, by table
        self._next_analysis: dict[str, int] = {}
        try:
            self._connection = psycopg.connect(psycopg.conninfo.make_conninfo("", **options), autocommit=True)
            self._connection.execute(
                f"{_SESSION}; SET statement_timeout = {int((timeout or 0) * 1000)}".encode()
            )
            if timeout:
                self._connection.execute("SELECT pg_advisory_lock_shared(%s)", [_SERVING_LOCK])
        except psycopg.Error as error:
            raise self._failure(error) from error

    def run(self, sql: str, *parameters: object) -> list[Row]:
        try:
            cursor = self._connection.execute(_respell(sql), parameters, prepare=False, binary=True)
            return cursor.fetchall() if cursor.description else []
        except psycopg.Error as error:
            raise self._failure(error) from error

    def run_for_each(self, sql: str, rows: Sequence[Row]) -> None:
        if not rows:
            return
        try:
            self._connection.cursor().executemany(_respell(sql), rows)
        except psycopg.Error as error:
            raise self._failure(error) from error

    def insert(self, table: str, rows: Sequence[Row]) -> None:
        if not rows:
            return
        try:
            with self._connection.cursor().copy(f"COPY {table} FROM STDIN".encode()) as copy:
                for row in rows:
                    copy.write_row(row)
        except psycopg.Error as error:
            raise self._failure(error) from error
        self._added[table] += len(rows)
        if self._added[table] >= self._next_analysis.get(table, _ROWS_TO_ANALYSE):
            self.run(f"ANALYZE {table}")
            self._next_analysis[table] = self._added[table] * _GROWTH_TO_ANALYSE

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Each system is loaded in a savepoint. The planner knows nothing of its rows, so count afresh."""
        self._added.clear()
        self._next_analysis.clear()
        with super().savepoint():
            yield

    def has_table(self, table: str) -> bool:
        # Unlike to_regclass, this sees a table that was made while we waited for the lock.
        sql = "SELECT 1 FROM pg_tables WHERE tablename = ? AND schemaname = current_schema()"
        return bool(self.run(sql, table))

    def is_served(self) -> bool:
        return bool(self.run(_IS_SERVED))

    def close(self) -> None:
        self._connection.close()

    def _begin_writing(self) -> None:
        self.run("BEGIN ISOLATION LEVEL READ COMMITTED")
        self.run("SELECT pg_advisory_xact_lock(?)", _WRITER_LOCK)

    def _begin_reading(self) -> None:
        self.run("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def _failure(self, error: Exception) -> StoreError:
        return StoreError(f"the store in {self.name}: {str(error).partition(chr(10))[0]}")
