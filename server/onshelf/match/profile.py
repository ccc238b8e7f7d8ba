"""What the matcher keeps of a record: its numbers, its description in normal form, and its keys."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import filterfalse

from msgspec import Struct
from msgspec.structs import replace
from stdnum import ean

from onshelf.marc.description import describe, fold
from onshelf.marc.identifiers import identifiers, isbn, issn
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.match import areas, transcription
from onshelf.match.form import form
from onshelf.match.music import musical_keys
from onshelf.match.transcription import MINOR_WORDS, word_set

_MOST_NUMBER_KEYS = 8
_MOST_NUMBERS = 20
# Before ISBNs, a book was reprinted from its plates under new dates, imprints and "edition" numbers,
# and its records were retyped from cards made under several codes.
_OLDER_THAN = 1970
_CONTINUING = frozenset("si")
_MUSIC = frozenset("cdj")
_TRANSLATED = re.compile(r" (?:transla|tradu|trad\b|tr\b|ubersetz|vertaald|perev|przel)")
_TRANSLATION_NOTE = re.compile(r"translat(?:ion of|ed from)|trad(?:uction|ucci[oó]n) de", re.IGNORECASE)
# Leader/17: full, then core, and so on down to records made before publication.
_ENCODING_LEVELS = {" ": 4, "1": 3, "I": 4, "4": 3, "L": 3, "2": 2, "7": 2, "K": 2, "M": 1, "8": 1}
_FULL_RECORD_TAGS = word_set(
    "008 020 022 035 050 082 100 245 250 260 264 300 490 500 504 505 520 600 650 651 655 700 710 830 880"
)
_SET = re.compile(r"\b(?:set|series|gesamtwerk|obra completa|o\.c|[ée]dition compl[èe]te)\b", re.IGNORECASE)
# Typed where a system demands an ISBN, because their check digits are right.
_PLACEHOLDERS = frozenset(map(isbn, [*(digit * 10 for digit in "0123456789"), "0123456789", "123456789X"]))
_HOURS = re.compile(r"\d ?(?:h|[Ss]td)")
_LINKED_OCLC = re.compile(SUBFIELD + r"w\(OCoLC\)[a-z ]*0*(\d+)")
_LINKED_ISBN = re.compile(f"{SUBFIELD}z([^{SUBFIELD}]+)")
_MERGED_OCLC = re.compile(SUBFIELD + r"a(?:\(OCoLC\))?[a-z ]*0*(\d+)")
_CANCELLED_OCLC = re.compile(SUBFIELD + r"z\(OCoLC\)[a-z ]*0*(\d+)")


class Profile(Struct, frozen=True, array_like=True, gc=False):
    """A record reduced for comparison. Text is folded, and whatever the record does not state is empty."""

    keys: tuple[str, ...]  # only records with a key in common are compared
    quality: int
    oclc: tuple[str, ...]
    former_oclc: tuple[str, ...]
    other_forms: tuple[str, ...]  # the OCLC numbers of its versions on other carriers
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
    volume_numbers: tuple[str, ...]  # named outside the title: beside an ISBN, or as the extent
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
    publisher_numbers: tuple[str, ...]
    scale: str
    pages_are_estimated: bool = False
    product_codes: tuple[str, ...] = ()  # UPCs and EANs, as 13 digits
    musical_keys: tuple[str, ...] = ()
    is_translation: bool = False
    translated_into: str = ""  # the language that its uniform title names
    linked_text: tuple[tuple[str, str], ...] = ()  # the names of fields above, with their text from 880s

    def shares_key(self, other: Profile) -> bool:
        return not set(self.keys).isdisjoint(other.keys)


def without_quality(profile: Profile) -> Profile:
    """Return a value that is equal for copies of one record, whatever local fields each has gained."""
    return replace(profile, quality=0)


def are_older(a: Profile, b: Profile) -> bool:
    dated = a.years[:1] + b.years[:1]
    return bool(dated) and max(dated) < _OLDER_THAN


def quality(record: Record) -> int:
    """Score how full a record is. A title shows the record with the highest score."""
    fullness = len(_FULL_RECORD_TAGS.intersection(record.tags))
    return (fullness + 2 * _ENCODING_LEVELS.get(record.leader[17:18], 0)) * 100 + min(len(record.tags), 99)


def profile(record: Record) -> Profile:
    fields = dict(zip(reversed(record.tags), reversed(record.data), strict=True))  # the first of each tag
    fixed = fields.get("008", "")
    is_serial = record.leader[7] in _CONTINUING
    numbers = identifiers(record)

    heading = fields.get("245", "")
    title, subtitle, part, responsibility, opening = areas.title(heading)
    if not title:
        described = describe(record)
        title = opening = fold(described.title or described.original_title)[: areas.LONGEST_TEXT]
    place, publisher, years = areas.imprint(_imprint(record, fields), fixed[6:11])
    series, series_number = areas.series(fields.get("490") or fields.get("440") or fields.get("830", ""))
    extent = areas.extent(fields.get("300", ""))
    edition = areas.edition(_joined(record, "250")) if "250" in fields else ""
    material, carrier, medium = form(record, fields, f"{areas.first(heading, 'h')} {edition} {extent}")
    is_timed = material == "audio" or (material == "video" and _HOURS.search(extent))
    volumes, pages = transcription.extent(extent.partition("(")[0] if is_timed else extent)
    language = fixed[35:38]
    uniform_title = fields.get("240") or fields.get("130", "")
    translated_into = fold(areas.first(uniform_title, "l")) if uniform_title else ""

    keyless = Profile(
        keys=(),
        quality=quality(record),
        oclc=numbers.oclc,
        former_oclc=_former_oclc(record, fields) if "019" in fields or "035" in fields else (),
        other_forms=_other_forms(record) if "776" in fields else (),
        lccn=numbers.lccn,
        isbn=() if is_serial else _isbns(record, numbers.isbn, volumes, carrier),
        issn=_issns(record, numbers.issn, carrier) if is_serial else (),
        is_serial=is_serial,
        material=material,
        carrier=carrier,
        medium=medium,
        language=language if language.isalpha() and language not in ("und", "mul", "zxx") else "",
        title=title,
        subtitle=subtitle,
        part=part,
        volume_numbers=_volume_numbers(record, fields, extent),
        responsibility=responsibility,
        author=_author(fields),
        is_personal="100" in fields,
        qualifier=_qualifier(fields, is_serial),
        edition=transcription.edition(edition) if edition else "",
        years=years,
        place=place,
        publisher=publisher,
        volumes=volumes,
        pages=pages,
        series=series,
        series_number=series_number,
        document_number=fold(areas.first(fields["086"], "a")) if "086" in fields else "",
        publisher_numbers=_publisher_numbers(record) if "028" in fields else (),
        scale=areas.scale(fields.get("034", "")) if material == "map" else "",
        pages_are_estimated=transcription.is_estimate(extent),
        # A paperback's UPC stands for its price, and many books share it.
        product_codes=_product_codes(record) if "024" in fields and material != "text" else (),
        musical_keys=_musical_keys(fields) if record.leader[6] in _MUSIC else (),
        is_translation=bool(translated_into or _TRANSLATED.search(f" {responsibility}"))
        or SUBFIELD + "h" in fields.get("041", "")
        or ("500" in fields and any(_TRANSLATION_NOTE.match(note.get("a")) for note in record.find("500"))),
        translated_into=translated_into,
        linked_text=_linked_text(record) if "880" in fields else (),
    )
    return replace(keyless, keys=_keys(keyless, opening))


def _imprint(record: Record, fields: Mapping[str, str]) -> str:
    first = fields.get("260") or fields.get("264", "")
    if "260" in fields or first[1:2] in ("1", ""):
        return first
    return next((field.data for field in record.find("264") if field.ind2 == "1"), first)


def _former_oclc(record: Record, fields: Mapping[str, str]) -> tuple[str, ...]:
    """Return the numbers of duplicates that OCLC merged into this record. Older copies still have them."""
    found = _CANCELLED_OCLC.findall(_joined(record, "035"))
    if "019" in fields:
        found += _MERGED_OCLC.findall(fields["019"])
    return tuple(dict.fromkeys(found[:_MOST_NUMBERS])) if found else ()


def _other_forms(record: Record) -> tuple[str, ...]:
    return tuple(_LINKED_OCLC.findall(_joined(record, "776"))[:_MOST_NUMBERS])


def _joined(record: Record, tag: str) -> str:
    if record.tags.count(tag) == 1:
        return record.control(tag)
    return "".join([field.data for field in record.find(tag)])


def _volume_numbers(record: Record, fields: Mapping[str, str], extent: str) -> tuple[str, ...]:
    stated = _joined(record, "020").replace(SUBFIELD + "q", " ") if "020" in fields else ""
    if extent.startswith("v"):
        stated += " " + extent
    return transcription.volume_numbers(stated) if stated else ()


def _issns(record: Record, own: tuple[str, ...], carrier: str) -> tuple[str, ...]:
    """Add an online serial's print ISSN, which is often the only one that a vendor's list gives."""
    if carrier != "online":
        return own
    linked = [text for field in record.find("022", "776") for text in field.all("lxy")]
    return tuple(dict.fromkeys((*own, *filter(None, map(issn, linked)))))


def _isbns(record: Record, own: tuple[str, ...], volumes: int, carrier: str) -> tuple[str, ...]:
    """Add an e-book's print ISBNs, for the same reason."""
    if carrier == "online" and (linked := _LINKED_ISBN.findall(_joined(record, "776"))):
        own = tuple(dict.fromkeys((*own, *filter(None, map(isbn, linked[:_MOST_NUMBERS])))))
    return _without_shared_isbns(record, own, volumes) if own else ()


