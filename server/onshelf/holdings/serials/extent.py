"""Everything that a holding says about which basic units it has."""

from __future__ import annotations

import re
from collections.abc import Sequence

from msgspec import Struct, field
from msgspec.structs import replace

from onshelf.holdings.serials.cache import WeightedCache
from onshelf.holdings.serials.captions import Captions
from onshelf.holdings.serials.coded import coded_span
from onshelf.holdings.serials.continuity import Break, break_between
from onshelf.holdings.serials.display import parts_text
from onshelf.holdings.serials.intervals import Intervals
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
from onshelf.holdings.serials.remarks import (
    Remark,
    concerns_holdings,
    names_other_material,
    read_remark,
    split_asides,
    tells_whereabouts,
)
from onshelf.holdings.serials.spans import AXES, MOST_ISSUES_A_VOLUME, Point, Span
from onshelf.holdings.serials.statements import replaced_links
from onshelf.holdings.serials.textual import ParsedStatement, read_text
from onshelf.holdings.serials.tokens import mentions
from onshelf.marc.record import Field
from onshelf.model import Holding, Item, Kind

_BASIC = ROWS[Kind.BASIC]

# Holdings 008 codes.
_RECEIVED, _NOT_RECEIVED = ("4",), ("2", "5")
_NOT_PERMANENT = ("2", "3", "4", "5", "6", "7")
_INCOMPLETE = ("2", "3")

# Each 863's text and run, by its link and sequence numbers.
Linked = dict[tuple[int, int], tuple[str, Span]]

_NAMES_COPY = re.compile(r"\b(?:c\.|cop\.|copy) ?[0-9]", re.IGNORECASE)
_NAMES_PART = re.compile(r"(?:pt|part)", re.IGNORECASE)


class Piece(Struct, frozen=True, gc=False):
    """What an item's label says. Its status changes too often to be kept here."""

    reading: ParsedStatement | None  # None when it has no label
    is_basic: bool = True


class Extent(Struct, eq=False):
    """Shared between requests: never change one that `read_extent` has returned."""

    stated: list[Span] = field(default_factory=list)
    lacking: list[Span] = field(default_factory=list)
    unpublished: list[Span] = field(default_factory=list)
    breaks: list[Span] = field(default_factory=list)  # from one run's end to the next's start: no gap
    mentioned: list[Span] = field(default_factory=list)  # in notes, which may mean that they are held too
    questioned: list[Span] = field(default_factory=list)  # in notes that we cannot read: they may be lacking
    pieces: list[Piece] = field(default_factory=list)  # one for each item
    is_complete: bool = True  # False when some of a statement could not be read
    has_vague_lacks: bool = False  # any part may be lacking, even from a piece
    has_later_parts: bool = False  # it may have parts after the last one stated
    has_earlier_parts: bool = False
    last_sure_year: int | None = None  # of its open runs, when they have stopped or lag
    has_copies: bool = False  # its statements speak for several copies

    @property
    def labelled(self) -> list[Span]:
        return [span for piece in self.pieces if piece.reading for span in piece.reading.spans]


_EXTENTS: WeightedCache[Extent] = WeightedCache()


def read_extent(holding: Holding) -> Extent:
    labels = tuple((item.kind, item.volume, item.notes, item.field_link) for item in holding.items)
    key = holding.leader, holding.marc, holding.statements, holding.notes, labels
    return _EXTENTS.get(key, weight(holding), lambda: _read_extent(holding))


