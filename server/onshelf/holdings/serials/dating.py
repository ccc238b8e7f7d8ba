"""Which runs of a textual statement a chronology belongs to."""

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.serials.numbering import Numbers
from onshelf.holdings.serials.spans import Point, Span
from onshelf.holdings.serials.vocabulary import DECEMBER

_MOST_VOLUMES_A_YEAR = 4
_MOST_YEARS_A_VOLUME = 3


def with_dates(spans: Sequence[Span], dates: Sequence[Span], is_spelt_out: bool) -> list[Span] | None:
    """Date the runs that a chronology follows: `v.1-3,5(1990-1992,1994)`. None when it cannot fit.

    `is_spelt_out` says that the last run repeats its caption, so that the date may be its end's alone.
    """
    start, end = dates[0].first, dates[-1].last
    is_one_year = len(dates) == 1 and end is not None and start.year == end.year
    if is_one_year and len(spans) > 1 and _volumes_crossed(spans):
        dated = with_dates(spans[-1:], dates, is_spelt_out)
        return dated and [*spans[:-1], *dated]

    is_paired = len(spans) == len(dates)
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
        dated.append(replace(span, last=None if is_open else span.last, has_loose_dates=not is_paired))
    return dated


def with_vague_years(span: Span, vague: set[Numbers]) -> list[Span]:
    """`197?-1985` may have any year from 1970, and surely has those from 1979."""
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


def infer_first_year(first: Point, last: Point) -> None:
    """Complete the start of a range from its end, as in `Jan.-June 1953`."""
    if first.month and last.month and last.year and not first.year and not first.volume:
        year = last.year[0] - (DECEMBER >= first.month[0] > last.month[1])
        first.year = year, year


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
    return bool(start.year and end and end.year and end.year[0] - start.year[1] >= _MOST_YEARS_A_VOLUME)
