"""Splits a statement or a label into tokens. Every character lands in one, so nothing unread is lost."""

import re
from collections.abc import Iterator
from enum import IntEnum, auto
from functools import lru_cache

from msgspec import Struct

from onshelf.holdings.serials.notations import MONTH, SOME_MONTH, YEAR, any_word, captions_of
from onshelf.holdings.serials.numbering import Numbers, numbers
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME, UNKNOWN_MONTH
from onshelf.holdings.serials.vocabulary import (
    CONJUNCTIONS,
    INCOMPLETE,
    LEVELS,
    NEUTRAL,
    OTHER_MATERIAL,
    Level,
)


class TokenKind(IntEnum):
    SERIES = auto()
    NUMBER = auto()
    YEAR = auto()  # or a number that looks like one
    MONTH = auto()  # or a season
    MARK = auto()
    CARRIER = auto()  # reel 3-5
    OTHER_MATERIAL = auto()
    CONJUNCTION = auto()
    INCOMPLETE = auto()
    NEUTRAL = auto()
    UNKNOWN = auto()


class TextToken(Struct, frozen=True, gc=False):
    kind: TokenKind
    text: str
    value: Numbers | None = None
    level: Level | None = None  # of a number's caption
    caption: str = ""
    is_lettered: bool = False  # 158a
    is_bracketed: bool = False

    def is_mark(self, marks: str) -> bool:
        return self.kind is TokenKind.MARK and self.text in marks

    @property
    def is_bare_number(self) -> bool:
        return self.kind is TokenKind.NUMBER and not self.level


class Tokens:
    """A cursor over tokens. Past the end it gives semicolons."""

    _END = TextToken(TokenKind.MARK, ";")

    def __init__(self, tokens: list[TextToken]) -> None:
        self.tokens = tokens
        self.at = 0

    def __getitem__(self, ahead: int) -> TextToken:
        return self.tokens[at] if 0 <= (at := self.at + ahead) < len(self.tokens) else self._END

    def __bool__(self) -> bool:
        return self.at < len(self.tokens)

    def take(self) -> TextToken:
        self.at += 1
        return self[-1]

    def skip(self, marks: str) -> bool:
        """Pass the next token if it is one of these marks."""
        found = bool(self) and self[0].is_mark(marks)
        self.at += found
        return found


_MOST_BARE_COMBINED = 12  # numbers that a slash joins, where no caption says what they are
_WEEKS_A_YEAR = 53
_ORDINAL = r"(?:st|nd|rd|th|d|er|re|e|ème|ère)\b"
_SERIES_WORD = captions_of(Level.SERIES)
_SERIES = (
    rf"(?P<new>n\.? ?[sf](?![a-z])\.?|(?:new|nouv|nouvelle|neue|nuova|nueva|nova)\.? ?{_SERIES_WORD}\.?)"
    rf"|(?P<nth>[0-9]{{1,2}})(?:{_ORDINAL}\.?|\.)? ?{_SERIES_WORD}\.?(?! ?[0-9]{{1,2}}\b)"
    rf"|{_SERIES_WORD}\.? ?(?P<series>[0-9]{{1,2}})\b"
)
_CAPTION = captions_of(Level.VOLUME, Level.ISSUE, Level.PART)
_NUMBER = r"[0-9]{1,7}(?:/[0-9]{1,7}){0,12}(?![0-9])"
_LETTER = r"[a-z](?![\w.'])"
_COMPOUND_WORD = any_word(word for word in NEUTRAL | OTHER_MATERIAL if len(word) > 2 and not word.isalpha())
_TOKEN = re.compile(
    rf"(?P<mark>(?!(?<=[0-9])-[a-z](?:$|[ ,;(](?! ?[0-9]{{1,3}}\b)))[-,;:=()/\[\]<>])|{_SERIES}"
    rf"|(?P<pages>{captions_of(Level.PAGE)}[. ]*[0-9]+(?: ?[-/] ?[0-9]+)?)"
    rf"|(?P<caption>{_CAPTION})[. ]*(?P<bracket>\[)?(?P<captioned>{_NUMBER})(?P<letter>[a-h](?![\w']))?"
    rf"|(?P<carrier>{captions_of(Level.CARRIER)}[. ]*(?P<first_carrier>[0-9]+)(?P<carriers> ?- ?[0-9]+)?)"
    # The caption may follow an ordinal: 17th ed., 51. Jahrg., 9ème année.
    rf"|(?P<ordinal>{_NUMBER})(?:{_ORDINAL}\.?|\.) ?(?P<unit>{_CAPTION})(?![. ]*[0-9]{{1,3}}\b)"
    rf"|(?P<year>{YEAR})"
    rf"|(?P<number>{_NUMBER})(?:(?P<ending>{_ORDINAL})|(?P<bare_letter>[a-h](?![\w'.])))?"
    rf"|(?P<month>{MONTH}|{SOME_MONTH})"
    # Letters divide a volume: pt. B, 1987:A-F, v.2 A-K.
    rf"|(?P<letters>(?:{captions_of(Level.PART)}[. ]+|(?<=[0-9]:)){_LETTER}(?:-{_LETTER})?|[a-z]?-{_LETTER})"
    rf"|(?P<incomplete>(?:{INCOMPLETE})(?![^\W\d_]))"
    rf"|(?P<word>{_COMPOUND_WORD}"
    r"|w/|l'|[^\W\d_]+|[^. ])"
)
_SERIES_PATTERN = re.compile(_SERIES)
_WORD_KINDS = {
    **dict.fromkeys(NEUTRAL, TokenKind.NEUTRAL),
    **dict.fromkeys(OTHER_MATERIAL, TokenKind.OTHER_MATERIAL),
    **dict.fromkeys(CONJUNCTIONS, TokenKind.CONJUNCTION),
}


