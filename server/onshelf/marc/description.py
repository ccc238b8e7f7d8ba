"""Reads a record's title, author, imprint and format for display, and folds text for comparison."""

from __future__ import annotations

import html
import re
import unicodedata
from functools import lru_cache
from html.entities import html5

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
# An initial article may be marked by MARC 21's control characters, UNIMARC's, or German systems' signs.
_NON_SORTING = re.compile("\x98[^\x9c]*\x9c|\x88[^\x89]*\x89|<<[^>]*>>|¬[^¬]{1,12}¬")
_SORT_MARKS = re.compile("[\x88\x89\x98\x9c]|<<([^<>]*)>>|¬([^¬]{1,12})¬")
# An export may have escaped the text more than once, as in `&amp;quot;`.
_ENTITY = re.compile(r"&(?:amp;)*(#[0-9]{1,7};|#[xX][0-9a-fA-F]{1,6};|[A-Za-z][A-Za-z0-9]{1,30};|amp\b)")
_MARKS_AS_ENTITIES = {"#152;": "\x98", "#x98;": "\x98", "#156;": "\x9c", "#x9c;": "\x9c"}

# Letters that Unicode does not decompose, and signs that romanisation puts inside words.
_FOLDS = dict(zip("æœøđðþłıħ", ["ae", "oe", "o", "d", "d", "th", "l", "i", "h"], strict=True))
_FOLDS |= dict.fromkeys("'’ʹʺʻʼʾʿ\u00ad\u200c\u200d\u0640", "")
_ASCII_BREAKS = bytes(code if chr(code).isalnum() else 0x20 for code in range(256))


def clean(text: str) -> str:
    """Replace the HTML entities that an export left in the text, and remove non-sorting marks."""
    if "&" in text:
        text = _ENTITY.sub(_unescaped, text)
    return text if text.isascii() and "<<" not in text else _SORT_MARKS.sub(r"\1\2", text)


def _unescaped(entity: re.Match[str]) -> str:
    name = entity[1]
    if name[0] == "#":
        return _MARKS_AS_ENTITIES.get(name.lower()) or html.unescape(f"&{name}")
    return html5.get(name, f"&{name}")


def without_article(title: str, indicator: str) -> str:
    """Remove the initial article that the title's own marks or its field's indicator point out."""
    if marked := _NON_SORTING.match(title):
        return title[marked.end() :]
    if not "1" <= indicator <= "9":
        return title
    # Cataloguers count a diacritic as a character, and sometimes miscount.
    letters, skip = normalize("NFD", title), int(indicator)
    if letters[skip - 1 : skip + 1].isalnum() and letters[0].isascii():
        return title
    return normalize("NFC", letters[skip:]) or title


def fold(text: str) -> str:
    """Return the words in lower case, without diacritics, apostrophes or punctuation, one space apart."""
    if "&" in text:
        text = clean(text)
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
    """Clean the text for display, and drop the ISBD punctuation that leads into the next element."""
    text = " ".join(clean(text).split()).rstrip(" /:;,=")
    if text.endswith(".") and not _KEEPS_ITS_STOP.search(text, max(0, len(text) - 8)):
        text = text[:-1].rstrip(" /:;,=")
    # Brackets may open in one subfield and close in another.
    if text.count("[") != text.count("]"):
        text = text.replace("[", "").replace("]", "")
    return text


class Description:
    """A record's displayed parts. Each is worked out when it is read, so unused ones cost nothing."""

    __slots__ = ("record",)

    def __init__(self, record: Record) -> None:
        self.record = record

    @property
    def title(self) -> str:
        """The title, with its subtitle and part."""
        field = self.record.first("245")
        title = _title(field) if field else ""
        if not title:
            others = self.record.find("130", "222", "240", "242", "246", "740")
            title = _title(others[0]) if others else ""
        return title

    @property
    def original_title(self) -> str:
        """The title in its own script, when 245 is romanised."""
        linked = [field for field in self.record.find("880") if field.get("6").startswith("245")]
        return _title(linked[0]) if linked else ""

    @property
    def sort_title(self) -> str:
        """The folded title, without its initial article."""
        field = self.record.first("245")
        filed = without_article(_joined_title(field), field.ind2) if field else ""
        return fold(filed) or fold(self.title)

    @property
    def author(self) -> str:
        """The main entry, without relator terms."""
        for tag, codes in (("100", "abcdq"), ("110", "abcdn"), ("111", "acdenq")):
            if field := self.record.first(tag):
                return trim(field.text(codes))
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
        """The year in 008, or else in the imprint. An uncertain decade or century gives its first year."""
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
        """Return a subfield of the statement of publication, or else of any other 264."""
        fields = self.record.find("260") + sorted(
            self.record.find("264"), key=lambda field: field.ind2 != "1"
        )
        text = trim(next((value for field in fields if (value := field.get(code))), ""))
        return text[1:-1] if text.startswith("[") and text.find("]") == len(text) - 1 else text


def describe(record: Record) -> Description:
    return Description(record)


def _title(field: Field) -> str:
    return trim(_joined_title(field))


def _joined_title(field: Field) -> str:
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
    return title
