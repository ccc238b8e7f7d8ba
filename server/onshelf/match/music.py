"""Reads the keys that a title of music names, in English, German and the Romance languages."""

from __future__ import annotations

import re

from onshelf.marc.description import fold
from onshelf.marc.normal import normalize

_ENGLISH = re.compile(
    r"\b(?P<in>[Ii][Nn] )?(?P<note>[A-Ga-g])(?P<sign>(?i:[ -]?(?:flat|sharp)\b)| ?[♭♯#]|(?<=[A-G])b)?"
    r"(?:[ -](?P<mode>(?i:major|minor)))?(?![\w'])"
)
_GERMAN = re.compile(r"\b(?P<note>[a-h])(?P<sign>is|e?s)?[ -](?P<mode>dur|moll)\b", re.IGNORECASE)
_ROMANCE = re.compile(
    r"\b(?P<note>ut|do|r[eé]|mi|fa|sol|la|si)(?: (?P<sign>b[eé]mol(?:le)?|di[eè]s(?:e|is)|sostenido))?"
    r" (?P<mode>majeur|mineur|maggiore|minore|mayor|menor)\b",
    re.IGNORECASE,
)
_SOLFEGE = {"ut": "c", "do": "c", "re": "d", "mi": "e", "fa": "f", "sol": "g", "la": "a", "si": "b"}
_FLATS = ("flat", "♭", "b", "es", "s", "bemol", "bémol", "bemolle")
_MINORS = ("minor", "moll", "mineur", "minore", "menor")


def musical_keys(text: str) -> tuple[str, ...]:
    """Return each key as "b flat major", or as "b flat" when the mode is not stated."""
    text = normalize("NFC", text)
    keys = [_key(_SOLFEGE[fold(m["note"])], m["sign"], m["mode"]) for m in _ROMANCE.finditer(text)]
    for found in _GERMAN.finditer(text):
        note = found["note"].lower()  # German B is B flat, and H is B
        keys.append(_key(note.replace("h", "b"), "flat" if note == "b" else found["sign"], found["mode"]))
    for found in _ENGLISH.finditer(_GERMAN.sub("", text)):
        # Without these signs, a letter is as likely to be an article or an initial.
        if found["mode"] or (found["in"] and (found["sign"] or found["note"].isupper())):
            keys.append(_key(found["note"].lower(), found["sign"], found["mode"]))
    return tuple(dict.fromkeys(keys))


def _key(note: str, sign: str | None, mode: str | None) -> str:
    accidental = "natural" if not sign else "flat" if sign.lower().strip(" -") in _FLATS else "sharp"
    return f"{note} {accidental}" + ("" if not mode else " minor" if mode.lower() in _MINORS else " major")
