"""A run of parts as numbers, and its bounds by volume, issue, year and month."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Iterable
from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.serials.numbering import Numbers
from onshelf.holdings.serials.vocabulary import DECEMBER, JANUARY
from onshelf.model import Coverage

# A place on an axis is a volume or a year times UNIT, plus the issue's number less one.
UNIT = 10**8
ENDLESS = 10**18

# No volume of a daily has this many issues, so a higher number counts from the start of the serial.
MOST_ISSUES_A_VOLUME = 400
MOST_YEARS_A_VOLUME = 3
UNKNOWN_MONTH = (0, 0)  # the date is within its year, but it is not known where

Interval = tuple[int, int]  # both ends included


def today() -> date:
    """Return the date that open runs and moving walls are worked out for."""
    return date.today()


def month_number(day: date) -> int:
    """Return a month's place on the axis of months."""
    return 12 * day.year + day.month - 1


class Point(Struct, gc=False):
    """One end of a run."""

    series: str = ""
    volume: Numbers | None = None
    issue: Numbers | None = None
    number: Numbers | None = None  # an issue's place in the whole serial
    year: Numbers | None = None
    month: Numbers | None = None
    day: Numbers | None = None
    is_divided: bool = False  # it names only some of its volume or issue
    bounds_volume: bool = False  # the pattern makes it the first or last issue of its volume
    bounds_year: bool = False


class Bounds(Struct, frozen=True, gc=False):
    """A run along one axis: `outer` is what it touches, and `inner` is what it holds in full."""

    outer: Interval
    inner: Interval

    def answer(self, wanted: Interval) -> Coverage:
        if self.inner[0] <= wanted[0] and wanted[1] <= self.inner[1]:
            return Coverage.HELD
        overlaps = self.outer[0] <= wanted[1] and wanted[0] <= self.outer[1]
        return Coverage.POSSIBLY if overlaps else Coverage.NOT_HELD

    def __and__(self, other: Bounds) -> Bounds:
        pairs = (self.outer, other.outer), (self.inner, other.inner)
        return Bounds(*((max(one[0], two[0]), min(one[1], two[1])) for one, two in pairs))


