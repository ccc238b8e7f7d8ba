"""The interface that lets SQLite and PostgreSQL run the same SQL."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from onshelf.errors import OperatorError

Row = tuple[Any, ...]


class StoreError(OperatorError):
    """The store or its index cannot be read or written. The connection is of no further use."""


class Database(ABC):
    """Parameters are written `?`, and `IN ?` takes a list. Errors are raised as StoreError."""

    name: str  # for messages, so it holds no password

    @abstractmethod
    def run(self, sql: str, *parameters: object) -> list[Row]: ...

    @abstractmethod
    def run_for_each(self, sql: str, rows: Sequence[Row]) -> None:
        """Run a statement that returns nothing, once with each row as its parameters."""

    @abstractmethod
    def insert(self, table: str, rows: Sequence[Row]) -> None:
        """Add whole rows in the fastest way that the engine has."""

    @abstractmethod
    def has_table(self, table: str) -> bool: ...

    @abstractmethod
    def is_served(self) -> bool:
        """Whether a server, in any process, has a connection open for searches."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _begin_writing(self) -> None: ...

    @abstractmethod
    def _begin_reading(self) -> None: ...

    def damage(self) -> list[str]:
        """Return the faults that the engine finds in its own files, if it can look for them."""
        return []

    def value(self, sql: str, *parameters: object) -> Any:
        """Return the first value of the first row, or None."""
        rows = self.run(sql, *parameters)
        return rows[0][0] if rows else None

    def column(self, sql: str, *parameters: object) -> list[Any]:
        return [row[0] for row in self.run(sql, *parameters)]

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Run a transaction. It waits for any other writer, in any process, and delays no reader."""
        self._begin_writing()
        with self._ending("COMMIT", "ROLLBACK"):
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Read the store as it is now, whatever is written meanwhile."""
        self._begin_reading()
        with self._ending("COMMIT", "ROLLBACK"):
            yield

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        self.run("SAVEPOINT part")
        with self._ending("RELEASE part", "ROLLBACK TO part"):
            yield

    @contextmanager
    def _ending(self, keep: str, undo: str) -> Iterator[None]:
        try:
            yield
        except (StoreError, KeyboardInterrupt):
            # The engine may have rolled back by itself, and the first error is the one to report.
            with suppress(StoreError):
                self.run(undo)
            raise
        except BaseException:
            self.run(undo)
            raise
        self.run(keep)
