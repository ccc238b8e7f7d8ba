"""The base of catalog adapters whose records are loaded into the union catalog."""

from __future__ import annotations

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar

from msgspec import Struct

from onshelf.errors import OperatorError
from onshelf.files import files_under
from onshelf.marc.record import Record
from onshelf.settings.limits import Limits
from onshelf.settings.member import System
from onshelf.settings.root import Settings
from onshelf.settings.section import Section


class HarvestedRecord(Struct, frozen=True):
    """What a source now has under one of its own identifiers. No records means that it was deleted."""

    label: str
    records: tuple[Record, ...] = ()
    fault: str = ""  # why it could not be read; what was loaded under this label is then kept
    warning: str = ""  # what was wrong with records that are loaded all the same


class LoadInput(Struct, frozen=True, kw_only=True):
    """The input of one load."""

    files: tuple[Path, ...] = ()
    harvested_records: Iterable[HarvestedRecord] = ()
    deleted_ids: tuple[str, ...] = ()
    replaces: bool = True  # whether it is everything that the system has
    bookmark: str = ""  # handed back to the feed at the next load


class Feed(ABC):
    """Supplies one system's records.

    Its methods may block. They raise OperatorError for a local fault, and MemberFailure for a remote one.
    """

    Settings: ClassVar[type[Section]]

    def __init__(self, system: System, limits: Limits) -> None:
        assert system.catalog
        self.system = system
        self.settings = system.catalog.settings
        self.limits = limits

    @property
    def has_source(self) -> bool:
        """False for a system that is only ever loaded from files named on the command line."""
        return True

    def is_full_load_due(self, seconds_since_last: float) -> bool:
        """Whether the next load must ask for everything, although there is a bookmark."""
        return False

    @abstractmethod
    def stamp(self) -> str:
        """Identify the source, without using the network.

        When this has changed, a server loads the system at start, and the old bookmark is dropped.
        """

    @abstractmethod
    def deliver(self, bookmark: str) -> LoadInput:
        """Return what has changed since the bookmark, or everything if it is empty."""

    @abstractmethod
    def probe(self) -> str:
        """Check that the source can be read, and describe it in a few words."""


class FileFeed(Feed):
    """A feed whose settings list `files`. They are loaded only when they have changed."""

    @property
    def has_source(self) -> bool:
        return bool(self.settings.files)

    def stamp(self) -> str:
        """Hash the files' sizes, times and bare names, so that moving the installation reloads nothing."""
        facts = self.system.encoding, [(file.name, s.st_size, s.st_mtime_ns) for file, s in self._states()]
        return hashlib.blake2b(ascii(facts).encode(), digest_size=12).hexdigest()

    def content(self) -> str:
        """Hash the files' bytes, which tells a new export from an old one that was copied again."""
        whole = hashlib.sha1(self.system.encoding.encode(), usedforsecurity=False)
        with _reading():
            for file, _ in self._states():
                if not file.is_file():
                    return ""  # a pipe can be read only once
                with file.open("rb") as stream:
                    whole.update(hashlib.file_digest(stream, "sha1").digest())
        return whole.hexdigest()

    def is_empty(self) -> bool:
        """Whether it lists only empty folders and empty files."""
        return all(file.is_file() and not state.st_size for file, state in self._states())

    def modified(self) -> float:
        """Return the time of the newest file."""
        return max((state.st_mtime for _, state in self._states()), default=0)

    def _states(self) -> list[tuple[Path, os.stat_result]]:
        with _reading():
            return [(file, file.stat()) for path in self.settings.files for file in sorted(files_under(path))]


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OperatorError(f"cannot read {error.filename}: {error.strerror}") from None


def loaded_systems(settings: Settings) -> dict[str, System]:
    systems = settings.systems.items()
    return {code: each for code, each in systems if each.catalog and issubclass(each.catalog.cls, Feed)}


def feeds_of(settings: Settings) -> dict[str, Feed]:
    systems = loaded_systems(settings).items()
    return {code: each.catalog.cls(each, settings.limits) for code, each in systems if each.catalog}
