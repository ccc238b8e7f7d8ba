"""Lists the titles of which only one member still has a physical copy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from onshelf.holdings.links import is_online
from onshelf.holdings.summary import holds_something
from onshelf.marc.description import describe
from onshelf.model import Holding, Item, Kind, Status, Title
from onshelf.reports.columns import HOLDING_HEADINGS, TITLE_HEADINGS, Row, holding_cells, joined, title_cells

_NOT_IN_HAND = frozenset({Status.WITHDRAWN, Status.ON_ORDER, Status.LOST, Status.MISSING})


def last_copies(titles: Iterable[Title]) -> Iterator[Row]:
    yield "member", *TITLE_HEADINGS, *HOLDING_HEADINGS, "holdings", "copies", "barcodes", "committed"
    for title in titles:
        holdings = list(filter(_has_a_copy, title.holdings))
        if len({holding.member for holding in holdings}) != 1 or describe(title.record).carrier == "online":
            continue
        items = [item for holding in holdings for item in _in_hand(holding)]
        statements = (each for holding in holdings for each in holding.statements if each.kind is Kind.BASIC)
        yield (
            holdings[0].member,
            *title_cells(title),
            *holding_cells(holdings),
            joined(statement.text for statement in statements),
            len(items) or "",
            joined(item.barcode for item in items),
            "yes" if any(holding.commitments for holding in holdings) else "no",
        )


def _in_hand(holding: Holding) -> list[Item]:
    return [item for item in holding.items if item.status not in _NOT_IN_HAND]


def _has_a_copy(holding: Holding) -> bool:
    """A holding that lists no items is taken to be on the shelf, unless it is only an order or a link."""
    if is_online(holding):
        return False
    return bool(_in_hand(holding) or holding.statements) if holding.items else holds_something(holding)
