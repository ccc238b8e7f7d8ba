"""Reads one system's record and its holdings data into an Entry."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from hashlib import blake2b
from itertools import compress, count

from msgspec.structs import replace

from onshelf import registry
from onshelf.holdings import item_fields, rules
from onshelf.holdings.action_notes import with_record_actions
from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect, installed, value_at
from onshelf.holdings.field_924 import Field924
from onshelf.holdings.fieldmap import MappedFields
from onshelf.holdings.from_opac import with_opac
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS
from onshelf.holdings.online import with_record_links
from onshelf.holdings.opac import OpacHolding
from onshelf.holdings.ordering import in_shelf_order, item_key
from onshelf.holdings.owners import LibraryCounts, claimed, member_sources, with_owner_names
from onshelf.holdings.parts_of_hosts import possible_holders, read_hosts, with_hosts
from onshelf.holdings.redact import PUBLIC_TAGS, public_record
from onshelf.holdings.serials.statements import statements
from onshelf.holdings.shelving import join, without_former_places
from onshelf.holdings.standard import standard_holdings
from onshelf.marc.description import clean
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.model import Entry, Holding, Item, Origin, Source, Status
from onshelf.settings.member import System

_MAY_NEED_CLEANING = re.compile("[&<¬\x88\x89\x98\x9c]")


class HoldingsReader:
    """Reads records in one system's dialect, and divides their holdings among its members.

        reader = HoldingsReader(system)
        entry = reader.read(bib, holdings_records, origin=Origin.FILE, as_of=exported)

    Each field goes to the field map, the dialect, the 924 reader or `standard_holdings`: the first that
    claims it. `Shelves` joins what they say of one holding or item. Then each holding goes to its owner,
    whose `rules` apply, and `public_record` removes the staff data.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.dialect: Dialect = registry.find("dialects", system.dialect)()
        self.dialect.configure(system)
        mapped = MappedFields(system.fields) if system.fields else Dialect()
        self._mapped_tags = mapped.tags
        self._claimants: dict[str, list[Dialect]] = {tag: [] for tag in HOLDINGS_TAGS}
        for claimant in (mapped, self.dialect, Field924()):
            for tag in claimant.tags:
                self._claimants.setdefault(tag, []).append(claimant)
        self._shelf_tags = self._claimants.keys() - {"856"}
        self._public_tags = PUBLIC_TAGS.union(system.public_notes) - self._claimants.keys()
        self._marking = [
            dialect for name, dialect in installed().items() if dialect.suppression and name != system.dialect
        ]
        self._hiding = [
            each
            for each in installed().values()
            if type(each).suppressed_holdings is not Dialect.suppressed_holdings
        ]
        self._marking_tags = {place[:3] for dialect in self._marking for place in dialect.suppression}

    def read(
        self,
        bib: Record,
        mfhd: Sequence[Record] = (),
        opac: Sequence[OpacHolding] = (),
        *,
        origin: Origin,
        as_of: datetime | None,
        unclaimed: LibraryCounts | None = None,
        host_owners: Sequence[str] = (),
    ) -> Entry | None:
        """Return the record's entry, or None if the record is suppressed or deleted.

        The entry has no holdings if all are suppressed, or belong to libraries that no member claims. Those
        libraries are counted in `unclaimed`. A holdings record can stand in for its missing parent.
        In a shared system, a part with no holdings of its own goes to `host_owners`: the `owner_code`s of its
        hosts' holdings.
        """
        if self.is_hidden(bib):
            return None
        source, record = self._source(bib), self.dialect.prepare(bib)
        context = ReadContext(self.system, record, origin, as_of)
        self.dialect.check(context)
        holdings, left_out = [], []
        for found in self._all_holdings(context, mfhd, opac, host_owners):
            member, holding = claimed(self.system, found)
            if member is None:
                left_out += [] if rules.is_bare(holding) else [holding]  # a part may yet get its host's owner
            elif shown := _shown(member, holding, source, context):
                holdings.append(shown)
        if unclaimed is not None and left_out:
            unclaimed.add(left_out, context.library_names)
        holdings = in_shelf_order(holdings)
        if "583" in record.tags and not record.is_holdings:
            holdings = with_record_actions(holdings, _cleaned(record.find("583")), self.system)
        if hosts := read_hosts(record):
            holdings = with_hosts(holdings, hosts)
        return Entry(
            source=source,
            record=public_record(
                record.without(self._mapped_tags) if self._mapped_tags else record, self._public_tags
            ),
            holdings=tuple(holdings),
            warnings=tuple(dict.fromkeys(context.warnings)),
            owners=member_sources(holdings, left_out, source, context) if self.system.members else (),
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
        context = ReadContext(self.system, self.dialect.prepare(bib), Origin.FILE, None)
        holdings = [held for held in self._all_holdings(context, mfhd, opac) if not rules.is_bare(held)]
        if not self.is_hidden(bib):
            into.add(holdings, context.library_names)
        return bool(holdings or context.withheld)

    def is_hidden(self, record: Record) -> bool:
        """Return whether the record is deleted or suppressed."""
        if record.is_deleted:
            return True
        locations = record.find("852") if record.is_holdings else None
        if locations and all(map(item_fields.is_hidden, locations)):
            return True
        # A wrong dialect in the configuration must not publish what a system has plainly suppressed.
        return self.dialect.is_suppressed(record) or (
            not self._marking_tags.isdisjoint(record.tags)
            and any(other.is_suppressed(record) and other.claimed(record) for other in self._marking)
        )

    def is_surely_held(self, bib: Record) -> bool:
        """Return True if a record that is not hidden, and came alone, is sure to have a holding.

        This is much faster than `read`. False means only that the record must be read to tell.
        """
        system = self.system
        is_plain = system.bare_records == "held" and not (system.members or system.rules)
        return is_plain and self._shelf_tags.isdisjoint(bib.tags)

    def claimant(self, field: Field) -> Dialect | None:
        """Return the map or dialect that reads a field, if any does."""
        for each in self._claimants.get(field.tag, ()):
            if each.claims(field):
                return each
        return None

    def system_number(self, bib: Record) -> str:
        """Return the system's own number for a record, such as Koha's 999 $c, or "" if it has only a 001.

        Where there is one, it identifies the record: two records may share a 001, and a 001 may change.
        """
        place = self.system.circulation_id
        if bib.is_holdings or place == "001":
            return ""
        return self.dialect.plain_id(value_at(bib, place)) if place else self.dialect.system_number(bib)

    def source(self, bib: Record) -> Source:
        """Return the source that `read` gives, except that a record without 001 is named by its content."""
        source = self._source(bib)
        return source if source.id else replace(source, id=blake2b(bib.pack(), digest_size=8).hexdigest())

    def current(self, mfhd: Sequence[Record]) -> list[Record]:
        """Return the holdings records without repeats, and without any that a later one deletes."""
        # An id alone does not identify one: Symphony gives each its parent's, and sends a long one in parts.
        kept: dict[str, dict[tuple[str, ...], Record]] = {}
        for record in mfhd:
            with_this_id, location = kept.setdefault(record.id, {}), record.control("852")
            if not self.is_hidden(record):
                with_this_id[tuple(record.data)] = record
            elif record.id:
                kept[record.id] = {
                    key: other
                    for key, other in with_this_id.items()
                    if location and other.control("852") != location
                }
        return [record for with_this_id in kept.values() for record in with_this_id.values()]

    def _source(self, bib: Record) -> Source:
        place, own = self.system.circulation_id, bib.id
        other = self.dialect.plain_id(value_at(bib, place)) if place else self.dialect.circulation_id(bib)
        return Source(member=self.system.code, id=own, circulation_id="" if other == own else other)

    def _all_holdings(
        self,
        context: ReadContext,
        mfhd: Sequence[Record],
        opac: Sequence[OpacHolding],
        host_owners: Sequence[str] = (),
    ) -> list[Holding]:
        """Return every library's holdings, before any member's rules apply."""
        record, system = context.record, self.system
        if mfhd or opac or record.is_holdings or not self._shelf_tags.isdisjoint(record.tags):
            found, link_fields = self._joined(context, mfhd)
            if opac:
                found = with_opac(found, opac, context)
            found = [holding for holding in found if not rules.is_bare(holding)]
            found = with_owner_names(found, context)
        else:
            found, link_fields = [], _cleaned(record.find("856"))
        if found or context.withheld:
            return with_record_links(found, link_fields, context, may_be_bare=False)
        # A part is held wherever its host is, which is not known until the part is shown.
        is_part = bool(read_hosts(record))
        if system.is_shared and is_part:
            found = possible_holders(host_owners, context)
        may_be_bare = not system.is_shared and (is_part or system.bare_records == "held")
        return with_record_links(found, link_fields, context, may_be_bare=may_be_bare)

    def _joined(self, context: ReadContext, mfhd: Sequence[Record]) -> tuple[list[Holding], list[Field]]:
        """Return the holdings in the MARC fields, and the bibliographic record's own 856s."""
        separate = [self.dialect.prepare(record) for record in self.current(mfhd)] if mfhd else []
        if mfhd and not separate:
            context.withhold("852")
        local: list[Holding] = []
        own = [h for record in separate for h in self._read_fields(replace(context, record=record), local)[0]]
        standard, link_fields = self._read_fields(context, local)
        if standard and local and "876" not in context.record.tags:
            standard = without_former_places(standard, local)
        # An export that has holdings records may also leave their 852s in the bibliographic record.
        joined = join(own, standard + local) if separate else join(standard, local)
        if default := self.dialect.default_call_number(context.record):
            joined = [replace(h, call_number=h.call_number or default) if h.items else h for h in joined]
        return joined, link_fields

    def _fields_to_read(self, record: Record) -> list[Field]:
        places = compress(count(), map(self._claimants.__contains__, record.tags))
        return [Field(record.tags[at], record.data[at]) for at in places]

    def _read_fields(self, context: ReadContext, local: list[Holding]) -> tuple[list[Holding], list[Field]]:
        """Return what `standard_holdings` makes of a record, and add its other holdings to `local`."""
        record, standard = context.record, []
        hidden = {id for dialect in self._hiding for id in dialect.suppressed_holdings(record)}
        claimed_fields: dict[Dialect, list[Field]] = {}
        for field in _cleaned(self._fields_to_read(record)):
            if hidden and not hidden.isdisjoint(value.strip() for _, value in field.subfields):
                context.withhold(field.tag)
            elif claimant := self.claimant(field):
                claimed_fields.setdefault(claimant, []).append(field)
            elif field.tag in HOLDINGS_TAGS:
                standard.append(field)
        for claimant, fields in claimed_fields.items():
            local += claimant.read(fields, context)
        return standard_holdings(standard, context) if standard else ([], [])


def _cleaned(fields: list[Field]) -> list[Field]:
    """Return the fields without the entities and non-sorting marks of an export.

    In an address, only `&amp;` is an entity: `&copy;` may be a parameter.
    """
    if not _MAY_NEED_CLEANING.search("".join([field.data for field in fields])):
        return fields
    for at, field in enumerate(fields):
        if _MAY_NEED_CLEANING.search(field.data):
            parts = (
                part.replace("&amp;", "&") if "://" in part else clean(part)
                for part in field.data.split(SUBFIELD)
            )
            fields[at] = Field(field.tag, SUBFIELD.join(parts))
    return fields


def _shown(member: System, holding: Holding, source: Source, context: ReadContext) -> Holding | None:
    """Return the holding with its statements, as its member's rules show it, or None if they hide it."""

    def warn(problem: str) -> None:
        context.report(f"holding {holding.id}, {problem}" if holding.id else problem)

    stated = statements(holding.marc, holding.leader, warn) if holding.marc else ()
    holding = replace(
        holding,
        record_id=source.id,
        statements=stated,
        summaries_state_gaps=member.summaries_state_gaps and bool(stated),
    )
    shown = rules.apply(member, holding)
    if shown is None:
        return holding if rules.is_bare(holding) else None
    if not shown.items:
        return shown
    items = [_dated(item, context) for item in shown.items]
    return replace(shown, items=tuple(sorted(items, key=item_key) if len(items) > 1 else items))


def _dated(item: Item, context: ReadContext) -> Item:
    """Record where a stated status came from, and when."""
    if item.status is Status.UNKNOWN and not item.status_text:
        return item
    source = context.origin if item.source is Origin.NONE else item.source
    return replace(item, source=source, as_of=item.as_of or context.as_of)
