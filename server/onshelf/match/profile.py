"""What the matcher keeps of a record: its numbers, its description in normal form, and its keys."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import astuple

from onshelf.marc.description import fold
from onshelf.marc.identifiers import identifiers
from onshelf.marc.record import SUBFIELD, Record
from onshelf.match import transcription
from onshelf.match.form import form
from onshelf.match.transcription import MINOR_WORDS

# Raise it whenever a change to this package could group the same records differently.
VERSION = 1

_LONGEST_TEXT = 600
_MOST_NUMBER_KEYS = 8
_CONTINUING = frozenset("sib")
# Leader/17: full, then core, and so on down to records made before publication.
_ENCODING_LEVELS = {" ": 4, "1": 3, "I": 4, "4": 3, "L": 3, "2": 2, "7": 2, "K": 2, "M": 1, "8": 1}
_SIGNS_OF_CARE = frozenset(
    "008 020 022 035 050 082 100 245 250 260 264 300 490 500 504 505 520 600 650 651 655 700 710 830 880".split()
)
_FIRST_CLAUSE = re.compile(r"\s*[:;=/(]|,\s+or\b")


class Profile(Struct, frozen=True, array_like=True, gc=False):
    """Text is folded. What the record does not say is empty."""

    keys: tuple[str, ...]  # only records with a key in common are compared
    quality: int
    oclc: tuple[str, ...]
    lccn: tuple[str, ...]
    isbn: tuple[str, ...]
    issn: tuple[str, ...]
    is_serial: bool
    material: str
    carrier: str
    medium: str
    language: str
    title: str
    subtitle: str
    part: str
    responsibility: str
    author: str
    is_personal: bool
    qualifier: str  # what tells a serial from others of its name, or a meeting from the rest of its series
    edition: str
    years: tuple[int, ...]
    place: str
    publisher: str
    volumes: int
    pages: tuple[int, ...]
    series: str
    series_number: str
    document_number: str
    scale: str

    @property
    def description(self) -> tuple[object, ...]:
        """Everything but the keys, the quality and the standard numbers."""
        return astuple(self)[_DESCRIPTION_STARTS:]


_DESCRIPTION_STARTS = Profile.__struct_fields__.index("is_serial")


def quality(record: Record) -> int:
    """Higher for a fuller record. The highest of a title's records represents it."""
    care = len(_SIGNS_OF_CARE.intersection(record.tags))
    return (care + 2 * _ENCODING_LEVELS.get(record.leader[17:18], 0)) * 100 + min(len(record.tags), 99)


def profile(record: Record) -> Profile:
    fields = dict(zip(reversed(record.tags), reversed(record.data), strict=True))  # the first of each tag
    leader, fixed = record.leader, fields.get("008", "")
    is_serial = leader[7:8] in _CONTINUING
    numbers = identifiers(record)

    titles = _subfields(fields.get("245", ""))
    imprint = _subfields(_imprint(record, fields))
    series = _subfields(fields.get("490") or fields.get("440") or fields.get("830", ""))
    extent = _first(fields.get("300", ""), "a")
    edition = _first(fields.get("250", ""), "a")
    wording = f"{titles.get('h', '')} {edition} {_first(fields.get('338', ''), 'a')}"
    if "533" in fields:
        wording += " " + _first(fields["533"], "a")
    material, carrier, medium = form(leader, fields, extent, wording)

    title, subtitle = _title(titles)
    part = transcription.part(titles["n"]) if "n" in titles else ""
    years = transcription.years(imprint.get("c", ""), fixed[7:11])
    volumes, pages = transcription.extent(extent)
    author = _author(fields)
    language = fixed[35:38]
    keys = _number_keys(numbers.oclc, numbers.lccn, numbers.issn if is_serial else numbers.isbn)
    keys += _descriptive_keys(title, subtitle, part, years, pages, author, is_serial)
    return Profile(
        keys=tuple(keys),
        quality=quality(record),
        oclc=tuple(numbers.oclc),
        lccn=tuple(numbers.lccn),
        isbn=() if is_serial else tuple(numbers.isbn),
        issn=tuple(numbers.issn) if is_serial else (),
        is_serial=is_serial,
        material=material,
        carrier=carrier,
        medium=medium,
        language=language if language.isalpha() and language not in ("und", "mul", "zxx") else "",
        title=title,
        subtitle=subtitle,
        part=part,
        responsibility=fold(titles.get("c", "")),
        author=author,
        is_personal="100" in fields,
        qualifier=_qualifier(fields, is_serial),
        edition=transcription.edition(edition) if edition else "",
        years=years,
        place=fold(imprint.get("a", "")),
        publisher=fold(imprint.get("b", "")),
        volumes=volumes,
        pages=pages,
        series=fold(series["a"]) if "a" in series else "",
        series_number=transcription.part(series["v"]) if "v" in series else "",
        document_number=fold(_first(fields["086"], "a")) if "086" in fields else "",
        scale=_scale(fields) if material == "map" else "",
    )