def tokenize(text: str) -> list[TextToken]:
    """Split text that `normalize_notation` returned. Brackets become a flag on the tokens within them."""
    tokens: list[TextToken] = []
    is_bracketed = False
    for found in _TOKEN.finditer(text):
        if found["bracket"] or (found["mark"] or " ") in "[<":
            is_bracketed = True
        if found["mark"] in ("]", ">"):
            if not is_bracketed:
                tokens.append(TextToken(TokenKind.UNKNOWN, found[0]))
            is_bracketed = False
        elif found["mark"] not in ("[", "<"):
            tokens += _tokens(found, is_bracketed)
    return [*tokens, TextToken(TokenKind.UNKNOWN, "[")] if is_bracketed else tokens


def _tokens(found: re.Match[str], is_bracketed: bool) -> Iterator[TextToken]:
    text = found[0]
    if found["mark"]:
        yield TextToken(TokenKind.MARK, text, is_bracketed=is_bracketed)
    elif digits := found["captioned"] or found["ordinal"] or found["number"]:
        caption = found["caption"] or found["unit"] or ("th" if found["ending"] else "")
        level = LEVELS.get(caption, Level.VOLUME) if caption else None
        is_lettered = bool(found["letter"] or found["bare_letter"])
        if level in (None, Level.VOLUME) and (pair := _volume_and_issue(digits)):
            yield TextToken(TokenKind.NUMBER, text, pair[0], level, caption, False, is_bracketed)
            digits, level, caption = str(pair[1][0]), Level.ISSUE, ""
        value = _combined(digits, level)
        yield TextToken(TokenKind.NUMBER, text, value, level, caption, is_lettered, is_bracketed)
    elif found["year"]:
        yield TextToken(TokenKind.YEAR, text, numbers(text), is_bracketed=is_bracketed)
    elif found["month"]:
        yield TextToken(TokenKind.MONTH, text, numbers(text) or UNKNOWN_MONTH)
    elif found["letters"] or found["pages"]:
        yield TextToken(TokenKind.NUMBER, text, (0, 0), Level.PAGE if found["pages"] else Level.PART)
    elif found["carrier"]:
        is_whole_set = found["carriers"] and found["first_carrier"] == "1"
        yield TextToken(TokenKind.CARRIER, text, level=None if is_whole_set else Level.PART)
    elif found["incomplete"]:
        yield TextToken(TokenKind.INCOMPLETE, text)
    elif found["word"]:
        kind = _WORD_KINDS.get(text, TokenKind.UNKNOWN)
        # Letters that touch a digit are no word of their own: N0v.
        is_typo = kind is TokenKind.NEUTRAL and found.string[found.start() - 1 : found.start()].isdigit()
        yield TextToken(TokenKind.UNKNOWN if is_typo else kind, text)
    else:
        yield TextToken(TokenKind.SERIES, _series(found))


def _volume_and_issue(digits: str) -> tuple[Numbers, Numbers] | None:
    """Split 92/5, which cannot be two combined volumes as 92/93 and 92/3 can."""
    volume, _, issue = digits.partition("/")
    if not issue.isdecimal() or issue.startswith("0") or len(volume) > 3:
        return None
    is_issue = _MOST_BARE_COMBINED < int(volume) > int(issue) <= _WEEKS_A_YEAR
    if not is_issue or str(int(volume) + 1).endswith(issue):
        return None
    return (int(volume), int(volume)), (int(issue), int(issue))


def _combined(digits: str, level: Level | None) -> Numbers | None:
    """Return None where a slash may separate a number or a month from its year: no.3/1990, 1/90, 1/05."""
    value = numbers(digits)
    if not value or "/" not in digits:
        return value
    most = MOST_ISSUES_A_VOLUME if level else _MOST_BARE_COMBINED
    return None if not 0 <= value[1] - value[0] <= most or ("/0" in digits and value[0] < 100) else value


@lru_cache(maxsize=256)
def series_in(text: str) -> str:
    """Return the series that a caption names: a number, "new", or nothing."""
    found = _SERIES_PATTERN.match(text.lower().strip("( "))
    return _series(found) if found else ""


def _series(found: re.Match[str]) -> str:
    number = found["nth"] or found["series"]
    return "" if number == "1" else number or "new"


def caption_words(text: str) -> dict[Level, str]:
    """Return the first caption of each level, in the singular and ready for a number: "Bd.", "Heft "."""
    found: dict[Level, str] = {}
    for word, stop in re.findall(rf"\b({_CAPTION})(\.?) ?[0-9]", text, re.IGNORECASE):
        if level := LEVELS.get(word.lower()):
            is_plural = word[-1] in "sv" and LEVELS.get(word[:-1].lower()) is level
            found.setdefault(level, (word[:-1] if is_plural else word) + (stop or " "))
    return found
