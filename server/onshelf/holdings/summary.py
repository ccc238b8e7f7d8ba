"""Counts a title's copies, and ranks those that can be lent."""

from __future__ import annotations

from collections import Counter
from datetime import date

from msgspec import Struct

from onshelf.holdings.links import gives_access
from onshelf.holdings.serials.extent import weight
from onshelf.holdings.serials.runs import Runs, runs
from onshelf.marc.description import describe
from onshelf.model import Coverage, Holding, Item, Origin, Status, Title

_MANY_PARTS = 500
_NOT_COPIES = frozenset({Status.WITHDRAWN, Status.ON_ORDER})
_TRUST = {origin: rank for rank, origin in enumerate(Origin)}
# The statuses from which a copy can reach a reader, soonest first.
_WAIT = {
    Status.AVAILABLE: 0,
    Status.IN_TRANSIT: 1,
    Status.IN_PROCESS: 2,
    Status.ON_LOAN: 3,
    Status.ON_HOLD_SHELF: 4,
    Status.UNKNOWN: 5,
}


class Copy(Struct, frozen=True):
    holding: Holding
    item: Item

    @property
    def is_allowed_out(self) -> bool:
        """The item's own lending flag decides, or else its holding's. If neither is set, it may go out."""
        return (self.holding.lendable if self.item.lendable is None else self.item.lendable) is not False

    @property
    def is_lendable(self) -> bool:
        """Whether it could be lent, now or once it is back."""
        return self.is_allowed_out and self.item.status in _WAIT


class CopySummary(Struct, frozen=True, kw_only=True):
    copies: int  # pieces owned: not withdrawn, and not still on order
    available: int
    library_use: int  # on the shelf too, but not among `available`
    unknown: int
    on_order: int
    libraries: int  # members that hold the title
    libraries_available: int  # members with an available copy
    libraries_unlisted: int  # members that hold it, but list no copy
    libraries_unsure: int  # members that list no copy, and only possibly have the wanted part
    unsure: int  # copies that only possibly contain the wanted part
    earliest_due: date | None
    holds: int
    lendable: tuple[Copy, ...]  # the best first


def summarise(title: Title, today: date | None = None) -> CopySummary:
    """Count the copies. If a search named a part, those known not to contain it are left out."""
    holdings = [holding for holding in title.holdings if holding.answer is not Coverage.NOT_HELD]
    pieces = _pieces(holdings)
    statuses = Counter(piece.item.status for piece in pieces)
    copies = [piece for piece in pieces if piece.item.status not in _NOT_COPIES]
    orders = sum(order.status is Status.ON_ORDER for holding in holdings for order in holding.orders)
    today = today or date.today()
    holders = [holding for holding in holdings if holds_something(holding)]
    members = {holding.member for holding in holders}
    unlisted = members - {copy.holding.member for copy in copies}
    sure = unlisted & {holding.member for holding in holders if holding.answer is not Coverage.POSSIBLY}
    return CopySummary(
        copies=len(copies),
        available=statuses[Status.AVAILABLE],
        library_use=statuses[Status.LIBRARY_USE],
        unknown=statuses[Status.UNKNOWN],
        # Some systems make an item for an order that they also list.
        on_order=max(statuses[Status.ON_ORDER], orders),
        libraries=len(members),
        libraries_unlisted=len(sure),
        libraries_unsure=len(unlisted - sure),
        unsure=sum(copy.item.answer is Coverage.POSSIBLY for copy in copies),
        libraries_available=len({c.holding.member for c in copies if c.item.status is Status.AVAILABLE}),
        earliest_due=min(
            (c.item.due for c in copies if c.item.due and c.item.status is Status.ON_LOAN), default=None
        ),
        holds=sum(piece.item.holds or 0 for piece in pieces),
        lendable=tuple(sorted((c for c in copies if c.is_lendable), key=lambda c: _rank(c.item, today))),
    )


def has_available_copy(title: Title) -> bool:
    """Return whether a search that is limited to available copies finds this title."""
    holdings = [holding for holding in title.holdings if holding.answer is not Coverage.NOT_HELD]
    return any(piece.item.status is Status.AVAILABLE for piece in _pieces(holdings))


def combined_runs(title: Title) -> Runs | None:
    """Return what each member has of a serial or a set, and what they have together."""
    if any(holding.statements for holding in title.holdings) or describe(title.record).is_serial:
        return runs(title.holdings, is_set=title.record.leader[7] == "m")
    return None


def is_long(title: Title) -> bool:
    """Return whether working out coverage or the combined run may take long enough to stall others."""
    return sum(map(weight, title.holdings)) > _MANY_PARTS


def holds_something(holding: Holding) -> bool:
    """Return False for a holding that lists only orders and withdrawn items. A bare holding counts."""
    if holding.statements or any(map(gives_access, holding.links)) or not (holding.items or holding.orders):
        return True
    return any(item.status not in _NOT_COPIES for item in holding.items) or any(
        order.status is not Status.ON_ORDER for order in holding.orders
    )


def _pieces(holdings: list[Holding]) -> list[Copy]:
    """Return each physical piece once, with its most trusted status. A bound-with may be listed twice."""
    pieces: dict[object, Copy] = {}
    for holding in holdings:
        for item in holding.items:
            if item.answer is Coverage.NOT_HELD:
                continue
            name = item.barcode or (item.id if item.bound_with else "")
            key = (holding.member, name) if name else len(pieces)
            if key not in pieces or _TRUST[item.source] < _TRUST[pieces[key].item.source]:
                pieces[key] = Copy(holding, item)
    return list(pieces.values())


def _rank(item: Item, today: date) -> tuple[object, ...]:
    overdue = item.status is Status.ON_LOAN and item.due is not None and item.due < today
    waiting = (item.holds or 0) or int(item.status is Status.ON_HOLD_SHELF)
    return (
        item.status is Status.UNKNOWN,
        item.answer is Coverage.POSSIBLY,
        overdue,
        waiting > 0 and item.status is not Status.AVAILABLE,
        _WAIT[item.status],
        waiting,
        item.due or date.max,
        _TRUST[item.source],
    )
