"""Unicode normalisation in linear time."""

import re
import unicodedata
from typing import Literal

_PIECE_LENGTH = 200
# A cut before ASCII changes nothing, and one before a letter almost never does.
_SOME = f".{{1,{_PIECE_LENGTH}}}"
_PIECE = re.compile(rf"{_SOME}(?=[\0-\x7f]|\Z)|{_SOME}(?=\w)|{_SOME}", re.DOTALL)


def normalize(form: Literal["NFC", "NFD", "NFKC", "NFKD"], text: str) -> str:
    """Normalise in pieces, because Python takes quadratic time to sort a long run of diacritics."""
    if len(text) <= _PIECE_LENGTH or text.isascii():
        return unicodedata.normalize(form, text)
    return "".join(unicodedata.normalize(form, piece) for piece in _PIECE.findall(text))