class Span(Struct, frozen=True, gc=False):
    first: Point
    last: Point | None  # None while the run is open
    is_sure: bool = True  # False when parts within it may be lacking
    has_loose_dates: bool = False  # its dates are vague, or were given for several runs together
    most_issues: int = 0  # in a volume, when the pattern says
    window: Bounds | None = None  # the months that an embargo or a cancellation leaves of it

    @property
    def series(self) -> str:
        return self.first.series

    @property
    def crosses_series(self) -> bool:
        return self.last is not None and self.last.series != self.first.series

    @property
    def is_one_issue(self) -> bool:
        first, last = self.first, self.last
        is_alike = last is not None and (first.volume, first.issue, first.number) == (
            last.volume,
            last.issue,
            last.number,
        )
        years_alike = first.year == (last and last.year)
        return is_alike and bool(first.issue or first.number) and (self.has_loose_dates or years_alike)

    def within(self, window: Bounds) -> Span:
        """Limit the run to some months. One that ended before all of them is only doubted."""
        if self.last and self.last.year and 12 * self.last.year[1] + 11 < window.outer[0]:
            return replace(self, is_sure=False)
        return replace(self, window=self.window & window if self.window else window)

    @property
    def is_coherent(self) -> bool:
        """Whether it can be placed at all, and runs forwards on every axis."""
        axes = [bounds for bounds in (self.volumes(), self.years(), self.numbers()) if bounds]
        issues = self.issues_by_year()
        return bool(axes) and all(one.outer[0] <= one.outer[1] for one in (*axes, issues) if one)

    def volumes(self) -> Bounds | None:
        """Return its bounds by volume, and by issue within the volume."""
        first, last = self.first, self.last
        if not first.volume or (last and not last.volume) or self.crosses_series:
            return None
        end = _end(last.volume, last) if last and last.volume else None
        return self._numbered_in_window(_bounds(_start(first.volume, first), end))

    def _numbered_in_window(self, bounds: Bounds) -> Bounds:
        """Keep as certain only the numbers that must lie within the window, however slowly they came out."""
        if not self.window:
            return bounds
        start, end = self.window.inner
        first, last = self.first.year, self.last and self.last.year
        if not first or start > 12 * first[0]:
            return Bounds(bounds.outer, (0, -1))
        if end == ENDLESS or (last and 12 * last[1] + 11 <= end):
            return bounds
        count = ((end + 1) // 12 - first[0]) // MOST_YEARS_A_VOLUME
        return bounds & Bounds(bounds.outer, (0, (bounds.outer[0] // UNIT + count) * UNIT - 1))

    def months(self) -> Bounds | None:
        if not (years := self._years()):
            return None
        outer, inner = (
            [12 * (start // UNIT), 12 * (end // UNIT) + 11] for start, end in (years.outer, years.inner)
        )
        first, last = self.first, self.last
        is_dated = bool(first.year and (not last or last.year)) and not self.has_loose_dates
        if (start := _month(first, 0)) is not None:
            outer[0] = start
            if is_dated:
                inner[0] = start + (not _fills_month(first, first.day and first.day[0] == 1))
        if last and (end := _month(last, 1)) is not None:
            outer[1] = end
            if is_dated:
                is_last_day = last.day and last.day[1] == monthrange(end // 12, end % 12 + 1)[1]
                inner[1] = end - (not _fills_month(last, is_last_day))
        if not last:
            inner[1] = min(inner[1], month_number(today()))
        bounds = Bounds((outer[0], outer[1]), (inner[0], inner[1]))
        return bounds & self.window if self.window else bounds

    def years(self) -> Bounds | None:
        bounds = self._years()
        if not bounds or not self.window:
            return bounds
        (start, end), (sure_start, sure_end) = self.window.outer, self.window.inner
        outer = start // 12 * UNIT, (end // 12 + 1) * UNIT - 1
        return bounds & Bounds(outer, ((sure_start + 11) // 12 * UNIT, (sure_end + 1) // 12 * UNIT - 1))

    def _years(self) -> Bounds | None:
        first, last = self.first, self.last
        if not first.year and not (last and last.year):
            return None
        start = (0, ENDLESS)
        if first.year:
            start = first.year[0] * UNIT, (first.year[0] + (not _opens_year(first))) * UNIT
        if last is None:
            end = ENDLESS, (today().year + 1) * UNIT - 1
        elif last.year:
            end = (last.year[1] + 1) * UNIT - 1, (last.year[1] + _closes_year(last)) * UNIT - 1
            if not first.year:
                start = 0, last.year[0] * UNIT if first.volume and not last.issue else ENDLESS
        else:
            end = ENDLESS, (first.year[1] + 1) * UNIT - 1 if first.year and first.volume else 0
        return _bounds(start, (end[0], -1) if self.has_loose_dates else end)

    def issues_by_year(self) -> Bounds | None:
        """Return its bounds by year and issue: for runs numbered within each year, or within one volume."""
        first, last = self.first, self.last
        if not first.year or not last or not last.year or self.has_loose_dates:
            return None
        is_one_year = first.year[0] == last.year[1]
        if first.volume or first.number:
            if not (is_one_year and first.volume == last.volume and first.issue and last.issue):
                return None
        elif (
            not (first.issue or last.issue) or first.year[0] != first.year[1] or last.year[0] != last.year[1]
        ):
            return None
        return _bounds(_start(first.year, first), _end(last.year, last))

    def numbers(self) -> Bounds | None:
        """Return its bounds by issue, if the issues' numbers never start again."""
        first, last = self.first, self.last
        start = _whole_number(first)
        end = last and _whole_number(last)
        if last and end and first.issue and not start and first.volume == (1, 1):
            start = first.issue
        if not start or (last and not end) or self.crosses_series:
            return None
        low = start[0] * UNIT, (start[0] + first.is_divided) * UNIT
        if not last or not end:
            return self._numbered_in_window(_bounds(low, None))
        high = (end[1] + 1) * UNIT - 1, (end[1] + (not last.is_divided)) * UNIT - 1
        return self._numbered_in_window(_bounds(low, high))


AXES = (Span.volumes, Span.years, Span.numbers)


def doubted(spans: Iterable[Span]) -> tuple[Span, ...]:
    return tuple(replace(span, is_sure=False) for span in spans)


def _month(point: Point, end: int) -> int | None:
    """Return the place of a point's first or last month. A season or a split year gives none."""
    year, month = point.year, point.month
    if not year or not month or year[0] != year[1] or not JANUARY <= month[0] <= month[1] <= DECEMBER:
        return None
    return 12 * year[0] + month[end] - 1 if 0 < year[0] < 9999 else None


def _fills_month(point: Point, is_at_edge: object) -> bool:
    """Whether a run that starts or ends here has all of that month. A weekly's issue may not be its first."""
    is_frequent = point.number or (point.issue and point.issue[1] > DECEMBER)
    return not point.is_divided and bool(is_at_edge if point.day else not is_frequent)


def _bounds(start: Interval, end: Interval | None) -> Bounds:
    """Make bounds from the outer and inner limit of each end."""
    outer, inner = end or (ENDLESS, ENDLESS)
    return Bounds((start[0], outer), (start[1], inner))


def _start(unit: Numbers, point: Point) -> Interval:
    base = unit[0] * UNIT
    if point.bounds_volume and not point.is_divided:
        return base, base
    if point.issue:
        place = base + max(point.issue[0] - 1, 0)
        return place, place + point.is_divided
    is_whole = not (point.is_divided or (point.number and point.number[0] > 1)) and _starts_in_january(point)
    return base, base if is_whole else base + UNIT


def _end(unit: Numbers, point: Point) -> Interval:
    base = unit[1] * UNIT
    top = base + UNIT - 1
    if point.bounds_volume and not point.is_divided:
        return top, top
    if point.issue:
        place = base + max(point.issue[1] - 1, 0)
        return place, place - point.is_divided
    is_whole = not (point.is_divided or point.number) and _ends_in_december(point)
    return top, top if is_whole else base - 1


def _whole_number(point: Point) -> Numbers | None:
    if point.number or not point.issue:
        return point.number
    return point.issue if point.issue[1] > MOST_ISSUES_A_VOLUME else None


def _starts_in_january(point: Point) -> bool:
    return not point.month or (point.month[0] == JANUARY and (not point.day or point.day[0] == 1))


def _ends_in_december(point: Point) -> bool:
    return not point.month or (point.month[1] == DECEMBER and (not point.day or point.day[1] == 31))


def _opens_year(point: Point) -> bool:
    if point.is_divided:
        return False
    counted = point.issue or point.number
    is_first_ever = counted and counted[0] == 1 and (point.number or point.volume == (1, 1))
    if point.bounds_year or is_first_ever:
        return True
    if point.month:
        return _starts_in_january(point)
    return not counted or (bool(point.issue) and counted[0] == 1)


def _closes_year(point: Point) -> bool:
    if point.is_divided:
        return False
    if point.bounds_year or point.month:
        return point.bounds_year or _ends_in_december(point)
    return point.bounds_volume or not (point.issue or point.number)
