"""Gathers everything that a holding's statements, notes and items say about the parts that it has."""

from __future__ import annotations

import re
from collections.abc import Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.serials import spans as timing
from onshelf.holdings.serials.cache import WeightedCache
from onshelf.holdings.serials.captions import Captions
from onshelf.holdings.serials.coded import coded_span
from onshelf.holdings.serials.continuity import Break, break_between
from onshelf.holdings.serials.dating import with_inferred_dates
from onshelf.holdings.serials.display import parts_text
from onshelf.holdings.serials.intervals import Intervals
from onshelf.holdings.serials.notations import is_zdb, publication_years
from onshelf.holdings.serials.notes import ParsedNote, lacking_parts, read_note, split_asides
from onshelf.holdings.serials.numbering import whole_number
from onshelf.holdings.serials.parts import (
    NON_GAP,
    ROWS,
    CaptionGroup,
    CodedRun,
    groups,
    holdings_level,
    is_summary,
    read_link,
)
from onshelf.holdings.serials.pieces import LinkedRuns, PieceContents, read_piece
from onshelf.holdings.serials.spans import AXES, ENDLESS, Bounds, Point, Span, doubted
from onshelf.holdings.serials.statements import replaced_links
from onshelf.holdings.serials.textual import read_text
from onshelf.marc.record import Field
from onshelf.model import Holding, Kind, Link

_BASIC = ROWS[Kind.BASIC]

# Holdings 008 codes.
_RECEIVED, _NOT_RECEIVED = ("4",), ("2", "5")
_NOT_PERMANENT = ("2", "3", "4", "5", "6", "7")
_INCOMPLETE = ("2", "3")

_ANY_TIME = Span(Point(year=(1500, 1500)), None)
_MONTHS_BEFORE_WEEDING = 24  # how much longer than its policy says a library may keep a part
_LIBRARY_HAS = re.compile(r"(?:lib(?:rary|\.)? has|holdings|bestand)\b", re.IGNORECASE)


class Extent(Struct, eq=False):
    """Shared between requests: never change one that `read_extent` has returned."""

    stated: list[Span] = field(default_factory=list)
    lacking: list[Span] = field(default_factory=list)
    unpublished: list[Span] = field(default_factory=list)
    breaks: list[Span] = field(default_factory=list)  # from one run's end to the next's start: no gap
    mentioned: list[Span] = field(default_factory=list)  # in notes, which may mean that they are held too
    questioned: list[Span] = field(default_factory=list)  # in notes, which may mean that they are lacking
    pieces: list[PieceContents] = field(default_factory=list)  # one for each item
    is_understood: bool = True  # False if an unknown word could change any answer
    is_complete: bool = True  # False if it may have parts that could not be placed
    has_vague_lacks: bool = False  # any part may be lacking, even from a piece
    has_later_parts: bool = False  # it may have parts after the last one stated
    has_earlier_parts: bool = False
    has_copies: bool = False  # its statements speak for several copies

    @property
    def labelled(self) -> list[Span]:
        return [span for piece in self.pieces for span in piece.spans]


_EXTENTS: WeightedCache[Extent] = WeightedCache()


def read_extent(holding: Holding) -> Extent:
    labels = tuple((item.kind, item.volume, item.notes, item.field_link) for item in holding.items)
    texts = holding.leader, holding.marc, holding.statements, holding.notes, holding.links, labels
    key = *texts, holding.summaries_state_gaps, timing.today()
    return _EXTENTS.get(key, weight(holding), lambda: _ExtentReader(holding).read())


