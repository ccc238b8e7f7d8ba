"""Decides whether one run contains a wanted volume, issue, year or month."""

from collections.abc import Callable

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.serials import spans as timing
from onshelf.holdings.serials.numbering import Numbers, is_year
from onshelf.holdings.serials.spans import ENDLESS, MOST_ISSUES_A_VOLUME, UNIT, Bounds, Interval, Span
from onshelf.model import Coverage

HELD, POSSIBLY, NOT_HELD = Coverage.HELD, Coverage.POSSIBLY, Coverage.NOT_HELD

_MOST_VOLUMES_A_YEAR = 12  # that an open run is trusted to have gained


class WantedNumbers(Struct, frozen=True):
    """A WantedPart as numbers."""

    series: str = ""
    volume: Numbers | None = None
    issue: Numbers | None = None
    year: Numbers | None = None
    month: int = 0

    @property
    def months(self) -> Interval | None:
        if not self.year:
            return None
        return 12 * self.year[0] + (self.month or 1) - 1, 12 * self.year[1] + (self.month or 12) - 1


def contains(span: Span, part: WantedNumbers) -> Coverage | None:
    """Return None if the run and the part are given in different terms."""
    if part.volume and not part.year and is_year(part.volume[0]) and not span.first.volume:
        part = replace(part, volume=None, year=part.volume)
    if span.window and part.months:
        found, allowed = contains(replace(span, window=None), part), span.window.answer(part.months)
        return found if allowed is HELD or found is NOT_HELD else allowed
    numbered, dated = _by_number(span, part), _by_date(span, part)
    if dated is None:
        return numbered if numbered is None else _in_series(numbered, span.series, part.series)
    if numbered is None:
        return dated
    if numbered is NOT_HELD:
        # A year deep inside the run suggests that the citation counts in another way.
        around = part.year and _answer(span.years(), _whole((part.year[0] - 1, part.year[1] + 1)))
        return POSSIBLY if around is HELD else NOT_HELD
    if part.month and _answer(span.years(), _whole(part.year or (0, 0))) is not NOT_HELD:
        # The month settles what the numbers leave open. An issue's number outranks its month.
        return numbered if (numbered is HELD and part.issue) or dated is POSSIBLY else dated
    if dated is NOT_HELD:
        # Either the citation is wrong, or it is of another series.
        return POSSIBLY if part.volume and span.series == part.series else NOT_HELD
    return numbered


def _in_series(answer: Coverage, series: str, wanted: str) -> Coverage:
    if series == wanted:
        return answer
    # One library's "new series" is another's second, and a third leaves it unsaid.
    return NOT_HELD if answer is NOT_HELD or (series.isdigit() and wanted.isdigit()) else POSSIBLY


def _by_number(span: Span, part: WantedNumbers) -> Coverage | None:
    counted = _along(Span.numbers, span, _whole(part.issue)) if part.issue else None
    if part.volume and (volumes := span.volumes()):
        found = volumes.answer(within(part.volume, part.issue))
        if found is HELD and not part.year and _is_too_far_ahead(span, part.volume):
            return POSSIBLY
        if part.issue and span.first.issue and span.first.number not in (None, span.first.issue):
            # Under two numberings, as in v.2:no.5=fasc.15, the citation may give either.
            is_other = counted is HELD and volumes.answer(_whole(part.volume)) is not NOT_HELD
            return POSSIBLY if is_other and found is NOT_HELD else found
        if found is NOT_HELD or not part.issue:
            return found
        if span.first.number and not span.first.issue:
            return HELD if counted is HELD else found
        is_beyond = counted is NOT_HELD or (counted is None and 0 < span.most_issues < part.issue[1])
        return POSSIBLY if is_beyond else found
    if part.volume and (at_end := _along(Span.volumes, span, within(part.volume, part.issue))):
        return at_end
    # A low number that comes with a volume, or with a year, may count within it.
    is_low = part.issue and part.issue[0] <= MOST_ISSUES_A_VOLUME
    return None if is_low and (part.volume or (part.year and span.first.volume)) else counted


def _is_too_far_ahead(span: Span, volume: Numbers) -> bool:
    first = span.first
    if span.last or not first.year or not first.volume:
        return False
    return volume[1] - first.volume[1] > _MOST_VOLUMES_A_YEAR * (timing.today().year + 1 - first.year[0])


def _along(axis: Callable[[Span], Bounds | None], span: Span, wanted: Interval) -> Coverage | None:
    """Answer on one axis. A run numbered at one end only, `(1964)-no.90(1980)`, still has that end."""
    if bounds := axis(span):
        return bounds.answer(wanted)
    if not span.last or span.crosses_series or span.window:
        return None
    if start := axis(Span(span.first, span.first)):
        bounds = Bounds((start.outer[0], ENDLESS), start.inner)
    elif end := axis(Span(span.last, span.last)):
        bounds = Bounds((0, end.outer[1]), end.inner)
    found = _answer(bounds, wanted)
    return None if found is POSSIBLY else found


def _by_date(span: Span, part: WantedNumbers) -> Coverage | None:
    if not part.year or not part.months:
        return None
    if part.issue and not (part.volume and span.first.volume) and (issues := span.issues_by_year()):
        return issues.answer(within(part.year, part.issue))
    return _answer(span.months(), part.months) if part.month else _answer(span.years(), _whole(part.year))


def _answer(bounds: Bounds | None, wanted: Interval) -> Coverage | None:
    return bounds.answer(wanted) if bounds else None


def _whole(units: Numbers) -> Interval:
    return units[0] * UNIT, (units[1] + 1) * UNIT - 1


def within(units: Numbers, issue: Numbers | None) -> Interval:
    """Return the places on an axis of some volumes or years, or of an issue in them."""
    if not issue:
        return _whole(units)
    return units[0] * UNIT + max(issue[0] - 1, 0), units[1] * UNIT + max(issue[1] - 1, 0)
