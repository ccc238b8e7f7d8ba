"""Answers whether a holding has a wanted volume, issue, year or month: held, not held, or possibly.

Theory of operation
-------------------

A wrong "held" sends a request to a library that cannot fill it, and a wrong "not held" hides the only copy.
So the answer is "possibly" unless certainty has been earned, in three steps.

1. Reading. Every character of a statement, a note or a label becomes a token (`tokens`), and every token
   must be used: by a run (`textual`), by a phrase whose meaning is known (`notes`), or as a word that is
   known to change nothing (`vocabulary.NEUTRAL`). No rule deletes text that it has not understood. One
   unknown word in a statement or a note clears `Extent.is_understood`, and every answer is then "possibly".
   A word that is missing from the vocabulary therefore costs certainty, and never causes a wrong answer.

2. Placing. Each run becomes a `Span`, with two intervals on each axis (volume, issue, year, month): the
   outer one is what it touches, and the inner one is what it holds in full. For `v.3:no.2-v.8`, volume 3 is
   only in the outer one. A part inside the inner interval is held, one outside the outer interval is not,
   and anything else is possibly held (`containment`). A summary or a note such as "incomplete" clears
   `Span.is_sure`, which leaves only the outer interval. An embargo narrows both (`walls`).

3. Weighing, in this module. The stated runs give an answer. Parts that a note calls lacking or puts in
   question lower it. Then the items count: a piece on the shelf can prove what a summary cannot, a lost one
   can take away what a statement claims, and one marked incomplete puts the statement in doubt.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache

from msgspec.structs import replace

from onshelf.holdings.serials.containment import HELD, NOT_HELD, POSSIBLY, WantedNumbers, contains, within
from onshelf.holdings.serials.dating import half_held_years, years_with_gaps
from onshelf.holdings.serials.extent import Extent, read_extent
from onshelf.holdings.serials.intervals import Intervals
from onshelf.holdings.serials.notes import read_note
from onshelf.holdings.serials.numbering import Numbers, roman, whole_number
from onshelf.holdings.serials.pieces import PieceContents
from onshelf.holdings.serials.spans import AXES, Bounds, Span
from onshelf.holdings.serials.textual import read_text
from onshelf.holdings.serials.vocabulary import DECEMBER
from onshelf.model import Coverage, Holding, Link, Status, Title, WantedPart

GONE = (Status.LOST, Status.WITHDRAWN)
ABSENT = (*GONE, Status.MISSING, Status.ON_ORDER)

_Verdicts = list[tuple[Span, Coverage | None]]


def answered(title: Title, wanted: WantedPart) -> Title:
    return replace(title, holdings=tuple(answer(holding, wanted) for holding in title.holdings))


def answer(holding: Holding, wanted: WantedPart) -> Holding:
    """Return the holding with its answer. An item's answer is whether it contains the part, even if lost."""
    if wanted == WantedPart():
        return holding
    part = read_wanted(wanted)
    if part is None:
        found, answers = POSSIBLY, [POSSIBLY] * len(holding.items)
    else:
        found, answers = _answers(holding, part)
    items = tuple(replace(item, answer=one) for item, one in zip(holding.items, answers, strict=True))
    links = tuple(_answered_link(link, part) for link in holding.links)
    return replace(holding, answer=found, items=items, links=links)


def _answered_link(link: Link, part: WantedNumbers | None) -> Link:
    """Give an answer to a link that states its own coverage."""
    alone = Holding(member="", links=(link,))
    is_stated = (
        part
        and link.materials
        and read_note(link.materials).named.is_understood
        and read_extent(alone).stated
    )
    return replace(link, answer=_answers(alone, part)[0]) if part and is_stated else link


@lru_cache(maxsize=64)
def read_wanted(wanted: WantedPart) -> WantedNumbers | None:
    """Return None if it is not a part that can be placed, such as volume "A"."""
    values: dict[str, Numbers | None] = {"volume": None, "issue": None, "year": None}
    series = ""
    for name, caption in (("volume", "v."), ("issue", "no."), ("year", "")):
        if not (text := getattr(wanted, name).strip()):
            continue
        reading = read_text(caption + text if text[0].isdigit() or roman(text) else text)
        if not reading.is_understood or reading.has_other_material or len(reading.spans) != 1:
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
    year, month = values["year"], whole_number(wanted.month.strip()) or 0
    if not year or year[0] != year[1] or month > DECEMBER:
        month = 0
    return (
        WantedNumbers(series, values["volume"], values["issue"], year, month)
        if any(values.values())
        else None
    )


