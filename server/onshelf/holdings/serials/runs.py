"""Each member's run of a serial, the consortium's combined run, and their gaps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date

from msgspec import Struct

from onshelf.holdings.serials.containment import within
from onshelf.holdings.serials.coverage import ABSENT, GONE, read_wanted
from onshelf.holdings.serials.extent import Extent, read_extent, weight
from onshelf.holdings.serials.intervals import Intervals
from onshelf.holdings.serials.memo import Memo
from onshelf.holdings.serials.scale import Scale, choose_scale
from onshelf.holdings.serials.spans import ENDLESS, Interval, Span
from onshelf.holdings.serials.tokens import caption_words
from onshelf.holdings.serials.vocabulary import Level
from onshelf.model import Holding, Kind, WantedPart


class Stretch(Struct, frozen=True, gc=False):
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


_RUNS: Memo[Runs | None] = Memo()


def runs(holdings: Iterable[Holding], *, is_set: bool = False) -> Runs | None:
    """None when no holding names parts that can be placed."""
    held = [one for one in holdings if one.statements or one.marc or one.items or not one.orders]
    extents = [(holding, read_extent(holding)) for holding in held]
    # A loan changes no run, so only the statuses of absent pieces are in the key.
    key = tuple(
        (holding.member, extent, tuple(item.status in ABSENT and item.status for item in holding.items))
        for holding, extent in extents
    )
    return _RUNS.get((key, is_set, date.today().year), sum(map(weight, held)), lambda: _runs(extents, is_set))


def issues_held(holding: Holding, wanted: WantedPart) -> str:
    """What a holding surely has of a wanted volume, such as "no.1-3,no.5"."""
    part, extent = read_wanted(wanted), read_extent(holding)
    if not part or not part.volume or part.year:
        return ""
    spans = [*extent.stated, *extent.labelled]
    if not any(map(Span.volumes, spans)) or any(span.series != part.series for span in spans):
        return ""
    scale = Scale(Span.volumes, spans, _captions([holding]))
    whole = Intervals([within(part.volume, part.issue)])
    name = scale.issues_text if part.volume[0] == part.volume[1] else scale.text
    return ",".join(map(name, whole - (whole - _stock(holding, extent, scale).certain)))


def _captions(holdings: Iterable[Holding]) -> dict[Level, str]:
    """The captions that most of the holdings use."""
    counts: Counter[tuple[Level, str]] = Counter()
    for holding in holdings:
        texts = [one.text[:200] for one in holding.statements if one.kind is Kind.BASIC]
        texts = texts or [item.volume for item in holding.items if item.kind is Kind.BASIC]
        counts.update(caption_words(" ".join(texts[:5])).items())
    return dict(caption for caption, _ in reversed(counts.most_common()))


def _runs(extents: Sequence[tuple[Holding, Extent]], is_set: bool) -> Runs | None:
    words = _captions(holding for holding, _ in extents)
    scale = choose_scale([extent for _, extent in extents], words, is_set)
    if scale is None:
        return None
    stocks: dict[str, list[_Stock]] = {}
    for holding, extent in extents:
        stocks.setdefault(holding.member, []).append(_stock(holding, extent, scale))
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


def _stock(holding: Holding, extent: Extent, scale: Scale) -> _Stock:
    def outer(spans: Iterable[Span]) -> Intervals:
        return Intervals(reach.outer for span in spans if (reach := scale.reach(span)))

    def inner(spans: Iterable[Span]) -> Intervals:
        return Intervals(reach.inner for span in spans if span.is_sure and (reach := scale.reach(span)))

    pieces = [
        (item.status, span)
        for item, piece in zip(holding.items, extent.pieces, strict=True)
        if piece.reading
        for span in piece.reading.spans
    ]
    present = [span for status, span in pieces if status not in ABSENT]
    absent = [span for status, span in pieces if status in ABSENT]
    gone = [span for status, span in pieces if status in GONE and not extent.has_copies]

    stated = outer(extent.stated)
    # A label that reaches across a gap in the statements does not fill it.
    gaps = Intervals(gap for gap in stated.gaps() if not scale.is_remainder(gap))
    if gaps:
        places = (reach.outer for span in present if (reach := scale.reach(span)))
        gaps -= Intervals(place for place in places if not stated.touches(place))

    possible = stated - inner(gone + extent.unpublished + extent.lacking) | (outer(present) - gaps)
    certain = Intervals() if not all(map(scale.reach, absent)) else inner(extent.stated) - outer(absent)
    if not extent.has_vague_lacks:
        certain |= inner(present) - gaps
    certain -= outer(extent.lacking + extent.questioned) | inner(extent.unpublished)
    if not all(map(scale.reach, extent.lacking)):
        certain = Intervals()
    # "v.55, lacks no.4" does not suggest that there was a no.5.
    possible -= Intervals(filter(scale.is_unheard_of, possible)) - certain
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
