"""A member that sends exports: MARC files, in any of the forms that Onshelf reads."""

from __future__ import annotations

from hashlib import blake2b
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files import Reject, files_under, read_records
from onshelf.settings.section import Section
from onshelf.union.load.feed import Feed, LoadInput


class MarcSettings(Section, frozen=True, kw_only=True):
    files: tuple[Path, ...] = ()  # files or folders that together hold everything the member has


class MarcFiles(Feed):
    Settings = MarcSettings
    settings: MarcSettings

    @property
    def has_source(self) -> bool:
        return bool(self.settings.files)

    def stamp(self) -> str:
        """Of bare names, so that moving the whole installation reloads nothing."""
        try:
            states = [(file, file.stat()) for path in self.settings.files for file in files_under(path)]
        except OSError as error:
            raise OperatorError(f"cannot read {error.filename}: {error.strerror}") from None
        facts = (
            self.member.encoding,
            [(file.name, state.st_size, state.st_mtime_ns) for file, state in states],
        )
        return blake2b(ascii(facts).encode(), digest_size=12).hexdigest()

    def deliver(self, bookmark: str) -> LoadInput:
        if not self.has_source:
            raise OperatorError("its catalog lists no files; add some, or name them after the member's code")
        return LoadInput(files=self.settings.files)

    def probe(self) -> str:
        if not self.has_source:
            return "no files are listed"
        for path in self.settings.files:
            first = next(read_records(path, self.member.encoding, self.limits), None)
            if first is None:
                raise OperatorError(f"{path} holds no records")
            if isinstance(first, Reject):
                return f"the files can be read, but not {first}"
        return "the files can be read"