def _answers(holding: Holding, part: WantedNumbers) -> tuple[Coverage, list[Coverage]]:
    extent = read_extent(holding)
    verdicts = [(span, contains(span, part)) for span in extent.stated]
    verdicts = _with_unnumbered_runs(verdicts, part)
    stated = _best(_trusted(span, verdict) for span, verdict in verdicts)
    if stated is POSSIBLY and _hold_together(extent.stated, part):
        stated = HELD
    is_left_out = stated is NOT_HELD
    if stated is NOT_HELD and (not extent.is_complete or _may_be_elsewhere(extent, part)):
        stated = POSSIBLY
    lacking = _best(_lacks(span, part) for span in extent.lacking)
    unpublished = _best(contains(span, part) or NOT_HELD for span in extent.unpublished)
    placed = _StatedRuns(verdicts)
    if HELD in (unpublished, lacking):
        stated = NOT_HELD
    elif stated is HELD and (lacking is not NOT_HELD or _is_questioned(extent, part, placed)):
        stated = POSSIBLY

    answers = [_piece_answer(piece, part, placed) for piece in extent.pieces]
    if is_left_out and HELD in answers:
        # A spine says v.6-8, though the statement around those volumes shows that one is lacking.
        answers = [
            POSSIBLY if found is HELD and placed.overlaps(piece) else found
            for piece, found in zip(extent.pieces, answers, strict=True)
        ]
    is_doubtful = lacking is not NOT_HELD or extent.has_vague_lacks or not extent.is_understood
    if is_doubtful:
        answers = [POSSIBLY if found is HELD else found for found in answers]
    pieces = list(zip(holding.items, extent.pieces, answers, strict=True))
    basic = {(item.status, found) for item, piece, found in pieces if piece.is_basic}
    found = NOT_HELD if unpublished is HELD else _with_pieces(extent, stated, basic)
    present = [span for item, piece, _ in pieces if item.status not in ABSENT for span in piece.spans]
    if (
        found is POSSIBLY
        and not (is_doubtful or (is_left_out and extent.stated))
        and _hold_together(present, part)
    ):
        found = HELD
    if not extent.is_understood or (found is HELD and _has_gap_in_year(extent, present, part)):
        found = POSSIBLY
    unlabelled = NOT_HELD if found is NOT_HELD else POSSIBLY
    return found, [one or unlabelled for one in answers]


def _with_unnumbered_runs(verdicts: _Verdicts, part: WantedNumbers) -> _Verdicts:
    """Rule a volume out of runs that have only dates, if numbered runs date it to another time."""
    if not part.volume or all(verdict for _, verdict in verdicts):
        return verdicts
    points = [point for span, _ in verdicts for point in (span.first, span.last) if point]
    dated = [(point.volume[0], point.year) for point in points if point.volume and point.year]
    if len({point.series for point in points}) > 1 or sorted(dated) != sorted(
        dated, key=lambda pair: pair[::-1]
    ):
        return verdicts
    earliest = max((year[0] for volume, year in dated if volume < part.volume[0]), default=0)
    latest = min((year[1] for volume, year in dated if volume > part.volume[1]), default=9999)
    wanted = within((earliest, latest), None)
    return [
        (
            span,
            NOT_HELD
            if not verdict and (years := span.years()) and years.answer(wanted) is NOT_HELD
            else verdict,
        )
        for span, verdict in verdicts
    ]


def _with_pieces(extent: Extent, stated: Coverage, pieces: set[tuple[Status, Coverage | None]]) -> Coverage:
    """Weigh the statements' answer against the status and the answer of each piece."""
    present = {found for status, found in pieces if status not in ABSENT}
    absent = {(found, status in GONE) for status, found in pieces if status in ABSENT}
    if HELD in present:
        return HELD
    if stated is NOT_HELD:
        says_nothing = not extent.stated and (not extent.pieces or None in present or (None, False) in absent)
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


def _lacks(span: Span, part: WantedNumbers) -> Coverage:
    """Return HELD if the lacking run contains all of the part. A year may have another volume too."""
    found = _trusted(span, contains(span, part))
    return POSSIBLY if found is HELD and span.first.volume and not part.volume and not part.issue else found


