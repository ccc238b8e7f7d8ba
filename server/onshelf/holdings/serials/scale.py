"""Chooses the unit (volume, issue or year) in which members' runs are compared, labelled and drawn."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from onshelf.holdings.serials import spans as timing
from onshelf.holdings.serials.extent import Extent
from onshelf.holdings.serials.numbering import Numbers
from onshelf.holdings.serials.spans import ENDLESS, MOST_ISSUES_A_VOLUME, UNIT, Bounds, Interval, Span
from onshelf.holdings.serials.vocabulary import Level

Measure = Callable[[Span], Bounds | None]
Words = Mapping[Level, str]  # the captions to write


def _by_year(span: Span) -> Bounds | None:
    bounds = span.years()
    if not bounds or not span.first.year or (span.last and not span.last.year):
        return None
    if span.window and span.window.inner[1] < ENDLESS:
        return bounds if span.window.inner[1] >= 0 else None  # how long parts are kept is no run
    return bounds if span.last or bounds.inner[1] < 0 else Bounds(bounds.outer, (bounds.inner[0], ENDLESS))


_USUAL_ISSUES_A_VOLUME = (4, 6, 12, 24, 26, 52)
_AXES: dict[Measure, str] = {Span.volumes: "volume", Span.numbers: "issue", _by_year: "year"}


class Scale:
    """Counts in volumes, issues or years, and draws in years wherever the holdings date their numbers."""

    def __init__(self, measure: Measure, spans: Sequence[Span], words: Words, is_set: bool = False) -> None:
        """`is_set` leaves dates out, since the volumes of a set are not published in order."""
        self.bounds = measure
        self._issue_caption = words.get(Level.ISSUE, "no.")
        captions: dict[Measure, str] = {
            Span.volumes: words.get(Level.VOLUME) or words.get(Level.PART, "v."),
            Span.numbers: self._issue_caption,
        }
        self._caption = captions.get(measure, "")
        points = [point for span in spans for point in (span.first, span.last) if point]
        self._most_issues = max((point.issue[1] for point in points if point.issue), default=1)
        self._most_issues = max([self._most_issues, *(span.most_issues for span in spans)])
        self._knows_volume_size = any(span.most_issues for span in spans)
        self._years = _years_of_units(measure, spans) if self._caption and not is_set else {}
        self._units = sorted(self._years)
        places = [place for span in spans if (bounds := measure(span)) for place in bounds.outer]
        named = [place // UNIT for place in places if place != ENDLESS]
        self._last_unit = max(named)
        # Years are drawn only where dated numbers span the run: beyond them they would be guesses.
        self._is_dated = bool(self._units) and (
            self._units[0] - 1 <= min(named) and self._last_unit <= self._units[-1] + 1
        )
        self.axis = "year" if self._is_dated else _AXES[measure]

    def is_in_order(self) -> bool:
        """Return False if later numbers have earlier dates, as they do after a serial is renumbered."""
        years = [self._years[unit] for unit in self._units]
        return all(a[0] <= b[0] for a, b in pairwise(years))

    def is_remainder(self, gap: Interval) -> bool:
        """Whether a gap is only the rest of a volume, which may have had no more issues."""
        is_rest = gap[0] // UNIT == gap[1] // UNIT and gap[0] % UNIT > 0 and gap[1] % UNIT == UNIT - 1
        return is_rest and not self._knows_volume_size

    def is_volume_boundary(self, gap: Interval) -> bool:
        """Whether a gap lies only between one volume's last issue and the next volume's first."""
        (volume, last), (following, first) = divmod(gap[0], UNIT), divmod(gap[1] + 1, UNIT)
        if following != volume + 1 or not last:
            return False
        is_final = last == self._most_issues and (self._knows_volume_size or last in _USUAL_ISSUES_A_VOLUME)
        is_final |= self._most_issues == 53 and last >= 52  # a weekly's year has either number
        return first == last or (first == 0 and (is_final or last > MOST_ISSUES_A_VOLUME))

    def is_past_last_issue(self, interval: Interval) -> bool:
        """Whether it is only the rest of a volume, after what is probably its last issue."""
        last = interval[0] % UNIT
        return self.is_remainder(interval) and last >= self._most_issues and last in _USUAL_ISSUES_A_VOLUME

    def trimmed(self, gap: Interval) -> Interval:
        """Drop the rest of a gap's first volume, if no volume is known to have that many issues."""
        volume, issue = divmod(gap[0], UNIT)
        is_past_last_issue = issue >= self._most_issues and gap[1] // UNIT > volume
        return ((volume + 1) * UNIT, gap[1]) if is_past_last_issue else gap

    def text(self, interval: Interval) -> str:
        (unit, issue), (last_unit, last_issue) = (divmod(place, UNIT) for place in interval)
        start = self._name(unit, issue + 1 if issue or (unit == last_unit and last_issue < UNIT - 1) else 0)
        if interval[1] == ENDLESS:
            return f"{start}{self._dates(unit)}-"
        end = self._name(last_unit, last_issue + 1 if last_issue < UNIT - 1 else 0)
        if unit == last_unit and issue and last_issue == UNIT - 1:
            if not self._knows_volume_size:
                return f"{self._name(unit, 0)}{self._dates(unit)} after {self._issue_caption}{issue}"
            end = self._name(unit, self._most_issues)
        if start == end:
            return start + self._dates(unit)
        return f"{start}{self._dates(unit)}-{end}{self._dates(last_unit)}"

    def issues_text(self, interval: Interval) -> str:
        """Label issues of one volume, without naming the volume."""
        first, last = (place % UNIT + 1 for place in interval)
        if last == UNIT and not self._knows_volume_size:
            return f"{self._issue_caption}{first} onward"
        last = max(min(last, self._most_issues), first)
        return f"{self._issue_caption}{first}" + (f"-{last}" if last > first else "")

    def position(self, interval: Interval) -> tuple[float, float]:
        start = self._drawn(interval[0], is_end=False)
        if interval[1] != ENDLESS:
            return start, max(self._drawn(interval[1] + 1, is_end=True), start + 0.01)
        latest = max(self._drawn((self._last_unit + 1) * UNIT, is_end=True), start + 1)
        return start, max(latest, timing.today().year + 1.0 if self.axis == "year" else latest + 1)

    def _name(self, unit: int, issue: int) -> str:
        return f"{self._caption}{unit}:{self._issue_caption}{issue}" if issue else f"{self._caption}{unit}"

    def _dates(self, unit: int) -> str:
        years = self._years.get(unit) or self._years_between(unit)
        return f"({'/'.join(str(year) for year in dict.fromkeys(years))})" if years else ""

    def _years_between(self, unit: int) -> Numbers | None:
        """Infer a volume's year from dated volumes on both sides, if there is one volume a year."""
        at = bisect_right(self._units, unit)
        if not 0 < at < len(self._units):
            return None
        before, after = self._units[at - 1 : at + 1]
        first, last = self._years[before]
        is_annual = self._years[after] == (first + after - before, last + after - before)
        return (first + unit - before, last + unit - before) if is_annual else None

    def _drawn(self, place: int, is_end: bool) -> float:
        unit, issue = divmod(place, UNIT)
        number = unit + min(issue / (self._most_issues + (not self._knows_volume_size)), 1)
        if not self._is_dated:
            return round(number, 2)
        at = max(bisect_right(self._units, unit - (is_end and not issue)) - 1, 0)
        known = self._units[at]
        first, last = self._years[known]
        if number <= known:
            return round(first - (known - number), 2)
        if at + 1 < len(self._units):
            following = self._units[at + 1]
            pace = (self._years[following][0] - first) / (following - known)
        else:
            pace = last + 1 - first
        year = first + (number - known) * pace
        return round(min(year, last + 1) if is_end and number <= known + 1 else year, 2)


