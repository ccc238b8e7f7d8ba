"""Text whose character set is in doubt. The bytes are believed before any label."""

from __future__ import annotations

import codecs
import re
import unicodedata

from onshelf.marc import marc8

MARC8 = "marc8"

_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_NOT_ASCII = re.compile("[^\x00-\x7f]")
_HIGH_BYTES = re.compile(rb"[\xe0-\xfe]+.?|[\x80-\xff]", re.DOTALL)
# Diacritics of romanised text, which Unicode mostly cannot compose with their letters.
_UNCOMPOSED = dict.fromkeys(map(ord, "\ufe20\ufe21\ufe22\ufe23\u0310\u0325\u0332\u0324\u031c\u0326\u0313"))


def codec(encoding: str) -> str:
    """The usual name of a character set; an empty name stays empty. Raises ValueError if it is unknown."""
    if encoding.lower().replace("-", "").replace("_", "") in (MARC8, "ansel"):
        return MARC8
    try:
        if encoding:
            b"a".decode(encoding, "replace")  # refuses codecs that do not make text
    except (LookupError, UnicodeError):
        raise ValueError(f"unknown encoding {encoding!r}; try utf-8, marc-8, cp1251 or latin-1") from None
    return encoding and codecs.lookup(encoding).name


def decode(raw: bytes, encoding: str = "") -> str:
    return finish(to_unicode(raw, encoding))


def finish(text: str) -> str:
    """Resolve what MARC-8 leaves behind in Unicode text, and compose it."""
    if marc8.ESCAPE in text:
        text = marc8.resolve_escapes(text)
    if "&" in text:
        text = marc8.resolve_references(text)
    return text if text.isascii() else marc8.compose(text)


def to_unicode(raw: bytes, encoding: str = "") -> str:
    return convert(raw, detect(raw, encoding))


def convert(raw: bytes, charset: str) -> str:
    return marc8.to_unicode(raw) if charset == MARC8 else raw.decode(charset, "replace")


def detect(raw: bytes, encoding: str = "") -> str:
    """The character set of some bytes. `encoding` is the one to use when they are not UTF-8."""
    named = codec(encoding) if encoding else ""
    if raw.isascii():
        return MARC8 if b"\x1b" in raw and named in ("", "utf-8") else named or "utf-8"
    text = raw.decode("utf-8", "surrogateescape")
    damaged = len(_ESCAPED_BYTE.findall(text))
    if not damaged:
        return "utf-8"
    if named and named != "utf-8":
        return named
    if len(_NOT_ASCII.findall(text)) >= 2 * damaged:
        return "utf-8"
    return MARC8 if b"\x1b" in raw or _reads_as_marc8(raw) else "cp1252"


def _reads_as_marc8(raw: bytes) -> bool:
    """Read as MARC-8, Windows text puts diacritics on blanks and on letters that never take them."""
    readings = [marc8.decode(run).translate(_UNCOMPOSED) for run in _HIGH_BYTES.findall(raw)]
    odd = sum(marc8.UNKNOWN in text or any(map(unicodedata.combining, text)) for text in readings)
    return 3 * odd < len(readings)
