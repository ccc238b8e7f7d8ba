"""Each member's run of a serial, the consortium's combined run, and their gaps."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from msgspec import Struct

from onshelf.holdings.serials.coverage import ABSENT, GONE
from onshelf.holdings.serials.extent import Extent, read_extent
from onshelf.holdings.serials.intervals import Intervals
from onshelf.holdings.serials.scale import Scale, choose_scale
from onshelf.holdings.serials.spans import ENDLESS, Interval, Span
from onshelf.model import Holding


class Stretch(Struct, frozen=True):
    """A bar or a gap on the timeline. 1990-1992 starts at 1990 and ends at 1993."""

    start: float
    end: float
    text: str
    certain: bool
    is_open: bool = False


class Run(Struct, frozen=True):
    text: str
    spans: tuple[Stretch, ...]
    gaps: tuple[Stretch, ...]


class Runs(Struct, frozen=True):
    axis: str  # "year", "volume" or "issue"
    start: float
    end: float
    members: dict[str, Run]
    combined: Run
    unplaced: tuple[str, ...]  # members that may hold more than is shown, and so may fill a gap


class _Stock(Struct, frozen=True):
    """What is held along the scale."""

    possible: Intervals
    certain: Intervals
    is_complete: bool


def runs(holdings: Iterable[Holding]) -> Runs | None:
    """None when no holding names parts that can be placed."""
    extents = [
        (holding.member, read_extent(holding))
        for holding in holdings
        if holding.statements or holding.marc or holding.items or not holding.orders
    ]
    scale = choose_scale([extent for _, extent in extents])
    if scale is None:
        return None
    stocks: dict[str, list[_Stock]] = {}
    for member, extent in extents:
        stocks.setdefault(member, []).append(_stock(extent, scale))
    members = {member: _together(found) for member, found in stocks.items()}
    unissued = Intervals(place for _, extent in extents for place in _unissued(extent, scale))
    combined = _run(_together(list(members.values())), scale, unissued)
    if not combined.spans:
        return None
    return Runs(
        axis=scale.axis,
        start=min(span.start for span in combined.spans),
        end=max(span.end for span in combined.spans),
        members={member: _run(stock, scale, unissued) for member, stock in members.items() if stock.possible},
        combined=combined,
        unplaced=tuple(member for member, stock in members.items() if not stock.is_complete),
    )


def _stock(extent: Extent, scale: Scale) -> _Stock:
    def outer(spans: Iterable[Span]) -> Intervals:
        return Intervals(reach.outer for span in spans if (reach := scale.reach(span)))

    def inner(spans: Iterable[Span]) -> Intervals:
        return Intervals(reach.inner for span in spans if span.is_sure and (reach := scale.reach(span)))

    pieces = [
        (piece.item.status, span) for piece in extent.pieces if piece.reading for span in piece.reading.spans
    ]
    present = [span for status, span in pieces if status not in ABSENT]
    absent = [span for status, span in pieces if status in ABSENT]
    gone = [span for status, span in pieces if status in GONE]

    possible = outer(extent.stated) - inner(gone + extent.unpublished + extent.lacking) | outer(present)
    certain = Intervals() if not all(map(scale.reach, absent)) else inner(extent.stated) - outer(absent)
    if not extent.has_vague_lacks:
        certain |= inner(present)
    certain -= outer(extent.lacking) | inner(extent.unpublished)
    if not all(map(scale.reach, extent.lacking)):
        certain = Intervals()
    named = extent.stated or [span for _, span in pieces]
    return _Stock(possible, certain, bool(named) and extent.is_complete and all(map(scale.reach, named)))


def _unissued(extent: Extent, scale: Scale) -> list[Interval]:
    """Where nothing was published, which is no gap."""
    return [reach.outer for span in extent.unpublished + extent.breaks if (reach := scale.reach(span))]


def _together(stocks: Sequence[_Stock]) -> _Stock:
    return _Stock(
        Intervals(place for stock in stocks for place in stock.possible),
        Intervals(place for stock in stocks for place in stock.certain),
        all(stock.is_complete for stock in stocks),
    )


def _run(stock: _Stock, scale: Scale, unissued: Intervals) -> Run:
    def stretch(interval: Interval, certain: bool) -> Stretch:
        start, end = scale.position(interval)
        return Stretch(start, end, scale.text(interval), certain, interval[1] == ENDLESS)

    held, certain = (one | filter(scale.is_seam, one.gaps()) for one in (stock.possible, stock.certain))
    gaps = Intervals(map(scale.trimmed, held.gaps())) - unissued
    text = ""
    for interval in held:
        before = interval[0] - 1
        text += ("," if not unissued.touches((before, before)) else ";") * bool(text) + scale.text(interval)
    spans = sorted([(one, True) for one in certain] + [(one, False) for one in held - certain])
    return Run(
        text=text,
        spans=tuple(stretch(*span) for span in spans),
        gaps=tuple(stretch(gap, stock.is_complete and not scale.is_remainder(gap)) for gap in gaps),
    )
