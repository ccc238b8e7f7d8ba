"""Parses a textual statement or a volume label into the runs that it names.

A run is read from left to right. Each number fills one level of the run's first point, and after a hyphen
one of its last point. A number without a caption takes its level from what stands before it. A run whose
numbers could be read in two ways is given up, and the statement is then not complete.
"""

from __future__ import annotations

from functools import lru_cache

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.serials.chronology import combine_dates, read_chronology
from onshelf.holdings.serials.clauses import basic_tokens
from onshelf.holdings.serials.dating import (
    give_date,
    mark_volume_ends,
    with_dates,
    with_vague_years,
    years_apart,
)
from onshelf.holdings.serials.draft import AmbiguousRun, DraftRun, completed
from onshelf.holdings.serials.levels import (
    is_high_number,
    level_after_comma,
    level_after_hyphen,
)
from onshelf.holdings.serials.notations import normalize_notation, vague_years
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME, MOST_YEARS_A_VOLUME, Point, Span, doubted
from onshelf.holdings.serials.tokens import TextToken, TokenKind, Tokens, tokenize
from onshelf.holdings.serials.vocabulary import LEVELS, Level

LONGEST_TEXT = 10_000  # a MARC field has no more
_LONGEST_CACHED = 200
_LONGEST_ALTERNATIVE = 40  # tokens
_MOST_VOLUMES_OF_A_YEARBOOK = 10
_LOWER_LEVELS = (Level.ISSUE, Level.PART, Level.PAGE)


class ParsedStatement(Struct, frozen=True, gc=False):
    spans: tuple[Span, ...] = ()
    is_complete: bool = True  # False if some of it could not be placed, and so might name any part
    has_unknown_words: bool = False  # which might mean anything, even that the parts are lacking
    says_incomplete: bool = False
    has_other_material: bool = False
    neutral_words: frozenset[str] = field(default_factory=frozenset)

    @property
    def is_understood(self) -> bool:
        return self.is_complete and not self.has_unknown_words


def read_text(text: str) -> ParsedStatement:
    if len(text) > LONGEST_TEXT:
        return ParsedStatement(is_complete=False, has_unknown_words=True)
    return _read_short(text) if len(text) < _LONGEST_CACHED else _read(text)


def _read(text: str) -> ParsedStatement:
    basic = basic_tokens(tokenize(normalize_notation(text)))
    parser = _StatementParser(Tokens(basic.tokens))
    parser.read()
    spans = [span for span in parser.spans if span.is_coherent]
    is_complete = parser.is_complete and len(spans) == len(parser.spans) and not basic.has_unplaced_pieces
    if vague := vague_years(text):
        spans = [one for span in spans for one in with_vague_years(span, vague)]
    return ParsedStatement(
        spans=doubted(spans) if basic.has_unknown_words or parser.is_all_in_doubt else tuple(spans),
        is_complete=is_complete,
        has_unknown_words=basic.has_unknown_words,
        says_incomplete=any(token.kind is TokenKind.INCOMPLETE and token.text for token in basic.tokens),
        has_other_material=basic.has_other_material,
        neutral_words=frozenset(basic.neutral_words),
    )


_read_short = lru_cache(maxsize=4096)(_read)


