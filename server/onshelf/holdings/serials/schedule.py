"""Predicts the date of the next issue, from a pattern's frequency ($w) and regularity ($y)."""

from calendar import monthrange
from datetime import date, timedelta
from itertools import islice

from onshelf.holdings.serials.captions import Captions, Issue
from onshelf.holdings.serials.numbering import Numbers, numbers, whole_number
from onshelf.holdings.serials.vocabulary import SPRING, WINTER, Level

Rules = dict[str, tuple[str, ...]]

_ISSUES_A_YEAR = {"a": 1, "f": 2, "t": 3, "q": 4, "b": 6, "m": 12, "s": 24, "e": 26, "j": 36, "w": 52}
_YEARS_APART = {"a": 1, "g": 2, "h": 3}
_DAYS_APART = {"d": 1, "w": 7, "e": 14}
_WEEKDAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_MONTHS = list(range(1, 13))
_SEASONS = list(range(SPRING, WINTER + 1))


def issues_a_year(captions: Captions) -> int | None:
    return _ISSUES_A_YEAR.get(captions.frequency) or whole_number(captions.frequency)


def next_date(captions: Captions, issue: Issue) -> Issue | None:
    """Return the next issue's date at the same levels as this one's, or None if it is unknown."""
    codes = [captions.dated.get(level, "") for level in (Level.YEAR, Level.MONTH, Level.DAY)]
    year, month, day = (numbers(issue.get(code, "")) for code in codes)
    if not year or any(code in issue and not numbers(issue[code]) for code in codes):
        return None
    if month and day:
        values = _next_day(captions, year[1], month[1], day[1])
    elif month:
        values = _next_month(captions, year[1], month)
    else:
        values = [_next_year(captions, year)]
    return dict(zip(codes, values, strict=False)) if values else None


def _next_year(captions: Captions, year: Numbers) -> str:
    step = _YEARS_APART.get(captions.frequency, max(1, year[1] - year[0]))
    omitted = captions.regularity.get("oy", ())
    while str(year[0] + step) in omitted:
        step += 1
    return "/".join(str(number + step) for number in dict.fromkeys(year))


def _next_month(captions: Captions, year: int, month: Numbers) -> list[str] | None:
    unit = "s" if month[0] >= SPRING else "m"
    published, combined, omitted = (
        [found for code in captions.regularity.get(rule + unit, ()) if (found := numbers(code))]
        for rule in "pco"
    )
    cycle = _MONTHS if unit == "m" else _SEASONS
    if unit == "s" and published and published[0][0] == WINTER:
        cycle = [WINTER, *_SEASONS[:-1]]
    if not all(code in cycle for pair in (month, *published, *combined) for code in pair):
        return None

    at = cycle.index(month[1])
    if published:
        ahead = range(at + 1, at + 1 + len(cycle))
    elif step := _step(captions, len(cycle), bool(combined or omitted)):
        covered = (at - cycle.index(month[0])) % len(cycle)
        start = at + max(1, step - covered)
        ahead = range(start, start + step * len(cycle), step)
    else:
        return None

    ends = dict(published + combined)
    for position in ahead:
        years, index = divmod(position, len(cycle))
        code = cycle[index]
        if (code, code) in omitted or (published and code not in ends):
            continue
        end = ends.get(code, code)
        year += years
        return [
            f"{year}/{year + 1}" if cycle.index(end) < index else str(year),
            f"{code:02}" if end == code else f"{code:02}/{end:02}",
        ]
    return None


def _step(captions: Captions, length: int, has_exceptions: bool) -> int | None:
    """Return how many months or seasons lie between two issues."""
    if captions.frequency in _YEARS_APART:
        return length * _YEARS_APART[captions.frequency]
    count = issues_a_year(captions)
    if not count or count > length:
        return None
    if has_exceptions and captions.frequency.isdigit():
        return 1  # the count is what remains after the exceptions
    return None if length % count else length // count


def _next_day(captions: Captions, year: int, month: int, day: int) -> list[str] | None:
    rules = captions.regularity
    try:
        current = date(year, month, day)
        has_days = "pd" in rules or "pw" in rules
        if not has_days and captions.frequency not in _DAYS_APART:
            later = _next_month(captions, year, (month, month))
            return later and [*later, f"{day:02}"]
        step = 14 if captions.frequency == "e" else 1 if has_days else _DAYS_APART[captions.frequency]
        for days in range(step, 372, step):
            candidate = current + timedelta(days)
            if ends := _issue_on(rules, candidate):
                levels = zip(
                    *((str(end.year), f"{end.month:02}", f"{end.day:02}") for end in ends), strict=True
                )
                return ["/".join(dict.fromkeys(level)) for level in levels]
    except (ValueError, OverflowError):
        pass  # not a date in the calendar
    return None


def _issue_on(rules: Rules, day: date) -> list[date]:
    """Return the date of that day's issue, the first and last dates of a combined one, or nothing."""
    if not rules:
        return [day]
    names = _names(day)
    for rule in ("cd", "cw", "pd", "pw"):
        unit = rule[1]
        for first, *rest in (code.split("/") for code in rules.get(rule, ())):
            # A week's code names all its days, and the other rules say which of them has the issue.
            if rest and first in names[unit] and (rule[0] == "p" or _is_published(rules, names)):
                step = 7 if unit == "w" else 1
                later = (day + timedelta(days) for days in range(step, 63, step))
                return [day, *islice((end for end in later if rest[-1] in _names(end)[unit]), 1)]
    return [day] if _is_published(rules, names) else []


def _names(day: date) -> dict[str, set[str]]:
    """Return the codes by which $y can name a day, as a month, a day and a week."""
    month, weekday = f"{day.month:02}", _WEEKDAYS[day.weekday()]
    from_end = (monthrange(day.year, day.month)[1] - day.day) // 7
    weeks = ("00", f"{(day.day + 6) // 7:02}", str(99 - from_end))
    return {
        "m": {month},
        "d": {weekday, f"{day.day:02}", f"{month}{day.day:02}", *(week + weekday for week in weeks)},
        "w": {name for week in weeks for name in (week + weekday, month + week, month + week + weekday)},
    }


def _is_published(rules: Rules, names: dict[str, set[str]]) -> bool:
    def named(rule: str) -> bool:
        return not names[rule[1]].isdisjoint(rules.get(rule, ()))

    if named("om") or named("od") or named("ow") or ("pm" in rules and not named("pm")):
        return False
    return named("pd") or named("pw") or not ("pd" in rules or "pw" in rules)
