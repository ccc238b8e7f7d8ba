"""Puts each area of a description (title, imprint, series and so on) into normal form.

Each function takes a field's data. Results are cached, because imprints, series and authors recur in a
load, and whole fields recur when several members return the same book.
"""

from __future__ import annotations

import re
from functools import lru_cache

from onshelf.marc.description import fold
from onshelf.marc.record import SUBFIELD
from onshelf.match import transcription

LONGEST_TEXT = 600

_SUBTITLE_STARTS = re.compile(r"[:;=/(,](?:(?<!,)| or\b)")
_WORD = re.compile(r"\w")
_FIRST_STOP = re.compile(r"[,.](?<=\w{4}.) (?=.)")
_PRELIMINARIES = re.compile(r"(?:\d{1,2} ?p\.|[ivxl]+ p\.,.*|.* l\.,)\s*")
# Vendors add the binding to the title.
_BINDING = re.compile(
    r"[(\[]\s*(?:(?:trade|mass market) )?"
    r"(?:[ph]bk?|hc|tpb|paper(?:back)?|hard(?:back|cover)|soft ?cover|cloth|lib(?:rary|\.)? (?:bdg|binding))"
    r"(?:\.? ed(?:ition)?)?\.?\s*[)\]]|\b[ph]bk\b",
    re.IGNORECASE,
)
_SECONDS = re.compile(r"(?<=[nsew]\d{5})\d\d\b")  # of arc; they vary with the datum

_cached = lru_cache(maxsize=1024)
_name = lru_cache(maxsize=4096)(fold)  # of a place, a publisher or a series


def first(data: str, code: str) -> str:
    return data.partition(SUBFIELD + code)[2].partition(SUBFIELD)[0][:LONGEST_TEXT]


def _subfields(data: str) -> dict[str, str]:
    """Return each code's text, with repeats joined. Part names ($p) are filed with part numbers ($n)."""
    found: dict[str, str] = {}
    for subfield in data[: 3 * LONGEST_TEXT].replace(SUBFIELD + "p", SUBFIELD + "n").split(SUBFIELD)[1:]:
        code = subfield[:1]
        found[code] = f"{found[code]} {subfield[1:]}" if code in found else subfield[1:]
    return found


def with_signs_spelt(text: str) -> str:
    """Write as words the signs that tell titles apart, which folding would drop."""
    text = text.replace("++", "plusplus").replace("C#", "Csharp")
    return text if text.isascii() else text.replace("♭", " flat").replace("♯", " sharp")


@_cached
def title(data: str) -> tuple[str, str, str, str, str]:
    """Return the title proper, subtitle, part, responsibility, and the words before the first stop."""
    data = with_signs_spelt(data)
    found = _subfields(_BINDING.sub("", data) if "(" in data or "[" in data or "BK" in data else data)
    proper, rest = found.get("a", ""), found.get("b", "")
    # Older records run the subtitle on in $a.
    if (clause := _SUBTITLE_STARTS.search(proper, 2)) and _WORD.search(proper, clause.end()):
        proper, rest = proper[: clause.start()], f"{proper[clause.start() :]} {rest}"
    for code in "kfgs":  # forms, dates and versions name archives and laws
        if code in found:
            rest += " " + found[code]
    stop = _FIRST_STOP.search(proper)
    opening = fold(proper[: stop.start()]) if stop else ""
    proper, rest = fold(proper), rest and fold(rest)
    if not proper:
        proper, rest = rest, ""
    part = transcription.part(found["n"]) if "n" in found else ""
    return proper, rest, part, fold(found["c"]) if "c" in found else "", opening or proper


@_cached
def imprint(data: str, coded_date: str) -> tuple[str, str, tuple[int, ...]]:
    """Return the places, the publishers and the years."""
    found = _subfields(data)
    years = transcription.years(found.get("c", ""), coded_date)
    return _name(found.get("a", "")), _name(found.get("b", "")), years


@_cached
def series(data: str) -> tuple[str, str]:
    """Return the series' name, and the number within it."""
    found = _subfields(data)
    name, _, number = found.get("a", "").partition(";")
    return _name(name), transcription.series_number(found.get("v", number))


@_cached
def person(data: str) -> str:
    return fold(first(data, "a"))


@_cached
def body(data: str) -> str:
    found = _subfields(data)
    return fold(f"{found.get('a', '')} {found.get('b', '')}")


def meeting(data: str) -> str:
    """Return a meeting's number and date."""
    found = _subfields(data)
    return transcription.part(f"{found.get('n', '')} {found.get('d', '')}")


def edition(data: str) -> str:
    found = _subfields(data)
    statement = found.get("a", "")
    # Converted cards break "[1st U.S. ed.]" after any stop.
    return statement + found.get("b", "") if statement.count("[") > statement.count("]") else statement


@_cached
def extent(data: str) -> str:
    text = first(data, "a").strip()
    # Converted cards break "3 p. l., 180 p." after its first "p.".
    return f"{text} {first(data, 'b')}" if _PRELIMINARIES.fullmatch(text) else text


def scale(data: str) -> str:
    """Return a map's scale and corners, which tell sheets of one name apart."""
    found = _subfields(data)
    stated = " ".join(found.get(code, "").strip().lower() for code in "bdefg")
    return _SECONDS.sub("", stated).strip()