def weight(holding: Holding) -> int:
    """Roughly how many runs are read from it."""
    return 1 + len(holding.marc) + len(holding.items) + sum(len(one.text) // 50 for one in holding.statements)


def _read_extent(holding: Holding) -> Extent:
    extent = Extent()
    fixed = next((one.data for one in holding.marc if one.tag == "008"), "")
    linked: Linked = {}
    basic = [one for one in holding.marc if one.tag in (_BASIC.parts, _BASIC.text)]
    if basic:
        linked = _read_marc(extent, holding, fixed)
    else:
        is_scattered = fixed[16:17] in _INCOMPLETE or holdings_level(holding.leader) == "3"
        for statement in holding.statements:
            if statement.kind is Kind.BASIC:
                is_sure = not (statement.is_summary or is_scattered)
                _read_statement(extent, statement.text, statement.notes, is_sure)
    for note in holding.notes:
        _read_note(extent, note)

    is_doubtful = extent.has_vague_lacks or fixed[12:13] in _NOT_PERMANENT
    if fixed[6:7] in _RECEIVED and not all(one.ind1 in ("4", "5") for one in basic):
        extent.has_later_parts = True
    if extent.last_sure_year is None and fixed[6:7] in _NOT_RECEIVED:
        extent.last_sure_year = 0
    if is_doubtful:
        extent.stated = list(_doubted(extent.stated))
    elif (year := extent.last_sure_year) is not None:
        extent.stated = [one for span in extent.stated for one in _sure_until(span, year)]
    if extent.has_copies:
        extent.lacking = list(_doubted(extent.lacking))  # what one copy lacks, another may have
    copies = {one.get("t") for one in basic} - {""}
    extent.has_copies |= len(copies) > 1 or (whole_number(fixed[17:20]) or 0) > 1
    extent.pieces = [_piece(item, linked) for item in holding.items]
    return extent


def _sure_until(span: Span, year: int) -> Sequence[Span]:
    """An open run that may have stopped after this year."""
    if span.last or not span.is_sure:
        return [span]
    sure = replace(span, last=Point(year=(year, year)))
    return [*([sure] if span.first.year and sure.is_coherent else []), *_doubted([span])]


def _read_marc(extent: Extent, holding: Holding, fixed: str) -> Linked:
    def is_sure(one: Field) -> bool:
        # A detailed statement names its gaps, so "incomplete" in the 008 tells us nothing more.
        is_scattered = fixed[16:17] in _INCOMPLETE and holdings_level(holding.leader) not in ("4", "5")
        return not is_summary(one, holding.leader) and (one.ind1 in ("4", "5") or not is_scattered)

    for one in holding.marc:
        if one.tag == _BASIC.text:
            _read_statement(extent, ", ".join(one.all("a")), tuple(one.all("z")), is_sure(one))

    replaced = replaced_links(holding.marc, _BASIC)
    has_links = any(item.field_link for item in holding.items)
    linked = {}
    for group in groups(holding.marc, _BASIC):
        is_replaced = 0 in replaced or group.link in replaced
        spans: list[Span | None] = []
        for parts in group.parts:
            span = coded_span(group.captions, parts)
            if span:
                doubts = [_read_note(extent, note, [span]) for note in parts.field.all("z")]
                # The text may have been written to show gaps that the coded range hides.
                is_hidden = is_replaced or parts.field.ind2 == "2"
                is_range = parts.first != parts.last
                if any(doubts) or (is_range and (is_hidden or not is_sure(parts.field))):
                    span = replace(span, is_sure=False)
                if has_links and not parts.is_unpublished:
                    linked[read_link(parts.field.get("8"))] = parts_text(group.captions, parts), span
                if not is_sure(parts.field):
                    span = replace(span, is_sure=False)
            spans.append(span)
        _add_coded(extent, group, spans)
    return linked


def _add_coded(extent: Extent, group: CaptionGroup, spans: list[Span | None]) -> None:
    """Join the fields that follow one another, so that twelve issues can make a whole volume."""
    previous: tuple[CodedRun, Span] | None = None
    for parts, span in zip(group.parts, spans, strict=True):
        if span is None:
            extent.is_complete &= parts.is_unpublished
        elif parts.is_unpublished:
            extent.unpublished.append(span)
        elif previous and _goes_on(group.captions, previous, parts, span):
            extent.stated[-1] = replace(extent.stated[-1], last=span.last)
        else:
            extent.stated.append(span)
            if previous and previous[0].break_after == NON_GAP and previous[1].last:
                extent.breaks.append(Span(previous[1].last, span.first))
        previous = (parts, span) if span and not parts.is_unpublished else None


def _goes_on(captions: Captions, previous: tuple[CodedRun, Span], parts: CodedRun, span: Span) -> bool:
    before, run = previous
    if run.is_sure != span.is_sure or break_between(captions, before, parts) is not Break.NONE:
        return False
    return bool(
        run.last and bool(run.last.year) == bool(span.first.year) and Span(run.first, span.last).is_coherent
    )


def _read_statement(extent: Extent, text: str, notes: tuple[str, ...], is_sure: bool) -> None:
    text, asides = split_asides(text)
    remark = read_remark(text)
    reading = read_text(remark.before)
    extent.has_copies |= bool(_NAMES_COPY.search(text))
    extent.is_complete &= reading.is_complete
    doubts = [_read_note(extent, note, reading.spans) for note in (*asides, *notes)]
    if not reading.spans:
        _read_note(extent, text)
    elif remark.after is None:
        doubts.append(_take_remark(extent, remark, reading.spans))
    elif remark.after and _lies_within(read_text(remark.after), reading):
        doubts.append(_take_remark(extent, replace(remark, is_plain=True), reading.spans))
    else:
        # There is no telling where the held parts end and the lacking ones begin.
        doubts.append(True)
        extent.is_complete &= not read_text(remark.after).spans
    extent.stated += _doubted(reading.spans) if any(doubts) or not is_sure else reading.spans


def _lies_within(lacks: ParsedStatement, held: ParsedStatement) -> bool:
    for axis in AXES:
        places = Intervals(bounds.outer for span in held.spans if (bounds := axis(span)))
        if places and not all(places.covers(bounds.outer) for span in lacks.spans if (bounds := axis(span))):
            return False
    return True


def _read_note(extent: Extent, note: str, scope: Sequence[Span] = ()) -> bool:
    """Take in what a note says of parts. True when it casts doubt on `scope`, the runs it stands with."""
    remark = read_remark(note)
    extent.has_copies |= bool(_NAMES_COPY.search(note))
    if remark.after is None and concerns_holdings(note):
        named = [span for text in mentions(remark.before) for span in read_text(text).spans]
        extent.mentioned += named
        extent.questioned += () if tells_whereabouts(note) else named
    return _take_remark(extent, remark, scope)


def _take_remark(extent: Extent, remark: Remark, scope: Sequence[Span]) -> bool:
    extent.has_later_parts |= remark.has_later_parts
    extent.has_earlier_parts |= remark.has_earlier_parts
    if (year := remark.last_sure_year) is not None:
        extent.last_sure_year = min(filter(None, (year, extent.last_sure_year)), default=0)
    is_doubtful = remark.is_doubtful
    if remark.after is not None:
        lacks = _lacks(remark, scope)
        extent.lacking += lacks
        is_doubtful |= not lacks
    extent.has_vague_lacks |= is_doubtful and not scope
    return is_doubtful


def _lacks(remark: Remark, scope: Sequence[Span]) -> Sequence[Span]:
    """The parts that a note names as lacking, or none when it is not clear which they are."""
    text = remark.after or remark.before
    reading = read_text(text)
    if not reading.is_complete or not reading.spans:
        return ()
    first = reading.spans[0].first
    if text[0].isdigit() and not first.year:
        return ()  # bare numbers might be volumes or issues
    if first.number and first.number[0] <= MOST_ISSUES_A_VOLUME and not (first.volume or first.year):
        volumes = {point and point.volume for span in scope for point in (span.first, span.last)}
        if len(volumes) == 1 and (volume := scope[0].first.volume) and volume[0] == volume[1]:
            reading = read_text(f"v.{volume[0]}:{text}")
        elif any(volumes):
            return ()
    is_plain = remark.is_plain if remark.after else len(reading.spans) == 1
    is_plain &= not _NAMES_PART.match(text)  # a volume of a set, or a part of any volume
    spans = reading.spans if reading.is_complete else ()
    return spans if is_plain and not remark.is_doubtful else _doubted(spans)


def _doubted(spans: Sequence[Span]) -> tuple[Span, ...]:
    return tuple(replace(span, is_sure=False) for span in spans)


def _piece(item: Item, linked: Linked) -> Piece:
    if item.kind is not Kind.BASIC or names_other_material(item.volume):
        return Piece(None, is_basic=False)
    remarks = [read_remark(text) for text in (item.volume, *item.notes)]
    text, span = linked.get(read_link(item.field_link), ("", None)) if item.field_link else ("", None)
    reading = (
        ParsedStatement((span,), True) if span and item.volume in ("", text) else read_text(remarks[0].before)
    )
    if reading.is_complete and not reading.spans:
        return Piece(None)
    is_doubtful = any(remark.is_doubtful or remark.after is not None for remark in remarks)
    # No piece holds an open run: such a label says only where the piece starts.
    if is_doubtful or not reading.is_complete or any(span.last is None for span in reading.spans):
        reading = replace(reading, spans=_doubted(reading.spans))
    return Piece(reading)
