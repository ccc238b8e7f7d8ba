"""Reads dates from tokens: `1990`, `1945:Jan.-May`, `Sept. 18, 1851-Dec. 2009`, `(1950-59, 62-65)`."""

from itertools import pairwise

from msgspec.structs import replace

from onshelf.holdings.serials.numbering import Numbers, numbers, unabridged
from onshelf.holdings.serials.spans import Point, Span
from onshelf.holdings.serials.tokens import TextToken, TokenKind, Tokens
from onshelf.holdings.serials.vocabulary import DECEMBER

_WEEKS_A_YEAR = 53
_MOST_DATES_IN_A_RANGE = 14  # a range may name each of its months


def read_chronology(tokens: Tokens, *, is_list: bool = False) -> list[Span]:
    """Take a range of dates, or a list of them in parentheses. Take nothing if none is next.

    `is_list` allows a list without parentheses. A range may have months but no year.
    """
    start = tokens.at
    in_parentheses = tokens.skip("(")
    reader = _DateReader(tokens, in_parentheses)
    ranges = reader.read(is_list or in_parentheses)
    # A label that was cut short may lack its closing parenthesis.
    if not ranges or (in_parentheses and not tokens.skip(")") and tokens):
        tokens.at = start
        return []
    return ranges


def combine_dates(one: list[Span], other: list[Span]) -> list[Span] | None:
    """Join two chronologies of the same parts, as in `Jan.-June (1964)`. Return None if they conflict."""
    if _has_months(one) and _has_months(other):
        return one if one == other else None
    if not _has_months(other):
        one, other = other, one
    if len(one) != 1 or not one[0].last or not one[0].first.year:
        return None
    first, last = one[0].first.year, one[0].last.year
    if other[0].first.year:
        # The second may be the year of publication: 1964(1975).
        return other if not _has_months(other) or first == other[0].first.year else None
    ends = other[0].first, other[-1].last
    if first == last and not (ends[1] and _wraps(*(ends[0], ends[1]))):
        return [
            Span(replace(each.first, year=first), each.last and replace(each.last, year=last))
            for each in other
        ]
    if first == last and first[0] == first[1]:
        return None
    return [
        Span(replace(ends[0], year=first), ends[1] and replace(ends[1], year=last), is_sure=len(other) == 1)
    ]


def _has_months(ranges: list[Span]) -> bool:
    return any(point and point.month for each in ranges for point in (each.first, each.last))


def _wraps(first: Point, last: Point) -> bool:
    """Whether a range of months passes the new year."""
    return bool(first.month and last.month and DECEMBER >= first.month[0] > last.month[1] > 0)


