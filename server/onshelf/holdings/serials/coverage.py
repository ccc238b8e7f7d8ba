"""Who has this volume, issue or year. Whatever is in doubt is answered "possibly"."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

from msgspec.structs import replace

from onshelf.holdings.serials.containment import HELD, NOT_HELD, POSSIBLY, WantedNumbers, contains
from onshelf.holdings.serials.extent import Extent, Piece, read_extent
from onshelf.holdings.serials.intervals import Intervals
from onshelf.holdings.serials.numbering import Numbers, roman
from onshelf.holdings.serials.spans import AXES, Bounds, Span
from onshelf.holdings.serials.textual import read_text
from onshelf.model import Coverage, Holding, Status, Title, WantedPart

GONE = (Status.LOST, Status.WITHDRAWN)
ABSENT = (*GONE, Status.MISSING, Status.ON_ORDER)


def answered(title: Title, wanted: WantedPart) -> Title:
    return replace(title, holdings=tuple(answer(holding, wanted) for holding in title.holdings))


def answer(holding: Holding, wanted: WantedPart) -> Holding:
    """The holding with its answer. An item's answer is whether it contains the part, even if it is lost."""
    if wanted == WantedPart():
        return holding
    part = read_wanted(wanted)
    if part is None:
        found, answers = POSSIBLY, [POSSIBLY] * len(holding.items)
    else:
        found, answers = _answers(holding, part)
    items = tuple(replace(item, answer=one) for item, one in zip(holding.items, answers, strict=True))
    return replace(holding, answer=found, items=items)


@lru_cache(maxsize=64)
def read_wanted(wanted: WantedPart) -> WantedNumbers | None:
    """None when it is not a part that we can place, such as volume "A"."""
    values: dict[str, Numbers | None] = {"volume": None, "issue": None, "year": None}
    series = ""
    for name, caption in (("volume", "v."), ("issue", "no."), ("year", "")):
        if not (text := getattr(wanted, name).strip()):
            continue
        reading = read_text(caption + text if text[0].isdigit() or roman(text) else text)
        if not reading.is_complete or len(reading.spans) != 1:
            return None
        first, last = reading.spans[0].first, reading.spans[0].last
        if last is None or first.is_divided or first.month:
            return None
        series = series or first.series
        for level, start, end in (
            ("volume", first.volume, last.volume),
            ("issue", first.issue or first.number, last.issue or last.number),
            ("year", first.year, last.year),
        ):
            if start and end:
                values[level] = start[0], end[1]
        if not values[name]:
            return None
    return WantedNumbers(series, **values) if any(values.values()) else None


def _answers(holding: Holding, part: WantedNumbers) -> tuple[Coverage, list[Coverage]]:
    extent = read_extent(holding)
    verdicts = [(span, contains(span, part)) for span in extent.stated]
    stated = _best(_trusted(span, verdict) for span, verdict in verdicts)
    is_left_out = stated is NOT_HELD
    if stated is NOT_HELD and (not extent.is_complete or _may_be_elsewhere(extent, part)):
        stated = POSSIBLY
    lacking = _best(_trusted(span, contains(span, part)) for span in extent.lacking)
    unpublished = _best(contains(span, part) or NOT_HELD for span in extent.unpublished)
    if HELD in (unpublished, lacking):
        stated = NOT_HELD
    elif stated is HELD and (lacking is not NOT_HELD or _touches(extent.questioned, part)):
        stated = POSSIBLY

    placed = _Placed(verdicts)
    answers = [_piece_answer(piece, part, placed) for piece in extent.pieces]
    if is_left_out and HELD in answers:
        # A spine says v.6-8 though the statement that takes in those volumes shows that one is lacking.
        answers = [
            POSSIBLY if found is HELD and placed.takes_in(piece) else found
            for piece, found in zip(extent.pieces, answers, strict=True)
        ]
    if lacking is not NOT_HELD or extent.has_vague_lacks:
        answers = [POSSIBLY if found is HELD else found for found in answers]
    pieces = zip(holding.items, extent.pieces, answers, strict=True)
    basic = {(item.status, found) for item, piece, found in pieces if piece.is_basic}
    found = NOT_HELD if unpublished is HELD else _with_pieces(extent, stated, basic)
    unlabelled = NOT_HELD if found is NOT_HELD else POSSIBLY
    return found, [one or unlabelled for one in answers]


