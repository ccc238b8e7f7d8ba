"""The runs that a textual statement or a volume label names, in the spellings that libraries use."""

from __future__ import annotations

from functools import lru_cache

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.serials.dating import give_date, infer_first_year, with_dates, with_vague_years
from onshelf.holdings.serials.numbering import Numbers, unabridged
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME, Point, Span
from onshelf.holdings.serials.tokens import TextToken, TokenKind, is_year_first, plain, tokens, vague_years
from onshelf.holdings.serials.vocabulary import Level

_DEPTHS = {Level.YEAR: 0, Level.VOLUME: 0, Level.ISSUE: 1, Level.PART: 2}
_WEEKS_A_YEAR = 53
_LONGEST_CHRONOLOGY = 1000
_END = TextToken(TokenKind.MARK, ";")


class ParsedStatement(Struct, frozen=True, gc=False):
    spans: tuple[Span, ...]
    is_complete: bool  # False when some of the text could not be read, and so might name any part


class _Unreadable(Exception):
    pass


class _End(Struct):
    """One end of a run while it is being read."""

    point: Point
    top: Level | None = None  # the first and the last level written
    bottom: Level | None = None
    has_bare_volume: bool = False  # its volume was written without a caption, after one that had it


def read_text(text: str) -> ParsedStatement:
    return _read_short(text) if len(text) < 200 else _read(text)


def _read(text: str) -> ParsedStatement:
    reading = _StatementParser(plain(text)).read()
    if vague := vague_years(text):
        spans = (one for span in reading.spans for one in with_vague_years(span, vague))
        return replace(reading, spans=tuple(spans))
    return reading


_read_short = lru_cache(maxsize=4096)(_read)


@lru_cache(maxsize=1024)
def _read_dates(text: str) -> tuple[Span, ...] | None:
    reader = _StatementParser(text, is_chronology=True)
    return tuple(reader.spans) if reader.read().is_complete or reader.is_yearless() else None


