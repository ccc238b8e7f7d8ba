"""Builds one title from the entries whose records matched."""

from __future__ import annotations

from collections.abc import Iterable
from hashlib import blake2b

from onshelf.match.profile import quality
from onshelf.match.works import work_id
from onshelf.model import Entry, Holding, Title
from onshelf.settings.matching import Name


def title_id(name: Name) -> str:
    """Return an id that is safe in any URL or query, and the same on every node."""
    return blake2b("\x1f".join(name).encode(), digest_size=8).hexdigest()


def merge(entries: Iterable[Entry], id: str | None = None) -> Title:
    """Return a title with the best record, and with all sources and holdings in the order of the systems.

    Without an `id`, the id comes from the first system's code and record id. A title whose record
    identifies no work is a work of its own.
    """
    ordered = sorted(entries, key=_name)
    first = ordered[0]
    id = id or title_id(_name(first))
    if len(ordered) == 1:
        record, sources, holdings = first.record, first.sources, first.holdings
    else:
        record = max((entry.record for entry in ordered), key=quality)
        listed = {(s.system_code, s.member, s.id): s for entry in ordered for s in entry.sources}
        sources, holdings = tuple(listed.values()), _holdings(ordered)
    return Title(id=id, record=record, sources=sources, holdings=holdings, work=work_id(record) or id)


def _holdings(entries: list[Entry]) -> tuple[Holding, ...]:
    """Return all holdings. When a server sends one record twice, a repeated holding is counted once."""
    names: set[Name] = set()
    holdings: list[Holding] = []
    for entry in entries:
        if _name(entry) in names:
            seen = {_identity(holding) for holding in holdings}
            holdings += [holding for holding in entry.holdings if _identity(holding) not in seen]
        else:
            names.add(_name(entry))
            holdings += entry.holdings
    return tuple(holdings)


def _name(entry: Entry) -> Name:
    return entry.source.member, entry.source.id


def _identity(holding: Holding) -> tuple[object, ...]:
    """Return what stays the same when a record is sent again, although a status may have changed."""
    pieces = frozenset((item.id, item.barcode, item.volume, item.copy) for item in holding.items)
    shelf = holding.location_code, holding.location, holding.call_number, holding.copy
    return holding.member, holding.record_id, holding.id, shelf, holding.statements, holding.links, pieces
