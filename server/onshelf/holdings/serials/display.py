"""Enumeration and chronology in the punctuation of ANSI/NISO Z39.71."""

from onshelf.holdings.serials.captions import (
    ALTERNATIVE,
    ALTERNATIVE_CHRONOLOGY,
    CHRONOLOGY,
    ENUMERATION,
    Captions,
    Issue,
)
from onshelf.holdings.serials.numbering import ordinal, whole_number
from onshelf.holdings.serials.parts import Parts
from onshelf.holdings.serials.vocabulary import MONTH_NAMES, Level


def parts_text(captions: Captions, parts: Parts) -> str:
    text = issue_text(captions, parts.first)
    if parts.last != parts.first:
        text += "-" + issue_text(captions, parts.last or {})
    title = parts.field.get("o")
    return f'{text} "{title}"'.lstrip() if title else text


def issue_text(captions: Captions, issue: Issue) -> str:
    def levels(*schemes: str) -> str:
        texts = (
            ":".join(_level_text(captions, code, issue[code]) for code in codes if code in issue)
            for codes in schemes
        )
        return "=".join(filter(None, texts))

    enumeration = levels(ENUMERATION, ALTERNATIVE)
    chronology = levels(CHRONOLOGY, ALTERNATIVE_CHRONOLOGY)
    return f"{enumeration}({chronology})" if enumeration and chronology else enumeration or chronology


def _level_text(captions: Captions, code: str, value: str) -> str:
    level = captions.levels.get(code)
    if level in (Level.MONTH, Level.DAY):
        value = "/".join(_date_text(level, part) for part in value.split("/"))
    caption = captions.names.get(code, "")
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