def weight(holding: Holding) -> int:
    """Return roughly how many runs are read from it."""
    return 1 + len(holding.marc) + len(holding.items) + sum(len(one.text) // 50 for one in holding.statements)


class _ExtentReader:
    def __init__(self, holding: Holding) -> None:
        self.holding = holding
        self.extent = Extent()
        self.fixed = next((one.data for one in holding.marc if one.tag == "008"), "")
        self.linked: LinkedRuns = {}
        self.general: list[ParsedNote] = []  # the notes that are about the whole holding
        self.last_sure_years: list[int] = []

    def read(self) -> Extent:
        holding, extent, fixed = self.holding, self.extent, self.fixed
        basic = [one for one in holding.marc if one.tag in (_BASIC.parts, _BASIC.text)]
        for one in basic:
            if one.tag == _BASIC.text:
                self._statement(", ".join(one.all("a")), one.all("z"), self._may_hide_gaps(one))
        self._coded()
        for statement in () if basic else holding.statements:
            if statement.kind is Kind.BASIC:
                hides_gaps = statement.is_summary or holdings_level(holding.leader) == "3"
                hides_gaps &= not holding.summaries_state_gaps
                self._statement(statement.text, statement.notes, hides_gaps or fixed[16:17] in _INCOMPLETE)
        for text in holding.notes:
            if _LIBRARY_HAS.match(text) and not basic:
                self._statement(text, (), hides_gaps=fixed[16:17] in _INCOMPLETE)
            else:
                self._note(read_note(text), ())
        is_described = bool(extent.stated or self.general)
        for link in holding.links:
            if link.relation != "related":
                self._link(link, is_described)
        extent.has_later_parts |= fixed[6:7] in _RECEIVED and not all(one.ind1 in ("4", "5") for one in basic)
        self._apply_general_notes()
        if extent.has_copies:
            extent.lacking = list(doubted(extent.lacking))  # what one copy lacks, another may have
        copies = {one.get("t") for one in basic} - {""}
        extent.has_copies |= len(copies) > 1 or (whole_number(fixed[17:20]) or 0) > 1
        extent.pieces = [read_piece(item, self.linked) for item in holding.items]
        return extent

    def _may_hide_gaps(self, one: Field) -> bool:
        leader = self.holding.leader
        # A detailed statement names its gaps, so "incomplete" in the 008 tells us nothing more.
        is_scattered = self.fixed[16:17] in _INCOMPLETE and holdings_level(leader) not in ("4", "5")
        if is_summary(one, leader):
            return not self.holding.summaries_state_gaps
        return is_scattered and one.ind1 not in ("4", "5")

    def _apply_general_notes(self) -> None:
        extent, fixed = self.extent, self.fixed
        walls = [wall for note in self.general for wall in note.walls]
        if not extent.stated and extent.is_complete:
            # "Most recent 2 years available" and "Current 3 years only" are statements in themselves.
            kept = [note.retention for note in self.general if note.retention]
            if any(not wall.is_embargo for wall in walls):
                extent.stated = [_ANY_TIME]
            elif kept and not self.holding.items and not extent.has_earlier_parts:
                start = min(wall.months_covered(timing.today()).outer[0] for wall in kept)
                window = Bounds((start - _MONTHS_BEFORE_WEEDING, ENDLESS), (0, -1))
                extent.stated = [_ANY_TIME.within(window)]
        for wall in walls:
            extent.stated = [span.within(wall.months_covered(timing.today())) for span in extent.stated]
        if self.last_sure_years or fixed[6:7] in _NOT_RECEIVED:
            year = min(filter(None, self.last_sure_years), default=0)
            window = Bounds((0, ENDLESS), (0, 12 * year + 11))
            extent.stated = [span if span.last else span.within(window) for span in extent.stated]
        if extent.has_vague_lacks or not extent.is_understood or fixed[12:13] in _NOT_PERMANENT:
            extent.stated = list(doubted(extent.stated))
        extent.lacking = with_inferred_dates(extent.lacking, extent.stated)

    def _link(self, link: Link, is_described: bool) -> None:
        """Read the coverage in an 856's $3. Beside a statement, a link that gives none adds nothing."""
        gives_coverage = re.search("[0-9]", link.materials)
        named = read_note(link.materials).named
        if gives_coverage and not is_described:
            self._statement(link.materials, [link.note] if link.note else [], hides_gaps=False)
        elif any(one.text == link.materials for one in self.holding.statements):
            self._note(read_note(link.note), ())  # its $3 was copied to a statement, and its note was not
        elif gives_coverage:
            self.extent.mentioned += [span for span in named.spans if span.last != span.first]
        elif not is_described and not self.holding.items:
            self.extent.is_complete = False

    def _coded(self) -> None:
        holding = self.holding
        replaced = replaced_links(holding.marc, _BASIC)
        has_links = any(item.field_link for item in holding.items)
        for group in groups(holding.marc, _BASIC):
            is_replaced = 0 in replaced or group.link in replaced
            spans: list[Span | None] = []
            for parts in group.parts:
                notes = [read_note(text) for text in parts.field.all("z")]
                if span := coded_span(group.captions, parts):
                    (span,) = self._with_notes([span], notes)
                    # The text may have been written to show gaps that the coded range hides.
                    is_hidden = is_replaced or parts.field.ind2 == "2"
                    hides_gaps = self._may_hide_gaps(parts.field)
                    if parts.first != parts.last and (is_hidden or hides_gaps):
                        span = replace(span, is_sure=False)
                    if has_links and not parts.is_unpublished:
                        self.linked[read_link(parts.field.get("8"))] = parts_text(group.captions, parts), span
                    if hides_gaps and not span.is_one_issue:
                        span = replace(span, is_sure=False)
                spans.append(span)
            self._join_coded(group, spans)

    def _join_coded(self, group: CaptionGroup, spans: list[Span | None]) -> None:
        """Join the fields that follow one another, so that twelve issues can make a whole volume."""
        extent = self.extent
        previous: tuple[CodedRun, Span] | None = None
        for parts, span in zip(group.parts, spans, strict=True):
            if span is None:
                extent.is_complete &= parts.is_unpublished
            elif parts.is_unpublished:
                extent.unpublished.append(span)
            elif previous and _continues(group.captions, previous, parts, span):
                extent.stated[-1] = replace(extent.stated[-1], last=span.last)
            else:
                extent.stated.append(span)
                if previous and previous[0].break_after == NON_GAP and previous[1].last:
                    extent.breaks.append(Span(previous[1].last, span.first))
            previous = (parts, span) if span and not parts.is_unpublished else None

    def _statement(self, text: str, notes: Sequence[str], hides_gaps: bool) -> None:
        extent = self.extent
        text, asides = split_asides(text)
        own = read_note(text)
        spans = list(own.named.spans)
        extent.is_complete &= own.named.is_complete
        extent.mentioned += [span for year in publication_years(text) for span in read_text(year).spans]
        if not spans or own.has_denial:
            # Numbers that could not be placed, such as "reels 1-25", say nothing against other statements.
            is_unplaced = not (own.named.is_complete or own.has_unknown_words or own.lacks)
            self._note(replace(own, text="") if is_unplaced else own, ())
        else:
            # An unknown word may mean "lacks", and so be about another statement's runs.
            extent.is_understood &= not own.has_unknown_words
            if own.lacks:
                spans = self._with_inline_lacks(own, spans)
            spans = self._with_notes(spans, [replace(own, text="", lacks=(), says_only=False)])
        spans = self._with_notes(spans, [read_note(note) for note in (*asides, *notes)])
        # A library may give its lacks a statement of their own, so doubt here outweighs another statement.
        is_marked = "[" in text or "()" in text or own.named.says_incomplete
        names_copy = own.names_copy or any(read_note(note).names_copy for note in notes)
        if (is_marked or not any(span.is_sure for span in spans)) and not names_copy:
            extent.questioned += [
                span
                for span in spans
                if not span.is_sure or (is_marked and span.first == span.last and span.first.is_divided)
            ]
        extent.has_later_parts |= "-<" in text.replace(" ", "")  # angle brackets mark a provisional end
        # Alma's "from:1 until:30" is calculated from the first and the last item.
        if hides_gaps or text.startswith("from:"):
            # A summary cannot hide a gap in one issue. ZDB would mark a single volume that had one.
            has_whole_volumes = is_zdb(text)
            spans = [
                span
                if span.is_one_issue or (has_whole_volumes and span.first == span.last)
                else replace(span, is_sure=False)
                for span in spans
            ]
        extent.stated += doubted(spans) if own.has_denial else spans

    def _with_inline_lacks(self, own: ParsedNote, spans: list[Span]) -> list[Span]:
        """Read `v.1-10 lacks v.5`. In `v.1-10 lacks v.5, v.12-20` there is no telling where the lacks end."""
        listed = [read_text(text) for _, text in own.lacks]
        lacks = [span for one in listed for span in one.spans]
        is_within = all(one.is_complete for one in listed) and _lies_within(lacks, spans)
        if is_within and (lacks or all(one.has_other_material for one in listed)):
            return self._with_notes(spans, [ParsedNote(lacks=own.lacks)])
        self.extent.is_complete &= is_within
        self.extent.questioned += spans
        return list(doubted(spans))

    def _with_notes(self, spans: list[Span], notes: Sequence[ParsedNote]) -> list[Span]:
        """Apply the runs' own notes to them. Without runs, the notes are about the whole holding."""
        for note in notes:
            if self._note(note, spans):
                spans = list(doubted(spans))
            for wall in note.walls:
                spans = [span.within(wall.months_covered(timing.today())) for span in spans]
        return spans

    def _note(self, note: ParsedNote, scope: Sequence[Span]) -> bool:
        """Record what a note says. Return whether it casts doubt on `scope`, the runs that it stands with."""
        extent, named = self.extent, note.named
        if not scope and (note.walls or note.is_not_kept):
            self.general.append(note)
        if note.last_sure_year is not None:
            self.last_sure_years.append(note.last_sure_year)
        extent.has_copies |= note.names_copy
        extent.has_later_parts |= note.has_later_parts
        extent.has_earlier_parts |= note.has_earlier_parts
        extent.is_complete &= not note.has_unlisted_items
        if note.has_unknown_words or not (named.is_complete or note.lacks):
            extent.is_understood = False
            return True
        is_doubtful = note.is_not_kept or note.says_only or (bool(scope) and note.describes_other_material)
        if note.lacks:
            lacking = lacking_parts(note, scope)
            extent.lacking += lacking or ()
            extent.mentioned += [
                span for span in lacking or () if not span.is_sure and span.last != span.first
            ]
            is_doubtful |= lacking is None
        else:
            extent.mentioned += named.spans
            extent.questioned += () if note.tells_whereabouts else named.spans
            is_doubtful |= (named.says_incomplete or note.has_denial) and not named.spans
        extent.has_vague_lacks |= is_doubtful and not scope
        return is_doubtful


def _continues(captions: Captions, previous: tuple[CodedRun, Span], parts: CodedRun, span: Span) -> bool:
    before, run = previous
    if run.is_sure != span.is_sure or break_between(captions, before, parts) is not Break.NONE:
        return False
    is_dated_alike = run.last is not None and bool(run.last.year) == bool(span.first.year)
    return is_dated_alike and run.window == span.window and Span(run.first, span.last).is_coherent


def _lies_within(lacks: Sequence[Span], held: Sequence[Span]) -> bool:
    for axis in AXES:
        places = Intervals(bounds.outer for span in held if (bounds := axis(span)))
        if places and not all(places.covers(bounds.outer) for span in lacks if (bounds := axis(span))):
            return False
    return True
