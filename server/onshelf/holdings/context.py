"""What the readers of one record's fields share."""

from __future__ import annotations

from datetime import date, datetime

from msgspec import Struct

from onshelf.holdings.status_text import read_date
from onshelf.marc.record import Record
from onshelf.model import Origin
from onshelf.settings.member import System


class ReadContext(Struct, frozen=True):
    """One record as it is being read."""

    system: System
    record: Record
    origin: Origin
    as_of: datetime | None
    warnings: list[str] = []
    withheld: list[str] = []  # the tags of suppressed fields
    library_names: dict[str, str] = {}  # by code, where the record gives both
    local_ids: dict[str, str] = {}  # each institution's own id of a network's record, by its code

    def withhold(self, tag: str) -> None:
        """Say that a holding or an item is suppressed, so that the record is not taken to have no data."""
        self.withheld.append(tag)

    def warn(self, tag: str, problem: str) -> None:
        """Warnings are logged and printed, so never quote a staff subfield in one."""
        self.report(f"field {tag}: {problem}")

    def report(self, problem: str) -> None:
        self.warnings.append(f"record {self.record.id or 'without 001'}, {problem}")

    def due_date(self, tag: str, text: str) -> date | None:
        """A date that each site writes in its own order."""
        day_first = self.system.day_first
        due = read_date(text, day_first=bool(day_first))
        if due and day_first is None and due != read_date(text, day_first=True):
            self.warn(tag, f'"{text}" was read with the month first; set day_first to say which is right')
        return due
