"""Decides what a number without a caption counts, from the run that stands before it."""

from onshelf.holdings.serials.draft import AmbiguousRun, DraftRun
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME
from onshelf.holdings.serials.tokens import TokenKind, Tokens
from onshelf.holdings.serials.vocabulary import Level

_MONTHS_A_YEAR = 12
_LONGEST_STEP = 500  # from one issue to the next that a statement names, when the next looks like a year


def is_high_number(tokens: Tokens, run: DraftRun) -> bool:
    """Whether the next four digits continue a count, as in `no.1990, 1995`, and are not a year."""
    token, point = tokens[0], run.point
    counted = point.issue or point.number or point.volume
    if token.kind is not TokenKind.YEAR or not token.value or not counted or run.bottom is Level.YEAR:
        return False
    if run.top is Level.YEAR and not point.issue:
        return False
    is_dated = tokens[1].is_mark("(") and run.top is not Level.YEAR and run.bottom is Level.ISSUE
    step = _LONGEST_STEP * (2 if tokens[-1].is_mark("-") else 1)
    is_near = token.value[0] - counted[1] < step and tokens[1].kind is not TokenKind.MONTH
    return is_dated or (is_near and not (point.year and tokens[1].is_mark(":")))


def _has_lower_level(tokens: Tokens) -> bool:
    """Whether the next number is followed by its issues: `12:3`, `12 no.3`."""
    ahead = 1 + tokens[1].is_mark(":")
    following = tokens[ahead]
    return following.level is Level.ISSUE or (ahead == 2 and following.is_bare_number)


def _years_on(tokens: Tokens, run: DraftRun) -> int | None:
    """Return how many years the next number's chronology lies after the run's, if both have one."""
    before = run.dates[-1].first.year if run.dates else run.point.year
    ahead = 1
    while tokens[ahead].kind in (TokenKind.NUMBER, TokenKind.MONTH) or tokens[ahead].is_mark("(-"):
        ahead += 1
    year = tokens[ahead].value if tokens[ahead].kind is TokenKind.YEAR else None
    return year[0] - before[0] if year and before else None


def level_after_comma(tokens: Tokens, previous: DraftRun) -> Level:
    """Return the level of a number without a caption at the start of a run."""
    value, point = tokens[0].value, previous.point
    if not value:
        raise AmbiguousRun
    if previous.top is None or (previous.top is Level.VOLUME and _has_lower_level(tokens)):
        return Level.VOLUME
    if previous.bottom is Level.YEAR:
        if previous.top is not Level.YEAR:
            return previous.top
        if not tokens[1].is_mark("("):
            raise AmbiguousRun
        return Level.VOLUME
    volume = point.volume[1] if point.volume else None
    if previous.bottom is Level.VOLUME and volume is not None:
        # "39, 1" and "525, 7859" are a volume and its issue. A semicolon may mark new numbering.
        if not 0 <= value[0] - volume <= MOST_ISSUES_A_VOLUME and not tokens[-1].is_mark(";"):
            raise AmbiguousRun
        return Level.VOLUME
    if volume is None or value[0] <= volume or point.number:
        if volume is not None and previous.bottom is Level.PAGE:
            raise AmbiguousRun
        return previous.bottom or Level.VOLUME
    return _volume_or_lower(tokens, previous, value[0])


def _volume_or_lower(tokens: Tokens, previous: DraftRun, number: int) -> Level:
    """Decide on a number that is higher than the previous run's volume, which ended at a lower level."""
    issue = previous.point.issue
    lower = issue[1] if issue and previous.bottom is Level.ISSUE else previous.part
    if number <= lower or (tokens[1].is_mark(",") and tokens[2].level is Level.ISSUE):
        return Level.VOLUME
    if previous.bottom is not Level.ISSUE:
        if number > lower + 2 or tokens[-1].is_mark(";"):
            return Level.VOLUME
        raise AmbiguousRun
    years = _years_on(tokens, previous)
    if lower > MOST_ISSUES_A_VOLUME or years == 0:
        return Level.ISSUE
    if years is not None and years > 0:
        return Level.VOLUME
    if not previous.has_bare_volumes and not tokens[-1].is_mark(";"):
        return Level.ISSUE
    if number > lower + _MONTHS_A_YEAR and lower <= _MONTHS_A_YEAR:
        return Level.VOLUME
    raise AmbiguousRun  # v.1-9,10:no.2,12 may end with a volume or with an issue


def level_after_hyphen(tokens: Tokens, run: DraftRun) -> Level:
    """Return the level of a number without a caption at the end of a range."""
    if run.top is Level.VOLUME and _has_lower_level(tokens):
        return Level.VOLUME
    if run.bottom is Level.YEAR or not run.bottom:
        raise AmbiguousRun
    if not (run.is_dated_last and run.top is Level.VOLUME and run.bottom is not Level.VOLUME):
        return run.bottom
    # v.5:no.2(1990)-9(1994) ends at a volume, and v.5:no.2(1990)-9(1990) at an issue.
    years, value, volume = _years_on(tokens, run), tokens[0].value, run.first.volume
    if years == 0:
        return run.bottom
    if years and years > 1 and value and volume and volume[0] < value[0] <= volume[0] + 4 * years:
        return Level.VOLUME
    raise AmbiguousRun
