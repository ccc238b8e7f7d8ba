"""Predicts the next issue from a publication pattern."""

from onshelf.holdings.serials.captions import ALTERNATIVE, CHRONOLOGY, Captions, Issue
from onshelf.holdings.serials.numbering import Numbers, numbers
from onshelf.holdings.serials.schedule import issues_a_year, next_date
from onshelf.holdings.serials.vocabulary import SPRING, Level


def next_issue(captions: Captions, issue: Issue) -> Issue | None:
    """Return None unless the pattern gives every level that this issue has."""
    codes = [code for code in captions.numbered if code in issue]
    dates = next_date(captions, issue)
    numbering = _next_numbers(captions, issue, codes, _crosses_change(captions, issue, dates))
    alternative = _next_numbers(captions, issue, [code for code in ALTERNATIVE if code in issue], None)
    if numbering is None or alternative is None:
        return None
    if len(codes) > 1 and dates and len(dates) == 1:
        # With no month to go by, the year is known only if it turns with the volume.
        if len(codes) > 2 or captions.units.get(codes[1], 0) != issues_a_year(captions):
            return None
        if numbering[codes[0]] == issue[codes[0]]:
            dates = {code: issue[code] for code in dates}
    following = numbering | alternative | (dates or {})
    return following if following.keys() == issue.keys() else None


def has_months(captions: Captions, issue: Issue) -> bool:
    return any(code in issue for code in CHRONOLOGY[1:]) or captions.dated.get(Level.MONTH, "") in issue


def same(one: Issue, other: Issue) -> bool:
    """Whether two issues agree at every level they share, however their numbers are padded."""
    return all(
        (numbers(value) or value) == (numbers(other[code]) or other[code])
        for code, value in one.items()
        if code in other
    )


def ends_unit(captions: Captions, code: str, number: int) -> bool | None:
    """Whether this number is the last before the level above it turns. None when $u does not say."""
    if listed := _listed(captions, code, "p"):
        return number >= listed[-1][1]
    count = captions.units.get(code)
    if count and captions.restarts(code):
        return number >= count
    return number % count == 0 if count and captions.continues(code) else None


def _next_numbers(captions: Captions, issue: Issue, codes: list[str], changes: bool | None) -> Issue | None:
    following = {code: issue[code] for code in codes}
    for code in reversed(codes):
        value = numbers(issue[code])
        if not value:
            return None
        if code == codes[0]:
            turns: bool | None = False
        elif code == codes[1] and changes is not None:
            turns = changes
        else:
            turns = ends_unit(captions, code, value[1])
        if turns is None:
            return None
        following[code] = _number_after(captions, code, 0 if turns and captions.restarts(code) else value[1])
        if code == codes[0] and value[0] != value[1] and captions.levels.get(code) is Level.YEAR:
            following[code] = f"{value[0] + 1}/{value[1] + 1}"
        if not turns:
            break
    return following


def _number_after(captions: Captions, code: str, number: int) -> str:
    later = [first for first, _ in _listed(captions, code, "p") if first > number]
    number = later[0] if later else number + 1
    omitted = _listed(captions, code, "o")
    while (number, number) in omitted:
        number += 1
    end = dict(_listed(captions, code, "p") + _listed(captions, code, "c")).get(number, number)
    return str(number) if end == number else f"{number}/{end}"


def _listed(captions: Captions, code: str, rule: str) -> list[Numbers]:
    """Return the numbers that $y says are published, combined or omitted at one level."""
    if not captions.regularity:
        return []
    codes = captions.regularity.get(f"{rule}e{ord(code) - ord('a') + 1}", ())
    return [found for listed in codes if (found := numbers(listed))]


def _crosses_change(captions: Captions, issue: Issue, dates: Issue | None) -> bool | None:
    """Whether a calendar change ($x) falls after this issue and no later than the next."""
    if not captions.changes or not dates or len(dates) < 2:
        return None
    before, after = (_day_of_year(captions, one) for one in (issue, dates))
    # A pattern may name its change by month and its issues by season.
    changes = [
        (month[0], day[0] if len(dates) > 2 else 1)
        for change in captions.changes
        if (month := numbers(change[:2]))
        and (day := numbers(change[2:] or "1"))
        and (month[0] >= SPRING) == (after[0] >= SPRING)
    ]
    if not changes:
        return None
    if before < after:
        return any(before < change <= after for change in changes)
    return any(change > before or change <= after for change in changes)


def _day_of_year(captions: Captions, issue: Issue) -> tuple[int, int]:
    month, day = (numbers(issue.get(captions.dated.get(level, ""), "")) for level in (Level.MONTH, Level.DAY))
    return month[1] if month else 1, day[1] if day else 1
