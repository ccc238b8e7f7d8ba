"""Makes two records comparable when they share a number but differ in script or in romanisation.

If both have the original script, in their main fields or in 880s, that is what is compared. Otherwise the
original is transliterated. Transliteration is rough, so the length or the date must then agree as well.
"""

from __future__ import annotations

import re

from anyascii import anyascii
from msgspec.structs import replace
from rapidfuzz.fuzz import ratio

from onshelf.match.findings import Finding
from onshelf.match.profile import Profile
from onshelf.match.transcription import word_set

_TITLE_FIELDS = ("title", "subtitle", "part")
_NAME_FIELDS = ("responsibility", "author", "place", "publisher", "series")
# The least similarity, out of 100, of two spellings of one title and of one name.
_SIMILAR_TITLES, _SIMILAR_NAMES = 75, 50

_NOT_LATIN = re.compile("[\u0370-\u1cff\u1f00-\u1fff\u2c00-\U0003ffff]")
# In other scripts, a table of letters cannot supply the vowels, or the Japanese readings of Han characters.
_GREEK_OR_CYRILLIC = re.compile("[\u0370-\u052f]")
_ROMANISED_LANGUAGES = word_set(
    "amh ara arm bel ben bul bur chi chu geo grc gre guj heb hin jpn kan kaz khm kir kor lao mac mal mar mon "
    "nep ota pan per pus rus san scc sin srp tam tel tgk tha tib ukr urd yid"
)
_DIGITS = re.compile(r"\d+")


def in_one_script(a: Profile, b: Profile) -> tuple[Profile, Profile, Finding] | None:
    """Return the profiles with differences of mere spelling removed, and a finding on their titles."""
    if not a.title or not b.title or (a.language and b.language and a.language != b.language):
        return None
    one, other = _original(a), _original(b)
    if one and other:
        return *_reconciled(one, other), Finding.ORIGINAL_SCRIPT
    if not (one or other or a.language in _ROMANISED_LANGUAGES or b.language in _ROMANISED_LANGUAGES):
        return None
    if finding := _romanised_title(a, b):
        one, other = _reconciled(a, b)
        return replace(one, title="", part=""), replace(other, title="", part=""), finding
    return None


def _original(p: Profile) -> Profile | None:
    """Return the profile with its text in the original script, if it has the title in one."""
    if _NOT_LATIN.search(p.title):
        return p
    linked = replace(p, **dict(p.linked_text))
    return linked if _NOT_LATIN.search(linked.title) else None


def _romanised_title(a: Profile, b: Profile) -> Finding | None:
    texts = [(getattr(a, name), getattr(b, name)) for name in _TITLE_FIELDS]
    stated = [(one, other) for one, other in texts if one and other]
    if bool(a.part) != bool(b.part) or any(_digits(one) != _digits(other) for one, other in stated):
        return None
    same_length = bool(a.pages) and a.pages[0] in b.pages[:1]
    same_year = bool(a.years) and a.years[0] in b.years[:1]
    similarity = min(_similarity(one, other) for one, other in stated)
    # Volumes of a set share its ISBN and year, and their titles may differ in one word.
    if (similarity == 100 and same_year) or (similarity >= _SIMILAR_TITLES and same_length):
        return Finding.ROMANISED_TITLE
    same_record = not set(a.oclc).isdisjoint(b.oclc)
    if _cannot_be_compared(a.title, b.title) and (same_length or (same_record and same_year)):
        return Finding.TITLE_IN_OTHER_SCRIPT
    return None


def _reconciled(a: Profile, b: Profile) -> tuple[Profile, Profile]:
    """Blank each name that differs only in spelling, so that it counts neither for nor against."""
    blanked = {name: "" for name in _NAME_FIELDS if _is_respelt(getattr(a, name), getattr(b, name))}
    a, b = replace(a, **blanked), replace(b, **blanked)
    if _NOT_LATIN.search(a.edition + b.edition) and a.edition != b.edition:
        a, b = replace(a, edition=_digits(a.edition)), replace(b, edition=_digits(b.edition))
    # Traditional and simplified Han characters transliterate alike.
    variants = {name: max(getattr(a, name), getattr(b, name)) for name in _TITLE_FIELDS if _agree(a, b, name)}
    return replace(a, **variants), replace(b, **variants)


def _agree(a: Profile, b: Profile, name: str) -> bool:
    return _similarity(getattr(a, name), getattr(b, name)) == 100


def _is_respelt(one: str, other: str) -> bool:
    return one != other and (_similarity(one, other) >= _SIMILAR_NAMES or _cannot_be_compared(one, other))


def _cannot_be_compared(one: str, other: str) -> bool:
    scripts = [found[0] for text in (one, other) if (found := _NOT_LATIN.search(text))]
    return len(scripts) == 1 and not _GREEK_OR_CYRILLIC.match(scripts[0])


def _similarity(one: str, other: str) -> float:
    return ratio(*("".join(filter(str.isalnum, anyascii(text).lower())) for text in (one, other)))


def _digits(text: str) -> str:
    return " ".join(_DIGITS.findall(anyascii(text)))
