"""A run of parts as numbers, whether it was coded or written out."""

from __future__ import annotations

from datetime import date

from msgspec import Struct

from onshelf.holdings.serials.numbering import Numbers
from onshelf.holdings.serials.vocabulary import DECEMBER, JANUARY
from onshelf.model import Coverage

# A place on an axis is a volume or a year, times UNIT, plus an issue less one.
UNIT = 10**8
ENDLESS = 10**18

# No volume of a daily has this many issues, so a higher number counts from the start of the serial.
MOST_ISSUES_A_VOLUME = 400

Interval = tuple[int, int]  # both ends included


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
    """How far a run goes along one axis: what it touches, and what it holds whole."""

    outer: Interval
    inner: Interval

    def answer(self, wanted: Interval) -> Coverage:
        if self.inner[0] <= wanted[0] and wanted[1] <= self.inner[1]:
            return Coverage.HELD
        overlaps = self.outer[0] <= wanted[1] and wanted[0] <= self.outer[1]
        return Coverage.POSSIBLY if overlaps else Coverage.NOT_HELD


class Span(Struct, frozen=True, gc=False):
    first: Point
    last: Point | None  # None while the run is open
    is_sure: bool = True  # False when parts within it may be lacking
    has_loose_dates: bool = False  # its dates are vague, or were given for several runs together
    most_issues: int = 0  # in a volume, when the pattern says

    @property
    def series(self) -> str:
        return self.first.series

    @property
    def crosses_series(self) -> bool:
        return self.last is not None and self.last.series != self.first.series

    @property
    def is_coherent(self) -> bool:
        """Whether it can be placed at all, and runs forwards on every axis."""
        axes = [bounds for bounds in (self.volumes(), self.years(), self.numbers()) if bounds]
        issues = self.issues_by_year()
        return bool(axes) and all(one.outer[0] <= one.outer[1] for one in (*axes, issues) if one)

    def volumes(self) -> Bounds | None:
        """By volume, and by issue within it."""
        first, last = self.first, self.last
        if not first.volume or (last and not last.volume) or self.crosses_series:
            return None
        return _bounds(_start(first.volume, first), _end(last.volume, last) if last and last.volume else None)

    def years(self) -> Bounds | None:
        first, last = self.first, self.last
        if not first.year and not (last and last.year):
            return None
        start = (0, ENDLESS)
        if first.year:
            start = first.year[0] * UNIT, (first.year[0] + (not _opens_year(first))) * UNIT
        if last is None:
            end = ENDLESS, (date.today().year + 1) * UNIT - 1
        elif last.year:
            end = (last.year[1] + 1) * UNIT - 1, (last.year[1] + _closes_year(last)) * UNIT - 1
            if not first.year:
                start = 0, last.year[0] * UNIT if first.volume and not last.issue else ENDLESS
        else:
            end = ENDLESS, (first.year[1] + 1) * UNIT - 1 if first.year and first.volume else 0
        return _bounds(start, (end[0], -1) if self.has_loose_dates else end)

    def issues_by_year(self) -> Bounds | None:
        """For runs numbered within each year, and for issues of one volume in one year."""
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
        """By issue, where the numbers never start again."""
        first, last = self.first, self.last
        start = _whole_number(first)
        end = last and _whole_number(last)
        if last and end and first.issue and not start and first.volume == (1, 1):
            start = first.issue
        if not start or (last and not end) or self.crosses_series:
            return None
        low = start[0] * UNIT, (start[0] + first.is_divided) * UNIT
        if not last or not end:
            return _bounds(low, None)
        return _bounds(low, ((end[1] + 1) * UNIT - 1, (end[1] + (not last.is_divided)) * UNIT - 1))


AXES = (Span.volumes, Span.years, Span.numbers)


def _bounds(start: Interval, end: Interval | None) -> Bounds:
    """From each end's outer and inner limit."""
    outer, inner = end or (ENDLESS, ENDLESS)
    return Bounds((start[0], outer), (start[1], inner))


def _start(unit: Numbers, point: Point) -> Interval:
    base = unit[0] * UNIT
    if point.bounds_volume and not point.is_divided:
        return base, base
    if point.issue:
        place = base + max(point.issue[0] - 1, 0)
        return place, place + point.is_divided
    is_whole = not (point.is_divided or point.number) and _starts_in_january(point)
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