def _without_shared_isbns(record: Record, isbns: tuple[str, ...], volumes: int) -> tuple[str, ...]:
    """Drop placeholders, and drop the set's ISBN from a volume that has one of its own."""
    if not _PLACEHOLDERS.isdisjoint(isbns):
        isbns = tuple(number for number in isbns if number not in _PLACEHOLDERS)
    if len(isbns) < 2 or volumes not in (0, 1):
        return isbns
    sets = {isbn(field.get("a")) for field in record.find("020") if _SET.search(field.text("aqc"))}
    return tuple(number for number in isbns if number not in sets) or isbns


def _author(fields: Mapping[str, str]) -> str:
    return (
        areas.person(fields["100"])
        if "100" in fields
        else areas.body(fields.get("110") or fields.get("111", ""))
    )


def _qualifier(fields: Mapping[str, str], is_serial: bool) -> str:
    if is_serial:
        return fold(areas.first(fields.get("130", ""), "a").partition("(")[2])
    return areas.meeting(fields["111"]) if "111" in fields else ""


def _publisher_numbers(record: Record) -> tuple[str, ...]:
    """Return only their digits, because the label's letters are often left out."""
    figures = ("".join(filter(str.isdecimal, field.get("a"))) for field in record.find("028"))
    return tuple(filter(None, figures))[:_MOST_NUMBERS]


