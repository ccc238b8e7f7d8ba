"""Converts a coded 863 field to a Span."""

from collections.abc import Iterator

from msgspec.structs import replace

from onshelf.holdings.serials.captions import ALTERNATIVE, ENUMERATION, Captions, Issue
from onshelf.holdings.serials.continuity import date_numbers
from onshelf.holdings.serials.numbering import Numbers, is_year, numbers, roman
from onshelf.holdings.serials.parts import CodedRun
from onshelf.holdings.serials.prediction import ends_unit, next_issue
from onshelf.holdings.serials.schedule import issues_a_year, next_date
from onshelf.holdings.serials.spans import UNKNOWN_MONTH, Point, Span
from onshelf.holdings.serials.tokens import series_in
from onshelf.holdings.serials.vocabulary import DATE_LEVELS, SPRING, Level


def coded_span(captions: Captions, parts: CodedRun) -> Span | None:
    """Return None if the field's numbers cannot be read, or count something other than parts."""
    first, code = _point(captions, parts.first)
    if first is None:
        return None
    last = None
    if parts.last is not None:
        last, last_code = (
            (replace(first), code) if parts.last == parts.first else _point(captions, parts.last)
        )
        if last is None:
            return None
        _mark_last(last, captions, parts.last, last_code)
    _mark_first(first, captions, code)
    if first.year and last and last.year and last.year[1] < 100:
        last.year = numbers(f"{first.year[0]}/{last.year[1]}")
    is_counted = captions.restarts("b") and "pe2" not in captions.regularity
    span = Span(first, last, most_issues=captions.units.get("b", 0) if is_counted else 0)
    return span if span.is_coherent else None


def _point(captions: Captions, issue: Issue) -> tuple[Point | None, str]:
    """Return one end of a run, and the code of the subfield that counts issues."""
    point = Point(series=series_in(captions.names.get("a", "")))
    dates = date_numbers(captions, issue)
    point.year, point.month, point.day = [*dates, None, None, None][:3]
    if len(dates) < sum(code in issue for code in ENUMERATION + "ijkl" if code not in captions.numbered):
        # A date that we cannot read still narrows the year.
        point.month = point.month or UNKNOWN_MONTH

    issue_code = ""
    for code, level, value in _numbered_levels(captions, issue):
        if level is Level.SERIES:
            point.series = series_in(f"ser.{issue[code]}") or series_in(issue[code])
        elif level is Level.CARRIER or not value:
            if not (point.volume or point.year) or level is Level.VOLUME:
                return None, ""
            point.is_divided = True
        elif level is Level.YEAR:
            point.year = value
        elif level is Level.VOLUME:
            point.volume = value
        elif level is Level.ISSUE and not issue_code:
            issue_code = code
            if code == "a" or captions.continues(code):
                point.number = value
            if code != "a":
                point.issue = value
        else:
            point.is_divided = True
    if captions.levels.get(ALTERNATIVE[0]) is Level.ISSUE and ALTERNATIVE[1] not in issue:
        point.number = point.number or numbers(issue.get(ALTERNATIVE[0], ""))
    return point if point.volume or point.year or point.number else None, issue_code


def _numbered_levels(captions: Captions, issue: Issue) -> Iterator[tuple[str, Level, Numbers | None]]:
    """Yield each enumeration subfield with its level, taken from its caption or else from its position."""
    above = None
    is_named = Level.ISSUE in (captions.levels.get(code) for code in captions.numbered)
    for code in captions.numbered:
        if code not in issue:
            continue
        value = numbers(issue[code]) or roman(issue[code])
        level = captions.levels.get(code)
        if above in (None, Level.SERIES) and code in "ab":
            if level is None and value and is_year(value[0]) and "i" not in issue:
                level = Level.YEAR
            elif level in (None, Level.PART) and (above or code == "a"):
                level = Level.VOLUME
        elif not is_named and (level is None or (level is Level.PART and code == "b" and captions.frequency)):
            level = Level.ISSUE
        elif level in (Level.VOLUME, *DATE_LEVELS[1:]):
            level = Level.PART
        above = level or Level.PART
        yield code, above, value


def _mark_first(point: Point, captions: Captions, code: str) -> None:
    starts = [found for change in captions.changes if (found := numbers(change))]
    if point.issue:
        point.bounds_volume = captions.continues(code) and bool(ends_unit(captions, code, point.issue[0] - 1))
    elif point.month and not point.day:
        point.bounds_volume = point.month[0] in (start[0] for start in starts)
    if point.month and point.year and not point.day:
        if point.month[0] >= SPRING:
            point.bounds_year = point.month[0] == SPRING and starts == [(SPRING, SPRING)]
        elif count := issues_a_year(captions):
            point.bounds_year = 0 < point.month[0] <= 12 // count


def _mark_last(point: Point, captions: Captions, issue: Issue, code: str) -> None:
    following = next_issue(captions, issue)
    dates = date_numbers(captions, next_date(captions, issue) or {}) if point.month else []
    if point.issue and following:
        point.bounds_volume = following["a"] != issue["a"] if "a" in issue else False
    elif point.issue:
        point.bounds_volume = bool(ends_unit(captions, code, point.issue[1]))
    elif len(dates) == 2:
        point.bounds_volume = any(numbers(change) == (dates[1][0],) * 2 for change in captions.changes)
    point.bounds_year = bool(dates and point.year and dates[0][0] > point.year[1])