class _StatementParser:
    """Reads run after run. Each takes whatever it leaves unsaid from the one before: `v.1:no.3,5-6`."""

    def __init__(self, text: str, is_chronology: bool = False) -> None:
        self.tokens = tokens(text)
        self.is_chronology = is_chronology
        self.carries_years = is_year_first(text)
        self.at = 0
        self.series = ""
        self.top: Level | None = None  # of the run being read
        self.previous = _End(Point())
        self.spans: list[Span] = []
        self.undated = 0  # where the runs begin that no chronology has been given for

    def read(self) -> ParsedStatement:
        is_complete = True
        while self.at < len(self.tokens):
            if self._take(",") or self._take(";"):
                continue
            start, count = self.at, len(self.spans)
            try:
                self._run()
            except _Unreadable:
                is_complete = False
                del self.spans[count:]
                self._skip(start)
        spans = tuple(span for span in self.spans if span.is_coherent)
        return ParsedStatement(spans, is_complete and len(spans) == len(self.spans))

    def _skip(self, start: int) -> None:
        """Pass over a run that cannot be read, to the next one that names its volume."""
        if len(self.spans) > self.undated and self.tokens[start - 1].text == ",":
            # It may have been a further level of the run before: `v.52, no,13-24`.
            self.spans[-1] = replace(self.spans[-1], is_sure=False)
        self.previous, self.undated, self.at = _End(Point()), len(self.spans), start
        while self.at < len(self.tokens):
            token = self._peek()
            if token.sort in (TokenKind.WORD, TokenKind.SERIES):
                # An unknown word may qualify all that follows it, as "index" would.
                self.at = len(self.tokens)
            self.at += 1
            if token.text in (",", ";") and self._peek().level is Level.VOLUME:
                return

    def _peek(self, ahead: int = 0) -> TextToken:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else _END

    def _is_mark(self, marks: str, ahead: int = 0) -> bool:
        token = self._peek(ahead)
        return token.sort is TokenKind.MARK and token.text in marks

    def _take(self, mark: str) -> bool:
        found = self.at < len(self.tokens) and self._is_mark(mark)
        self.at += found
        return found

    def _run(self) -> None:
        first = self._end(self.previous, is_last=False)
        last: _End | None = replace(first, point=replace(first.point))
        dates = self._chronology()
        is_sure, is_spelt_out = True, False
        if len(dates) == 1 and self._is_mark("-") and not self._is_mark(",;", 1):
            self.undated = len(self.spans)
            give_date(first.point, dates[0].first)
            dates = ()
        if self._take("-"):
            if self._is_mark(",;") or self._is_late_chronology(first):
                last = None
            else:
                is_spelt_out = self._peek().level is not None
                last = self._end(first, is_last=True)
                is_sure = self._last_issues(first.point, last)
                infer_first_year(first.point, last.point)
            dates = dates or self._chronology()
            if self._is_mark("-") and self._is_mark(",;", 1):
                self.at += 1
                last = None
        if not self._is_mark(",;") and not self._starts_another(first):
            raise _Unreadable
        self.previous = last or first
        self.spans.append(Span(first.point, last.point if last else None, is_sure))
        if dates:
            self._share_out(dates, is_spelt_out)
        if dates or first.point.year:
            self.undated = len(self.spans)

    def _is_late_chronology(self, first: _End) -> bool:
        """`v.1-(1990-)` and `v.1- 1990-` are open, and `(1990)-(1995)` is not."""
        sort = self._peek().sort
        is_open_date = sort is TokenKind.DATE and self._is_mark("-", 1) and self._is_mark(",;", 2)
        return (sort is TokenKind.CHRONOLOGY or is_open_date) and first.top is not Level.YEAR

    def _starts_another(self, first: _End) -> bool:
        """Itemized parts have only a blank between them, so each must say its top level again."""
        token = self._peek()
        if token.sort is TokenKind.DATE:
            return first.top is Level.YEAR and token.value is not None
        return token.sort is TokenKind.SERIES or (token.level is not None and token.level is first.top)

    def _end(self, context: _End, is_last: bool) -> _End:
        end = _End(Point())
        if self._peek().sort is TokenKind.SERIES:
            if self.series != self._peek().text:
                self.series, context = self._peek().text, _End(Point())
            self.at += 1
            _ = self._take(",") or self._take(":")
        elif self._peek().sort is TokenKind.CHRONOLOGY and not self.is_chronology:
            # (1998-2006): a chronology with nothing before it is the run itself.
            self.tokens[self.at : self.at + 1] = tokens(self._peek().text)
            if self._peek().sort is TokenKind.NUMBER and not self._peek().level:
                raise _Unreadable  # v.1-4,(5): older statements mark incomplete volumes so
        self._top(end, context, is_last)
        while self._lower(end):
            pass
        end.point.series = self.series
        return end

    def _top(self, end: _End, context: _End, is_last: bool) -> None:
        token, point, above = self._peek(), end.point, context.point
        level = token.level
        if token.sort is TokenKind.DATE and not self._is_high_number(token, context):
            point.year, point.month, point.day = token.value, token.month, token.day
            if not point.year and self.carries_years:
                point.year = above.year
            level = Level.YEAR
        elif (
            not token.value
            or level is Level.CARRIER
            or (self.is_chronology and not is_last and not self._is_short_year(context))
        ):
            raise _Unreadable
        else:
            level = level or self._implied_level(context, is_last)
            if level is Level.PART and context.top in (None, Level.VOLUME) and not above.is_divided:
                level = Level.PART if above.issue else Level.VOLUME
            self._number(point, level, token.value, context, is_last)
            point.is_divided |= token.is_lettered
            is_bare = not token.level and context.top is Level.VOLUME
            end.has_bare_volume = is_bare if level is Level.VOLUME else context.has_bare_volume
        self.at += 1
        end.top = context.top if _DEPTHS[level] and (point.volume or point.year) else level
        self.top, end.bottom = end.top, level

    def _is_high_number(self, token: TextToken, context: _End) -> bool:
        """Whether four digits go on with a count that has reached the thousands: `no.1990, 1995`."""
        point = context.point
        counted = point.issue or point.number or point.volume
        is_near = counted and token.value and token.value[0] - counted[1] < max(counted[1], 1000)
        return bool(is_near and not token.month and not (point.year and self._is_mark(":", 1)))

    def _is_short_year(self, context: _End) -> bool:
        """`1950-59, 62-65` lists years, but `2001, 10-12` may list that year's issues."""
        token, year = self._peek(), context.point.year
        if context.bottom is not Level.YEAR or not year or not token.value or len(token.text) != 2:
            return False
        follows_short_year = self.tokens[self.at - 2].sort is TokenKind.NUMBER
        return token.value[0] > year[1] % 100 and (follows_short_year or token.value[0] > _WEEKS_A_YEAR)

    def _implied_level(self, context: _End, is_last: bool) -> Level:
        """The level of a number with no caption."""
        follows = self._peek(2 if self._is_mark(":", 1) else 1)
        has_lower = follows.sort is TokenKind.NUMBER and (
            self._is_mark(":", 1) or follows.level is Level.ISSUE
        )
        if has_lower and context.top is Level.VOLUME and follows.level is not Level.PART:
            return Level.VOLUME
        if context.bottom is Level.YEAR and (
            context.point.month or not (is_last or self._is_short_year(context))
        ):
            raise _Unreadable
        if context.top is Level.VOLUME and context.bottom is Level.ISSUE and context.point.year:
            raise _Unreadable  # v.5:no.2(1990)-9(1994) might end at a volume or at an issue
        value, volume = self._peek().value, context.point.volume
        if context.bottom is Level.VOLUME and value and volume and value < volume and not is_last:
            raise _Unreadable
        issue = context.point.issue
        is_listed_issue = context.bottom is Level.ISSUE and not is_last
        may_be_volume = (
            value and volume and value > volume and (context.has_bare_volume or (issue and value <= issue))
        )
        if is_listed_issue and may_be_volume:
            raise _Unreadable  # v.1-9,10:no.2,12 might end with a volume or with an issue
        return context.bottom or Level.VOLUME

    def _number(self, point: Point, level: Level, value: Numbers, context: _End, is_last: bool) -> None:
        above = context.point
        if level is Level.YEAR:
            if not above.year or value[0] > 99:
                raise _Unreadable
            year = unabridged(above.year[0], value[0], self._peek().text)
            point.year = year, unabridged(year, value[1])
        elif level is Level.VOLUME:
            first = above.volume[1] if is_last and above.volume else 0
            point.volume = unabridged(first, value[0]), unabridged(first, value[1])
        elif level is Level.PART:
            point.volume, point.issue, point.number = above.volume, above.issue, above.number
            point.year = above.year if context.top is Level.YEAR else None
            point.is_divided = True
        else:
            if is_last and (start := above.issue or above.number):
                value = unabridged(start[1], value[0]), unabridged(start[1], value[1])
            if is_last or value[0] <= MOST_ISSUES_A_VOLUME:
                point.volume = above.volume
                point.year = above.year if context.top is Level.YEAR else None
            if (point.volume or point.year) and not above.number:
                point.issue = value
            else:
                point.number = value
            if is_last and context.top and not (above.issue or above.number):
                raise _Unreadable

    def _lower(self, end: _End) -> bool:
        """Take one more level, if one follows."""
        point = end.point
        mark = self._peek().text if self._is_mark(":,=") else ""
        token = self._peek(len(mark))
        level = token.level
        if token.sort is TokenKind.DATE and mark == ":" and token.month and not (token.value or point.month):
            point.month, point.day = token.month, token.day
        elif token.sort is not TokenKind.NUMBER or not token.value or self.is_chronology:
            return False
        elif mark == "=":
            if level is Level.ISSUE and not point.number:
                point.number, end.bottom = token.value, level
            elif self._is_mark("-", 2) and self._peek(3).level is None:
                raise _Unreadable
        elif level is Level.ISSUE or (
            level is None and mark == ":" and not _DEPTHS[end.bottom or Level.PART]
        ):
            if end.bottom not in (Level.VOLUME, Level.YEAR) or (mark == "," and end.top is Level.YEAR):
                return self._divide(end, mark) if mark == ":" else False
            point.issue, end.bottom = token.value, Level.ISSUE
            point.is_divided |= token.is_lettered
        elif level is Level.VOLUME and end.bottom is Level.YEAR and mark == ":":
            return self._divide(end, mark)
        elif level is Level.VOLUME and end.bottom is Level.YEAR and not mark:
            point.volume, end.top, end.bottom = token.value, level, level
        elif mark == ":" or (level is Level.PART and not self._lists_parts(end)):
            return self._divide(end, mark)
        else:
            return False
        self.at += len(mark) + 1
        return True

    def _lists_parts(self, end: _End) -> bool:
        """`pt.1, pt.3` lists the volumes of a set, where `v.1, pt.3` divides one."""
        before = self.tokens[self.at - 1]
        is_listed = before.level is Level.PART or (before.level is None and end.bottom is Level.VOLUME)
        return is_listed or end.bottom is Level.PART

    def _divide(self, end: _End, mark: str) -> bool:
        end.point.is_divided, end.bottom = True, Level.PART
        self.at += len(mark) + 1
        return True

    def _last_issues(self, first: Point, last: _End) -> bool:
        """Read the end of `v.1-11:no.3-6`, and say whether what lies between is beyond doubt."""
        token, point = self._peek(1), last.point
        if not (self._is_mark("-") and token.sort is TokenKind.NUMBER and token.value and not token.level):
            return True
        start = point.issue or point.number
        if last.bottom is Level.PART:
            first.is_divided = True
        elif not start or first.issue or first.number:
            raise _Unreadable
        self.at += 2
        if last.bottom is Level.PART or not start:
            return True
        value = unabridged(start[1], token.value[0]), unabridged(start[1], token.value[1])
        if point.number:
            first.number, point.number = start, value
            return True
        point.issue = value
        # These may be the issues of the last volume, or the issues that begin and end the run.
        if start[0] > MOST_ISSUES_A_VOLUME:
            first.issue = start
        return start[0] == 1 or start[0] > MOST_ISSUES_A_VOLUME

    def _chronology(self) -> tuple[Span, ...]:
        """The dates that follow an enumeration, in parentheses or not."""
        token = self._peek()
        if self.is_chronology:
            return ()
        if self._is_mark(":,") and self._peek(1).sort is TokenKind.DATE and self._may_be_dated():
            self.at += 1
            token = self._peek()
        if token.sort is TokenKind.CHRONOLOGY:
            text = token.text
        elif token.sort is TokenKind.DATE and self.top is not Level.YEAR and self._follows_enumeration():
            text = token.text
            if self._is_mark("-", 1) and self._peek(2).sort is TokenKind.DATE and self._peek(3).level is None:
                text += "-" + self._peek(2).text
                self.at += 2
        else:
            return ()
        self.at += 1
        if len(text) > _LONGEST_CHRONOLOGY or (dates := _read_dates(text)) is None:
            raise _Unreadable
        return dates

    def _may_be_dated(self) -> bool:
        """`v.5, 1990` has a date, but `no.1985, 1990` and `1985:no.2, 1990` are lists."""
        if self._is_mark(":"):
            return True
        before = self.tokens[self.at - 1]
        is_low = before.sort is TokenKind.NUMBER and before.value is not None and before.value[1] < 1000
        return (
            (is_low or bool(self._peek(1).month))
            and self.top is not Level.YEAR
            and self._follows_enumeration()
        )

    def _follows_enumeration(self) -> bool:
        before = self.tokens[self.at - 1]
        return before.sort is not TokenKind.CHRONOLOGY and (
            before.sort is not TokenKind.DATE or not before.value
        )

    def is_yearless(self) -> bool:
        """Whether it read months or seasons, and nothing else: `(Summer-Winter)`."""
        return bool(self.spans) and all(
            token.sort is TokenKind.MARK or (token.month and not token.value) for token in self.tokens
        )

    def _share_out(self, dates: tuple[Span, ...], is_spelt_out: bool) -> None:
        dated = with_dates(self.spans[self.undated :], dates, is_spelt_out)
        if dated is None:
            raise _Unreadable
        self.spans[self.undated :] = dated
