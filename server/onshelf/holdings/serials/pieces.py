"""Reads which parts an item contains, from its label, its linked 863 and its notes."""

import re

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.serials.notes import ParsedNote, lacking_parts, read_note
from onshelf.holdings.serials.parts import read_link
from onshelf.holdings.serials.spans import Span, doubted
from onshelf.holdings.serials.textual import ParsedStatement, read_text
from onshelf.model import Item, Kind

# Each 863's text and run, by its link and sequence numbers.
LinkedRuns = dict[tuple[int, int], tuple[str, Span]]

# Words without numbers may say that a piece has less than its numbers suggest, but not another volume.
_WORDS_AFTER_NUMBERS = re.compile(r"(.*[0-9]\)?)[ ,.:;/(+]+(?!(?i:and|et|und|to|bis)\b)[^\W\d_][^\d?]*")


class PieceContents(Struct, frozen=True, gc=False):
    """What an item contains. Its status changes too often to be kept here."""

    label: ParsedStatement | None  # None if it has no label
    is_basic: bool = True
    casts_doubt: bool = False  # it says, or may say, that some of what it is labelled with is lacking
    has_unread_tail: bool = False  # words after its numbers, such as a title, were not understood
    lacking: tuple[Span, ...] = ()

    @property
    def spans(self) -> tuple[Span, ...]:
        return self.label.spans if self.label else ()


def read_piece(item: Item, linked: LinkedRuns) -> PieceContents:
    if item.kind is not Kind.BASIC:
        return PieceContents(None, is_basic=False)
    text, span = linked.get(read_link(item.field_link), ("", None)) if item.field_link else ("", None)
    is_coded = span is not None and item.volume in ("", text)
    own = read_note("" if is_coded else item.volume)
    label = ParsedStatement((span,)) if span and is_coded else own.named
    if label.is_understood and not label.spans:
        return PieceContents(None, is_basic=not label.has_other_material)
    has_unread_tail = False
    if label.has_unknown_words and (found := _WORDS_AFTER_NUMBERS.fullmatch(own.text)):
        head = read_text(found[1])
        if has_unread_tail := head.is_understood and bool(head.spans) and not found[1].isdecimal():
            label = head

    notes = [read_note(text) for text in item.notes]
    is_vague = has_unread_tail or label.says_incomplete or any(note.has_denial for note in (own, *notes))
    is_vague |= any(note.has_unknown_words or note.named.says_incomplete for note in notes)
    is_vague |= any(note.describes_other_material or note.is_not_kept for note in notes)
    is_vague |= any(note.says_only and not note.tells_whereabouts for note in notes)
    lacking: list[Span] = []
    for note in (note for note in (ParsedNote(lacks=own.lacks), *notes) if note.lacks):
        listed = None if note.has_unknown_words else lacking_parts(note, label.spans)
        lacking += listed or ()
        is_vague |= listed is None
    # A note that names parts may add them to the label's: "Includes v.13".
    if any(not note.lacks and (note.named.spans or not note.named.is_complete) for note in notes):
        label = replace(label, is_complete=False)
    # No piece holds an open run: such a label says only where the piece starts.
    if is_vague or not label.is_understood or any(span.last is None for span in label.spans):
        label = replace(label, spans=doubted(label.spans))
    casts_doubt = is_vague or bool(lacking) or label.has_unknown_words
    return PieceContents(label, True, casts_doubt, has_unread_tail, tuple(lacking))
