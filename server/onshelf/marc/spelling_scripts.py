"""The part of `spelling` that concerns other scripts than Latin.

OpenCC knows the variants of Han characters, and anyascii transliterates. Each is imported on first use.
"""

from __future__ import annotations

import re
from functools import cache
from importlib.metadata import version
from typing import Any

_HAN = re.compile("[\u3400-\u9fff\U00020000-\U0003ffff]")
_HAN_BLOCKS = range(0x3400, 0xA000)
# OpenCC's conversions among traditional, simplified, Japanese, Taiwanese and Hong Kong characters.
_HAN_CONVERSIONS = ("t2s", "s2t", "jp2t", "t2jp", "tw2t", "hk2t")

_PERSIAN, _ARABIC = "کی", "كي"
_SAME_LETTERS = str.maketrans(
    # Kaf, yeh, heh and alef as Persian and Urdu keyboards or hurried typists write them.
    dict(zip(f"{_PERSIAN}ڪىےةۃہەھٱ", f"{_ARABIC}كييههههها", strict=True))
    | {chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)}
    | {chr(katakana): chr(katakana - 0x60) for katakana in range(0x30A1, 0x30F7)}
    # Hebrew's final letters, and the ligatures of Yiddish.
    | dict(zip("ךםןףץ", "כמנפצ", strict=True))
    | {"װ": "וו", "ױ": "וי", "ײ": "יי"}
)
_ARABIC_ARTICLE = re.compile(r"^ال(?=\w{3})")
# Greek, Cyrillic, and the Latin letters of African and Turkic languages that have no decomposition.
_ROMANIZABLE = re.compile("[\u014b\u0180-\u01bf\u0250-\u02af\u0370-\u052f\u1f00-\u1fff]+")
# The letters for which ALA-LC, the romanisation of most catalogs, differs from anyascii.
_ALA_LC = str.maketrans(
    {"й": "i", "ю": "iu", "я": "ia", "є": "ie", "ї": "i", "η": "e", "ή": "e", "φ": "ph", "χ": "ch"}
)


@cache
def tables_version() -> str:
    """Identify the libraries' tables. An index that was built with other tables must be built again."""
    return f"{version('opencc')} {version('anyascii')}"


def unified(folded: str) -> str:
    """Replace each character that has variants, such as 圖, 図 and 图, by the same one of them."""
    if folded.isascii():
        return folded
    folded = folded.translate(_SAME_LETTERS)
    return folded.translate(_han_variants()) if _HAN.search(folded) else folded


def other_forms(word: str) -> list[str]:
    """Return a lower-case word's romanisations, or an Arabic word without its article."""
    if _ROMANIZABLE.search(word):
        return [romanized(word), _ROMANIZABLE.sub(_in_ascii, word)]
    return [_ARABIC_ARTICLE.sub("", word)]


def romanized(text: str) -> str:
    """Write Greek and Cyrillic in lower-case Latin letters, close to the way that library catalogs do."""
    return _ROMANIZABLE.sub(_in_ascii, text.lower().translate(_ALA_LC))


def other_writings(text: str) -> list[str]:
    """Return the text as other regions or keyboards would write it, for a catalog that unifies nothing."""
    if text.isascii():
        return []
    if _HAN.search(text):
        traditional = _converter("s2t").convert(_converter("jp2t").convert(text))
        return [traditional, _converter("t2s").convert(traditional), _converter("t2jp").convert(traditional)]
    arabic = text.translate(str.maketrans(_PERSIAN, _ARABIC))
    persian = text.translate(str.maketrans(_ARABIC, _PERSIAN))
    return [arabic, persian, re.sub(r"ه\b", "ة", arabic), arabic.replace("ة", "ه")]


def _in_ascii(letters: re.Match[str]) -> str:
    from anyascii import anyascii

    return anyascii(letters[0])


@cache
def _converter(conversion: str) -> Any:
    import opencc

    return opencc.OpenCC(conversion)


@cache
def _han_variants() -> dict[int, str]:
    """Map each character to the first, in Unicode's order, of all that any conversion connects it with.

    Characters are converted one at a time, so that the result never depends on their neighbours.
    """
    characters = list(map(chr, _HAN_BLOCKS))
    groups: dict[str, frozenset[str]] = {}
    for conversion in _HAN_CONVERSIONS:
        converted = _converter(conversion).convert(" ".join(characters)).split(" ")
        for one, other in zip(characters, converted, strict=True):
            if one != other and len(other) == 1:
                group = frozenset({one, other, *groups.get(one, ()), *groups.get(other, ())})
                groups.update(dict.fromkeys(group, group))
    return {ord(character): min(group) for character, group in groups.items()}
