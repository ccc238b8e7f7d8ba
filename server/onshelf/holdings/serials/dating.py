"""Relates numbers to dates: which runs a chronology belongs to, and which years lacking volumes are in."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from math import ceil

from msgspec.structs import replace

from onshelf.holdings.serials.numbering import Numbers
from onshelf.holdings.serials.spans import MOST_YEARS_A_VOLUME, Point, Span
from onshelf.holdings.serials.vocabulary import DECEMBER

_MOST_VOLUMES_A_YEAR = 4
_FEWEST_MONTHS_A_VOLUME = 3
_MOST_RUNS_TRIED = 100

_DatedVolumes = tuple[str, int, int, int, int]  # the series, the first and last volume, and their years


def with_dates(spans: Sequence[Span], dates: Sequence[Span], is_spelt_out: bool) -> list[Span] | None:
    """Date the runs that a chronology follows: `v.1-3,5(1990-1992,1994)`. Return None if it cannot fit.

    `is_spelt_out` says that the last run repeats its caption, so that the date may be its end's alone.
    """
    start, end = dates[0].first, dates[-1].last
    is_one_year = len(dates) == 1 and end is not None and start.year == end.year
    if is_one_year and len(spans) > 1 and _volumes_crossed(spans):
        dated = with_dates(spans[-1:], dates, is_spelt_out)
        return dated and [*spans[:-1], *dated]

    is_paired = len(spans) == len(dates)
    # Months that are listed one by one leave out some of a volume.
    has_holes = not is_paired and len(dates) > 1 and any(one.first.month for one in dates)
    dated = []
    for at, span in enumerate(spans):
        if is_paired:
            start, end = dates[at].first, dates[at].last
        crossed = _volumes_crossed([span])
        is_of_end = crossed >= _MOST_VOLUMES_A_YEAR or (is_spelt_out and (crossed or span.first.number))
        if not span.first.month and not (is_one_year and is_of_end):
            give_date(span.first, start)
        if span.last and end:
            give_date(span.last, end)
        if _is_too_long_for_issues(span if is_paired else Span(spans[0].first, spans[-1].last), start, end):
            return None
        is_open = end is None and at == len(spans) - 1
        is_whole = all(one.is_sure for one in dates) and not (
            has_holes and not span.first.issue and not span.first.number
        )
        last = None if is_open else span.last
        dated.append(
            replace(span, last=last, is_sure=span.is_sure and is_whole, has_loose_dates=not is_paired)
        )
    return dated


def with_vague_years(span: Span, vague: set[Numbers]) -> list[Span]:
    """Read `197?-1985`, which may have any year from 1970, and certainly has those from 1979."""
    first, last = span.first, span.last
    if first.year not in vague and not (last and last.year in vague):
        return [span]
    loose = replace(span, has_loose_dates=True)
    if first.volume or first.number or not first.year:
        return [loose]
    if first.year in vague:
        first = Point(year=(first.year[1], first.year[1]))
    if last and last.year and last.year in vague:
        last = Point(year=(last.year[0], last.year[0]))
    sure = replace(span, first=first, last=last)
    return [loose, sure] if sure.is_coherent else [loose]


def give_date(point: Point, date: Point) -> None:
    """A year that numbers the part outranks the date on its cover: `2015:no.52(2016:Jan.)`."""
    if point.year and date.year and point.year != date.year:
        return
    point.year, point.month, point.day = point.year or date.year, date.month, date.day


def mark_volume_ends(span: Span) -> None:
    """Use the months of a run within one year to tell whether it has its first and last volumes whole."""
    first, last = span.first, span.last
    if not (last and first.volume and last.volume and first.month and last.month and first.year == last.year):
        return
    months, volumes = last.month[1] - first.month[0] + 1, last.volume[1] - first.volume[0] + 1
    if volumes == 1 and first.issue and first.issue[0] == 1:
        last.bounds_volume = months == DECEMBER and not (last.day or span.has_loose_dates)
    elif months < _FEWEST_MONTHS_A_VOLUME * volumes and not (first.issue or last.issue or first.number):
        # v.56-57 (Jan.-Feb.) is the end of one volume and the start of the next.
        first.is_divided |= volumes > 1
        last.is_divided |= volumes > 1


def years_apart(first: Point, last: Point) -> int:
    return last.year[0] - first.year[1] if first.year and last.year else 0


def with_inferred_dates(lacking: Sequence[Span], stated: Sequence[Span]) -> list[Span]:
    """Date lacking volumes from a run around them that has one volume a year."""
    annual = []  # each such run's first and last volume, and what makes a volume's number its year
    for span in stated if lacking else ():
        first, last = span.first, span.last
        if last and first.volume and last.volume and first.year and last.year and not span.has_loose_dates:
            offset = first.year[0] - first.volume[0]
            if last.year[1] - last.volume[1] == offset and not span.series:
                annual.append((first.volume[0], last.volume[1], offset))
    return [_placed(span, annual[:_MOST_RUNS_TRIED]) for span in lacking]


def _placed(span: Span, annual: Sequence[tuple[int, int, int]]) -> Span:
    first, last = span.first, span.last
    if not last or first.year or span.series or not (first.volume and last.volume):
        return span
    for start, end, offset in annual:
        if start <= first.volume[0] and last.volume[1] <= end:
            first = replace(first, year=(first.volume[0] + offset,) * 2)
            last = replace(last, year=(last.volume[1] + offset,) * 2)
            return replace(span, first=first, last=last, has_loose_dates=True)
    return span


def years_with_gaps(spans: Iterable[Span]) -> set[int]:
    """Return the years that runs begin or end in, and that volumes lacking between them may belong to."""
    numbered = sorted(
        (span.series, first.volume[0], last.volume[1], first.year[0], last.year[1])
        for span in spans
        if (first := span.first).volume and first.year
        if (last := span.last or first).volume and last.year
    )
    years = set()
    for before, after in pairwise(accumulate(numbered, _farther)):
        lacking = after[1] - before[2] - 1
        pace = max(
            ceil((end - start + 1) / max(late - early + 1, 1) - 0.25)
            for _, start, end, early, late in (before, after)
        )
        if (
            before[0] == after[0]
            and after[3] >= before[4]
            and lacking > max(pace * (after[3] - before[4] - 1), 0)
        ):
            years |= {before[4], after[3]}
    return years


def half_held_years(spans: Iterable[Span], is_month_wanted: bool) -> set[int]:
    """Return the years that a run shares with a part that is not held: 1995, for v.1-5(1990/91-1994/95)."""
    starts, ends = set(), set()
    for span in spans:
        first, last = span.first, span.last
        if first.year and first.year[1] - first.year[0] == 1 and (is_month_wanted or first.volume != (1, 1)):
            starts.add(first.year[0])
        if last and last.year and last.year[1] - last.year[0] == 1:
            ends.add(last.year[1])
    return starts ^ ends


def _farther(before: _DatedVolumes, after: _DatedVolumes) -> _DatedVolumes:
    return before if before[0] == after[0] and after[2] < before[2] else after


def _volumes_crossed(spans: Sequence[Span]) -> int:
    volumes = [
        point.volume[0] for span in spans for point in (span.first, span.last) if point and point.volume
    ]
    return max(volumes) - min(volumes) if volumes else 0


def _is_too_long_for_issues(span: Span, start: Point, end: Point | None) -> bool:
    """`v.1:no.3-10(1950-1959)` probably ends at volume 10."""
    first, last = span.first, span.last
    if not (last and first.volume and first.volume == last.volume and first.issue != last.issue):
        return False
    return bool(start.year and end and end.year and end.year[0] - start.year[1] >= MOST_YEARS_A_VOLUME)
