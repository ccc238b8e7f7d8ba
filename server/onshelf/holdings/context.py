"""The state that the readers of one record's fields share."""

from __future__ import annotations

from datetime import date, datetime

from msgspec import Struct

from onshelf.holdings.status_text import read_date, read_status
from onshelf.marc.record import Record
from onshelf.model import Origin, Status
from onshelf.settings.member import System


class ReadContext(Struct, frozen=True):
    """The record being read, and what its fields have said besides holdings.

    Each holdings record is read with a copy that has that record. The copies share their lists and dicts.
    """

    system: System
    record: Record
    origin: Origin
    as_of: datetime | None
    warnings: list[str] = []
    withheld: list[str] = []  # the tags of suppressed fields
    library_names: dict[str, str] = {}  # by code, where the record gives both
    local_ids: dict[str, str] = {}  # each institution's own id for a network's record, by its code

    def withhold(self, tag: str) -> None:
        """Note that a holding or an item is suppressed, so that the record does not count as bare."""
        self.withheld.append(tag)

    def warn(self, tag: str, problem: str) -> None:
        """Warn about a field. Warnings are logged and printed, so never quote a staff subfield in one."""
        self.report(f"field {tag}: {problem}")

    def report(self, problem: str) -> None:
        self.warnings.append(f"record {self.record.id or 'without 001'}, {problem}")

    def due_date(self, tag: str, text: str) -> date | None:
        """Read a date in the order that `day_first` gives. Warn if that is not set and the order matters."""
        if not text:
            return None
        day_first = self.system.day_first
        due = read_date(text, day_first=bool(day_first))
        if due and day_first is None and due != read_date(text, day_first=True):
            self.warn(tag, f'"{text}" was read with the month first; set day_first to say which is right')
        return due

    def status(self, wording: str) -> tuple[Status, date | None]:
        """Read the status and due date in text such as "DUE 03-05-27", following `day_first`."""
        return read_status(wording, day_first=bool(self.system.day_first))
