"""One member's record and its holdings data, read into an Entry."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime
from hashlib import blake2b

from msgspec.structs import replace

from onshelf import registry
from onshelf.holdings import item_fields, rules
from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect, installed, value_at
from onshelf.holdings.fieldmap import MappedItems
from onshelf.holdings.from_opac import beside_opac
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS
from onshelf.holdings.online import with_record_links
from onshelf.holdings.opac import OpacHolding
from onshelf.holdings.ordering import holding_key, item_key
from onshelf.holdings.owners import LibraryCounts, claimed
from onshelf.holdings.redact import PUBLIC_TAGS, public_record
from onshelf.holdings.serials.statements import statements
from onshelf.holdings.shelving import Shelves
from onshelf.holdings.standard import standard_holdings
from onshelf.marc.record import Field, Record
from onshelf.model import Entry, Holding, Item, Origin, Source, Status
from onshelf.settings.member import System


class HoldingsReader:
    """Reads records in one member's dialect, and by its rules."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.dialect: Dialect = registry.find("dialects", system.dialect)()
        self._mapped = MappedItems(system.fields) if system.fields else Dialect()
        self._tags = HOLDINGS_TAGS | self.dialect.tags | self._mapped.tags
        self._shelf_tags = self._tags - {"856"}
        self._public_tags = PUBLIC_TAGS - self._tags
        self._marking = [dialect for dialect in installed().values() if dialect.suppression]
        self._marking_tags = {place[:3] for dialect in self._marking for place in dialect.suppression}

    def is_hidden(self, record: Record) -> bool:
        """Whether it is deleted or suppressed."""
        if record.is_deleted:
            return True
        if (
            record.is_holdings
            and (locations := record.find("852"))
            and all(map(item_fields.is_hidden, locations))
        ):
            return True
        # A wrong dialect in the configuration must not publish what a system has plainly suppressed.
        return self.dialect.is_suppressed(record) or (
            not self._marking_tags.isdisjoint(record.tags)
            and any(other.is_suppressed(record) and other.claimed(record) for other in self._marking)
        )

    def system_number(self, bib: Record) -> str:
        """Return the system's own number for a record, such as Koha's 999 $c, or "" if it has only a 001.

        Where there is one, it identifies the record: two records may share a 001, and a 001 may change.
        """
        if bib.is_holdings:
            return ""
        place = self.system.circulation_id
        if place and place != "001":
            return self.dialect.plain_id(value_at(bib, place))
        return "" if place else self.dialect.system_number(bib)

    def source(self, bib: Record) -> Source:
        """Return the source that `read` gives, except that a record without 001 is named by its content."""
        source = self._source(bib)
        return source if source.id else replace(source, id=blake2b(bib.pack(), digest_size=8).hexdigest())

    def read(
        self,
        bib: Record,
        mfhd: Sequence[Record] = (),
        opac: Sequence[OpacHolding] = (),
        *,
        origin: Origin,
        as_of: datetime | None,
        unclaimed: LibraryCounts | None = None,
    ) -> Entry | None:
        """Return the record's entry, or None if the record is suppressed or deleted.

        The entry has no holdings if all are suppressed, or belong to libraries that no member claims. Those
        libraries are counted in `unclaimed`. A holdings record can stand in for its missing parent.
        """
        if self.is_hidden(bib):
            return None
        source = self._source(bib)
        reading = ReadContext(self.system, self.dialect.prepare(bib), origin, as_of)
        holdings, left_out = [], []
        for found in self._all_holdings(reading, mfhd, opac):
            member, holding = claimed(self.system, found)
            if member is None:
                left_out.append(holding)
            elif shown := _shown(member, holding, source, reading):
                holdings.append(shown)
        if unclaimed is not None and left_out:
            unclaimed.add(left_out, reading.library_names)
        if len(holdings) > 1:
            holdings.sort(key=holding_key)
        prepared = reading.record.without(self._mapped.tags) if self.system.fields else reading.record
        return Entry(
            source=source,
            record=public_record(prepared, self._public_tags),
            holdings=tuple(holdings),
            warnings=tuple(dict.fromkeys(reading.warnings)),
            owners=self._owners(holdings, source, reading) if self.system.members else (),
        )

    def survey(
        self,
        bib: Record,
        mfhd: Sequence[Record] = (),
        opac: Sequence[OpacHolding] = (),
        *,
        into: LibraryCounts,
    ) -> bool:
        """Count a record's libraries, claimed or not. Return whether it has any holdings data."""
        reading = ReadContext(self.system, self.dialect.prepare(bib), Origin.FILE, None)
        holdings = [held for held in self._all_holdings(reading, mfhd, opac) if not rules.is_bare(held)]
        if not self.is_hidden(bib):
            into.add(holdings, reading.library_names)
        return bool(holdings or reading.withheld)

    def _source(self, bib: Record) -> Source:
        place, own = self.system.circulation_id, bib.id
        other = self.dialect.plain_id(value_at(bib, place)) if place else self.dialect.circulation_id(bib)
        return Source(member=self.system.code, id=own, circulation_id="" if other == own else other)

    def _owners(self, holdings: list[Holding], source: Source, reading: ReadContext) -> tuple[Source, ...]:
        """Return a source for each member that holds something, with the id that its circulation uses."""
        owners: dict[str, Source] = {}
        for holding in holdings:
            if holding.member not in owners:
                member = self.system.owner(holding.owner_code)
                asks_own = not self.system.availability or (member and member.availability)
                own_id = reading.local_ids.get(holding.owner_code) if asks_own else ""
                owners[holding.member] = Source(
                    member=holding.member,
                    id=source.id,
                    circulation_id=own_id if own_id and own_id != source.id else source.circulation_id,
                    system=self.system.code,
                )
        return tuple(owners[code] for code in sorted(owners))

    def _all_holdings(
        self, reading: ReadContext, mfhd: Sequence[Record], opac: Sequence[OpacHolding]
    ) -> list[Holding]:
        """Return every library's holdings, before any member's rules."""
        record = reading.record
        if mfhd or opac or record.is_holdings or not self._shelf_tags.isdisjoint(record.tags):
            found, link_fields = self._holdings(reading, mfhd, opac)
            found = [holding for holding in found if not rules.is_bare(holding)]
        else:
            found, link_fields = [], record.find("856")
        may_be_bare = self.system.bare_records == "held" and not (self.system.is_shared or reading.withheld)
        return with_record_links(found, link_fields, reading, may_be_bare=may_be_bare)

    def _holdings(
        self, reading: ReadContext, mfhd: Sequence[Record], opac: Sequence[OpacHolding]
    ) -> tuple[list[Holding], list[Field]]:
        shelves = Shelves()
        separate = [self.dialect.prepare(record) for record in self.current(mfhd)]
        if mfhd and not separate:
            reading.withhold("852")
        local: list[Holding] = []
        for record in (*separate, reading.record):
            standard, links = self._read_fields(replace(reading, record=record), local)
            # An export that has holdings records may also leave their 852s in the bibliographic record.
            put = shelves.add if separate and record is reading.record else shelves.open
            for holding in standard:
                put(holding)
        for holding in local:
            shelves.add(holding)
        recorded = shelves.holdings()
        if default := self.dialect.default_call_number(reading.record):
            recorded = [replace(h, call_number=h.call_number or default) if h.items else h for h in recorded]
        return beside_opac(recorded, opac, reading) if opac else recorded, links

    def _read_fields(self, reading: ReadContext, local: list[Holding]) -> tuple[list[Holding], list[Field]]:
        """Read the standard's fields, and add what the dialect's own fields say to `local`."""
        record, standard = reading.record, []
        hidden = {name for dialect in installed().values() for name in dialect.suppressed_holdings(record)}
        for field in record.find(*self._tags):
            if hidden and not hidden.isdisjoint(value.strip() for _, value in field.subfields):
                reading.withhold(field.tag)
                continue
            dialect = self._mapped if field.tag in self._mapped.tags else self.dialect
            if field.tag in dialect.tags and dialect.claims(field):
                local += dialect.holdings(field, reading)
            elif field.tag in HOLDINGS_TAGS:
                standard.append(field)
        return standard_holdings(standard, reading)

    def current(self, mfhd: Sequence[Record]) -> list[Record]:
        """The holdings records that are not repeats, and not deleted or suppressed by then."""
        # An id alone names no record: Symphony gives each its parent's, and a long one is sent in parts.
        kept: dict[str, dict[tuple[str, ...], Record]] = {}
        for record in mfhd:
            namesakes, location = kept.setdefault(record.id, {}), record.control("852")
            if not self.is_hidden(record):
                namesakes[tuple(record.data)] = record
            elif record.id:
                kept[record.id] = {
                    key: other
                    for key, other in namesakes.items()
                    if location and other.control("852") != location
                }
        return [record for namesakes in kept.values() for record in namesakes.values()]


def _shown(member: System, holding: Holding, source: Source, reading: ReadContext) -> Holding | None:
    """Return the holding with its statements, as its member's rules show it, or None if they hide it."""

    def warn(problem: str) -> None:
        reading.report(f"holding {holding.id}, {problem}" if holding.id else problem)

    held = statements(holding.marc, holding.leader, warn) if holding.marc else ()
    holding = replace(holding, record_id=source.id, statements=held)
    shown = holding if rules.is_bare(holding) else rules.apply(member, holding)
    if shown is None or not shown.items:
        return shown
    items = [_dated(item, reading) for item in shown.items]
    return replace(shown, items=tuple(sorted(items, key=item_key) if len(items) > 1 else items))


def _dated(item: Item, reading: ReadContext) -> Item:
    """Say where a stated status came from, and when."""
    if item.status is Status.UNKNOWN and not item.status_text:
        return item
    source = reading.origin if item.source is Origin.NONE else item.source
    return replace(item, source=source, as_of=item.as_of or reading.as_of)