def _with_pieces(extent: Extent, stated: Coverage, pieces: set[tuple[Status, Coverage | None]]) -> Coverage:
    present = {found for status, found in pieces if status not in ABSENT}
    absent = {(found, status in GONE) for status, found in pieces if status in ABSENT}
    if HELD in present:
        return HELD
    if stated is NOT_HELD:
        says_nothing = not extent.stated and (not pieces or None in present or (None, False) in absent)
        return POSSIBLY if says_nothing or POSSIBLY in present or _may_turn_up(absent) else NOT_HELD
    if (HELD, True) in absent and present <= {NOT_HELD} and not _may_turn_up(absent):
        return POSSIBLY if extent.has_copies else NOT_HELD
    is_touched = any(found in (HELD, POSSIBLY) or (found is None and not present) for found, _ in absent)
    return POSSIBLY if is_touched else stated


def _may_turn_up(absent: set[tuple[Coverage | None, bool]]) -> bool:
    return (HELD, False) in absent or (POSSIBLY, False) in absent


def _best(answers: Iterable[Coverage]) -> Coverage:
    found = set(answers)
    return HELD if HELD in found else POSSIBLY if POSSIBLY in found else NOT_HELD


def _trusted(span: Span, verdict: Coverage | None) -> Coverage:
    return POSSIBLY if verdict is None or (verdict is HELD and not span.is_sure) else verdict


def _touches(spans: Iterable[Span], part: WantedNumbers) -> bool:
    return any(contains(span, part) in (HELD, POSSIBLY) for span in spans)


def _may_be_elsewhere(extent: Extent, part: WantedNumbers) -> bool:
    """Whether a note names the part, or speaks of current or back issues and the part is one."""
    if _touches(extent.mentioned, part):
        return True
    if not extent.stated:
        return extent.has_later_parts or extent.has_earlier_parts
    if extent.has_earlier_parts and not _touches((Span(span.first, None) for span in extent.stated), part):
        return True
    latest = extent.stated[-1].last if extent.has_later_parts else None
    return latest is not None and contains(Span(latest, None), part) is not NOT_HELD


class _Placed:
    """Where the stated runs lie that do and do not rule the part out.

    They speak for a piece whose label is in other terms: v.5 is not 1980 if v.1-10 are 1950-1959.
    """

    def __init__(self, verdicts: list[tuple[Span, Coverage | None]]) -> None:
        self._verdicts = verdicts

    @cached_property
    def _axes(self) -> list[tuple[Callable[[Span], Bounds | None], Intervals, Intervals]]:
        def along(rules_out: bool) -> list[Intervals]:
            spans = [span for span, verdict in self._verdicts if (verdict is NOT_HELD) == rules_out]
            return [Intervals(bounds.outer for span in spans if (bounds := axis(span))) for axis in AXES]

        return list(zip(AXES, along(True), along(False), strict=True))

    def takes_in(self, piece: Piece) -> bool:
        """Whether a run that rules the part out has some of the piece, on the first axis that they share."""
        shared = (
            ruled_out.touches(bounds.outer)
            for axis, ruled_out, _ in self._axes
            for span in (piece.reading.spans if piece.reading else ())
            if ruled_out and (bounds := axis(span))
        )
        return next(shared, False)

    def rules_out(self, span: Span) -> bool:
        return any(
            ruled_out.covers(bounds.outer) and not others.touches(bounds.outer)
            for axis, ruled_out, others in self._axes
            if ruled_out and (bounds := axis(span))
        )


def _piece_answer(piece: Piece, part: WantedNumbers, placed: _Placed) -> Coverage | None:
    """None for a piece with no label."""
    if not piece.is_basic:
        return NOT_HELD
    if piece.reading is None:
        return None
    answers = [] if piece.reading.is_complete else [POSSIBLY]
    for span in piece.reading.spans:
        verdict = contains(span, part)
        answers.append(NOT_HELD if verdict is None and placed.rules_out(span) else _trusted(span, verdict))
    return _best(answers)
