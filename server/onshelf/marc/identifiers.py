"""Reads a record's standard numbers and its links to other titles.

`isbn`, `issn`, `oclc` and `lccn` each return a number's normal form, or "" if the text has no valid number.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from operator import mul

from msgspec import Struct
from stdnum import issn as std_issn

from onshelf.marc.description import trim
from onshelf.marc.record import SUBFIELD, Field, Record

_DASH = "-\u2010-\u2015\u2212"
_GAP = f"[{_DASH} .]?"
_SEPARATORS = re.compile(f"[{_DASH} .]")
_ISBN = re.compile(
    rf"\W*(?:e?-?I?SBN(?:-?1[03]\b)?\W*|urn:isbn:)?"
    rf"(97{_GAP}[89](?:{_GAP}\d){{10}}|\d(?:{_GAP}\d){{8}}{_GAP}[\dX]|\d(?:{_GAP}\d){{7}}{_GAP}[\dX])(?!\d)",
    re.IGNORECASE | re.ASCII,
)
_ISSN = re.compile(
    rf"\W*(?:(?:urn:|[ep]-?)?ISSN(?:-L)?\W*)?(\d{{4}}){_GAP}(\d{{3}}[\dX])(?![{_DASH}]?\d)",
    re.IGNORECASE | re.ASCII,
)
_OCLC = re.compile(
    r"\s*+(?:\(OCo?LC\)|OCo?LC\W*+)?\s*+(?:ocl7|oc[lmn]|on)?\s*+0*([1-9]\d*)\.?\s*",
    re.IGNORECASE | re.ASCII,
)
_OCLC_PREFIX = re.compile(r"\s*(?:\(OCo?LC\)|oc[lmn]\s*\d|on\d{10})", re.IGNORECASE)
_LCCN = re.compile(r"([a-z]{0,3})(?:(\d{2}|\d{4})-(\d{1,6})|(\d{8}|\d{10}))(?![\d-])", re.ASCII)
_RELATIONS = {"776": "other_format", "780": "preceding", "785": "succeeding"}
# Every field that this module reads.
TAGS = frozenset({"001", "003", "010", "019", "020", "022", "023", "035", *_RELATIONS})


class Identifiers(Struct, frozen=True):
    """Standard numbers in their normal forms, in the record's order."""

    isbn: tuple[str, ...] = ()
    issn: tuple[str, ...] = ()
    oclc: tuple[str, ...] = ()
    lccn: tuple[str, ...] = ()

    def pairs(self) -> list[tuple[str, str]]:
        """Return each number with its kind, such as ("issn", "0028-0836")."""
        return [(kind, number) for kind in self.__struct_fields__ for number in getattr(self, kind)]


class RecordLink(Struct, frozen=True):
    """What a record says of another title."""

    relation: str  # a value of `model.Relationship`: what the other title is to this one
    numbers: Identifiers
    title: str = ""


def isbn(text: str) -> str:
    """Return thirteen digits, from an ISBN-13, an ISBN-10 or a nine-digit SBN. A qualifier may follow."""
    if len(text) == 13 and text.isascii() and text.isdigit() and text.startswith(("978", "979")):
        return text if _with_check_digit(text[:12]) == text else ""
    found = _ISBN.match(text)
    if not found:
        return ""
    number = _SEPARATORS.sub("", found[1]).upper().zfill(10)
    if len(number) == 13:
        return number if _with_check_digit(number[:12]) == number else ""
    check = sum(map(mul, range(1, 10), map(int, number[:9]))) % 11
    return _with_check_digit("978" + number[:9]) if "0123456789X"[check] == number[9] else ""


def _with_check_digit(stem: str) -> str:
    """Append the ISBN-13 check digit. stdnum takes ten times as long, since it cleans the number first."""
    return f"{stem}{-sum(map(int, stem + 2 * stem[1::2])) % 10}"


def issn(text: str) -> str:
    """Return the number with its hyphen, as in 0028-0836."""
    found = _ISSN.match(text)
    if not found or std_issn.calc_check_digit(found[1] + found[2][:3]) != found[2][3].upper():
        return ""
    return f"{found[1]}-{found[2].upper()}"


def oclc(text: str) -> str:
    """Return the digits, without prefix or leading zeros."""
    found = _OCLC.fullmatch(text)
    return found[1] if found else ""


def lccn(text: str) -> str:
    """Return the Library of Congress's normal form: no blanks or suffix, and a six-digit serial number."""
    found = _LCCN.match("".join(text.lower().split()).removeprefix("(dlc)").replace("^", ""))
    if not found:
        return ""
    prefix, year, serial, whole = found.groups()
    return f"{prefix}{whole or year + serial.zfill(6)}"


def identifiers(record: Record) -> Identifiers:
    """Return the record's own numbers. Cancelled and invalid ones ($y, $z) are not among them."""
    numbers = [text for text in _values(record, "035") if _OCLC_PREFIX.match(text)]
    id = record.id
    if (has_prefix := _OCLC_PREFIX.match(id)) or record.control("003").strip().lower() == "ocolc":
        # Local systems often put their own number in 001 and leave OCLC's 003 behind.
        numbers = [id, *numbers] if has_prefix else numbers or [id]
    return Identifiers(
        _normal(isbn, _values(record, "020")),
        _normal(issn, _values(record, "022")),
        _normal(oclc, numbers),
        _normal(lccn, _values(record, "010")),
    )


def superseded_oclc(record: Record) -> tuple[str, ...]:
    """Return the OCLC numbers of the records that were merged into this one."""
    cancelled = [text for text in _values(record, "035", "z") if _OCLC_PREFIX.match(text)]
    return _normal(oclc, _values(record, "019") + cancelled)


def links(record: Record) -> list[RecordLink]:
    """Return the record's earlier, later and other-format titles.

    The ISSN-L counts as a link to the other formats, even when it is the record's own ISSN. So do the numbers
    in 020 $z and 022 $y and $z, because that is where cataloguers put the number of another format.
    """
    found = [_link(field) for field in record.find(*_RELATIONS)]
    isbns = _normal(isbn, _values(record, "020", "z"))
    # Since 2023 the ISSN-L belongs in 023, with the first indicator 0.
    clusters = [field.get("a") for field in record.find("023") if field.ind1 == "0"]
    issns = _normal(issn, _values(record, "022", "lyz") + clusters)
    if isbns or issns:
        found.append(RecordLink("other_format", Identifiers(isbns, issns)))
    return found


def _link(field: Field) -> RecordLink:
    controls = field.all("w")
    numbers = Identifiers(
        _normal(isbn, field.all("z")),
        _normal(issn, field.all("x")),
        _normal(oclc, [text for text in controls if _OCLC_PREFIX.match(text)]),
        _normal(lccn, [text for text in controls if text.upper().startswith("(DLC)")]),
    )
    return RecordLink(_RELATIONS[field.tag], numbers, trim(field.get("t") or field.get("s")))


def _values(record: Record, tag: str, codes: str = "a") -> list[str]:
    """Return the subfields' values. Every record comes here several times, so it makes no `Field`."""
    tags, at, values = record.tags, -1, []
    for _ in range(tags.count(tag)):
        at = tags.index(tag, at + 1)
        for part in record.data[at].split(SUBFIELD)[1:]:
            if part[:1] in codes and (value := part[1:].strip()):
                values.append(value)
    return values


def _normal(form: Callable[[str], str], texts: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(form, texts)))) if texts else ()
