"""Reads what a cataloger transcribed, so that different rules and habits give the same values."""

from __future__ import annotations

import re
from functools import lru_cache

from onshelf.marc.description import fold

OPEN_SET = -1  # "v.": volumes that are still appearing
BOOK_LENGTH = 49  # pages; anything shorter is a pamphlet


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


MINOR_WORDS = word_set(
    "a an and as at by for from in of on or s the to with "
    "das dem den der des die ein eine und von zu zur "
    "d de del du e el en et i il l la las le les los un una une y"
)

_YEAR = re.compile(r"(?<!\d)(?:1[4-9]|20)\d\d(?!\d)")
_GUESS = re.compile(r"(?<!\d)(?:1[4-9]|20)\d?-")
_TYPED_FIGURES = re.compile(r"l(?:(?<=\dl)(?=\d)|(?<!\wl)(?=\d\d))")  # typewriters had no figure one
_LETTER_FOR_ZERO = re.compile(r"\bO(?=\d)")
_THOUSANDS = re.compile(r",(?<=\b\d,)(?=\d{3}\b)")
_CORRECTED = re.compile(r"(?<!\d)\d+[^\d\[]{0,8}\[?(?:i\. ?e\.|that is)")
_NUMBER = re.compile(r"(?<!\d)\d{1,5}(?!\d)")
_PLAIN_EXTENT = re.compile(
    r"(?:1 online resource \()?(?:[ivxl]+, ?)?\[?(\d{1,4})\]? ?(?:p|pages|leaves|S)[ ):;.,]*"
)
_VOLUMES = re.compile(r"(?:^|\()\W{0,6}(\d{0,4})\W{0,4}(?:v|vols?|volumes?|bde?|bände|t|tomes?|pts?|parts)\b")
_ESTIMATED = re.compile(r"(?:ca\.|approximately|\[\d+\] ?[pl]|\d+ unnumbered)(?!.*(?:\d\d ?p|plates))")
_UNCOUNTED_SHEETS = re.compile(r"\W*(?:1 map on\W+)?(?:maps|sheets)\b")
_BOUND_IN_ONE = re.compile(r"\W*\d+ ?(?:v|pt)\w*\.? in 1\b")
# "v, 112 p." starts with five pages, not with volumes.
_PAGED = re.compile(r"\d\W*(?:p|pages|l|\N{SCRIPT SMALL L}|leaves|s)\b")
# "1 online resource", "1 map" and sizes say nothing of the length.
_NOT_LENGTH = re.compile(r"^\W*1 (?!p\b|pages?\b|lea)|\d[\d ./x-]{0,12}[cm]m\b")

_ORDINALS = {
    word: str(number)
    for number, words in enumerate(
        (
            "first erste premiere primera prima",
            "second zweite deuxieme seconde segunda seconda",
            "third dritte troisieme tercera terza",
            "fourth vierte quatrieme cuarta quarta",
            "fifth funfte cinquieme quinta",
            "sixth sechste sixieme sexta",
            "seventh siebte",
            "eighth achte",
            "ninth neunte",
            "tenth zehnte",
            "eleventh",
            "twelfth",
            "thirteenth",
            "fourteenth",
            "fifteenth",
            "sixteenth",
            "seventeenth",
            "eighteenth",
            "nineteenth",
            "twentieth",
        ),
        start=1,
    )
    for word in words.split()
}
_ROMAN = "i ii iii iv v vi vii viii ix x xi xii xiii xiv xv xvi xvii xviii xix xx"
_CARDINALS = (
    "one two three four five six seven eight nine ten "
    "eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen twenty"
)
_NUMBER_WORDS = _ORDINALS | {
    word: str(number) for words in (_ROMAN, _CARDINALS) for number, word in enumerate(words.split(), start=1)
}
_ORDINAL = re.compile(r"0*(\d+)(?:st|nd|rd|th|d|e|eme|re|a|te)?")
_EDITION_WORDS = MINOR_WORDS | word_set(
    "ed edn edition edicion edizione aufl auflage ausg ausgabe izd izdanie wyd wydanie di ban 第 版"
)
# Words that make another text of any edition. They are kept whole, while other words are cut to stems.
VERSIONS = word_set(
    "abridged annotated australian brief canadian concise french global instructor international proof "
    "spanish teacher"
)
_EDITION_SYNONYMS = {
    "abr": "abridged",
    "instructors": "instructor",
    "intl": "international",
    "pbk": "pap",
    "proofs": "proof",
    "teachers": "teacher",
} | {word: word for word in VERSIONS}
_PRINTING = re.compile(r"\b(\w+) (?:printing|print|impression|impr|thousand|tausend|tirage|reimpresion)\b")
_VOLUME = re.compile(r"\b(?:v|vol|volume|pt|part|bd|band|tome)\b\.? ?(\d{1,3}|[ivx]{1,5})\b(?![-,])")
_AMERICAN = re.compile(r"\b(?:u s(?: a)?|usa?|united states)\b")
_TWENTY_AND = re.compile(r"\b20 (?=[1-9]\b)")  # "twenty-first"
_PART_CAPTIONS = MINOR_WORDS | word_set(
    "v vol volume pt part no number bd band t tome teil tomo bk book heft nr"
)