def _first(data: str, code: str) -> str:
    return data.partition(SUBFIELD + code)[2].partition(SUBFIELD)[0][:_LONGEST_TEXT]


def _subfields(data: str) -> dict[str, str]:
    """Each code's text, repeats joined. A part's names ($p) go with its numbers ($n), in their order."""
    found: dict[str, str] = {}
    for subfield in data[: 3 * _LONGEST_TEXT].replace(SUBFIELD + "p", SUBFIELD + "n").split(SUBFIELD)[1:]:
        code = subfield[:1]
        found[code] = f"{found[code]} {subfield[1:]}" if code in found else subfield[1:]
    return found


def _imprint(record: Record, fields: Mapping[str, str]) -> str:
    first = fields.get("260") or fields.get("264", "")
    if "260" in fields or first[1:2] in ("1", ""):
        return first
    return next((field.data for field in record.find("264") if field.ind2 == "1"), first)


def _title(titles: Mapping[str, str]) -> tuple[str, str]:
    """Older records run the subtitle on in $a. Dates and forms ($f $g $k $s) name archives and laws."""
    title, subtitle = titles.get("a", ""), titles.get("b", "")
    clause = _FIRST_CLAUSE.search(title, 2)
    if clause and clause.end() < len(title):
        title, subtitle = title[: clause.start()], f"{title[clause.start() :]} {subtitle}"
    for code in "kfgs":
        if code in titles:
            subtitle += " " + titles[code]
    title, subtitle = fold(title), subtitle and fold(subtitle)
    return (title, subtitle) if title else (subtitle, "")


def _author(fields: Mapping[str, str]) -> str:
    if "100" in fields:
        return fold(_first(fields["100"], "a"))
    body = _subfields(fields.get("110") or fields.get("111", ""))
    return fold(f"{body.get('a', '')} {body.get('b', '')}") if body else ""


def _qualifier(fields: Mapping[str, str], is_serial: bool) -> str:
    if is_serial:
        return fold(_first(fields.get("130", ""), "a").partition("(")[2])
    if "111" in fields:
        meeting = _subfields(fields["111"])
        return transcription.part(f"{meeting.get('n', '')} {meeting.get('d', '')}")
    return ""


def _scale(fields: Mapping[str, str]) -> str:
    """A map's scale and its corners, which tell sheets of one name apart."""
    coded = _subfields(fields.get("034", ""))
    return " ".join(coded.get(code, "").strip().lower() for code in "bdefg").strip()


def _number_keys(oclc: Sequence[str], lccn: Sequence[str], standard: Sequence[str]) -> list[str]:
    keys = ["s" + number for number in sorted(standard)[:_MOST_NUMBER_KEYS]]
    keys += ["o" + number for number in oclc[:_MOST_NUMBER_KEYS]]
    if lccn:
        keys.append("l" + lccn[0])
    return keys


def _descriptive_keys(
    title: str,
    subtitle: str,
    part: str,
    years: tuple[int, ...],
    pages: tuple[int, ...],
    author: str,
    is_serial: bool,
) -> list[str]:
    """One key survives a different extent, and the other a differently transcribed title."""
    words = [word for word in title.split() if word not in MINOR_WORDS] or title.split()
    if not words:
        return []
    if is_serial:
        return [f"c{''.join(words)[:40]} {part[:10]} {author[-12:]}"]
    start = "".join(words[:5])[:30]
    keys = [f"t{year} {start}" for year in years[:2] or (0,)]
    if pages and years:
        keys.append(f"p{years[0]} {pages[0]} {words[0][:4]}")
    return keys
