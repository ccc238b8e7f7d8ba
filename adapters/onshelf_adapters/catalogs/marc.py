"""A system that sends exports: MARC files, in any of the forms that Onshelf reads."""

from __future__ import annotations

from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files import Reject, read_records
from onshelf.settings.section import Section
from onshelf.union.load.feed import FileFeed, LoadInput


class MarcSettings(Section, frozen=True, kw_only=True):
    files: tuple[Path, ...] = ()  # files or folders that together hold everything the system has


class MarcFiles(FileFeed):
    Settings = MarcSettings
    settings: MarcSettings

    def deliver(self, bookmark: str) -> LoadInput:
        if not self.has_source:
            raise OperatorError("its catalog lists no files; add some, or name them after the member's code")
        return LoadInput(files=self.settings.files)

    def probe(self) -> str:
        if not self.has_source:
            return "no files are listed"
        for path in self.settings.files:
            first = next(read_records(path, self.system.encoding, self.limits), None)
            if first is None:
                raise OperatorError(f"{path} holds no records")
            if isinstance(first, Reject):
                return f"the files can be read, but not {first}"
        return "the files can be read"
