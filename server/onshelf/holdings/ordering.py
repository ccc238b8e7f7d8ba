"""Sort keys: shelf order for call numbers and holdings, and reading order for items."""

from __future__ import annotations

import re
from functools import lru_cache

from onshelf.holdings.links import is_online
from onshelf.holdings.serials.notes import names_other_material
from onshelf.holdings.serials.tokens import series_in
from onshelf.holdings.status_text import MONTHS
from onshelf.model import Holding, Item, Kind

_NUMBER_WIDTH = 12
_LC_CLASS = re.compile(r"([A-Z]{1,3}) ?(\d{1,4})(?:\.(\d+))?(?![\d:/])", re.ASCII)
_DEWEY_CLASS = re.compile(r"()(\d{3})(?:\.([\d/']+))?(?!\d)", re.ASCII)
_PREFIX_WORD = re.compile(r"[^\W\d]*\W+")
_CUTTER_OR_WORD = re.compile(r"(?<![^\W\d])([A-Z]\d+)|([^\W\d_]+)|(\d+)")
_WORD = re.compile(r"()([^\W\d_]+)|(\d+)")
_NUMBER = re.compile(r"\d+")
_MONTHS = {name: number for number, name in enumerate((*MONTHS, "spr", "sum", "aut", "fal", "win"), 1)}
_NUMBER_OR_MONTH = re.compile(rf"(\d+)|\b({'|'.join(_MONTHS)})")
_CAPTION = re.compile(rf"(?!{'|'.join(_MONTHS)})[^\W\d]", re.IGNORECASE)
_KINDS = {kind: rank for rank, kind in enumerate(Kind)}
_BY_WHOLE_NUMBERS = ("sudocs", "shelving control number")


@lru_cache(maxsize=1024)
def call_number_key(call_number: str, scheme: str = "") -> str:
    """Return a key that files class numbers as whole numbers (F2, F12), Cutters as decimals (.F12, .F2).

    A prefix such as REF files first, and the class number after it files as it would alone.
    """
    text = call_number.strip().upper()
    found = _class_number(text)
    if not found or scheme in _BY_WHOLE_NUMBERS or ":" in text[found.start() :][:12]:
        return _filed(_WORD, text)
    letters, whole, decimals = found.groups("")
    number = f"{whole.zfill(_NUMBER_WIDTH)}{''.join(_NUMBER.findall(decimals))}"
    prefix, rest = _filed(_WORD, text[: found.start()]), _filed(_CUTTER_OR_WORD, text[found.end() :])
    return " ".join(filter(None, (prefix, letters, number, rest)))


def _class_number(text: str) -> re.Match[str] | None:
    """Find an LC or Dewey class number at the start, or after words that have no digit."""
    at = 0
    while not (found := _LC_CLASS.match(text, at) or _DEWEY_CLASS.match(text, at)):
        if not (word := _PREFIX_WORD.match(text, at)):
            return None
        at = word.end()
    return found


def _filed(parts: re.Pattern[str], text: str) -> str:
    return " ".join(
        cutter or word or number.zfill(_NUMBER_WIDTH) for cutter, word, number in parts.findall(text)
    )


def in_shelf_order(holdings: list[Holding]) -> list[Holding]:
    """Sort by call number, then location. Holdings that lack them, such as online ones, come last."""
    if len(holdings) < 2:
        return holdings
    has_rivals = sum([bool(holding.call_number) for holding in holdings]) > 1

    def key(holding: Holding) -> tuple[bool, str, bool, str, str]:
        shelf = call_number_key(holding.call_number, holding.scheme) if has_rivals else holding.call_number
        is_last = not holding.location or is_online(holding)
        return not shelf, shelf, is_last, holding.location.casefold() or "~", _numbers(holding.copy)

    return sorted(holdings, key=key)


def item_key(item: Item) -> tuple[int, str, str, str, str]:
    """Sort basic units, then supplements, then indexes; each by its numbers, and then by copy."""
    rank, enumeration, ending = _label_key(item.volume) if item.volume else (0, "", "")
    shelf = call_number_key(item.call_number) if item.call_number else ""
    return _KINDS[item.kind] * 3 or rank, enumeration, ending, shelf, _numbers(item.copy)


@lru_cache(maxsize=1024)
def _label_key(label: str) -> tuple[int, str, str]:
    """Sort a new series after the first, and a label that names a supplement or an index after both."""
    rank = 2 if names_other_material(label) else int(bool(series_in(label)))
    return rank, _numbers(label), _NUMBER.split(label.casefold())[-1].strip(" .,:()[]")


@lru_cache(maxsize=1024)
def _numbers(text: str) -> str:
    """Return the numbers and months in a text, with the year first where it begins "Jan. 15, 1983"."""
    parts = _NUMBER_OR_MONTH.findall(text.lower())
    numbers = [number or str(_MONTHS[month]) for number, month in parts]
    if any(month for _, month in parts[:2]) and not _CAPTION.match(text):
        year = next((number for number in numbers if len(number) == 4), "")
        month = next(str(_MONTHS[month]) for _, month in parts if month)
        numbers = [year, month, *numbers]
    return " ".join(number.zfill(_NUMBER_WIDTH) for number in numbers) or text.casefold()
