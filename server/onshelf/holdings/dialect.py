"""The base of the adapters that read a library system's own holdings fields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache

from onshelf import registry
from onshelf.holdings.context import ReadContext
from onshelf.marc.record import Field, Record
from onshelf.model import Holding


class Dialect:
    """Standard holdings fields are read for every dialect. A subclass adds what its system does besides."""

    tags: frozenset[str] = frozenset()  # of the fields that `claims` is asked about
    id_field = ""  # where the circulation system's record id is, such as "999c", if not in 001
    suppression: Mapping[str, tuple[str, ...]] = {}  # a tag and code, and the values that hide the record

    def claims(self, field: Field) -> bool:
        """Whether the field is this system's. Tags are reused, so look at its subfields."""
        return False

    def holdings(self, field: Field, reading: ReadContext) -> Iterable[Holding]:
        """What one claimed field says. An item is a holding of one item: neighbours are joined later."""
        return ()

    def prepare(self, record: Record) -> Record:
        """The record as it should be read: with packed fields unpacked, say, or hidden ones left out."""
        return record

    def is_suppressed(self, record: Record) -> bool:
        return any(
            field.get(place[3]).lower() in values
            for place, values in self.suppression.items()
            for field in record.find(place[:3])
        )

    def suppressed_holdings(self, record: Record) -> set[str]:
        """The ids of the embedded holdings that are suppressed. Asked of every installed dialect."""
        return set()

    def system_number(self, record: Record) -> str:
        """Return the system's own number for the record, if it keeps one apart from the 001."""
        return self.plain_id(value_at(record, self.id_field)) if self.id_field else ""

    def circulation_id(self, record: Record) -> str:
        """Return the id by which the circulation system knows the record. Empty means its 001."""
        return self.system_number(record)

    def plain_id(self, recorded: str) -> str:
        """A record's or item's id as the circulation system wants it."""
        return recorded

    def default_call_number(self, record: Record) -> str:
        """For holdings of items that have none of their own."""
        return ""

    def claimed(self, record: Record) -> list[Field]:
        if self.tags.isdisjoint(record.tags):
            return []
        return [field for field in record.find(*self.tags) if self.claims(field)]


def value_at(record: Record, place: str) -> str:
    """The first text at a place such as "001" or "907a"."""
    tag, code = place[:3], place[3:]
    if not code:
        return record.control(tag).strip()
    return next((value for field in record.find(tag) if (value := field.get(code))), "")


@cache
def installed() -> dict[str, Dialect]:
    return {name: registry.find("dialects", name)() for name in registry.names("dialects")}
