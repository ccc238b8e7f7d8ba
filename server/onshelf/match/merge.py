"""Builds one title from the entries whose records matched."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from itertools import groupby

from msgspec.structs import replace

from onshelf.marc.identifiers import links
from onshelf.marc.record import Field, Record
from onshelf.match.profile import quality
from onshelf.match.works import work_id
from onshelf.model import Entry, Holding, Source, Title
from onshelf.settings.matching import Name

_LINK_TAGS = "776", "780", "785"


def title_id(name: Name) -> str:
    """Return an id that is safe in any URL or query, and the same on every node."""
    return blake2b("\x1f".join(name).encode(), digest_size=8).hexdigest()


def merge(entries: Iterable[Entry], id: str | None = None) -> Title:
    """Return a title with the best record, and with all sources and holdings in the order of the systems.

    Without an `id`, the id comes from the first system's code and record id. A title whose record
    identifies no work is a work of its own.
    """
    ordered = sorted(entries, key=_record_key)
    best = max(ordered, key=lambda entry: quality(entry.record)) if len(ordered) > 1 else ordered[0]
    id = id or title_id((ordered[0].source.member, ordered[0].source.id))
    sources, holdings = combine(ordered)
    return Title(
        id=id,
        record=with_links(best.record, (entry.record for entry in ordered if entry is not best)),
        record_source=best.sources[0],
        sources=sources,
        holdings=holdings,
        work=work_id(best.record) or id,
    )


def with_links(best: Record, others: Iterable[Record]) -> Record:
    """Add the links to earlier, later and other-format titles that only a serial's other records have.

    `others` is not read unless the title is a serial.
    """
    if best.leader[7] not in "si":
        return best
    for other in others:
        for field in other.find(*_LINK_TAGS):
            if not field.get("5") and _linked_numbers([field]) - _linked_numbers(best.find(field.tag)):
                at = next((at for at, tag in enumerate(best.tags) if tag > field.tag), len(best.tags))
                best = Record.of(best.leader, [*best.fields[:at], field, *best.fields[at:]])
    return best


def _linked_numbers(fields: list[Field]) -> set[tuple[str, str]]:
    return {number for link in links(Record.of("", fields)) for number in link.numbers.pairs()}


def combine(entries: Sequence[Entry]) -> tuple[tuple[Source, ...], tuple[Holding, ...]]:
    """Return the entries' sources and holdings, in the order of the systems. No record is read."""
    if len(entries) == 1:
        return entries[0].sources, entries[0].holdings
    sources: dict[Source, None] = {}
    holdings: list[Holding] = []
    for _, with_one_id in groupby(sorted(entries, key=_record_key), lambda entry: _record_key(entry)[:2]):
        for position, (_, copies) in enumerate(groupby(with_one_id, _record_key)):
            first, *repeats = map(_under_system_number, copies) if position else copies
            sources.update(dict.fromkeys(first.sources))
            holdings += first.holdings
            # A server may send one record twice, or send a large record's holdings in several copies of it.
            for entry in repeats:
                sources.update(dict.fromkeys(entry.sources))
                seen = {_identity(holding) for holding in holdings}
                holdings += [holding for holding in entry.holdings if _identity(holding) not in seen]
    return tuple(sources), tuple(holdings)


def _record_key(entry: Entry) -> tuple[str, str, str]:
    return entry.source.member, entry.source.id, entry.source.circulation_id


def _under_system_number(entry: Entry) -> Entry:
    """Give a record its system's number as its id, because another of the system's records has its 001."""
    number = entry.source.circulation_id
    return replace(
        entry,
        source=replace(entry.source, id=number),
        owners=tuple(replace(owner, id=number) for owner in entry.owners),
        holdings=tuple(replace(holding, record_id=number) for holding in entry.holdings),
    )


def _identity(holding: Holding) -> tuple[object, ...]:
    """Return what stays the same when a record is sent again, although a status may have changed."""
    pieces = frozenset((item.id, item.barcode, item.volume, item.copy) for item in holding.items)
    shelf = holding.location_code, holding.location, holding.call_number, holding.copy
    return holding.member, holding.record_id, holding.id, shelf, holding.statements, holding.links, pieces
