"""Works out each member's run of a serial, the consortium's combined run, and their gaps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from msgspec import Struct

from onshelf.holdings.serials import spans as timing
from onshelf.holdings.serials.cache import WeightedCache
from onshelf.holdings.serials.containment import within
from onshelf.holdings.serials.coverage import ABSENT, GONE, read_wanted
from onshelf.holdings.serials.extent import Extent, read_extent, weight
from onshelf.holdings.serials.intervals import Intervals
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


class _HeldIntervals(Struct, frozen=True):
    """The positions on the scale that are possibly held, and those that are certainly held."""

    possible: Intervals
    certain: Intervals
    is_complete: bool


_RUNS: WeightedCache[Runs | None] = WeightedCache()


def runs(holdings: Iterable[Holding], *, is_set: bool = False) -> Runs | None:
    """Return None if no holding names parts that can be placed."""
    held = [one for one in holdings if one.statements or one.marc or one.items or not one.orders]
    extents = [(holding, read_extent(holding)) for holding in held]
    # A loan changes no run, so only the statuses of absent pieces are in the key.
    key = tuple(
        (holding.member, extent, tuple(item.status in ABSENT and item.status for item in holding.items))
        for holding, extent in extents
    )
    return _RUNS.get(
        (key, is_set, timing.today().year), sum(map(weight, held)), lambda: _runs(extents, is_set)
    )


def issues_held(holding: Holding, wanted: WantedPart) -> str:
    """Return what a holding certainly has of a wanted volume, such as "no.1-3,no.5"."""
    part, extent = read_wanted(wanted), read_extent(holding)
    if not part or not part.volume or part.year:
        return ""
    spans = [*extent.stated, *extent.labelled]
    if not any(map(Span.volumes, spans)) or any(span.series != part.series for span in spans):
        return ""
    scale = Scale(Span.volumes, spans, _captions([holding]))
    whole = Intervals([within(part.volume, part.issue)])
    name = scale.issues_text if part.volume[0] == part.volume[1] else scale.text
    return ",".join(map(name, whole - (whole - _held_intervals(holding, extent, scale).certain)))


def _captions(holdings: Iterable[Holding]) -> dict[Level, str]:
    """Return the captions that most of the holdings use."""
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
    held_by: dict[str, list[_HeldIntervals]] = {}
    for holding, extent in extents:
        held_by.setdefault(holding.member, []).append(_held_intervals(holding, extent, scale))
    members = {member: _together(found) for member, found in held_by.items()}
    unissued = Intervals(place for _, extent in extents for place in _unissued(extent, scale))
    combined = _run(_together(list(members.values())), scale, unissued)
    if not combined.spans:
        return None
    return Runs(
        axis=scale.axis,
        start=min(span.start for span in combined.spans),
        end=max(span.end for span in combined.spans),
        members={member: _run(holds, scale, unissued) for member, holds in members.items() if holds.possible},
        combined=combined,
        unplaced=tuple(member for member, holds in members.items() if not holds.is_complete),
    )


def _held_intervals(holding: Holding, extent: Extent, scale: Scale) -> _HeldIntervals:
    def outer(spans: Iterable[Span]) -> Intervals:
        return Intervals(bounds.outer for span in spans if (bounds := scale.bounds(span)))

    def inner(spans: Iterable[Span]) -> Intervals:
        return Intervals(bounds.inner for span in spans if span.is_sure and (bounds := scale.bounds(span)))

    pieces = [
        (item.status, span)
        for item, piece in zip(holding.items, extent.pieces, strict=True)
        for span in piece.spans
    ]
    present = [span for status, span in pieces if status not in ABSENT]
    absent = [span for status, span in pieces if status in ABSENT]
    gone = [span for status, span in pieces if status in GONE and not extent.has_copies]

    stated = outer(extent.stated)
    # A label that reaches across a gap in the statements does not fill it.
    gaps = Intervals(gap for gap in stated.gaps() if not scale.is_remainder(gap))
    if gaps:
        places = (bounds.outer for span in present if (bounds := scale.bounds(span)))
        gaps -= Intervals(place for place in places if not stated.touches(place))

    possible = stated - inner(gone + extent.unpublished + extent.lacking) | (outer(present) - gaps)
    certain = Intervals() if not all(map(scale.bounds, absent)) else inner(extent.stated) - outer(absent)
    if extent.is_understood and not extent.has_vague_lacks:
        certain |= inner(present) - gaps
    certain -= outer(extent.lacking + extent.questioned) | inner(extent.unpublished)
    if not all(map(scale.bounds, extent.lacking)):
        certain = Intervals()
    # "v.55, lacks no.4" does not suggest that there was a no.5.
    possible -= Intervals(filter(scale.is_past_last_issue, possible)) - certain
    named = extent.stated or [span for _, span in pieces]
    return _HeldIntervals(
        possible,
        certain,
        bool(named) and extent.is_complete and extent.is_understood and all(map(scale.bounds, named)),
    )


def _unissued(extent: Extent, scale: Scale) -> list[Interval]:
    """Return the intervals in which nothing was published. They are not gaps."""
    return [bounds.outer for span in extent.unpublished + extent.breaks if (bounds := scale.bounds(span))]


def _together(held_by: Sequence[_HeldIntervals]) -> _HeldIntervals:
    return _HeldIntervals(
        Intervals(place for holds in held_by for place in holds.possible),
        Intervals(place for holds in held_by for place in holds.certain),
        all(holds.is_complete for holds in held_by),
    )


def _run(holds: _HeldIntervals, scale: Scale, unissued: Intervals) -> Run:
    def stretch(interval: Interval, certain: bool) -> Stretch:
        start, end = scale.position(interval)
        return Stretch(start, end, scale.text(interval), certain, interval[1] == ENDLESS)

    held, certain = (
        one | filter(scale.is_volume_boundary, one.gaps()) for one in (holds.possible, holds.certain)
    )
    gaps = Intervals(map(scale.trimmed, held.gaps())) - unissued
    text = ""
    for interval in held:
        before = interval[0] - 1
        text += ("," if not unissued.touches((before, before)) else ";") * bool(text) + scale.text(interval)
    spans = sorted([(one, True) for one in certain] + [(one, False) for one in held - certain])
    return Run(
        text=text,
        spans=tuple(stretch(*span) for span in spans),
        gaps=tuple(stretch(gap, holds.is_complete and not scale.is_remainder(gap)) for gap in gaps),
    )