def _product_codes(record: Record) -> tuple[str, ...]:
    """Indicators are often wrong, so any 024 with the length and check digit of a UPC or EAN counts."""
    stated = (field.get("a").partition("(")[0] for field in record.find("024")[:_MOST_NUMBERS])
    digits = ("".join(filter(str.isdecimal, text)) for text in stated)
    valid = (code for code in digits if len(code) >= 12 and code.isascii() and ean.is_valid(code))
    return tuple(dict.fromkeys(code.zfill(13)[-13:] for code in valid if int(code)))


def _musical_keys(fields: Mapping[str, str]) -> tuple[str, ...]:
    title = Field("245", fields.get("245", "")).text("abnp")[: areas.LONGEST_TEXT]
    stated = areas.first(fields.get("240", ""), "r") or areas.first(fields.get("384", ""), "a")
    return musical_keys(f"{title}, in {stated}")


def _linked_text(record: Record) -> tuple[tuple[str, str], ...]:
    linked = {field.get("6")[:3]: field.data for field in reversed(record.find("880"))}
    if "245" not in linked:
        return ()
    names = "title", "subtitle", "part", "responsibility"
    text = dict(zip(names, areas.title(linked["245"]), strict=False))
    if author := _author(linked):
        text["author"] = author
    if imprint := linked.get("260") or linked.get("264"):
        text["place"], text["publisher"], _ = areas.imprint(imprint, "")
    return tuple(text.items())


def _keys(p: Profile, opening: str) -> tuple[str, ...]:
    keys = []
    for kind, numbers in (
        ("s", sorted(p.isbn or p.issn)),
        ("o", p.oclc),
        ("l", p.lccn[:1]),
        ("u", p.product_codes),
    ):
        for number in numbers[:_MOST_NUMBER_KEYS]:
            keys.append(kind + number)
    words = list(filterfalse(MINOR_WORDS.__contains__, opening.split())) or opening.split()
    if not words:
        return tuple(keys)
    if p.is_serial:
        return (*keys, f"c{''.join(words)[:40]} {p.part[:10]} {p.author[-12:]}")

    # Each key survives a disagreement that the others do not: on the extent, the title or the year.
    first, second, third = (*words[:3], "", "")[:3]
    start = f"{first[:6]}{second[:6]}{third[:6]}{p.part.partition(' ')[0][:8]}"
    year = p.years[0] if p.years else 0
    length = p.pages[0] if p.pages else p.volumes
    has_number = bool(keys)
    keys.append(f"t{year} {start}")
    if len(p.years) > 1 and p.years[1] != year:
        keys.append(f"t{p.years[1]} {start}")
    if year and (p.pages or (p.is_personal and length)):
        keys.append(f"p{year} {length} {p.author[:8] if p.is_personal else first[:4]}")
    if length >= transcription.BOOK_LENGTH and not p.isbn and (p.is_personal or third):
        keys.append(f"b{length} {start}")
    if has_number:
        return tuple(keys)

    # These seldom find a match, so they are only for records that no number can find.
    if p.is_personal and (year or len(words) > 3):
        keys.append(f"a{p.author[:8]} {first[:5]}")
    if year and length >= transcription.BOOK_LENGTH:
        keys.append(f"e{year} {length} {(p.part or p.subtitle or p.title).rpartition(' ')[2][:8]}")
        if p.publisher and not p.is_personal:
            keys.append(f"i{year} {length} {p.publisher[:12]}")
    return tuple(keys)
