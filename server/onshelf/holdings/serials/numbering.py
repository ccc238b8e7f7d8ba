"""Reads the numbers in one value of enumeration or chronology."""

import re
from functools import lru_cache
from itertools import pairwise

from onshelf.holdings.serials.vocabulary import MONTH_CODES

# The first and last number of a value, which differ when it is combined: 7/8, 1990/91.
Numbers = tuple[int, int]

_NUMBER = re.compile(r"(?:[^\W\d_]+\. ?)?([0-9]{1,7})(?:st|nd|rd|th|d)?")
# A lone C or L is more likely a letter.
ROMAN = r"(?=[ivx]|[lc][ivxlc])c{0,3}(?:xc|xl|l?x{0,3})(?:ix|iv|v?i{0,3})(?<=[ivxlc])\b"
_ROMAN_DIGITS = {"i": 1, "v": 5, "x": 10, "l": 50, "c": 100}
_ORDINAL_ENDINGS = {1: "st", 2: "nd", 3: "rd"}


@lru_cache(maxsize=4096)
def numbers(value: str) -> Numbers | None:
    """Return None unless every part of the value is a number, a month or a season."""
    found = []
    for part in value.lower().split("/"):
        word = part.strip(" .,[]<>")
        if match := _NUMBER.fullmatch(word):
            found.append(int(match[1]))
        elif word in MONTH_CODES:
            found.append(MONTH_CODES[word])
        else:
            return None
    return found[0], unabridged(found[0], found[-1], word)


def unabridged(first: int, last: int, written: str = "") -> int:
    """Complete the abbreviated end of a range: 88 after 4986 is 4988, and 02 after 1998 is 2002."""
    digits = max(len(str(last)), 2 * written.startswith("0"))
    if last >= first or first < 100 or digits >= len(str(first)):
        return last
    unit: int = 10**digits
    full = first - first % unit + last
    if full < first and is_year(first) and is_year(full + unit):
        return full + unit
    return full if full >= first else last


def roman(text: str) -> Numbers | None:
    if not re.fullmatch(ROMAN, text := text.lower()):
        return None
    digits = [_ROMAN_DIGITS[letter] for letter in text]
    number = sum(-digit if digit < after else digit for digit, after in pairwise([*digits, 0]))
    return number, number


def is_year(number: int) -> bool:
    return 1500 <= number < 2100


def ordinal(number: int) -> str:
    return f"{number}{'th' if 11 <= number % 100 <= 13 else _ORDINAL_ENDINGS.get(number % 10, 'th')}"


def whole_number(text: str) -> int | None:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None
