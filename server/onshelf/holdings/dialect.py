"""The base class of the adapters that read a library system's own holdings fields."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from onshelf import registry
from onshelf.holdings.context import ReadContext
from onshelf.marc.record import Field, Record
from onshelf.model import Holding
from onshelf.settings.member import System


class Dialect:
    """Reads what one library system writes besides the standard holdings fields, which are always read.

    The reader calls `prepare`, then offers each field with one of `tags` to `claims`, and passes the claimed
    fields to `read`.
    """

    tags: frozenset[str] = frozenset()
    id_field = ""  # where the system keeps its own record number, such as "999c"
    suppression: Mapping[str, tuple[str, ...]] = {}  # a tag and code, and the values that hide the record

    def configure(self, system: System) -> None:
        """Take any settings that the dialect needs. An instance that only detects is not given any."""

    def prepare(self, record: Record) -> Record:
        """Return the record as it should be read, with packed fields unpacked and stale ones removed."""
        return record

    def claims(self, field: Field) -> bool:
        """Return whether this system wrote the field. Systems reuse tags, so look at its subfields."""
        return False

    def read(self, fields: Sequence[Field], context: ReadContext) -> Iterable[Holding]:
        """Return what a record's claimed fields say. Override this if the fields depend on one another."""
        return [holding for field in fields for holding in self.holdings(field, context)]

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        """Return what one field says. Give an item as a holding of one item; the reader joins them."""
        return ()

    def check(self, context: ReadContext) -> None:
        """Warn about anything in the bibliographic record that a setting should decide."""

    def is_suppressed(self, record: Record) -> bool:
        for place, values in self.suppression.items():
            for field in record.find(place[:3]):
                if field.get(place[3]).lower() in values:
                    return True
        return False

    def suppressed_holdings(self, record: Record) -> set[str]:
        """Return the ids of the record's suppressed holdings. Every installed dialect is asked."""
        return set()

    def system_number(self, record: Record) -> str:
        """Return the system's own number for the record, if it keeps one apart from the 001."""
        return self.plain_id(value_at(record, self.id_field)) if self.id_field else ""

    def circulation_id(self, record: Record) -> str:
        """Return the id by which the circulation system knows the record. Empty means its 001."""
        return self.system_number(record)

    def plain_id(self, recorded: str) -> str:
        """Return a record's or an item's id in the form that the circulation system wants."""
        return recorded

    def default_call_number(self, record: Record) -> str:
        """Return the call number for items that have none of their own."""
        return ""

    def location_advice(self, locations: Mapping[str, int]) -> str:
        """Return what an operator should check about the locations that have items on the shelf."""
        return ""

    def claimed(self, record: Record) -> list[Field]:
        if self.tags.isdisjoint(record.tags):
            return []
        return [field for field in record.find(*self.tags) if self.claims(field)]


def value_at(record: Record, place: str) -> str:
    """Return the first text at a place such as "001" or "907a"."""
    tag, code = place[:3], place[3:]
    if not code:
        return record.control(tag).strip()
    return next((value for field in record.find(tag) if (value := field.get(code))), "")


@cache
def installed() -> dict[str, Dialect]:
    return {name: registry.find("dialects", name)() for name in registry.names("dialects")}