class _DateReader:
    def __init__(self, tokens: Tokens, in_parentheses: bool) -> None:
        self.tokens = tokens
        self.in_parentheses = in_parentheses
        self.follows_number = tokens[-1].kind is TokenKind.NUMBER or tokens[-2].kind is TokenKind.NUMBER
        self.previous: Point | None = None
        self.is_year_first = False  # 1945:May, so that in `1945:May, 1946` the last is a date of its own
        self.has_short_years = False

    def read(self, is_list: bool) -> list[Span]:
        tokens, ranges = self.tokens, []
        while (found := self._range()) is not None:
            ranges.append(found)
            end = tokens.at
            if not is_list or not tokens.skip(",;" if self.in_parentheses else ","):
                break
        if ranges:
            tokens.at = end
        # `July 28, Aug. 25, 1979` gives the year once, at the end.
        for earlier, later in reversed(list(pairwise(ranges))):
            if not earlier.first.year and earlier.last and later.first.year:
                earlier.first.year = earlier.last.year = later.first.year
        return ranges

    def _range(self) -> Span | None:
        tokens = self.tokens
        if (first := self._date(is_end=False)) is None:
            return None
        points, has_hyphen = [first], False
        while len(points) < _MOST_DATES_IN_A_RANGE:
            start = tokens.at
            is_hyphen = not has_hyphen and tokens.skip("-")
            if not (is_hyphen or tokens.skip("/") or (points[-1].month and not points[-1].year)):
                break
            if is_hyphen and self.in_parentheses and tokens[0].is_mark(",;)"):
                return Span(first, None)
            if (point := self._date(is_end=True)) is None:
                tokens.at = start
                break
            has_hyphen |= is_hyphen
            points.append(point)
        for earlier, later in reversed(list(pairwise(points))):
            if later.year and not earlier.year:
                year = later.year[0] - (_wraps(earlier, later) and later.year[0] == later.year[1])
                earlier.year = year, year
        return Span(first, replace(points[-1]))

    def _date(self, is_end: bool) -> Point | None:
        tokens, start = self.tokens, self.tokens.at
        token, previous = tokens[0], self.previous
        point = Point(is_divided=token.is_bracketed and not self.in_parentheses)
        if token.kind is TokenKind.YEAR:
            point.year = tokens.take().value
            self._month_after_year(point)
        elif token.kind is TokenKind.MONTH or self._is_day_before_month(is_end):
            if token.kind is TokenKind.NUMBER:
                point.day = numbers(tokens.take().text)
            self._month(point)
            self._year_after_month(point)
        elif previous and previous.day and is_end and _is_day(token) and not tokens[1].is_mark(":("):
            point.month, point.day = previous.month, numbers(tokens.take().text)
            self._year_after_month(point)
        elif previous and (year := self._short_year(previous, is_end)):
            tokens.at += 1
            point.year, self.has_short_years = year, True
        else:
            tokens.at = start
            return None
        self.previous = point
        return point

    def _is_day_before_month(self, is_end: bool) -> bool:
        # In `v.1 Feb. 1925-12 Feb. 1937`, 12 is a volume.
        may_be_day = self.in_parentheses or not (is_end and self.previous and not self.previous.day)
        return may_be_day and _is_day(self.tokens[0]) and self.tokens[1].kind is TokenKind.MONTH

    def _month(self, point: Point) -> None:
        tokens = self.tokens
        point.month = tokens.take().value
        ahead = int(tokens[0].is_mark(":"))
        if not point.day and _is_day(tokens[ahead]) and tokens[ahead + 1].kind is not TokenKind.MONTH:
            point.day = numbers(tokens[ahead].text)
            tokens.at += ahead + 1

    def _month_after_year(self, point: Point) -> None:
        tokens = self.tokens
        ahead = int(tokens[0].is_mark(":,"))
        if tokens[ahead].kind is not TokenKind.MONTH:
            return
        if tokens[0].is_mark(",") and self._has_own_year(ahead):
            return
        tokens.at += ahead
        self._month(point)
        self.is_year_first = True

    def _has_own_year(self, ahead: int) -> bool:
        """Whether the months from there on are followed by a year, as in `1950, Jan.-May 1952`."""
        tokens = self.tokens
        while tokens[ahead].kind is TokenKind.MONTH or _is_day(tokens[ahead]) or tokens[ahead].is_mark("-/"):
            ahead += 1
        ahead += tokens[ahead].is_mark(",") and _is_day(tokens[ahead - 1])
        return tokens[ahead].kind is TokenKind.YEAR and not tokens[ahead - 1].is_mark("-")

    def _year_after_month(self, point: Point) -> None:
        tokens, previous = self.tokens, self.previous
        ahead = int(tokens[0].is_mark(","))
        if tokens[ahead].kind is TokenKind.YEAR and not (self.is_year_first and ahead):
            point.year = tokens[ahead].value
            tokens.at += ahead + 1
        elif self.is_year_first and previous and previous.year:
            is_next_year = _wraps(previous, point) and previous.year[0] == previous.year[1]
            point.year = (previous.year[0] + 1,) * 2 if is_next_year else previous.year

    def _short_year(self, previous: Point, is_end: bool) -> Numbers | None:
        """Read the 59 and 62 of `1950-59, 62-65`. In `2001, 10-12` the numbers may be issues."""
        token, following = self.tokens[0], self.tokens[1]
        if not (token.is_bare_number and token.value and previous.year) or previous.month:
            return None
        written = token.text.partition("/")[0]
        begins_volume = following.is_mark("(") or (following.kind is TokenKind.YEAR and self.follows_number)
        if len(written) > 2 or (begins_volume and not self.in_parentheses):
            return None
        year = unabridged(previous.year[0], token.value[0], written)
        # 1998-2 and 1990-12 may be a year and its issue or month.
        is_next_unit = year // 10 ** len(written) != previous.year[0] // 10 ** len(written)
        if is_next_unit and (len(written) == 1 or year - previous.year[0] > DECEMBER):
            return None
        if not is_end:
            is_evident = self.in_parentheses or self.has_short_years or token.value[0] > _WEEKS_A_YEAR
            if not is_evident or len(written) != 2 or year // 100 != previous.year[1] // 100:
                return None
        return (year, unabridged(year, token.value[1])) if 0 <= year - previous.year[0] < 100 else None


def _is_day(token: TextToken) -> bool:
    is_plain = token.is_bare_number or token.caption == "th"
    days = numbers(token.text) if is_plain else None
    return days is not None and 1 <= days[0] <= days[1] <= 31
