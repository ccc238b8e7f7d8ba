"""Writes coded enumeration and chronology in the punctuation of ANSI/NISO Z39.71."""

from functools import lru_cache

from onshelf.holdings.serials.captions import (
    ALTERNATIVE,
    ALTERNATIVE_CHRONOLOGY,
    CHRONOLOGY,
    ENUMERATION,
    Captions,
    Issue,
)
from onshelf.holdings.serials.numbering import ordinal, whole_number
from onshelf.holdings.serials.parts import CodedRun
from onshelf.holdings.serials.vocabulary import MONTH_NAMES, Level

_SCHEMES = {
    code: at
    for at, codes in enumerate((ENUMERATION, ALTERNATIVE, CHRONOLOGY, ALTERNATIVE_CHRONOLOGY))
    for code in codes
}


def parts_text(captions: Captions, parts: CodedRun) -> str:
    text = issue_text(captions, parts.first)
    if parts.last != parts.first:
        text += "-" + issue_text(captions, parts.last or {})
    title = parts.field.get("o")
    return f'{text} "{title}"'.lstrip() if title else text


def issue_text(captions: Captions, issue: Issue) -> str:
    levels: tuple[list[str], ...] = [], [], [], []
    for code in sorted(issue):
        text = _level_text(captions.names.get(code, ""), captions.levels.get(code), issue[code])
        levels[_SCHEMES[code]].append(text)
    schemes = list(map(":".join, levels))
    enumeration, chronology = "=".join(filter(None, schemes[:2])), "=".join(filter(None, schemes[2:]))
    return f"{enumeration}({chronology})" if enumeration and chronology else enumeration or chronology


@lru_cache(maxsize=4096)
def _level_text(caption: str, level: Level | None, value: str) -> str:
    if level in (Level.MONTH, Level.DAY):
        value = "/".join(_date_text(level, part) for part in value.split("/"))
    is_ordinal = caption.startswith("+")
    caption = caption.lstrip("+ ")
    if caption.startswith("(") or (caption and value.lower().startswith(caption.lower())):
        caption = ""
    if is_ordinal:
        parts = (ordinal(number) if (number := whole_number(part)) else part for part in value.split("/"))
        return f"{'/'.join(parts)} {caption}".rstrip()
    return f"{caption} {value}" if caption[-1:].isalnum() else caption + value


def _date_text(level: Level | None, value: str) -> str:
    digits = value.strip("[]<> ")
    number = whole_number(digits)
    if number is None:
        return value
    return value.replace(digits, MONTH_NAMES.get(number, digits) if level is Level.MONTH else str(number))
