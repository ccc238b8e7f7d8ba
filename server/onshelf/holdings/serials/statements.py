"""Turns 853-868 into holdings statements for display."""

from collections.abc import Iterator, Sequence

from onshelf.holdings.serials.captions import Captions
from onshelf.holdings.serials.continuity import STATED_BREAKS, Break, break_between, joined
from onshelf.holdings.serials.display import parts_text
from onshelf.holdings.serials.parts import (
    ROWS,
    UNLINKED,
    CaptionGroup,
    CodedRun,
    TagSet,
    Warn,
    groups,
    holdings_level,
    ignore,
    is_summary,
    read_link,
)
from onshelf.marc.record import Field
from onshelf.model import Kind, Statement

# Parts that are listed one by one, with nothing lacking between them, are set apart by a blank.
_PUNCTUATION = {Break.NONE: " ", Break.GAP: ",", Break.NON_GAP: ";", Break.UNKNOWN: ""}


def statements(fields: Sequence[Field], leader: str = "", warn: Warn = ignore) -> tuple[Statement, ...]:
    """Return basic units, then supplements, then indexes. `warn` is called for each malformed field."""
    tags = {field.tag for field in fields}
    found: list[Statement] = []
    for kind, row in ROWS.items():
        if row.parts in tags or row.text in tags:
            found += _row_statements(fields, kind, leader, warn)
    return tuple(found)


def replaced_links(fields: Sequence[Field], row: TagSet) -> set[int]:
    """Return the link numbers whose coded fields a textual field replaces. 0 stands for all of them."""
    texts = (field for field in fields if field.tag == row.text and field.get("a"))
    return {read_link(link)[0] for field in texts for link in field.all("8")} - {UNLINKED}


def _row_statements(fields: Sequence[Field], kind: Kind, leader: str, warn: Warn) -> list[Statement]:
    row = ROWS[kind]
    replaced = replaced_links(fields, row)
    placed = [
        (group.link, statement)
        for group in groups(fields, row, warn)
        if 0 not in replaced and group.link not in replaced
        for statement in _coded_statements(group, kind, leader)
    ]
    link = UNLINKED
    for field in fields:
        if field.tag != row.text:
            continue
        text, notes = field.text("a"), tuple(field.all("z"))
        if len(field.all("a")) > 1:
            warn(f"{field.tag}: $a is repeated")
        if not text and not notes:
            continue
        # A note in a field of its own stays with the text before it.
        link = min((read_link(link)[0] for link in field.all("8")), default=UNLINKED if text else link)
        if not text:
            text, notes = notes[0], notes[1:]
        placed.append(
            (link, Statement(text=text, kind=kind, notes=notes, is_summary=is_summary(field, leader)))
        )
    return [statement for _, statement in sorted(placed, key=lambda pair: pair[0])]


def _coded_statements(group: CaptionGroup, kind: Kind, leader: str) -> Iterator[Statement]:
    for line in _lines(group):
        text = _line_text(group.captions, line, leader)
        notes = tuple(line[0][0].field.all("qz"))
        if line[0][0].is_unpublished:
            text = f"Not published: {text}"
        if not text and notes:
            text, notes = notes[0], notes[1:]
        if text:
            summary = any(is_summary(parts.field, leader) for parts, _ in line)
            yield Statement(text=text, kind=kind, notes=notes, is_summary=summary)


def _lines(group: CaptionGroup) -> Iterator[list[tuple[CodedRun, Break]]]:
    """Yield lines of fields, each with the break after it. A note or an unknown break ends a line."""
    line: list[tuple[CodedRun, Break]] = []
    for parts, after in zip(group.parts, [*group.parts[1:], None], strict=True):
        if parts.is_unpublished:
            between = Break.UNKNOWN
        elif after is None:
            between = STATED_BREAKS.get(parts.break_after, Break.UNKNOWN)
        else:
            between = break_between(group.captions, parts, after)
            if after.is_unpublished and between is not Break.GAP:
                between = Break.NON_GAP
        line.append((parts, between))
        if after is None or between is Break.UNKNOWN or _stands_alone(parts) or _stands_alone(after):
            yield line
            line = []


def _stands_alone(parts: CodedRun) -> bool:
    return parts.is_unpublished or bool(parts.field.get("z") or parts.field.get("q"))


def _line_text(captions: Captions, line: list[tuple[CodedRun, Break]], leader: str) -> str:
    may_join = captions.may_compress and holdings_level(leader) not in ("1", "2", "3")
    shown = line[:1]
    for parts, between in line[1:]:
        run, before = shown[-1]
        if may_join and before is Break.NONE and all(_is_joinable(captions, one) for one in (run, parts)):
            shown[-1] = joined(captions, run, parts), between
        else:
            shown.append((parts, between))
    return "".join(parts_text(captions, parts) + _PUNCTUATION[between] for parts, between in shown).strip()


def _is_joinable(captions: Captions, parts: CodedRun) -> bool:
    """Single issues coded as uncompressed stay itemized, and so do units with titles."""
    is_whole_volume = "b" in captions.names and "b" not in parts.first
    return (is_whole_volume or parts.field.ind2 not in ("1", "3")) and not parts.field.get("o")