def choose_scale(extents: Sequence[Extent], words: Words, is_set: bool = False) -> Scale | None:
    """Return the scale that fits most holdings. Volumes win a tie, since they show the finest gaps."""
    labelled = [extent.labelled for extent in extents]
    named = [extent.stated or pieces for extent, pieces in zip(extents, labelled, strict=True)]
    spans = [span for listed in (*(extent.stated for extent in extents), *labelled) for span in listed]
    # Volume numbers mean nothing across series.
    measures = list(_AXES) if len({span.series for span in spans}) == 1 else [_by_year]

    spans += [span for extent in extents for span in extent.lacking]

    def share(measure: Measure) -> float:
        return sum(sum(1 for span in listed if measure(span)) / len(listed) for listed in named if listed)

    shares = {measure: share(measure) for measure in measures}
    for measure in sorted(measures, key=lambda measure: (is_set and measure is _by_year, -shares[measure])):
        if shares[measure] and (scale := Scale(measure, spans, words, is_set)).is_in_order():
            return scale
    return None


def _years_of_units(measure: Measure, spans: Sequence[Span]) -> dict[int, Numbers]:
    years: dict[int, Numbers] = {}
    for span in spans:
        year = span.first.year
        is_one_year = year and span.last and year == span.last.year and year[1] - year[0] <= 1
        is_dated = not span.has_loose_dates or is_one_year
        if not is_dated or not (bounds := measure(span)):
            continue
        for point, place in zip((span.first, span.last), bounds.outer, strict=True):
            if point and point.year:
                first, last = years.get(place // UNIT, point.year)
                years[place // UNIT] = min(first, point.year[0]), max(last, point.year[1])
    return years
