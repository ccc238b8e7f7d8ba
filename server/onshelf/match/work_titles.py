"""Finds the title of a record's work: its uniform title, its original title, or else its own."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import filterfalse

from onshelf.marc.description import fold
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.match import areas
from onshelf.match.transcription import numeral, part, word_set

_ARTICLES = word_set("a an the das der die ein eine el il l la las le les los un una une")
_CONJUNCTIONS = word_set("and et und")  # which are sometimes "&"
_ELIDED_ARTICLE = re.compile(SUBFIELD + r"a\W?[Ll]['’]")
# Uniform titles that a cataloger gives to any collection of an author's or a government's works.
_COLLECTIVE = re.compile(
    r"(?:works|selections|novels|poems|plays|essays|(?:short )?stories|correspondence|speeches|prose works"
    r"|songs|\w+ music|laws|treaties|werke|oeuvres|obras)(?: etc| selections)?"
)
_ORIGINAL = (
    r"(?:translation of|trad(?:\.|uction|ucci[oó]n|uzione) d[ei]|original ?tit(?:le|el)|orig\. ?tit\w*"
    r"|t[ií]t(?:re|ulo|olo|\.) orig\w*|tyt\. oryg)"
)
_ORIGINAL_LABEL = re.compile(_ORIGINAL, re.IGNORECASE)
_ORIGINAL_NOTE = re.compile(_ORIGINAL + r"\.? ?:\s*(.+)", re.IGNORECASE)
_ORIGINAL_NOTE_FIELD = re.compile(SUBFIELD + r"a\s*(?i:" + _ORIGINAL + ")")
_ONLINE = re.compile(r"\bOnline(?=\))")
_PARALLEL_TITLE = re.compile(rf"=.*?(?={SUBFIELD}[cnp]|$)")
# Subtitles that describe a work, and that its editions often change. Others may name one book of a series.
_DESCRIPTIVE = re.compile(
    r"(?:a|an|or|being|with|how|why|what|roman|novela|romanzo|poems|stories|ein|eine|oder|ou|un|une|una"
    r"|the (?:\w+ )?(?:story|history|life|biography|autobiography|novel)"
    r"|(?:\w+ ){0,4}(?:text|edition)|in \w+ (?:acts|volumes))\b"
)
_COMPANION = re.compile(r"\b(?:sequel|supplement|companion|continuation|commentary|summary|index|notes on)\b")
# A number in a subtitle tells volumes apart, unless it counts something.
_NUMBERING = re.compile(r"\b(?:vol|volume|part|book|bd|band|tome) (\w+)|\b(\d+)\b(?! (?:acts|vol|illus|ed))")


def work_title(record: Record, fields: Mapping[str, str], notes: str, kind: str) -> str:
    """Return the title in normal form, with its part, or "" if there is none. `notes` is the 500s' data."""
    heading = fields.get("245", "")
    proper, subtitle, own_part = _split(_PARALLEL_TITLE.sub("", heading) if "=" in heading else heading)
    if subtitle and " ;" in heading.partition(SUBFIELD + "c")[0]:  # ISBD's mark between two works' titles
        return _normal(proper, subtitle, own_part)

    is_authored = "100" in fields and kind == "text"
    uniform = _uniform_title(fields)
    # A report's uniform title is often that of its whole set, such as a census.
    if uniform and (uniform.get("l") or is_authored or kind not in ("text", "map")):
        name, parts = work_name(uniform), part(uniform.text("np"))
        if parts and own_part and own_part != parts:
            own_part = f"{parts} {_numbering(own_part) if uniform.get('l') else own_part}"
        proper, own_part, is_own_title = name, own_part or parts, _normal(name) == _normal(proper)
        if not (is_own_title and is_authored and not uniform.get("l")):
            subtitle = _numbering(subtitle) if is_authored else ""
    elif original := _original_title(record, fields, notes):
        proper, subtitle, _ = _split(f"{SUBFIELD}a{original}")
    # A volume of essays, a report or a piece of music is often told from others only by its subtitle.
    if is_authored and _DESCRIPTIVE.match(subtitle) and not _COMPANION.search(subtitle):
        subtitle = _numbering(subtitle)
    return _normal(proper, part(subtitle) if subtitle.startswith(("vol", "part ")) else subtitle, own_part)


def _split(data: str) -> tuple[str, str, str]:
    return areas.title(_without_elided_article(data))[:3]


def _without_elided_article(data: str) -> str:
    return _ELIDED_ARTICLE.sub(SUBFIELD + "a", data, count=1) if "'" in data or "’" in data else data


def _uniform_title(fields: Mapping[str, str]) -> Field | None:
    data = fields.get("240") or fields.get("130")
    if not data:
        return None
    uniform = Field("240", _without_elided_article(data))
    name = fold(uniform.get("a"))
    is_collective = _COLLECTIVE.fullmatch(name) and not uniform.text("nr")
    return None if not name or is_collective or uniform.get("k") else uniform


def work_name(uniform: Field) -> str:
    """Return a uniform title without the language, date and version, which belong to one edition."""
    return fold(areas.with_signs_spelt(_ONLINE.sub("", uniform.text("admor"))))


def _original_title(record: Record, fields: Mapping[str, str], notes: str) -> str:
    """Return what a translation without a uniform title gives as the title of its original."""
    if "765" not in fields and "246" not in fields and not _ORIGINAL_NOTE_FIELD.search(notes):
        return ""
    for field in record.find("246", "500", "765"):
        if field.tag == "765" and (title := field.get("t")):
            return title
        if field.tag == "246" and _ORIGINAL_LABEL.match(field.get("i")):
            return field.get("a")
        if field.tag == "500" and (note := _ORIGINAL_NOTE.match(field.get("a"))):
            return note[1]
    return ""


def _numbering(text: str) -> str:
    found = (numeral(labelled or bare) for labelled, bare in _NUMBERING.findall(text))
    return " ".join(filter(str.isdecimal, found))


def _normal(*texts: str) -> str:
    words = []
    for text in filter(None, texts):
        first, _, rest = text.partition(" ")
        words += (rest if rest and first in _ARTICLES else text).split()
    return " ".join(map(numeral, filterfalse(_CONJUNCTIONS.__contains__, words)))
