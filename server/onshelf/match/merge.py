"""Makes one title of the records that matched."""

from __future__ import annotations

from collections.abc import Iterable
from hashlib import blake2b

from onshelf.match.profile import quality
from onshelf.model import Entry, Holding, Source, Title
from onshelf.settings.matching import Name


def title_id(name: Name) -> str:
    """An id that is safe in any URL or query, and the same on every node."""
    return blake2b("\x1f".join(name).encode(), digest_size=8).hexdigest()


def merge(entries: Iterable[Entry], id: str | None = None) -> Title:
    """The best record, with every member's holdings in the order of the members' codes.

    Without an `id`, the title is named after the first record in that order.
    """
    ordered = sorted(entries, key=_name)
    first = ordered[0]
    id = id or title_id(_name(first))
    if len(ordered) == 1:
        return Title(id=id, record=first.record, sources=(first.source,), holdings=first.holdings)

    sources: dict[Name, Source] = {}
    holdings: list[Holding] = []
    for entry in ordered:
        if _name(entry) in sources:
            seen = {_identity(holding) for holding in holdings}
            holdings += [holding for holding in entry.holdings if _identity(holding) not in seen]
        else:
            sources[_name(entry)] = entry.source
            holdings += entry.holdings
    best = max(ordered, key=lambda entry: quality(entry.record))
    return Title(id=id, record=best.record, sources=tuple(sources.values()), holdings=tuple(holdings))


def _name(entry: Entry) -> Name:
    return entry.source.member, entry.source.id


def _identity(holding: Holding) -> tuple[object, ...]:
    """What stays the same when a record is presented again, although a status may have changed."""
    pieces = frozenset((item.id, item.barcode, item.volume, item.copy) for item in holding.items)
    shelf = holding.location_code, holding.location, holding.call_number, holding.copy
    return holding.member, holding.record_id, holding.id, shelf, holding.statements, holding.links, pieces