def _as_corrected(text: str) -> str:
    return _CORRECTED.sub("", text) if "i." in text or "that is" in text else text


@lru_cache(maxsize=4096)
def years(date: str, coded: str) -> tuple[int, ...]:
    """The years of a publication statement, the year of publication first. `coded` is 008/06-10."""
    date = _as_corrected(date)
    found = _YEAR.findall(date)
    # A guess at a decade or a century is no year, however it was coded.
    if coded[1:] not in found and _YEAR.match(coded, 1) and coded[0] != "q" and not _GUESS.search(date):
        found.append(coded[1:])
    return tuple(map(int, found[:3]))


@lru_cache(maxsize=4096)
def extent(text: str) -> tuple[int, tuple[int, ...]]:
    """From 300 $a: the number of volumes if stated, and the page counts, largest first."""
    if plain := _PLAIN_EXTENT.fullmatch(text):
        return 0, (int(plain[1]),)
    text = _THOUSANDS.sub("", _TYPED_FIGURES.sub("1", _as_corrected(text.lower())))
    if _UNCOUNTED_SHEETS.match(text):
        return OPEN_SET, ()
    volumes = 0
    if _BOUND_IN_ONE.match(text):
        text = text.partition("(")[2]
    elif (counted := _VOLUMES.search(text)) and (counted[1] or not _PAGED.search(text)):
        volumes = int(counted[1]) if counted[1] else OPEN_SET
        if volumes != 1 and not _PAGED.search(text, counted.end()):
            return volumes, ()
        text = text[counted.end() :]
    counts = sorted(map(int, _NUMBER.findall(_NOT_LENGTH.sub("", text))), reverse=True)
    return volumes, tuple(counts[:3])


def is_estimate(extent: str) -> bool:
    """Return whether the cataloger counted or guessed the pages, because they are not numbered."""
    return bool(_ESTIMATED.match(extent))


@lru_cache(maxsize=1 << 14)
def numeral(word: str) -> str:
    """`2`, `2nd`, `2d`, `second` and `ii` are all "2". Any other word is returned as it is."""
    if word[0].isdecimal():
        return ordinal[1] if (ordinal := _ORDINAL.fullmatch(word)) else word
    return _NUMBER_WORDS.get(word, word)


@lru_cache(maxsize=1024)
def edition(text: str) -> str:
    """Numbers and the stems of words: "Second edition, revised" and "2d ed., rev." are "2 rev"."""
    stated = _PRINTING.sub(_unless_numbered, _AMERICAN.sub("american", fold(text))).split()
    words = (numeral(word) for word in stated if word not in _EDITION_WORDS)
    stems = (word if word.isdecimal() else _EDITION_SYNONYMS.get(word, word[:3]) for word in words)
    return _TWENTY_AND.sub("2", " ".join(stems))


def _unless_numbered(printing: re.Match[str]) -> str:
    """A "5th impression" is the same edition, but "large print" is not."""
    return "" if numeral(printing[1]).isdecimal() else printing[0]


def volume_numbers(text: str) -> tuple[str, ...]:
    """The volumes that a text names one by one, as in "(v. 1)" and "Vol. II"."""
    found = _VOLUME.findall(text.lower())
    return tuple(sorted(set(map(numeral, found)))) if found else ()


def part(text: str) -> str:
    """A part's number and name without captions: "Vol. II, Plates" is "2 plates"."""
    words = fold(text).split()
    last = len(words) - 1
    # At the end, or after a caption, "A", "I" and "V" are the part's letter or number.
    return " ".join(
        numeral(word)
        for at, word in enumerate(words)
        if word not in _PART_CAPTIONS
        or (len(word) == 1 and (at == last or (at == 1 and words[0] in _PART_CAPTIONS)))
    )


@lru_cache(maxsize=4096)
def series_number(text: str) -> str:
    """Figures and letters, without captions in any language: "Heft 12-A" is "12 a"."""
    words = part(_LETTER_FOR_ZERO.sub("0", text)).split()
    return " ".join(word for word in words if len(word) == 1 or not word.isalpha())
