"""Parses a textual statement or a volume label into the runs that it names.

A run whose numbers could be read in two ways is given up, and the statement is then not complete.
"""

from __future__ import annotations

from functools import lru_cache

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.serials.clauses import basic_tokens
from onshelf.holdings.serials.dating import (
    give_date,
    mark_volume_ends,
    with_dates,
    with_vague_years,
    years_apart,
)
from onshelf.holdings.serials.draft import AmbiguousRun, DraftRun
from onshelf.holdings.serials.notations import normalize_notation, vague_years
from onshelf.holdings.serials.run_parser import RunParser
from onshelf.holdings.serials.spans import MOST_YEARS_A_VOLUME, Point, Span, doubted
from onshelf.holdings.serials.tokens import TextToken, TokenKind, Tokens, tokenize
from onshelf.holdings.serials.vocabulary import Level

LONGEST_TEXT = 10_000  # a MARC field has no more
_LONGEST_CACHED = 200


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
    """Reads run after run, and gives each the dates that belong to it."""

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
        parser = RunParser(self.tokens, self.previous, self.series)
        self.run = run = parser.read()
        self.series = parser.series
        self.is_all_in_doubt |= run.says_incomplete
        self.spans += run.earlier_dates
        if run.alternative_tokens is not None:
            self._read_alternative(run.alternative_tokens)
        self._finish()

    def _read_alternative(self, tokens: list[TextToken]) -> None:
        """Read the run that follows "=", which numbers the same parts in another way."""
        run = self.run
        other = _StatementParser(Tokens(tokens))
        other.read()
        has_later_end = not run.last and any(
            span.first.volume != (span.last or Point()).volume for span in other.spans
        )
        if not other.is_complete or len(other.spans) != 1 or (has_later_end and run.top is other.run.top):
            raise AmbiguousRun
        run.alternative = other.spans[0]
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
