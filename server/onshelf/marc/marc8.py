"""MARC-8, with all its character sets, in both directions."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache

from pymarc.marc8_mapping import CODESETS, ODD_MAP

from onshelf.marc.normal import normalize

ESCAPE = "\x1b"
UNKNOWN = "\ufffd"

# A set is named by the last character of the escape sequence that selects it.
ASCII, ANSEL, EACC = "B", "E", "1"
_SHORT_ESCAPES = "gbp"  # Greek symbols, subscripts and superscripts
_PREFERENCE = "BE23NS4Qbpg1"

_TABLES: dict[str, dict[int, tuple[int, int]]] = {chr(name): table for name, table in CODESETS.items()}
_MARKS = "".join({chr(point) for table in _TABLES.values() for point, is_mark in table.values() if is_mark})
_IDEOGRAPHS = {code.to_bytes(3).decode(): chr(point) for code, (point, _) in _TABLES[EACC].items()}
_IDEOGRAPHS |= {code.to_bytes(3).decode(): chr(point) for code, point in ODD_MAP.items()}
_TO_SEVEN_BITS = {code: code & 0x7F for code in range(0x80, 0x100)}

_SEQUENCE = re.compile(
    r"\x1b(?:(?P<short>[gbps])|(?:\$?[(,]|\$|(?P<g1>\$?[)\-]))!?(?P<set>[1234BENQSgbp])"
    r"|[ -/]*(?:(?<=[ -/])[0-~])?)"  # a damaged sequence selects nothing
)
_ESCAPED_SUBFIELD = re.compile("(\x1b[^\x1d-\x1f]*)")
_HIGH_EACC = re.compile("[\xa1-\xfe]{3,}")
_MARKS_FIRST = re.compile(f"(?<![{_MARKS}])([{_MARKS}]++)(&#x[0-9A-Fa-f]{{4,6}};|[^\x1d-\x1f{_MARKS}])")
_REFERENCE = re.compile("&#x([0-9A-Fa-f]{4,6});")
_DOUBLE_MARK = re.compile("([\u0360\u0361])([\u0300-\u035f]*[^\x00-\x1f])")
_HALVES = {"\u0361": "\ufe20\ufe21", "\u0360": "\ufe22\ufe23"}


def decode(raw: bytes) -> str:
    """Return composed text. A byte that means nothing becomes U+FFFD."""
    return compose(resolve_references(to_unicode(raw)))


def to_unicode(raw: bytes) -> str:
    """Map the characters and put each diacritic after its letter, without composing them."""
    if raw.isascii() and b"\x1b" not in raw:
        return raw.decode()
    runs = _ESCAPED_SUBFIELD.split(raw.decode("latin-1"))
    runs[0::2] = [run.translate(_reading(ASCII, ANSEL)) for run in runs[0::2]]
    runs[1::2] = [_follow_escapes(run, eight_bit=True) for run in runs[1::2]]
    mapped = "".join(runs)
    return _MARKS_FIRST.sub(lambda found: found[2] + found[1], mapped)


def resolve_escapes(text: str) -> str:
    """Finish a conversion to Unicode that left escape sequences behind."""
    return _ESCAPED_SUBFIELD.sub(lambda run: _follow_escapes(run[0], eight_bit=False), text)


def resolve_references(text: str) -> str:
    """Read &#xXXXX;, which stands for a character that MARC-8 lacks."""
    return _REFERENCE.sub(_referenced, text)


def compose(text: str) -> str:
    """Normalise to NFC, except that a stray diacritic never joins a subfield code."""
    if text.isascii() or unicodedata.is_normalized("NFC", text):
        return text
    head, *subfields = text.split("\x1f")
    composed = [part[:1] + normalize("NFC", part[1:]) for part in subfields]
    return "\x1f".join([normalize("NFC", head), *composed])


def _referenced(found: re.Match[str]) -> str:
    point = int(found[1], 16)
    is_text = 0x20 <= point < 0xD800 or 0xE000 <= point <= 0x10FFFF
    return chr(point) if is_text else found[0]


def _follow_escapes(run: str, *, eight_bit: bool) -> str:
    """Read from an escape to the end of its subfield, where the default sets return."""
    g0, g1 = ASCII, ANSEL
    sequences = list(_SEQUENCE.finditer(run))
    ends = [sequence.start() for sequence in sequences[1:]] + [len(run)]
    parts = []
    for sequence, end in zip(sequences, ends, strict=True):
        if sequence["g1"]:
            g1 = sequence["set"]
        else:
            g0 = (sequence["short"] or sequence["set"] or g0).replace("s", ASCII)
        text = run[sequence.end() : end]
        parts.append(_read(text, g0, g1 if eight_bit else None))
    return "".join(parts)