class _StatementParser:
    """Reads run after run. Each takes what it leaves unsaid from the one before: `v.1:no.3,5-6`."""

    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.spans: list[Span] = []
        self.is_complete = True
        self.is_all_in_doubt = False
        self.series = ""
        self.run = self.previous = DraftRun()
        self.undated = 0  # the index of the first span that no chronology has been given for
        self.latest = 0  # the index of the first span of the latest run

    def read(self) -> None:
        tokens = self.tokens
        while tokens:
            if tokens.skip(",;:)"):
                continue
            if tokens[0].kind is TokenKind.INCOMPLETE or (
                tokens[0].is_mark("(") and tokens[1].kind is TokenKind.INCOMPLETE
            ):
                self._incomplete()
                continue
            start, count = tokens.at, len(self.spans)
            try:
                self._read_run()
                self.latest = count
            except AmbiguousRun:
                self.is_complete = False
                del self.spans[count:]
                self._skip_run(start)

    def _incomplete(self) -> None:
        """Between two runs the word is about the one before it. Anywhere else it is about them all."""
        tokens = self.tokens
        follows_run = bool(self.spans) and not tokens[-1].is_mark(",;")
        tokens.skip("(")
        tokens.take()
        tokens.skip(")")
        if follows_run and tokens[0].is_mark(",;") and tokens[1].kind is not TokenKind.MARK:
            self.spans[self.latest :] = doubted(self.spans[self.latest :])
        else:
            self.is_all_in_doubt = True

    def _skip_run(self, start: int) -> None:
        """Pass a run that cannot be read, as far as the next one that does not depend on it."""
        tokens = self.tokens
        tokens.at = start
        if self.spans and not tokens[-1].is_mark(";") and self.previous.bottom is not Level.ISSUE:
            # It may have been a lower level of the run before: `v.52, no,13-24`.
            (self.spans[-1].last or Point()).is_divided = True
        self.previous, self.undated = DraftRun(), len(self.spans)
        while tokens:
            token = tokens.take()
            self.is_all_in_doubt |= token.kind is TokenKind.INCOMPLETE
            if token.kind is TokenKind.SERIES:
                self.series = token.text
            if token.is_mark(",;") and tokens[0].level is Level.VOLUME:
                return
            if token.is_mark(";") and (tokens[0].level is Level.ISSUE or tokens[0].kind is TokenKind.YEAR):
                return

    def _read_run(self) -> None:
        tokens = self.tokens
        self.run = run = DraftRun(has_bare_volumes=self.previous.has_bare_volumes)
        self._read_series()
        run.first.series = self.series
        self._read_start()
        steps = self._read_hyphen, self._read_dates, self._read_lower_level, self._read_incomplete
        while any(step() for step in steps) or tokens.skip(")"):
            pass
        is_ended = tokens[int(tokens[0].is_mark(":") and tokens[1].is_mark(";"))].is_mark(",;")
        if not (is_ended or self._is_incomplete_next() or self._starts_another()):
            raise AmbiguousRun
        self._finish()

    def _read_incomplete(self) -> bool:
        """Pass the word in `v.28 (inc.) 1993`, where it stands between a run and its dates."""
        tokens, start = self.tokens, self.tokens.at
        tokens.skip(",")
        tokens.skip("(")
        is_found = tokens.take().kind is TokenKind.INCOMPLETE
        tokens.skip(")")
        is_found &= tokens[int(tokens[0].is_mark("("))].kind in (TokenKind.YEAR, TokenKind.MONTH)
        self.is_all_in_doubt |= is_found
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
            self.spans += earlier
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
        is_all, tokens.at = not (tokens or self.spans or run.dates or run.first.year), start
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
        other = _StatementParser(Tokens(tokens.tokens[tokens.at : end]))
        other.read()
        has_later_end = not run.last and any(
            span.first.volume != (span.last or Point()).volume for span in other.spans
        )
        if not other.is_complete or len(other.spans) != 1 or (has_later_end and run.top is other.run.top):
            raise AmbiguousRun
        tokens.at, run.alternative = end, other.spans[0]
        run.is_sure &= not other.is_all_in_doubt

    def _finish(self) -> None:
        run = self.run
        run.use_year_for_volume()
        first, last = run.first, None if run.is_open else run.last or replace(run.first)
        alternative = run.alternative
        if alternative and alternative.first.year and not (run.dates or first.year):
            run.dates = [alternative]
        if run.is_open and run.dates and not (run.last or first.year):
            run.date_first()
        if run.has_dated_ends or first.year:
            self.undated = len(self.spans)
        if run.has_dated_ends and run.dates and last:
            if end := run.dates[-1].last:
                give_date(last, end)
            run.dates, last = [], last if end else None
            if last and last.issue and years_apart(first, last) >= MOST_YEARS_A_VOLUME:
                last.volume = None if last.volume == first.volume else last.volume
        self.spans.append(Span(first, last, run.is_sure))
        if run.dates:
            dated = with_dates(self.spans[self.undated :], run.dates, run.is_spelt_out)
            if dated is None:
                raise AmbiguousRun
            self.spans[self.undated :] = dated
        if run.is_yearbook:
            self.spans[-1] = replace(self.spans[-1], has_loose_dates=True)
        if not self.spans[-1].is_coherent:
            raise AmbiguousRun
        mark_volume_ends(self.spans[-1])
        self.spans += run.other_readings(self.spans[-1])
        if run.dates or first.year:
            self.undated = len(self.spans)
        run.last = last if run.last else None
        self.previous = run


def _is_range(dates: list[Span]) -> bool:
    return bool(dates) and dates[0].first != dates[-1].last
