"""Turns text into index terms. Records and queries both go through here, so they cannot disagree."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from enum import StrEnum
from functools import lru_cache
from itertools import accumulate

from onshelf.marc import identifiers, spelling
from onshelf.marc.description import fold
from onshelf.query.tree import Index

# Every field is indexed between these two, so "first in field" and "exact" are only phrases.
FIELD_START, FIELD_END = "\x02", "\x03"
# A term from local data ends with this and its owner's code. One look-up by prefix then lists its owners.
OWNED_BY = "\x04"
# Before a word that a title has only as another spelling of one of its own.
RESPELT = "\x05"

# Masks pass through folding as letters that no catalog uses.
ANY_LETTERS, ONE_LETTER = "\U00013000", "\U00013001"
MASKS_AS_LETTERS = str.maketrans({"*": ANY_LETTERS, "?": ONE_LETTER})

HEADING_LENGTH = 250

STANDARD_NUMBERS: dict[Index, Callable[[str], str]] = {
    Index.ISBN: identifiers.isbn,
    Index.ISSN: identifiers.issn,
    Index.OCLC: identifiers.oclc,
    Index.LCCN: identifiers.lccn,
}


class ValueKind(StrEnum):
    """The kinds of single value that are indexed besides those named by an `Index`."""

    TITLE_ID = "title_id"
    MERGED_ID = "merged_id"  # the id that one of the title's records would have as a title of its own
    CONTROL_NUMBER = "001"  # of a record whose system knows it by another number
    BEST_CONTROL_NUMBER = "best_001"  # the one that clients are usually shown
    SYSTEM_CONTROL_NUMBER = "035"  # with its organization's prefix, by which a part may name its host
    SUPERSEDED_OCLC = "019"
    CLASS_NUMBER = "class"
    WHOLE_TITLE = "whole_title"
    LOCAL_WORDS = "local"  # says that an owner has words in a field


# Scripts written without spaces: Thai, Lao, Khmer, kana, Han and Hangul.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\U00020000-\U0003ffff]"
)
_DECIMAL_POINT = re.compile(rf"(?<=\d)\s*\.\s*(?=[\d{ONE_LETTER}])")
_DEWEY_SEGMENTS = re.compile(r"\d{3}[/']?\.[\d/']+")
# A Dewey or LC class number, after any prefix such as `REF`. LC's letters may stand apart from its digits.
_CLASS_NUMBER = re.compile(r"(\b[A-Za-z]{1,3} ?)?(\d+(?:\.\d+)?)", re.ASCII)
_NOT_ALPHANUMERIC = bytes(code for code in range(128) if not chr(code).isalnum())
_MOST_CALL_NUMBER_PARTS = 6


def spaced(folded: str) -> str:
    """Make each character of an unspaced script a token. A word in such a script is searched as a phrase."""
    return folded if folded.isascii() else _UNSPACED.sub(r" \g<0> ", folded)


def compact(text: str) -> str:
    """Return a number or code without its case, spacing and punctuation."""
    if text.isascii() and "&" not in text:
        return text.lower().encode().translate(None, _NOT_ALPHANUMERIC).decode()
    return fold(text).replace(" ", "")


def unqualified(number: str) -> str:
    """Return a number without a qualifier such as `(pbk.)`, compacted."""
    return compact(number.partition(" (")[0])


def call_number(text: str) -> str:
    """Compact a call number, but keep its decimal point, since QA76.7 is not QA767."""
    return ".".join(map(compact, _DECIMAL_POINT.split(_unsegmented(text))))


def call_number_parts(text: str) -> set[str]:
    """Return the searches that find a call number: `813.3`, `REF 813.3` and so on for `REF 813.3 MEL`."""
    text = _unsegmented(text)
    found = _CLASS_NUMBER.search(text)
    rest = map(_call_number_part, text[found.end() if found else 0 :].split()[:_MOST_CALL_NUMBER_PARTS])
    if not found:
        return set(accumulate(rest)) - {""}
    letters, number, endings = compact(found[1] or ""), found[2], list(accumulate(rest, initial=""))
    starts = {_call_number_part(text[: found.start()]) + letters, letters}
    if len(number.partition(".")[0]) == 3 and text[found.start(2) - 1] == " ":  # `J 813.3` may be Dewey
        starts.add("")
    return {start + number + ending for start in starts for ending in endings}


_call_number_part = lru_cache(maxsize=1 << 12)(call_number)


def _unsegmented(text: str) -> str:
    """Remove the marks that show where a Dewey number may be shortened, as in `813/.3`."""
    found = _DEWEY_SEGMENTS.match(text)
    return re.sub("[/']", "", found[0]) + text[found.end() :] if found else text


def barcode(text: str) -> str:
    return "".join(text.casefold().split())


def heading(text: str) -> str:
    return shortened(spelling.heading_key(text))


def shortened(key: str) -> str:
    return key[:HEADING_LENGTH].rstrip()


def value(kind: Index | ValueKind, text: str, owner: str = "") -> str:
    """Return a term of the one field that all single values share."""
    return ":".join((kind, f"{text}{OWNED_BY}{owner}" if owner else text))


def respellings(text: str, variants: Iterable[str]) -> tuple[set[str], set[str]]:
    """Return the text's tokens as they are written, and the tokens of its variants."""
    written = spaced(" ".join(spelling.as_written(text))).split()
    return set(written), set(spaced(" ".join(variants)).split())


def whole_title(variant: str) -> str:
    return value(ValueKind.WHOLE_TITLE, spelling.title_key(variant)[:HEADING_LENGTH])


def is_masked(token: str) -> bool:
    return ANY_LETTERS in token or ONE_LETTER in token
