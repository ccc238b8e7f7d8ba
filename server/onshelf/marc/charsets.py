"""Decodes text whose character set is in doubt. Valid UTF-8 is read as UTF-8, whatever its label says."""

from __future__ import annotations

import codecs
import re
import unicodedata
from contextlib import suppress
from functools import lru_cache

from onshelf.marc import marc8

MARC8 = "marc8"

_HIGH_BYTES = re.compile(rb"[\xe0-\xfe]{1,3}.?|[\x80-\xff]", re.DOTALL)
# A diacritic and its letter, which as Windows text would be an unlikely pair such as "âe".
_ONLY_MARC8 = re.compile(rb"[\xe2\xe5\xe8][aeiou]|[\xe1\xe3][aeu]|\xf0c|[\xe1-\xe9][A-Z]")
# Diacritics of romanised text, which Unicode mostly cannot compose with their letters.
_UNCOMPOSED = dict.fromkeys(map(ord, "\ufe20\ufe21\ufe22\ufe23\u0310\u0325\u0332\u0324\u031c\u0326\u0313"))


def codec(encoding: str) -> str:
    """Return a character set's usual name, or "" for "". Raises ValueError if it is unknown."""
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
    """Resolve the MARC-8 escapes and character references left in Unicode text, and compose it (NFC)."""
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
    """Return the character set of some bytes. `encoding` is the one to use when they are not UTF-8."""
    named = codec(encoding) if encoding else ""
    if raw.isascii():
        return MARC8 if b"\x1b" in raw and named in ("", "utf-8") else named or "utf-8"
    with suppress(UnicodeDecodeError):
        raw.decode()
        return "utf-8"
    if named and named != "utf-8":
        return named
    readable = raw.decode("utf-8", "ignore")
    damaged = len(raw) - len(readable.encode())
    if len(readable) - len(readable.encode("ascii", "ignore")) >= damaged:
        return "utf-8"
    return MARC8 if b"\x1b" in raw or _reads_as_marc8(raw) else "cp1252"


def _reads_as_marc8(raw: bytes) -> bool:
    """Read as MARC-8, Windows text puts diacritics on blanks and on letters that never take them."""
    runs = _HIGH_BYTES.findall(raw)
    odd = sum(map(_is_odd, runs))
    return 3 * odd < len(runs) or odd <= len(_ONLY_MARC8.findall(raw))


@lru_cache(maxsize=1024)
def _is_odd(run: bytes) -> bool:
    text = marc8.decode(run).translate(_UNCOMPOSED)
    return marc8.UNKNOWN in text or any(map(unicodedata.combining, text))