def _read(text: str, g0: str, g1: str | None) -> str:
    # Ideographs lie outside the 256 codes that the single-byte table maps.
    if g0 == EACC:
        text = "".join(_ideographs(text))
    if g1 == EACC:
        text = _HIGH_EACC.sub(lambda run: "".join(_ideographs(run[0].translate(_TO_SEVEN_BITS))), text)
    return text.translate(_reading(ASCII if g0 == EACC else g0, g1))


def _ideographs(text: str) -> Iterator[str]:
    """Three bytes make a character. A stray or lost byte must not spoil those that follow."""
    at = 0
    while at < len(text):
        if known := _IDEOGRAPHS.get(text[at : at + 3]):
            yield known
            at += 3
        elif text[at] in " :;,./=[]()" or text[at] > "\x7f":
            yield text[at]
            at += 1
        else:
            yield UNKNOWN
            at += next((skip for skip in (3, 1, 2) if text[at + skip : at + skip + 3] in _IDEOGRAPHS), 3)


@cache
def _graphics(name: str) -> dict[int, str]:
    """Return a single-byte set keyed by 7-bit code, since any set may be placed in either half."""
    table = _TABLES[name]
    return {code & 0x7F: chr(table[code][0]) for code in table if code < 0x100 and code & 0x7F > 0x20}


@cache
def _reading(g0: str, g1: str | None) -> list[str]:
    """Return what each byte means. With no G1, the upper half is Unicode already."""
    # Exports often forget to leave a small set before plain letters and punctuation.
    lower = [_graphics(g0).get(code, chr(code)) for code in range(0x80)]
    if g0 != ASCII:
        lower[0x7F] = ""
    if g1 is None:
        return lower
    controls = [chr(_TABLES[ANSEL].get(code, (ord(UNKNOWN), 0))[0]) for code in range(0x80, 0xA0)]
    return [*lower, *controls, " ", *(_graphics(g1).get(code, UNKNOWN) for code in range(0x21, 0x80))]


def encode(text: str) -> bytes:
    """Encode without loss. A character that MARC-8 lacks is written as &#xXXXX;."""
    if text.isascii() and "&#x" not in text and ESCAPE not in text:
        return text.encode()
    text = _REFERENCE.sub(lambda found: _reference("&") + found[0][1:], compose(text))
    text = _DOUBLE_MARK.sub(lambda found: found[2].join(_HALVES[found[1]]), text)
    codes = _codes()
    written = bytearray()
    g0, after_delimiter = ASCII, False
    for character in _in_marc8_order(text):
        sets = codes[character]
        name = g0 if g0 in sets and not after_delimiter else next(iter(sets))
        if name not in (g0, ANSEL):
            written += _switch(g0, name)
            g0 = name
        elif name == ANSEL and (g0 == EACC or g0 in _SHORT_ESCAPES):
            written += _switch(g0, ASCII)
            g0 = ASCII
        written += sets[name]
        after_delimiter = character == "\x1f"
    return bytes(written) + (_switch(g0, ASCII) if g0 != ASCII else b"")


def _switch(old: str, new: str) -> bytes:
    if new in _SHORT_ESCAPES:
        return f"{ESCAPE}{new}".encode()
    if old in _SHORT_ESCAPES and new == ASCII:
        return f"{ESCAPE}s".encode()
    return f"{ESCAPE}{'$' if new == EACC else '('}{new}".encode()


@cache
def _codes() -> dict[str, dict[str, bytes]]:
    """Return each character's code in every set that has it, the best set first."""
    codes = {chr(code): {ASCII: bytes([code])} for code in range(0x80) if chr(code) != ESCAPE}
    for name in _PREFERENCE:
        # Several East Asian codes can share a character; the lowest is the usual form.
        for code, (point, _) in sorted(_TABLES[name].items()):
            if point > 0x20:
                byte = code if name == ANSEL else code & 0x7F
                spelt = code.to_bytes(3) if name == EACC else bytes([byte])
                codes.setdefault(chr(point), {}).setdefault(name, spelt)
    codes[" "] |= dict.fromkeys("23NS4Q", b" ")
    return codes


def _in_marc8_order(text: str) -> Iterator[str]:
    """Rewrite text in the characters that MARC-8 has, with each diacritic before its letter."""
    letter, takes_marks, previous = "", False, ""
    for character in "".join(map(_spelling, text)):
        if character not in _MARKS:
            yield from letter
            letter = character if character in _codes() else _reference(character)
            takes_marks = character >= " " and previous != "\x1f"
        elif takes_marks:
            yield character
        else:
            letter += _reference(character)
        previous = character
    yield from letter


@lru_cache(maxsize=4096)
def _spelling(character: str) -> str:
    """Return the character, or the letter and diacritics that MARC-8 spells it with."""
    parts = unicodedata.decomposition(character).split()
    if character in _codes() or not parts or parts[0].startswith("<"):
        return character
    spelt = "".join(_spelling(chr(int(part, 16))) for part in parts)
    return spelt if all(part in _codes() for part in spelt) else character


def _reference(character: str) -> str:
    return f"&#x{ord(character):04X};"
