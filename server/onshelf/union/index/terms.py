"""How text becomes index terms. Records and queries both go through here, so they cannot disagree."""

from __future__ import annotations

import re
from collections.abc import Callable

from onshelf.marc import identifiers
from onshelf.marc.description import fold
from onshelf.query.tree import Index

# Every field is indexed between these two, so "first in field" and "exact" are only phrases.
FIELD_START, FIELD_END = "\x02", "\x03"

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

# Scripts written without spaces: Thai, Lao, Khmer, kana, Han and Hangul.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u1780-\u17ff\u3005\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\U00020000-\U0003ffff]"
)
_DECIMAL_POINT = re.compile(rf"(?<=\d)\s*\.\s*(?=[\d{ONE_LETTER}])")


def spaced(folded: str) -> str:
    """Each character of an unspaced script becomes a token, and a word in it is searched as a phrase."""
    return folded if folded.isascii() else _UNSPACED.sub(r" \g<0> ", folded)


def compact(text: str) -> str:
    """A number or code, whatever its case, spacing and punctuation."""
    return text if text.isascii() and text.isdigit() else fold(text).replace(" ", "")


def unqualified(number: str) -> str:
    return compact(number.partition(" (")[0])


def call_number(text: str) -> str:
    """Only a decimal point is kept, since QA76.7 is not QA767."""
    return ".".join(map(compact, _DECIMAL_POINT.split(text)))


def barcode(text: str) -> str:
    return "".join(text.casefold().split())


def heading(text: str) -> str:
    return fold(text)[:HEADING_LENGTH].rstrip()


def value(index: Index, text: str, member: str = "") -> str:
    """A term of the one field that all single values share. Some values are a member's own."""
    return ":".join((index, member, text))
