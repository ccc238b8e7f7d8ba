"""What sort of thing a record describes: its material, and what carries it."""

from __future__ import annotations

import re
from collections.abc import Mapping

PHYSICAL, ONLINE, COMPUTER_DISC, MICROFORM = "physical", "online", "computer disc", "microform"
_ELECTRONIC = "electronic"

# Leader/06. A text that is online was long coded as a computer file; the carrier tells those apart.
_MATERIALS = {
    "c": "score",
    "d": "score",
    "e": "map",
    "f": "map",
    "g": "film",
    "i": "sound",
    "j": "sound",
    "k": "picture",
    "r": "object",
}
_FORM_AT_29 = frozenset("efgkor")
_FORMS_OF_ITEM = {
    "a": MICROFORM,
    "b": MICROFORM,
    "c": MICROFORM,
    "d": "large print",
    "f": "braille",
    "o": ONLINE,
    "q": COMPUTER_DISC,
    "s": _ELECTRONIC,
}
# As written in 245 $h, 250, 300 $a, 338 $a and 533 $a. The first that is found wins.
_CARRIER_WORDS = {
    "online": ONLINE,
    "en ligne": ONLINE,
    "en línea": ONLINE,
    "microf": MICROFORM,
    "mikrof": MICROFORM,
    "microop": MICROFORM,
    "computer dis": COMPUTER_DISC,
    "computer optical": COMPUTER_DISC,
    "cd-rom": COMPUTER_DISC,
    "dvd-rom": COMPUTER_DISC,
    "electronic re": _ELECTRONIC,
    "électronique": _ELECTRONIC,
    "elektronische": _ELECTRONIC,
    "computer file": _ELECTRONIC,
    "ebook": ONLINE,
    "e-book": ONLINE,
    "large print": "large print",
    "large type": "large print",
    "braille": "braille",
}
_CARRIER_WORD = re.compile("|".join(_CARRIER_WORDS))
# A book with a disc in its pocket is still a book.
_PRINTED_EXTENT = re.compile(r"[^(]*?\b(?:p|pages|v|volumes?|leaves|s|seiten)\b")

# 007/00-01, with the speed of a sound disc or the format of a video.
_MEDIA = {
    "hd": "microfilm",
    "he": "microfiche",
    "hg": "micro-opaque",
    "sdb": "LP",
    "sdd": "78 rpm disc",
    "sdf": "CD",
    "ss": "audiocassette",
    "vdg": "laserdisc",
    "vds": "Blu-ray",
    "vdv": "DVD",
    "vf": "videocassette",
    "mr": "film reel",
}
_MEDIUM_WORDS = {
    "microfiche": "microfiche",
    "microfilm": "microfilm",
    "videocassette": "videocassette",
    "sound cassette": "audiocassette",
    "audiocassette": "audiocassette",
    "blu-ray": "Blu-ray",
}
_MEDIUM_WORD = re.compile("|".join(_MEDIUM_WORDS))


def form(leader: str, fields: Mapping[str, str], extent: str, wording: str) -> tuple[str, str, str]:
    """The material, the carrier and, where known, the exact medium.

    `fields` holds the first field of each tag; `wording` is whatever else may name a carrier.
    """
    kind = leader[6:7]
    material = _MATERIALS.get(kind, "text")
    at = 29 if kind in _FORM_AT_29 else 23
    physical = fields.get("007", "")
    wording = f"{extent} {wording}".lower()

    carrier = _FORMS_OF_ITEM.get(fields.get("008", "")[at : at + 1], "")
    if carrier in ("", _ELECTRONIC):
        named = _CARRIER_WORD.search(wording)
        if named and not (_CARRIER_WORDS[named[0]] == COMPUTER_DISC and _PRINTED_EXTENT.match(wording)):
            carrier = _CARRIER_WORDS[named[0]]
        elif not carrier:
            carrier = _unnamed_carrier(kind, physical, extent)
    if carrier == _ELECTRONIC:
        carrier = COMPUTER_DISC if physical[:2] in ("co", "cd", "cj") else ONLINE

    if carrier == ONLINE or (material == "text" and carrier != MICROFORM):
        return material, carrier, ""
    detail = physical[4:5] if physical[:1] == "v" else physical[3:4]
    medium = _MEDIA.get(physical[:2] + detail) or _MEDIA.get(physical[:2], "")
    if not medium and (named := _MEDIUM_WORD.search(wording)):
        medium = _MEDIUM_WORDS[named[0]]
    return material, carrier, medium


def _unnamed_carrier(kind: str, physical: str, extent: str) -> str:
    if physical[:1] == "h":
        return MICROFORM
    # A printed book's record may have an 007 for the online copy that its 856 points to.
    return _ELECTRONIC if kind == "m" or (physical[:2] == "cr" and not extent) else PHYSICAL
