"""What a load did to one member, and the files that list its rejects and warnings."""

from __future__ import annotations

from base64 import b64encode
from pathlib import Path

from msgspec import json

from onshelf.union.store.database import StoreError

SHOWN = 5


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

    def __init__(self, member: str, data_dir: Path) -> None:
        self.member = member
        self.added = self.changed = self.unchanged = self.deleted = 0
        self.merged = 0  # new or changed records that share a title with another
        self.notes: list[str] = []  # about the load as a whole
        self.failure: Exception | None = None  # why nothing of this member changed
        self.rejects = LineFile(data_dir / "rejects" / f"{member}.jsonl")
        self.warnings = LineFile(data_dir / "warnings" / f"{member}.txt")

    @property
    def rejected(self) -> int:
        return self.rejects.count

    def __str__(self) -> str:
        counts = ("added", "changed", "unchanged", "deleted", "rejected", "merged")
        return f"{self.member}: " + ", ".join(f"{getattr(self, name):,} {name}" for name in counts)

    def note(self, what: str, count: int) -> None:
        if count:
            self.notes.append(f"{what}: {count:,}")

    def remarks(self) -> list[str]:
        listings = ("rejects", self.rejects), ("warnings", self.warnings)
        return self.notes + [
            f"{name}: {each.count:,}, in {each.path}" for name, each in listings if each.count
        ]

    def reject(self, message: str, source: str, reason: str, raw: bytes = b"", **position: int) -> None:
        line = {"source": _printable(source), **position, "reason": _printable(reason)}
        self.rejects.add(_printable(message), json.encode({**line, "base64": b64encode(raw).decode()}))


def _printable(text: str) -> str:
    """File names need not be Unicode."""
    return text.encode(errors="replace").decode()
