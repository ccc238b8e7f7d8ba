"""Parses one run of a statement.

A run is read from left to right. Each number fills one level of the run's first point, and after a hyphen
one of its last point. A number without a caption takes its level from what stands before it.
"""

from __future__ import annotations

from msgspec.structs import replace

from onshelf.holdings.serials.chronology import combine_dates, read_chronology
from onshelf.holdings.serials.dating import (
    give_date,
    years_apart,
)
from onshelf.holdings.serials.draft import AmbiguousRun, DraftRun, completed
from onshelf.holdings.serials.levels import (
    is_high_number,
    level_after_comma,
    level_after_hyphen,
)
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME, Point, Span, doubted
from onshelf.holdings.serials.tokens import TextToken, TokenKind, Tokens
from onshelf.holdings.serials.vocabulary import LEVELS, Level

_LONGEST_ALTERNATIVE = 40  # tokens
_MOST_VOLUMES_OF_A_YEARBOOK = 10
_LOWER_LEVELS = (Level.ISSUE, Level.PART, Level.PAGE)


class RunParser:
    """A run takes what it leaves unsaid from the one before it: `v.1:no.3,5-6`."""

    def __init__(self, tokens: Tokens, previous: DraftRun, series: str) -> None:
        self.tokens = tokens
        self.start = tokens.at
        self.previous = previous
        self.series = series
        self.run = DraftRun(has_bare_volumes=previous.has_bare_volumes)

    def read(self) -> DraftRun:
        """Raises AmbiguousRun."""
        tokens = self.tokens
        run = self.run
        self._read_series()
        run.first.series = self.series
        self._read_start()
        steps = self._read_hyphen, self._read_dates, self._read_lower_level, self._read_incomplete
        while any(step() for step in steps) or tokens.skip(")"):
            pass
        is_ended = tokens[int(tokens[0].is_mark(":") and tokens[1].is_mark(";"))].is_mark(",;")
        if not (is_ended or self._is_incomplete_next() or self._starts_another()):
            raise AmbiguousRun
        return run

    def _read_incomplete(self) -> bool:
        """Pass the word in `v.28 (inc.) 1993`, where it stands between a run and its dates."""
        tokens, start = self.tokens, self.tokens.at
        tokens.skip(",")
        tokens.skip("(")
        is_found = tokens.take().kind is TokenKind.INCOMPLETE
        tokens.skip(")")
        is_found &= tokens[int(tokens[0].is_mark("("))].kind in (TokenKind.YEAR, TokenKind.MONTH)
        self.run.says_incomplete |= is_found
        tokens.at = tokens.at if is_found else start
        return is_found

    def _is_incomplete_next(self) -> bool:
        return self.tokens[int(self.tokens[0].is_mark("("))].kind is TokenKind.INCOMPLETE

    def _starts_another(self) -> bool:
        """Itemized parts have only a blank between them, so each must repeat the top level."""
        token, run = self.tokens[0], self.run
        if token.kind in (TokenKind.YEAR, TokenKind.MONTH):
            return run.top is Level.YEAR
        return token.kind is TokenKind.SERIES or (token.level is not None and token.caption == run.caption)

    def _read_series(self) -> None:
        if self.tokens[0].kind is TokenKind.SERIES:
            if self.series != self.tokens[0].text:
                self.series, self.previous = self.tokens[0].text, DraftRun()
            self.tokens.take()
            self.tokens.skip(",:")

    def _read_start(self) -> None:
        tokens, run, previous = self.tokens, self.run, self.previous
        if not is_high_number(tokens, previous) and (dates := self._leading_dates()):
            *earlier, latest = dates
            run.earlier_dates = earlier
            run.first = replace(latest.first, series=self.series)
            if latest.last != latest.first:
                run.last = latest.last and replace(latest.last, series=self.series)
            run.is_open, run.is_sure = latest.last is None, run.is_sure and latest.is_sure
            run.top = run.bottom = Level.YEAR
            return
        if tokens.at == 0 and tokens.skip("-") and (dates := read_chronology(tokens)):  # "until 2000"
            run.last, run.top, run.bottom = dates[-1].last, Level.YEAR, Level.YEAR
            return
        token = tokens[0]
        if tokens[-1].is_mark("-"):
            raise AmbiguousRun
        is_unnumbered = token.value == (0, 0) and previous.top is None  # pt. A
        if token.kind not in (TokenKind.NUMBER, TokenKind.YEAR) or is_unnumbered:
            raise AmbiguousRun
        level = token.level or level_after_comma(tokens, previous)
        if level is Level.PART and (previous.top is None or previous.counts_parts):
            level = Level.VOLUME  # the parts of a set are its volumes
        run.top, run.caption = level, token.caption or previous.caption
        run.has_bare_volumes |= level is Level.VOLUME and not token.level
        if level is not Level.VOLUME and self._continues_previous(level, token):
            run.first = previous.point_above(level)
            run.top, run.caption = previous.top, previous.caption
            # The year in 21.1967,23,37 is the volume's, so it holds for each of its issues.
            run.dates = [] if previous.is_dated_last or previous.has_dated_ends else previous.dates
        elif level is not Level.VOLUME and level is not Level.ISSUE:
            raise AmbiguousRun
        run.fill(level, tokens.take())

    def _leading_dates(self) -> list[Span]:
        start = self.tokens.at
        dates = read_chronology(self.tokens, is_list=True)
        if dates and (self.tokens[0].is_mark("(") or not dates[0].first.year):
            end = self.tokens.at
            more = read_chronology(self.tokens)
            if combined := more and combine_dates(dates, more):
                dates = combined
            else:
                self.tokens.at = end
        if any(
            token.is_bracketed and token.is_mark("-") for token in self.tokens.tokens[start : self.tokens.at]
        ):
            self.run.is_sure = False
            return list(doubted(dates))
        return dates

    def _continues_previous(self, level: Level, token: TextToken) -> bool:
        """Whether a run that starts at a lower level lies within the previous run's last volume or year."""
        previous = self.previous
        if previous.bottom not in _LOWER_LEVELS or (level is Level.ISSUE and previous.top is Level.ISSUE):
            return False
        if level is not Level.ISSUE or not token.value:
            return True
        return token.value[0] <= MOST_ISSUES_A_VOLUME and not previous.point.number

    def _read_hyphen(self) -> bool:
        tokens, run = self.tokens, self.run
        if not tokens[0].is_mark("-"):
            return False
        if run.is_open:
            return run.is_dated_last and tokens.skip("-")  # v.1- ; 1931-
        run.is_sure &= not tokens.take().is_bracketed
        if tokens[0].is_mark(",;)") or self._is_incomplete_next():
            if run.dates and not run.last:
                run.date_first()
            # A hyphen after a closed range reopens it, unless the range is bare numbers: 5-8-.
            run.is_sure &= not run.last or bool(run.caption or run.first.year)
            run.is_open = True
        elif run.last and run.bottom is Level.VOLUME and (run.is_dated_last or run.last.is_divided):
            # A chain names a volume on the way: 1(1950)-5(1954)-9(1958), or v.1-[4]-9.
            run.is_sure &= not run.last.is_divided
            run.last, run.dates, run.is_dated_last = None, [], False
            self._read_last()
        elif run.last and not run.is_alternative:
            self._read_second_range()
        elif run.is_alternative and tokens[0].level is not run.top:
            self._read_alternative_range()
        else:
            self._read_last()
        return True

    def _read_last(self) -> None:
        """Read what follows the run's main hyphen."""
        tokens, run = self.tokens, self.run
        if run.last:
            raise AmbiguousRun
        self._read_series()
        run.is_alternative = False
        is_date = not is_high_number(tokens, run) and not (tokens[0].is_bare_number and not run.is_dated_last)
        if is_date and (dates := read_chronology(tokens)):
            self._end_at_date(dates)
            return
        token = tokens[0]
        if token.kind not in (TokenKind.NUMBER, TokenKind.YEAR):
            raise AmbiguousRun
        if not token.level and run.is_dated_last and not tokens[-2].is_mark(")") and _is_range(run.dates):
            raise AmbiguousRun  # v.3, Aug.-June 1942-43
        level = token.level or level_after_hyphen(tokens, run)
        if level is Level.PART and run.counts_parts:
            level = Level.VOLUME
        is_within = level is not Level.VOLUME and (run.bottom is level or run.bottom in _LOWER_LEVELS)
        last = run.point_above(level) if is_within else Point()
        if run.dates and (run.is_dated_last or level is run.top):
            run.date_first()
        if not is_within and level is not Level.VOLUME and not (run.first.year and level is Level.ISSUE):
            raise AmbiguousRun
        last.series, run.last, run.is_spelt_out = self.series, last, token.level is not None
        run.bottom = None
        run.fill(level, tokens.take())

    def _end_at_date(self, dates: list[Span]) -> None:
        """Read `1971:no.2-1987`, `no.10 (1970)-(1976)`, and the open runs `v.1-(1990-)` and `v.1- 1990-`."""
        tokens, run = self.tokens, self.run
        was_parenthesized = tokens[-1].is_mark(")")
        is_open = dates[-1].last is None or (tokens[0].is_mark("-") and tokens[1].is_mark(",;"))
        if not (run.dates or run.first.year) and (is_open or was_parenthesized):
            tokens.skip("-")
            give_date(run.first, dates[0].first)
            run.is_open = run.has_dated_ends = True
            return
        if run.dates:
            run.date_first()
        if not (end := dates[-1].last) or len(dates) > 1:
            raise AmbiguousRun
        run.last = replace(end, series=self.series, year=end.year or run.first.year)
        run.bottom, run.has_dated_ends = Level.YEAR, True

    def _read_second_range(self) -> None:
        """Read the end of `v.1-11:no.3-6`, which may be volume 11's issues or the run's first and last."""
        tokens, run = self.tokens, self.run
        token, first, last = tokens.take(), run.first, run.point
        is_number = token.kind in (TokenKind.NUMBER, TokenKind.YEAR) and token.level in (None, run.bottom)
        if not is_number or not token.value or run.bottom not in _LOWER_LEVELS or run.is_dated_last:
            raise AmbiguousRun
        start = last.issue or last.number
        if run.bottom is not Level.ISSUE or not start:
            first.is_divided |= run.bottom is Level.PART or not first.issue
            return
        if first.issue or first.number:
            if first.volume == last.volume:
                raise AmbiguousRun
        elif start[0] > MOST_ISSUES_A_VOLUME:
            first.issue = start
        last.issue = completed(start, token.value)
        if 1 < start[0] <= MOST_ISSUES_A_VOLUME:
            run.is_sure, run.last_issues_from = False, start if run.is_sure else None

    def _read_alternative_range(self) -> None:
        """Read the end of `v.1-10=no.1-40` or `v.24=no.254-255`."""
        run, token = self.run, self.tokens.take()
        if not token.value or token.kind not in (TokenKind.NUMBER, TokenKind.YEAR) or not run.point.number:
            raise AmbiguousRun
        run.first.number = run.first.number or run.point.number
        run.last = run.last or replace(run.first)
        run.last.number = completed(run.first.number, token.value)

    def _read_dates(self) -> bool:
        """Take a chronology that belongs to the numbers just read."""
        tokens, run = self.tokens, self.run
        start, mark = tokens.at, tokens[0].text if tokens[0].is_mark(":,;") else ""
        is_dated = bool(run.dates or run.point.year)
        # `v.5, 1990` has a date, but `no.1985, 1990` and `v.5 (1990), 1992` are lists.
        if mark == ";" and (not tokens or ((run.last or run.is_open) and not self._ends_with_own_dates())):
            return False
        tokens.at += len(mark)
        if (mark == "," and is_high_number(tokens, run)) or (mark and tokens[0].kind is TokenKind.NUMBER):
            dates = []
        else:
            dates = [] if run.bottom is Level.YEAR and not tokens[0].is_mark("(") else read_chronology(tokens)
        if not dates or (mark in (",", ";") and is_dated and (dates[0].first.year or run.point.month)):
            tokens.at = start
            return False
        if (combined := combine_dates(run.dates, dates) if run.dates else dates) is None:
            raise AmbiguousRun
        run.dates, run.is_dated_last = combined, True
        return True

    def _ends_with_own_dates(self) -> bool:
        """Whether the statement is one run, a semicolon and its dates: `v.42-62; Jan. 1942-July 1962`."""
        tokens, run, start = self.tokens, self.run, self.tokens.at
        tokens.skip(";")
        dates = read_chronology(tokens)
        is_open = tokens.skip("-")
        is_all, tokens.at = not (tokens or self.start or run.dates or run.first.year), start
        if not (is_all and dates and dates[0].last and is_open == run.is_open):
            return False
        first, last = run.first.volume, run.point.volume
        is_annual = first and last and last[1] - first[0] == years_apart(dates[0].first, dates[0].last)
        return bool(is_open or is_annual or dates[0].first.month)

    def _read_lower_level(self) -> bool:
        tokens, run = self.tokens, self.run
        ahead = int(tokens[0].is_mark(":,;/(") and bool(tokens))
        mark = tokens[0].text if ahead else ""
        if tokens[ahead].is_mark("="):
            tokens.at += ahead + 1
            self._read_alternative()
            return True
        token = tokens[ahead]
        if token.kind is not TokenKind.NUMBER or run.is_open or not (level := self._lower_level(token, mark)):
            return False
        tokens.at += ahead
        if level is Level.VOLUME:
            # 1965 v.4 may be one of the volumes of a yearbook for 1965.
            run.is_yearbook = token.value is not None and token.value[1] <= _MOST_VOLUMES_OF_A_YEARBOOK
            run.dates = [Span(replace(run.first), replace(run.point))]
            run.first, run.last = Point(series=self.series), None
            run.top, run.caption = level, token.caption
        run.fill(level, tokens.take())
        return True

    def _lower_level(self, token: TextToken, mark: str) -> Level | None:
        """Return the level at which a number continues the current point, or None if it starts a new run."""
        run, level = self.run, token.level
        if level is None:
            if mark != ":":
                return None
            is_part_first = run.bottom is Level.PART and not (run.point.issue or run.point.number)
            return Level.ISSUE if run.bottom in (Level.VOLUME, Level.YEAR) or is_part_first else Level.PART
        if mark == ";" and (run.last or run.bottom in _LOWER_LEVELS):
            return None
        if mark in (",", ";") and run.is_dated_last and self._has_own_dates():
            return None
        if level is Level.VOLUME:
            is_long = years_apart(run.first, run.point) > 1
            if run.bottom is Level.YEAR and mark not in (":", ";") and not (mark == "," and is_long):
                return None if mark == "," and self._has_own_dates() else level
            is_other_caption = token.caption[:1] != run.caption[:1] and "th" not in (
                token.caption,
                run.caption,
            )
            is_below = mark == ":" or (
                is_other_caption and run.caption and mark != ";" and not run.is_dated_last
            )
            if is_below and run.top is Level.VOLUME and LEVELS.get(run.caption) is not Level.VOLUME:
                raise AmbiguousRun  # in pt.2:v.3 and 989:v.1 the first number is no volume
            return Level.PART if is_below else None
        if level is Level.ISSUE:
            has_issue = run.point.issue or run.point.number
            return (Level.PART if mark == ":" else None) if has_issue else level
        is_listed = mark in (",", ";", "") and (
            (level is Level.PART and run.counts_parts) or run.bottom is level
        )
        return None if is_listed and mark else level

    def _has_own_dates(self) -> bool:
        """Whether the numbers after the next comma are followed by a chronology."""
        tokens, ahead = self.tokens, 1
        while tokens[ahead].kind is TokenKind.NUMBER or tokens[ahead].is_mark("-:("):
            ahead += 1
        return tokens[ahead].kind in (TokenKind.YEAR, TokenKind.MONTH)

    def _read_alternative(self) -> None:
        """Read what follows "=": a count of the whole serial's issues, or a second run for the same parts."""
        tokens, run = self.tokens, self.run
        if tokens[0].level is Level.ISSUE and not run.point.number:
            run.is_alternative = True
            run.fill(Level.ISSUE, tokens.take())
            return
        end, depth = tokens.at, 0
        while end < len(tokens.tokens) and (depth or not tokens.tokens[end].is_mark(",;")):
            depth += tokens.tokens[end].is_mark("(") - (depth and tokens.tokens[end].is_mark(")"))
            end += 1
            if end - tokens.at > _LONGEST_ALTERNATIVE:
                raise AmbiguousRun
        run.alternative_tokens, tokens.at = tokens.tokens[tokens.at : end], end


def _is_range(dates: list[Span]) -> bool:
    return bool(dates) and dates[0].first != dates[-1].last
