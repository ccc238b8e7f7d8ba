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
from onshelf.holdings.links import ONLINE, gives_access, is_online, read_links
from onshelf.holdings.opac import OpacHolding
from onshelf.holdings.ordering import holding_key, item_key
from onshelf.holdings.redact import PUBLIC_TAGS, public_record
from onshelf.holdings.serials.statements import statements
from onshelf.holdings.shelving import Shelves
from onshelf.holdings.standard import standard_holdings
from onshelf.marc.record import Record
from onshelf.model import Entry, Holding, Item, Link, Origin, Source, Status
from onshelf.settings.member import Member


class HoldingsReader:
    """Reads records in one member's dialect, and by its rules."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.dialect: Dialect = registry.find("dialects", member.dialect)()
        self._mapped = MappedItems(member.fields) if member.fields else Dialect()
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

    def source(self, bib: Record) -> Source:
        """As `read` gives it, but a record without 001 is named by its content."""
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
    ) -> Entry | None:
        """None when the record is suppressed or deleted; without holdings when all that it has are.

        A holdings record can stand in for its parent.
        """
        if self.is_hidden(bib):
            return None
        source = self._source(bib)
        prepared = self.dialect.prepare(bib)
        reading = ReadContext(self.member, prepared, origin, as_of)
        if mfhd or opac or bib.is_holdings or not self._shelf_tags.isdisjoint(prepared.tags):
            found, links = self._holdings(reading, mfhd, opac)
        else:
            found, links = [], read_links(prepared.find("856"), reading)
        holdings = [shown for holding in found if (shown := self._shown(holding, source, reading))]
        if len(holdings) > 1:
            holdings.sort(key=holding_key)
        if self.member.fields:
            prepared = prepared.without(self._mapped.tags)
        return Entry(
            source=source,
            record=public_record(prepared, self._public_tags),
            holdings=self._with_own_links(holdings, links, source, reading),
            warnings=tuple(dict.fromkeys(reading.warnings)),
        )

    def _source(self, bib: Record) -> Source:
        place, own = self.member.circulation_id, bib.id
        other = self.dialect.plain_id(value_at(bib, place)) if place else self.dialect.circulation_id(bib)
        return Source(member=self.member.code, id=own, circulation_id="" if other == own else other)

    def _holdings(
        self, reading: ReadContext, mfhd: Sequence[Record], opac: Sequence[OpacHolding]
    ) -> tuple[list[Holding], tuple[Link, ...]]:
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

    def _read_fields(
        self, reading: ReadContext, local: list[Holding]
    ) -> tuple[list[Holding], tuple[Link, ...]]:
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

    def _shown(self, holding: Holding, source: Source, reading: ReadContext) -> Holding | None:
        def warn(problem: str) -> None:
            reading.report(f"holding {holding.id}, {problem}" if holding.id else problem)

        held = statements(holding.marc, holding.leader, warn) if holding.marc else ()
        holding = replace(holding, record_id=source.id, statements=held)
        if rules.is_bare(holding):
            return None
        shown = rules.apply(self.member, holding)
        if shown is None:
            reading.withhold("852")
        if shown is None or not shown.items:
            return shown
        items = [_dated(item, reading) for item in shown.items]
        return replace(shown, items=tuple(sorted(items, key=item_key) if len(items) > 1 else items))

    def _with_own_links(
        self, holdings: list[Holding], links: tuple[Link, ...], source: Source, reading: ReadContext
    ) -> tuple[Holding, ...]:
        """Add the bibliographic record's links, and a bare holding if the record has no holdings data."""
        bare = Holding(member=source.member, record_id=source.id)
        if holdings and links:
            shown = {link.url for holding in holdings for link in holding.links}
            links = tuple(link for link in links if link.url not in shown)
        at = next((at for at, holding in enumerate(holdings) if is_online(holding)), None) if links else None
        if at is None and any(map(gives_access, links)):
            online = rules.apply(
                self.member, replace(bare, location=ONLINE, location_code=ONLINE, links=links)
            )
            return (*holdings, online) if online else tuple(holdings)
        if not holdings and not reading.withheld:
            holdings = [bare]
        if holdings and links:
            holdings[at or 0] = replace(holdings[at or 0], links=holdings[at or 0].links + links)
        return tuple(holdings)


def _dated(item: Item, reading: ReadContext) -> Item:
    """Say where a stated status came from, and when."""
    if item.status is Status.UNKNOWN and not item.status_text:
        return item
    source = reading.origin if item.source is Origin.NONE else item.source
    return replace(item, source=source, as_of=item.as_of or reading.as_of)