def _touches(spans: Iterable[Span], part: WantedNumbers) -> bool:
    return any(contains(span, part) in (HELD, POSSIBLY) for span in spans)


def _hold_together(spans: Sequence[Span], part: WantedNumbers) -> bool:
    """Whether runs that each have some of a volume or a year have all of it: Jan.-June and July-Dec."""
    if part.issue or part.month or bool(part.volume) == bool(part.year):
        return False
    axis, wanted = (Span.volumes, within(part.volume, None)) if part.volume else (Span.months, part.months)
    sure = (span for span in spans if span.is_sure and span.series == part.series)
    shares = [
        bounds for span in sure if wanted and (bounds := axis(span)) and bounds.answer(wanted) is POSSIBLY
    ]
    return wanted is not None and Intervals(bounds.inner for bounds in shares).covers(wanted)


def _has_gap_in_year(extent: Extent, present: Sequence[Span], part: WantedNumbers) -> bool:
    """Whether a year is wanted in which a volume may be lacking between two that are held."""
    if part.volume or not part.year:
        return False
    if not extent.stated and any(
        piece.casts_doubt and not piece.label.is_complete for piece in extent.pieces if piece.label
    ):
        return True
    years = years_with_gaps([*extent.stated, *present])
    if part.year[0] == part.year[1] and not part.issue:
        years |= half_held_years([*extent.stated, *present], bool(part.month))
    is_dated_by_month = part.month and any(span.first.month for span in (*extent.stated, *present))
    return not is_dated_by_month and any(part.year[0] <= year <= part.year[1] for year in years)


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


class _StatedRuns:
    """The stated runs, sorted into those that rule the part out and those that do not.

    They answer for a label that is in other terms than the question: v.5 is not 1980 if v.1-10 are 1950-1959.
    """

    def __init__(self, verdicts: _Verdicts) -> None:
        self._verdicts = verdicts

    @cached_property
    def _axes(self) -> list[tuple[Callable[[Span], Bounds | None], Intervals, Intervals]]:
        def along(rules_out: bool) -> list[Intervals]:
            spans = [span for span, verdict in self._verdicts if (verdict is NOT_HELD) == rules_out]
            return [Intervals(bounds.outer for span in spans if (bounds := axis(span))) for axis in AXES]

        return list(zip(AXES, along(True), along(False), strict=True))

    def overlaps(self, piece: PieceContents) -> bool:
        """Whether a run that rules the part out has some of the piece, on the first axis that they share."""
        shared = (
            ruled_out.touches(bounds.outer)
            for axis, ruled_out, _ in self._axes
            for span in piece.spans
            if ruled_out and (bounds := axis(span))
        )
        return next(shared, False)

    def verdict(self, span: Span, part: WantedNumbers) -> Coverage:
        """Return whether a label's or a note's run has the part."""
        verdict = contains(span, part)
        is_ruled_out = verdict is None and any(
            ruled_out.covers(bounds.outer) and not others.touches(bounds.outer)
            for axis, ruled_out, others in self._axes
            if ruled_out and (bounds := axis(span))
        )
        return NOT_HELD if is_ruled_out else _trusted(span, verdict)


def _is_questioned(extent: Extent, part: WantedNumbers, placed: _StatedRuns) -> bool:
    """Whether a note or a piece suggests that some of the part is lacking."""
    doubtful = [piece.label for piece in extent.pieces if piece.casts_doubt and piece.label]
    spans = [*extent.questioned, *(span for label in doubtful for span in label.spans)]
    is_unplaced = not all(label.is_complete for label in doubtful)
    return is_unplaced or any(placed.verdict(span, part) is not NOT_HELD for span in spans)


def _piece_answer(piece: PieceContents, part: WantedNumbers, placed: _StatedRuns) -> Coverage | None:
    """Return None for a piece with no label."""
    if not piece.is_basic:
        return NOT_HELD
    if piece.label is None:
        return None
    if not piece.label.is_understood:
        return POSSIBLY
    part = replace(part, month=0) if piece.has_unread_tail else part  # the tail may have had a month
    found = _best(placed.verdict(span, part) for span in piece.spans)
    lacking = _best(_lacks(span, part) for span in piece.lacking)
    return NOT_HELD if lacking is HELD else POSSIBLY if lacking is POSSIBLY and found is HELD else found
