"""What a load did to one system, and the files that list its rejects and warnings."""

from __future__ import annotations

import logging
from base64 import b64encode
from pathlib import Path

from msgspec import json

from onshelf.errors import OperatorError
from onshelf.union.store.database import StoreError

SHOWN = 5

log = logging.getLogger("onshelf")


class RefusedLoad(OperatorError):
    """The input was read, and the loss guard refused it."""


class LineFile:
    """A file of lines that exists only when there are some. The first few are also kept to show."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.count = 0
        self.first: list[str] = []

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)

    def add(self, message: str, line: bytes = b"") -> None:
        self.count += 1
        if len(self.first) < SHOWN:
            self.first.append(message)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write((line or " ".join(message.split()).encode()) + b"\n")
        except OSError as error:
            raise StoreError(f"cannot write {self.path}: {error.strerror}; nothing was loaded") from None


class LoadSummary:
    """Counts are of records, bibliographic and holdings alike."""

    def __init__(self, system: str, data_dir: Path) -> None:
        self.system = system
        self.added = self.changed = self.unchanged = self.deleted = 0
        self.merged = 0  # new or changed records that share a title with another
        self.items: int | None = None  # that the system has afterwards, unless its records have never had any
        self.skipped = ""  # why the system needed no load
        self.notes: list[str] = []  # about the load as a whole
        self.failure: Exception | None = None  # why nothing of this system changed
        self.rejects = LineFile(data_dir / "rejects" / f"{system}.jsonl")
        self.warnings = LineFile(data_dir / "warnings" / f"{system}.txt")

    @property
    def rejected(self) -> int:
        return self.rejects.count

    def __str__(self) -> str:
        if self.skipped:
            return f"{self.system}: {self.skipped}"
        names = ("added", "changed", "unchanged", "deleted", "rejected", "merged")
        counts = ", ".join(f"{getattr(self, name):,} {name}" for name in names)
        items = "" if self.items is None else f"; {self.items:,} item{'s' * (self.items != 1)} in all"
        return f"{self.system}: {counts}{items}"

    def note(self, what: str, count: int) -> None:
        if count:
            self.notes.append(f"{what}: {count:,}")

    def remarks(self) -> list[str]:
        listings = ("rejects", self.rejects), ("warnings", self.warnings)
        return self.notes + [
            f"{name}: {each.count:,}, in {each.path}" for name, each in listings if each.count
        ]

    def reject(self, message: str, source: str, reason: str, raw: bytes = b"", **position: int) -> None:
        line = {"source": printable(source), **position, "reason": printable(reason)}
        self.rejects.add(printable(message), json.encode({**line, "base64": b64encode(raw).decode()}))


class LoadProgress:
    """Receives news of a load. This base class writes it to the log."""

    def progress(self, step: str, done: int, total: int) -> None:
        """`total` is 0 when it is not known."""

    def inform(self, message: str) -> None:
        log.info("%s", message)

    def warn(self, message: str) -> None:
        log.warning("%s", message)

    def loaded(self, summary: LoadSummary) -> None:
        self.inform(str(summary))
        for remark in summary.remarks():
            self.warn(f"{summary.system}: {remark}")


def printable(text: str) -> str:
    """Replace what cannot be encoded, since file names need not be Unicode."""
    return text.encode(errors="replace").decode()
