"""Decides whether there is a break between two 863 fields, and joins those that have none."""

from enum import Enum, auto

from msgspec.structs import replace

from onshelf.holdings.serials.captions import Captions, Issue
from onshelf.holdings.serials.numbering import Numbers, numbers
from onshelf.holdings.serials.parts import GAP, NON_GAP, CodedRun
from onshelf.holdings.serials.prediction import ends_unit, has_months, next_issue, same
from onshelf.holdings.serials.schedule import next_date
from onshelf.holdings.serials.vocabulary import Level


class Break(Enum):
    NONE = auto()
    GAP = auto()
    NON_GAP = auto()
    UNKNOWN = auto()


STATED_BREAKS = {GAP: Break.GAP, NON_GAP: Break.NON_GAP}


def break_between(captions: Captions, before: CodedRun, after: CodedRun) -> Break:
    """Return the break that $w states, or else the one that the publication pattern implies."""
    if before.break_after in STATED_BREAKS:
        return STATED_BREAKS[before.break_after]
    last, first = before.last, after.first
    if not last or not first or before.field.get("t") != after.field.get("t"):
        return Break.UNKNOWN
    codes = [code for code in captions.numbered if code in last or code in first]
    if not codes:
        return _dated_break(captions, last, first)
    expected = next_issue(captions, last)
    if expected and expected.keys() == first.keys() and same(expected, first):
        return Break.NONE
    found = _numbered_break(captions, codes, last, first, expected)
    # Months without an issue number may mean that only some of the volume is held.
    if found is Break.NONE and any(_has_only_months(captions, end) for end in (last, first)):
        return Break.NONE if _dated_break(captions, last, first) is Break.NONE else Break.UNKNOWN
    return found


def joined(captions: Captions, before: CodedRun, after: CodedRun) -> CodedRun:
    """Return one run from the start of `before` to the end of `after`, with both ends at the same depth."""
    first, last = before.first, after.last
    if last is not None:
        first, last = (
            with_lower_levels(captions, first, last, is_last=False),
            with_lower_levels(captions, last, first, True),
        )
    return replace(before, first=first, last=last, break_after=after.break_after)


def with_lower_levels(captions: Captions, issue: Issue, levels: Issue, is_last: bool) -> Issue:
    """Turn a whole volume into its first or last issue, at those of `levels` that the pattern gives."""
    supplied = {}
    for code in captions.numbered[1:]:
        if code in levels and code not in issue:
            if not (captions.restarts(code) and code in captions.units):
                break
            supplied[code] = str(captions.units[code] if is_last else 1)
    return issue | supplied if "a" in issue else issue


def _has_only_months(captions: Captions, issue: Issue) -> bool:
    return "b" not in issue and has_months(captions, issue)


def _numbered_break(
    captions: Captions, codes: list[str], last: Issue, first: Issue, expected: Issue | None
) -> Break:
    if any(code in end and not numbers(end[code]) for end in (last, first) for code in codes):
        return Break.UNKNOWN
    pairs = [(code, numbers(last.get(code, "")), numbers(first.get(code, ""))) for code in codes]
    for depth, (code, old, new) in enumerate(pairs):
        if not old or not new or new[0] < old[1]:
            break
        if new[0] > old[1] + 1:
            return Break.GAP
        if new[0] > old[1]:
            turns = expected[code] != last[code] if expected else None
            lower = {_lower_level_break(captions, *pair, turns) for pair in pairs[depth + 1 :]}
            return next((found for found in (Break.GAP, Break.UNKNOWN) if found in lower), Break.NONE)
    return Break.UNKNOWN


def _lower_level_break(
    captions: Captions, code: str, old: Numbers | None, new: Numbers | None, turns: bool | None
) -> Break:
    """Return the break at a lower level, where the level above it has gone up by one."""
    if old and new and not captions.restarts(code) and new[0] == old[1] + 1:
        return Break.NONE if captions.continues(code) else Break.UNKNOWN
    if new and new[0] > 1:
        return Break.GAP if old or captions.restarts(code) else Break.UNKNOWN
    if not old:
        return Break.NONE
    ended = turns or ends_unit(captions, code, old[1])
    return Break.UNKNOWN if ended is None else Break.NONE if ended else Break.GAP


def _dated_break(captions: Captions, last: Issue, first: Issue) -> Break:
    expected = next_date(captions, last)
    old, new = (date_numbers(captions, end) for end in (last, first))
    if not old or not new:
        return Break.UNKNOWN
    if expected is None:
        # Whatever the frequency, nothing fits between one month and the next.
        monthly = next_date(replace(captions, frequency="m"), last) if len(old) == len(new) == 2 else None
        if monthly and same(monthly, first):
            return Break.NONE
        return Break.GAP if new[0][0] > old[0][1] + 1 else Break.UNKNOWN
    due = date_numbers(captions, expected)
    if len(due) != len(new):
        starts_year = [value[0] for value in max(due, new, key=len)[1:]] in ([1], [1, 1])
        if new[0] == due[0] and starts_year:
            return Break.NONE
        return Break.GAP if new[0][0] > due[0][1] else Break.UNKNOWN
    starts, due_starts = ([value[0] for value in values] for values in (new, due))
    if starts == due_starts or (len(new) == 1 and new[0][0] == old[0][1] + 1 == new[0][1]):
        return Break.NONE
    return Break.GAP if starts > due_starts else Break.UNKNOWN


def date_numbers(captions: Captions, issue: Issue) -> list[Numbers]:
    """Return the year, month and day, as far as they can be read."""
    found = []
    for level in (Level.YEAR, Level.MONTH, Level.DAY):
        if not (value := numbers(issue.get(captions.dated.get(level, ""), ""))):
            break
        found.append(value)
    return found
