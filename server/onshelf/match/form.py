"""What sort of thing a record describes, in the detail that decides whether one can stand in for another."""

from __future__ import annotations

import re
from collections.abc import Mapping

from onshelf.marc.description import FORMATS, describe
from onshelf.marc.record import Record

# Catalogers differ over these: a thesis is a manuscript or a book, and an e-book was long a computer file.
_MATERIALS = {**FORMATS, "m": "text", "o": "text", "p": "text", "t": "text"}

# By 008/23, or as worded in 245 $h, 250 or 300 $a.
_SPECIAL_PRINT = {
    "d": "large print",
    "f": "braille",
    "large print": "large print",
    "large type": "large print",
    "gros caractères": "large print",
    "grossdruck": "large print",
    "großdruck": "large print",
    "braille": "braille",
}
# By 007/00-01, with the speed of a sound disc or the format of a video; or as worded.
_MEDIA = {
    "hd": "microfilm",
    "he": "microfiche",
    "hg": "micro-opaque",
    "mr": "film reel",
    "sdb": "LP",
    "sdd": "78 rpm disc",
    "sdf": "CD",
    "ss": "audiocassette",
    "vdg": "laserdisc",
    "vds": "Blu-ray",
    "vdv": "DVD",
    "vf": "videocassette",
    "audiocassette": "audiocassette",
    "blu-ray": "Blu-ray",
    "microfiche": "microfiche",
    "microfilm": "microfilm",
    "sound cassette": "audiocassette",
    "videocassette": "videocassette",
}
# The disc that comes with a score or a book is sometimes given a copy of its record.
_RECORDING = re.compile(r"\x1fa\d+ (?:sound|audio|video) ?(?:dis|cass)")
_REMOTE_WORDS = re.compile("online|lectroni|lektroni|computer")
_SPECIAL_PRINT_WORDS, _MEDIUM_WORDS = (
    re.compile("|".join(words for words in table if len(words) > 3)) for table in (_SPECIAL_PRINT, _MEDIA)
)


def form(record: Record, fields: Mapping[str, str], wording: str) -> tuple[str, str, str]:
    """The material, the carrier and, where known, the exact medium.

    `fields` holds the first field of each tag; `wording` is the text that may name a medium.
    """
    material = _MATERIALS.get(record.leader[6], "text")
    carrier = describe(record).carrier
    physical = fields.get("007", "")
    if carrier == "online" and material == "text" and _is_bound(fields, wording):
        carrier = "print"
    if carrier == "online":
        return material, carrier, ""
    if carrier == "print" and _RECORDING.search(fields.get("300", "")):
        carrier = "physical"
    if carrier == "print":
        if physical.startswith("cr") and "300" not in fields:
            return material, "online", ""
        named = _SPECIAL_PRINT_WORDS.search(wording.lower())
        return material, _SPECIAL_PRINT.get(named[0] if named else fields.get("008", "")[23:24], carrier), ""
    detail = physical[4:5] if physical.startswith("v") else physical[3:4]
    medium = _MEDIA.get(physical[:2] + detail) or _MEDIA.get(physical[:2], "")
    if not medium and (named := _MEDIUM_WORDS.search(f"{wording} {fields.get('533', '')}".lower())):
        medium = _MEDIA[named[0]]
    return material, carrier, medium


def _is_bound(fields: Mapping[str, str], wording: str) -> bool:
    """A printed book whose record was copied from the online version's, with 338 left as it was."""
    is_measured = " cm" in fields.get("300", "") and "533" not in fields
    return is_measured and fields.get("008", "")[23:24] == " " and not _REMOTE_WORDS.search(wording.lower())
