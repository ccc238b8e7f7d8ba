"""Divides a shared system's holdings among its members, and counts the libraries that records name.

A holding names its owner at one or two levels. `owner_code` is the institution, where the record gives one
(852 $a, AVA $a). Below it is the library: `library_code`, or the location in a system that has only
locations. A member may claim either, and a claim on the institution comes first.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from zlib import crc32

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.links import ONLINE
from onshelf.model import Holding, Source
from onshelf.settings.member import System

NO_LIBRARY = "(no library)"


class OwningLibrary(Struct, frozen=True):
    code: str
    name: str  # empty unless the records give one
    records: int
    items: int


def library_of(holding: Holding) -> str:
    return holding.library_code or holding.location_code


def claimed(system: System, holding: Holding) -> tuple[System | None, Holding]:
    """Return the member that owns a holding, if any, and the holding marked with its member and code."""
    if not system.members:
        return system, holding
    for code in (holding.owner_code, library_of(holding)):
        if member := system.owner(code):
            return member, replace(holding, member=member.code, owner_code=code)
    return None, holding


def barcode_hash(barcode: str) -> bytes:
    return crc32(barcode.lstrip("0").casefold().encode(errors="replace")).to_bytes(4)


def member_sources(
    holdings: list[Holding], left_out: list[Holding], source: Source, context: ReadContext
) -> tuple[Source, ...]:
    """Return a source for each member that holds something, with the id that its circulation system uses."""
    system, sources = context.system, []
    items = (item for each in (*holdings, *left_out) for item in each.items) if system.availability else ()
    hashes = b"".join(barcode_hash(item.barcode) for item in items if item.barcode)
    for code, owner in sorted({holding.member: holding.owner_code for holding in holdings}.items()):
        member = system.owner(owner)
        is_asked_apart = not system.availability or (member and member.availability)
        own_id = context.local_ids.get(owner, "") if is_asked_apart else ""
        circulation_id = own_id if own_id not in ("", source.id) else source.circulation_id
        sources.append(
            Source(
                member=code,
                id=source.id,
                circulation_id=circulation_id,
                system=system.code,
                barcode_hashes=hashes,
            )
        )
    return tuple(sources)


def with_owner_names(holdings: list[Holding], context: ReadContext) -> list[Holding]:
    """Put the institution before each location, if one member's record has several or is a network's."""
    owners = {holding.owner_code for holding in holdings} - {""}
    if context.system.is_shared or not (len(owners) > 1 or context.local_ids):
        return holdings
    return [
        holding
        if holding.owner_code in ("", holding.location, *holding.location.replace("/", " ").split())
        or holding.location.startswith(f"{holding.owner_code} ")
        else replace(holding, location=f"{holding.owner_code} {holding.location}".strip())
        for holding in holdings
    ]


class LibraryCounts(Struct):
    """Counts records and items by owning library. Counts made in several processes add up with `update`."""

    # The keys are an institution and a library. A key without a library counts the whole institution.
    records: Counter[tuple[str, str]] = field(default_factory=Counter)
    items: Counter[tuple[str, str]] = field(default_factory=Counter)
    names: dict[str, str] = {}

    def add(self, holdings: Iterable[Holding], names: Mapping[str, str]) -> None:
        """Count the holdings of one record."""
        seen = set()
        for holding in holdings:
            institution, library = holding.owner_code, library_of(holding) or NO_LIBRARY
            for key in {(institution, library), (institution, "" if institution else library)}:
                self.items[key] += len(holding.items)
                seen.add(key)
        self.records.update(seen)
        self.names.update((code, name) for code, name in names.items() if name)

    def update(self, other: LibraryCounts) -> None:
        self.records.update(other.records)
        self.items.update(other.items)
        self.names.update(other.names)

    def libraries(self) -> list[OwningLibrary]:
        """Return every owner, the largest first: an institution where the records name one."""
        return self._listed(by_institution=True)

    def proposed_members(self) -> list[OwningLibrary]:
        """Return the owners that a new configuration should have as members, the largest first.

        They are institutions if the records mostly name one and there are several, and libraries otherwise.
        """
        named = [count for (institution, library), count in self.records.items() if not library]
        others = sum(
            n for (institution, code), n in self.records.items() if not institution and code != ONLINE
        )
        found = self._listed(by_institution=len(named) > 1 and sum(named) > others)
        return [library for library in found if library.code not in (ONLINE, NO_LIBRARY)]

    def summary(self, most: int = 10) -> str:
        """Return a line such as "BIR (12 records, 30 items), CED (1 record)". It is empty if none counted."""
        found = self.libraries()
        parts = [f"{library.code} ({_amounts(library)})" for library in found[:most]]
        return ", ".join(parts) + (f" and {len(found) - most:,} more" if len(found) > most else "")

    def _listed(self, *, by_institution: bool) -> list[OwningLibrary]:
        records: Counter[str] = Counter()
        items: Counter[str] = Counter()
        for key, count in self.records.items():
            institution, library = key
            if bool(library) != bool(institution and by_institution):
                records[library or institution] += count
                items[library or institution] += self.items[key]
        order = sorted(records, key=lambda code: (-records[code], code))
        return [OwningLibrary(code, self.names.get(code, ""), records[code], items[code]) for code in order]


def _amounts(library: OwningLibrary) -> str:
    counts = ((library.records, "record"), (library.items, "item"))
    return ", ".join(f"{count:,} {noun}{'s' * (count > 1)}" for count, noun in counts if count)
