"""Finds bound-withs: titles that share one physical piece, and so have one status."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from onshelf.holdings.shelving import piece_names, trust, with_status_of
from onshelf.model import Holding, Item, Title

Piece = tuple[str, str, str]


def unite(titles: Sequence[Title]) -> tuple[Title, ...]:
    """Mark each piece that several of the titles share, and give it its most trusted status."""
    sharers: dict[Piece, dict[int, Item]] = {}
    for at, title in enumerate(titles):
        for holding in title.holdings:
            for item in holding.items:
                for name in _names(holding, item):
                    sharers.setdefault(name, {})[at] = item
    shared = {
        name: items
        for name, items in sharers.items()
        if _is_one_piece(list(items.values())) and not _is_one_record([titles[at] for at in items])
    }
    best = {name: min(items.values(), key=trust) for name, items in shared.items()}
    bound = {at for items in shared.values() for at in items}

    def united(holding: Holding, item: Item) -> Item:
        same = [best[name] for name in _names(holding, item) if name in best]
        return replace(with_status_of(item, min(same, key=trust)), bound_with=True) if same else item

    def with_united(title: Title) -> Title:
        holdings = (replace(h, items=tuple(united(h, item) for item in h.items)) for h in title.holdings)
        return replace(title, holdings=tuple(holdings))

    return tuple(with_united(title) if at in bound else title for at, title in enumerate(titles))


def sharing(titles: Iterable[Title]) -> list[int]:
    """Return the positions of the titles that `unite` may change."""
    first: dict[int, int] = {}
    found = set()
    for at, title in enumerate(titles):
        for name in (name for held in title.holdings for item in held.items for name in _names(held, item)):
            if (other := first.setdefault(hash(name), at)) != at:
                found |= {other, at}
    return sorted(found)


def _names(holding: Holding, item: Item) -> list[Piece]:
    return [(holding.member, *name) for name in piece_names(item)]


def _is_one_record(titles: list[Title]) -> bool:
    """A record that was exported twice is not bound with itself."""
    return len({(title.id, title.record.control("245")) for title in titles}) == 1


def _is_one_piece(items: list[Item]) -> bool:
    return len(items) > 1 and len({item.barcode for item in items if item.barcode}) <= 1
