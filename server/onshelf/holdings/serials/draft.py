"""A run while its text is being parsed."""

from collections.abc import Iterator

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.serials.dating import give_date
from onshelf.holdings.serials.numbering import Numbers, is_year, unabridged
from onshelf.holdings.serials.spans import Point, Span
from onshelf.holdings.serials.tokens import TextToken
from onshelf.holdings.serials.vocabulary import LEVELS, Level, word_set

_YEARLY_CAPTIONS = word_set("jg jahrg jahrgang jaarg årg année anno año ano rok god")


class AmbiguousRun(Exception):
    """A run's numbers cannot be read, or can be read in more than one way."""


class DraftRun(Struct):
    """What has been read of one run. The parser fills it in, and then makes a Span of it."""

    first: Point = field(default_factory=Point)
    last: Point | None = None  # None until a hyphen has been read
    top: Level | None = None  # the level that it starts with
    bottom: Level | None = None  # the level that was read last
    caption: str = ""  # of its top level
    part: int = 0
    dates: list[Span] = field(default_factory=list)  # read, but not yet given to a point
    earlier_dates: list[Span] = field(default_factory=list)  # listed before it, as runs of their own
    alternative_tokens: list[TextToken] | None = None  # what follows "="
    alternative: Span | None = None  # the same parts in another numbering
    last_issues_from: Numbers | None = None  # the 3 of v.1-11:no.3-6
    says_incomplete: bool = False
    is_open: bool = False
    is_sure: bool = True
    is_spelt_out: bool = False  # its last point repeats the caption
    is_dated_last: bool = False  # a chronology was the last thing read
    is_alternative: bool = False  # the numbers being read follow "="
    is_yearbook: bool = False
    has_dated_ends: bool = False  # each point has its own chronology
    has_bare_volumes: bool = False  # this or an earlier run gave a volume without its caption

    @property
    def counts_parts(self) -> bool:
        """Whether its top level has a caption such as "pt.", as the volumes of a set do."""
        return LEVELS.get(self.caption) is Level.PART

    @property
    def point(self) -> Point:
        return self.last or self.first

    def point_above(self, level: Level) -> Point:
        """Return a point with the levels above `level` that the run has reached."""
        above = self.point
        point = Point(series=above.series, volume=above.volume)
        if self.top is Level.YEAR:
            point.year = above.year
        if level is not Level.ISSUE:
            point.issue, point.number = above.issue, above.number
        return point

    def fill(self, level: Level, token: TextToken) -> None:
        """Set this level of the current point from a number's token."""
        point, value = self.point, token.value
        if not value:
            raise AmbiguousRun
        may_be_short = self.last is not None and not (token.level or self.has_dated_ends)
        if level is Level.VOLUME:
            point.volume = completed(self.first.volume if may_be_short else None, value)
        elif level is Level.ISSUE:
            value = completed((self.first.issue or self.first.number) if may_be_short else None, value)
            if (point.volume or point.year) and not (self.is_alternative or self.first.number):
                point.issue = value
            else:
                point.number = value
            if self.bottom is Level.PART:
                # In v.5:pt.2:no.1-6 the issues may be numbered within the part.
                self.is_sure &= value[0] > 1 or self.part == 1
                point.is_divided = False
        elif level is Level.PART:
            point.is_divided, self.part = True, value[0]
        else:
            point.is_divided |= not (point.issue or point.number)
        is_marked = token.is_lettered or token.is_bracketed
        # A mark on both ends of a range of volumes is a mark on all of them: [1]-[5], v.5A-v.9A.
        self.is_sure &= not (is_marked and level is Level.VOLUME and self.last and self.first.is_divided)
        point.is_divided |= is_marked
        self.bottom, self.is_dated_last = level, False

    def date_first(self) -> None:
        """Give the chronology that has been read to the first point."""
        give_date(self.first, self.dates[0].first)
        self.dates, self.has_dated_ends = [], True

    def use_year_for_volume(self) -> None:
        """Read `v.2024:no.3(2024)` as numbered by year. `v.2024` alone may be a volume of a long series."""
        volume = self.first.volume
        if not volume or not is_year(volume[0]):
            return
        year = self.first.year or (self.dates[0].first.year if self.dates else None)
        if abs(year[0] - volume[0]) <= 1 if year else self.first.issue or self.caption in _YEARLY_CAPTIONS:
            for point in (self.first, self.last):
                if point and point.volume:
                    point.year, point.volume = point.volume, None
            self.top = Level.YEAR

    def other_readings(self, span: Span) -> Iterator[Span]:
        """Yield what else the finished run says, beside its own span."""
        first, last = span.first, span.last
        if self.last_issues_from and last and last.volume:
            # Both readings of v.1-11:no.3-6 have volumes 2 to 10, and v.11:no.3-6.
            inner = Span(replace(first, is_divided=True), replace(last, issue=None, is_divided=True))
            issues = Span(replace(last, issue=self.last_issues_from, month=None), last, has_loose_dates=True)
            yield from [replace(inner, has_loose_dates=span.has_loose_dates), issues]
        if other := self.alternative:
            if not other.first.year:
                give_date(other.first, first)
                if other.last and last:
                    give_date(other.last, last)
            yield (replace(other, is_sure=other.is_sure and span.is_sure, has_loose_dates=True))


def completed(start: Numbers | None, end: Numbers) -> Numbers:
    """Complete the abbreviated end of a range: 4986-88."""
    return (unabridged(start[1], end[0]), unabridged(start[1], end[1])) if start else end
