"""What a record describes, as a librarian would read it."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

from onshelf.marc.normal import normalize
from onshelf.marc.record import Field, Record

# By leader/06. Language material is a book or a serial, by leader/07.
FORMATS = {
    "c": "score",
    "d": "score",
    "e": "map",
    "f": "map",
    "g": "video",
    "i": "audio",
    "j": "audio",
    "k": "image",
    "m": "software",
    "o": "kit",
    "p": "archive",
    "r": "object",
    "t": "manuscript",
}
_TEXT_FORMATS = {"s": "serial", "i": "serial", "a": "article", "b": "article", "c": "archive"}

_FORMS_OF_ITEM = {
    "a": "microform",
    "b": "microform",
    "c": "microform",
    "o": "online",
    "q": "physical",
    "s": "online",
}
_CARRIER_WORDS = re.compile(
    r"(?P<microform>micro(?:fi[lc]|form|opaque|card))|(?P<online>online|en ligne|en línea)"
    r"|(?P<physical>computer (?:optical |laser optical )?dis[ck]|(?:cd|dvd)-roms?\b)|(?P<print>\bvolume$)"
)
_YEAR = re.compile(r"(?<!\d)(1[0-9]|20)(\d\d|\d[-u?]|[-u?]{2})(?!\d)", re.ASCII)
_KEEPS_ITS_STOP = re.compile(
    r"(?:(?<![^\s.\-])[^\W\d_]|\.\.|\b(?:ed|edn|eds|rev|enl|etc|inc|co|corp|ltd|bros|jr|sr|dept|univ|pub|publ|off"
    r"|govt|print|assn|soc|aufl|ausg|éd|izd|ill|illus|col|vol|vols|pp|al|ser|ports|in|min|doc|docs|introd|trans|repr|comp))\.$",
    re.IGNORECASE,
)
_NON_SORTING = re.compile("\x98[^\x9c]*\x9c|<<[^>]*>>")
_SORT_MARKS = re.compile("[\x98\x9c]|<<|>>")

# Letters that Unicode does not decompose, and signs that romanisation puts inside words.
_FOLDS = dict(zip("æœøđðþłıħ", ["ae", "oe", "o", "d", "d", "th", "l", "i", "h"], strict=True))
_FOLDS |= dict.fromkeys("'’ʹʺʻʼʾʿ\u00ad\u200c\u200d\u0640", "")
_ASCII_BREAKS = bytes(code if chr(code).isalnum() else 0x20 for code in range(256))


def fold(text: str) -> str:
    """Lower-case words without diacritics or punctuation, one blank apart. Apostrophes close up."""
    if text.isascii():
        return " ".join(text.lower().encode().translate(_ASCII_BREAKS, b"'").decode().split())
    return " ".join(normalize("NFC", "".join(map(_folded, text))).split())


@lru_cache(maxsize=1 << 15)
def _folded(character: str) -> str:
    parts = normalize("NFKD", normalize("NFKD", character).casefold())
    return "".join(_FOLDS.get(part, _kept(part)) for part in parts)


def _kept(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] == "M":
        # In Indic and South-East Asian scripts and in kana, marks spell the word.
        return character if "\u0900" <= character < "\u1a00" or character in "\u3099\u309a" else ""
    return character if category[0] in "LN" else "" if category == "Cf" else " "


def trim(text: str) -> str:
    """Drop the ISBD punctuation that leads into the next element."""
    text = " ".join(text.split()).rstrip(" /:;,=")
    if text.endswith(".") and not _KEEPS_ITS_STOP.search(text, max(0, len(text) - 8)):
        text = text[:-1].rstrip(" /:;,=")
    # Brackets may open in one subfield and close in another.
    if text.count("[") != text.count("]"):
        text = text.replace("[", "").replace("]", "")
    return text


class Description:
    """Each part is worked out when it is read, so callers pay only for what they use."""

    __slots__ = ("record",)

    def __init__(self, record: Record) -> None:
        self.record = record

    @property
    def title(self) -> str:
        """With its subtitle and part."""
        field = self.record.first("245")
        title = _title(field) if field else ""
        if not title:
            others = self.record.find("130", "222", "240", "242", "246", "740")
            title = _title(others[0]) if others else ""
        return _SORT_MARKS.sub("", title)

    @property
    def original_title(self) -> str:
        """The title in its own script, when 245 is romanised."""
        linked = [field for field in self.record.find("880") if field.get("6").startswith("245")]
        return _title(linked[0]) if linked else ""

    @property
    def sort_title(self) -> str:
        """Folded, without its initial article."""
        field = self.record.first("245")
        title = _title(field) if field else ""
        if not field or not title:
            return fold(self.title)
        if _NON_SORTING.match(title):
            return fold(_NON_SORTING.sub("", title))
        # Cataloguers count a diacritic as a character, and sometimes miscount.
        title = normalize("NFD", title)
        skip = int(field.ind2) if field.ind2.isdecimal() else 0
        splits_a_word = skip and title[skip - 1 : skip + 1].isalnum() and title[:1].isascii()
        return fold(title if splits_a_word else title[skip:]) or fold(title)

    @property
    def author(self) -> str:
        """The main entry, without relator terms."""
        for tag, codes in (("100", "abcdq"), ("110", "abcdn"), ("111", "acdenq")):
            if field := self.record.first(tag):
                return _SORT_MARKS.sub("", trim(field.text(codes)))
        return ""

    @property
    def responsibility(self) -> str:
        return trim(self.record.value("245", "c"))

    @property
    def edition(self) -> str:
        return trim(self.record.value("250", "a"))

    @property
    def place(self) -> str:
        return self._imprint("a")

    @property
    def publisher(self) -> str:
        return self._imprint("b")

    @property
    def extent(self) -> str:
        return trim(self.record.value("300", "a"))

    @property
    def year(self) -> int | None:
        """From 008, else the imprint. An uncertain decade or century counts from its first year."""
        coded = self.record.control("008")[7:11]
        if coded.isdecimal() and "1000" <= coded < "2100":
            return int(coded)
        found = _YEAR.search(self._imprint("c")) or _YEAR.match(coded)
        return int(re.sub(r"\D", "0", found[0])) if found else None

    @property
    def language(self) -> str:
        """A MARC language code, or an empty string."""
        code = self.record.control("008")[35:38].lower()
        if len(code) < 3 or not code.isalpha() or code == "und":
            code = self.record.value("041", "a")[:3].lower()
        return code if len(code) == 3 and code.isalpha() and code != "und" else ""

    @property
    def is_serial(self) -> bool:
        return self.record.leader[7] in "si"

    @property
    def format(self) -> str:
        """book, serial, article, or one of FORMATS."""
        leader = self.record.leader
        return FORMATS.get(leader[6]) or _TEXT_FORMATS.get(leader[7], "book")

    @property
    def carrier(self) -> str:
        """print, online, microform, or physical (discs, tapes and objects).

        An 856 or a 007 for a remote copy proves nothing: print records carry them too.
        """
        record = self.record
        form = record.control("008")[29 if record.leader[6] in "efgkor" else 23 :][:1]
        if form in _FORMS_OF_ITEM and form != "s":
            return _FORMS_OF_ITEM[form]
        medium = record.value("245", "h").lower()
        for words in (medium, record.value("338", "a"), record.value("300", "a"), record.value("533", "a")):
            if words and (found := _CARRIER_WORDS.search(words.lower())):
                if found.lastgroup != "print":
                    return str(found.lastgroup)
                if form != "s":
                    return "print"
        physical = record.control("007")
        if form == "s" or "electronic" in medium or "computer" in medium:
            return "physical" if physical[:1] == "c" and physical[1:2] not in "ru| " else "online"
        if physical[:1] == "h":
            return "microform"
        return "physical" if record.leader[6] in "gijmor" else "print"

    def _imprint(self, code: str) -> str:
        """From the statement of publication, else of production, distribution or copyright."""
        fields = self.record.find("260") + sorted(
            self.record.find("264"), key=lambda field: field.ind2 != "1"
        )
        text = trim(next((value for field in fields if (value := field.get(code))), ""))
        return text[1:-1] if text.startswith("[") and text.find("]") == len(text) - 1 else text


def describe(record: Record) -> Description:
    return Description(record)


def _title(field: Field) -> str:
    """Join the parts, supplying the punctuation where the record has none."""
    title = ""
    for code, value in field.subfields:
        value = value.strip()
        if code == "h":  # the medium is dropped, but it carries the next part's punctuation
            title += value.rpartition("]")[2] if "]" in value else ""
        elif code in "abfgknps" and value:
            if title and title[-1] not in ".,:;=/-" and value[0] not in ".,:;=":
                title += " :" if code == "b" else "" if title[-1] in "?!" or code == "a" else "."
            title = f"{title} {value}" if title else value
    return trim(title)
