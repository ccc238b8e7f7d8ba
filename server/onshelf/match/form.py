"""Reads a record's material, carrier and medium. Records that differ in these never merge."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache

from onshelf.marc.description import FORMATS, describe
from onshelf.marc.record import Record

# Catalogers differ over these: a thesis is a manuscript or a book, and an e-book was long a computer file.
_MATERIALS = {**FORMATS, "m": "text", "o": "text", "p": "text", "t": "text"}

_SPECIAL_PRINT_CODES = {"d": "large print", "f": "braille"}  # of the form of item in 008
_SPECIAL_PRINT_WORDS = re.compile(
    r"braille|large[ -](?:print|type)|l(?:g|ge|rg)\.? print|gros caractères|gro(?:ss|ß)druck|letra grande"
)
_LARGE_PRINT_HEADING = "\x1faLarge type books"

# A medium is compatible with any that it begins: a "videodisc" may be a DVD, but is no videocassette.
# By 007/00-01, with the speed of a sound disc or the format of a video.
_MEDIUM_CODES = {
    "hd": "microfilm",
    "he": "microfiche",
    "hg": "micro-opaque",
    "mr": "film reel",
    "sd": "audio disc",
    "sdb": "audio disc, LP",
    "sdd": "audio disc, 78 rpm",
    "sdf": "audio disc, CD",
    "ss": "audiocassette",
    "vd": "videodisc",
    "vdg": "videodisc, laser",
    "vds": "videodisc, Blu-ray",
    "vdv": "videodisc, DVD",
    "vf": "videocassette",
}
# The first that is found counts, because a Blu-ray's note says that it will not play in a DVD player.
_MEDIUM_WORDS = {
    "ultra hd": "videodisc, 4K",
    "blu-ray": "videodisc, Blu-ray",
    "videocassette": "videocassette",
    "dvd": "videodisc, DVD",
    "vhs": "videocassette",
    "videodisc": "videodisc",
    "microfiche": "microfiche",
    "microfilm": "microfilm",
    "audiocassette": "audiocassette",
    "sound cassette": "audiocassette",
    "audio disc": "audio disc",
    "sound disc": "audio disc",
}
# The disc that comes with a score or a book is sometimes given a copy of its record.
_RECORDING = re.compile(r"\d (?:sound|audio|video) ?(?:dis|cass)|\[(?:sound |video)recording")
_MUSIC_FORMATS = re.compile(
    r"(?P<vocal>(?:vocal|chorus|piano) score|klavierauszug|r[ée]duction|riduzione|spartito)"
    r"|(?P<full>score|partit(?:ur|ion))|(?P<parts>\d parts?\b|stimmen?\b)"
)
_MUSIC_MEDIA = {"vocal": "vocal score", "full": "score", "parts": "set of parts"}
_ELECTRONIC = re.compile(r"\[electronic|electronic (?:ed|text|resource|book)|\be-?book|kindle")
_REMOTE_WORDS = re.compile("online|lectroni|lektroni|computer|e-?book|kindle")


def form(record: Record, fields: Mapping[str, str], wording: str) -> tuple[str, str, str]:
    """Return the material, the carrier and, where known, the exact medium.

    `fields` holds the first field of each tag; `wording` is the text that may name a medium.
    """
    material = _MATERIALS.get(record.leader[6], "text")
    wording = wording.lower()
    carrier = describe(record).carrier
    if carrier == "print":
        carrier = _other_than_print(record, fields) or _worded_carrier(wording) or carrier
    if carrier == "online" and material == "text" and _is_bound(fields):
        # A record that contradicts itself merges only with records that do the same.
        carrier = "print or online" if _REMOTE_WORDS.search(wording) else _worded_print(wording) or "print"
    if carrier == "print":
        carrier = _special_print(record, fields) or carrier
    if material == "score" and (named := _MUSIC_FORMATS.search(wording)):
        return material, carrier, _MUSIC_MEDIA[str(named.lastgroup)]
    has_medium = carrier in ("physical", "microform")
    return material, carrier, _medium(fields, wording) if has_medium else ""


def _is_bound(fields: Mapping[str, str]) -> bool:
    """Detect a printed book whose record was copied from the online version's, keeping its 338 or 245 $h."""
    is_measured = " cm" in fields.get("300", "") and "533" not in fields
    return is_measured and fields.get("008", "")[23:24] == " "


def _other_than_print(record: Record, fields: Mapping[str, str]) -> str:
    """Return the true carrier of a record that was copied from the printed book's without changing 008."""
    # A printed serial's note is about some of its issues, and one with $5 is about another library's copy.
    if "533" in fields and record.leader[7] != "s" and "\x1f5" not in fields["533"]:
        reproduction = fields["533"].lower()
        if "\x1famicro" in reproduction:
            return "microform"
        if "\x1faelectronic" in reproduction:
            return "online"
    code = fields.get("338", "").partition("\x1fb")[2][:2]
    if code[:1] == "h":
        return "microform"
    is_file = "digital, PDF" in fields["300"] if "300" in fields else fields.get("007", "").startswith("cr")
    return "online" if is_file or code == "cr" else ""


@lru_cache(maxsize=4096)
def _worded_carrier(wording: str) -> str:
    if _ELECTRONIC.search(wording):
        return "online"
    return "physical" if _RECORDING.search(wording) else _worded_print(wording)


def _worded_print(wording: str) -> str:
    named = _SPECIAL_PRINT_WORDS.search(wording)
    return "" if not named else "braille" if named[0] == "braille" else "large print"


def _special_print(record: Record, fields: Mapping[str, str]) -> str:
    own_isbn = fields.get("020", "")
    stated = fields.get("340", "") + (own_isbn if own_isbn[3:4] == "a" else "")
    if stated and (named := _worded_print(stated.lower())):
        return named
    if _LARGE_PRINT_HEADING in "".join(record.data):
        return "large print"
    position = 29 if record.leader[6] in "efgkor" else 23  # a map has its projection at 23
    return _SPECIAL_PRINT_CODES.get(fields.get("008", "")[position : position + 1], "")


def _medium(fields: Mapping[str, str], wording: str) -> str:
    physical = fields.get("007", "")
    detail = physical[4:5] if physical.startswith("v") else physical[3:4]
    coded = _MEDIUM_CODES.get(physical[:2] + detail) or _MEDIUM_CODES.get(physical[:2], "")
    stated = " ".join([wording, *(fields.get(tag, "") for tag in ("347", "533", "538"))]).lower()
    named = next((medium for words, medium in _MEDIUM_WORDS.items() if words in stated), "")
    # Blu-ray and 4K discs were long coded as DVDs and as Blu-ray discs.
    is_newer = named in ("videodisc, 4K", "videodisc, Blu-ray") and coded.startswith("videodisc")
    return named if is_newer or named.startswith(coded) else coded
