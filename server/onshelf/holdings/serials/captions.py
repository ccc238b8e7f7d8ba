"""Reads 853-855: the caption of each level, and the publication pattern."""

from __future__ import annotations

from functools import lru_cache

from msgspec import Struct

from onshelf.holdings.serials.numbering import whole_number
from onshelf.holdings.serials.vocabulary import DATE_LEVELS, Level, level_of
from onshelf.marc.record import Field

ENUMERATION, ALTERNATIVE, CHRONOLOGY, ALTERNATIVE_CHRONOLOGY = "abcdef", "gh", "ijkl", "m"
LEVEL_CODES = ENUMERATION + ALTERNATIVE + CHRONOLOGY + ALTERNATIVE_CHRONOLOGY

# One part's value at each level, by subfield code.
Issue = dict[str, str]

_USUAL_DATE_LEVELS = dict(zip("ijk", DATE_LEVELS, strict=True))


class Captions(Struct, frozen=True):
    names: dict[str, str]
    levels: dict[str, Level | None]
    numbered: str  # the codes that hold enumeration; empty when they hold dates instead
    dated: dict[Level, str]  # the codes that hold the year, month and day
    units: dict[str, int]  # $u
    continuity: dict[str, str]  # $v
    frequency: str  # $w
    changes: tuple[str, ...]  # $x
    regularity: dict[str, tuple[str, ...]]  # $y, by its first two letters, or three for enumeration
    may_compress: bool
    may_expand: bool

    def restarts(self, code: str) -> bool:
        return self.continuity.get(code) == "r"

    def continues(self, code: str) -> bool:
        return self.continuity.get(code) == "c"


@lru_cache(maxsize=1024)
def read_captions(field: Field) -> Captions:
    names: dict[str, str] = {}
    units: dict[str, int] = {}
    continuity: dict[str, str] = {}
    level = ""
    for code, value in field.subfields:
        if code in LEVEL_CODES:
            level = code
            names.setdefault(code, value.strip())
        elif code == "u" and (count := whole_number(value.strip())):
            units[level] = count
        elif code == "v":
            continuity[level] = value.strip().lower()

    levels = _USUAL_DATE_LEVELS | {code: _level(code, name) for code, name in names.items()}
    top = [code for code in ENUMERATION if code in names]
    only_dates = bool(top) and all(levels[code] in DATE_LEVELS for code in top)
    date_codes = [*top, *CHRONOLOGY] if only_dates else CHRONOLOGY
    return Captions(
        names=names,
        levels=levels,
        numbered="" if only_dates else ENUMERATION,
        dated={unit: code for code in reversed(date_codes) if (unit := levels.get(code))},
        units=units,
        continuity=continuity,
        frequency=field.get("w").lower(),
        changes=_codes(field.get("x")),
        regularity=_regularity(field),
        may_compress=field.tag != "855" and field.ind1 in ("1", "2"),
        may_expand=field.tag != "855" and field.ind1 == "2",
    )


def _level(code: str, name: str) -> Level | None:
    level = level_of(name)
    if code in CHRONOLOGY and level not in DATE_LEVELS:
        # A quarter or a week is not a month, whatever its subfield.
        return Level.YEAR if code == "i" else None
    return level


def _regularity(field: Field) -> dict[str, tuple[str, ...]]:
    rules: dict[str, tuple[str, ...]] = {}
    for rule in map(str.lower, field.all("y")):
        length = 3 if rule[1:2] == "e" else 2
        rules[rule[:length]] = rules.get(rule[:length], ()) + _codes(rule[length:])
    return rules


def _codes(text: str) -> tuple[str, ...]:
    return tuple(code for code in text.replace(" ", "").split(",") if code)


NO_CAPTIONS = read_captions(Field("853", "  "))
