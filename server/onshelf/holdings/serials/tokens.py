"""The words, numbers and dates of a textual statement or a volume label."""

import re
from collections.abc import Iterable
from enum import Enum, auto
from functools import cache, lru_cache

from msgspec import Struct

from onshelf.holdings.serials.numbering import ROMAN, Numbers, numbers, roman
from onshelf.holdings.serials.spans import MOST_ISSUES_A_VOLUME
from onshelf.holdings.serials.vocabulary import LEVELS, MONTH_CODES, Level


class TokenKind(Enum):
    SERIES = auto()
    NUMBER = auto()
    DATE = auto()
    CHRONOLOGY = auto()  # whatever stands in parentheses
    MARK = auto()
    WORD = auto()  # anything that we cannot read


class TextToken(Struct, frozen=True, gc=False):
    sort: TokenKind
    text: str
    level: Level | None = None  # of a number's caption
    value: Numbers | None = None  # a number, or a date's year
    month: Numbers | None = None
    day: Numbers | None = None
    is_lettered: bool = False  # 158a


def _any(words: Iterable[str]) -> str:
    return "(?:" + "|".join(sorted(words, key=len, reverse=True)) + r")(?![^\W\d_])"


_MOST_BARE_COMBINED = 12  # numbers that a slash joins, where no caption says what they are
_ORDINAL = r"(?:st|nd|rd|th|d|er|re|e|ème)\b"
_SERIES_WORD = _any(word for word, level in LEVELS.items() if level is Level.SERIES)
_SERIES = (
    rf"(?P<new>n\.? ?[sf](?![a-z])\.?|(?:new|nouv|nouvelle|neue|nuova|nueva|nova)\.? ?{_SERIES_WORD}\.?)"
    rf"|(?P<nth>[0-9]{{1,2}})(?:{_ORDINAL}\.?|\.)? ?{_SERIES_WORD}\.?(?! ?[0-9]{{1,2}}\b)"
    rf"|{_SERIES_WORD}\.? ?(?P<series>[0-9]{{1,2}})\b"
)
_SERIES_PATTERN = re.compile(_SERIES)
_CAPTION = _any(
    word for word, level in LEVELS.items() if level in (Level.VOLUME, Level.ISSUE, Level.PART, Level.CARRIER)
)
_MONTH = _any(MONTH_CODES)
_MONTHS = rf"{_MONTH}\.*(?:(?: ?/ ?)?{_MONTH}\.?){{0,12}}"
_DAY = rf"[0-3]?[0-9](?:{_ORDINAL})?(?:/[0-3]?[0-9])?(?![0-9])"
_YEAR = r"(?:1[5-9]|20)[0-9]{2}(?: ?/ ?[0-9]{1,4}){0,3}(?![0-9?])"
_NUMBER = r"[0-9]{1,7}(?:/[0-9]{1,7}){0,12}(?![0-9?])"
_ISSUES = r"[0-9]{1,3}(?:[-/][0-9]{1,3})?(?![0-9(]|\.[0-9])"
_AT_START = r"(?:^|(?<=[-;,] )|(?<=[-;]))"
_YEAR_THEN_MONTH = re.compile(
    rf"(?:^|[(,;-]) ?{_YEAR}[: ]+{_MONTH}|{_YEAR} ?: ?{_MONTH}|{_YEAR} (?:{_MONTH}[-/. ]{{0,3}}){{1,4}}$"
)
_HAS_CAPTION = re.compile(rf"\b{_CAPTION}[. ]*[0-9]")
_CARRIER = _any(word for word, level in LEVELS.items() if level is Level.CARRIER)
_NUMERAL = rf"(?!v[. ]+[0-9ivxlc]){ROMAN}"  # v. is a caption where a number follows
_NUMERALS = re.compile(
    rf"(\b{_CAPTION}[. ]+|^(?=[ivxlc-]*[ivxl]{{2}})|(?<=\)-))({_NUMERAL}(?: ?[-,/] ?{_NUMERAL}){{0,50}})"
)
_VAGUE_YEAR = re.compile(r"\b(1[5-9]|20)([0-9?u])[?u](?![0-9a-z])")
_DAY_AND_MONTH = r"\b[0-3]?[0-9]/[0-3]?[0-9]/"
_FORM = r"(?:on |in |at the )?(?:microfilm|microform|print|paper|online|(?:un)?bound|storage|bindery)"
_RUN_END = rf"(?:{_CAPTION}[. ]*[0-9]|{_YEAR})[-0-9():/ ]{{0,40}}?"
_NOT_AFTER_YEAR = r"(?<![0-9]{4})(?<![0-9]{4}[-/][0-9]{2})"
_MENTION = re.compile(rf"\b(?:{_CAPTION}[. ]*[0-9]+|{_YEAR})(?:[-,:/ ]+(?:{_CAPTION}[. ]*)?[0-9]+){{0,99}}-?")
# Most labels need none of the spellings below, which cost ten times as much to try.
_ALREADY_PLAIN = re.compile(
    r"(?:v|vol|no)\. ?[0-9]{1,7}(?:(?:[-:/]|,? )(?:v\.|no\.|pt\.) ?[0-9]{1,7}|[-:][0-9]{1,7}){0,4}"
    rf"(?: ?\((?:(?:[0-9]{{4}}(?:/[0-9]{{2,4}})?|{_MONTH}\.?)[-:/ ]?){{1,6}}\))?"
)

_SPELLINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in {
        r"[‐-―−]|--+": "-",
        r"[\[\]<>]|//|\((?:yr|year)\.?\)|\b(?:yr|year|fy)\.? ?(?=[0-9]{4})|°": " ",
        r"\s+": " ",
        r"(?:- ?|\bto )(?:to )?(?:date|present|current)\b|\bonwards?\b|\bff\b": "-",
        r"(?<=[0-9)]) ?\+(?= ?(?:;|$))": "-",
        r"\b(?:to|through|thru|until|bis)\b": "-",
        # Link resolvers write "Available from 1997 volume: 1 issue: 2".
        rf"(?:{_DAY_AND_MONTH})?({_YEAR}) volume: ?([0-9]+) issue: ?([0-9]+)": r"v.\2:no.\3(\1)",
        rf"(?:{_DAY_AND_MONTH})?({_YEAR}) volume: ?([0-9]+)": r"v.\2(\1)",
        # Day or month may come first, so all that we know is that the date is within its year.
        rf"{_DAY_AND_MONTH}({_YEAR})": r"june \1",
        rf"({_YEAR})-(?:0[1-9]|1[0-2])-[0-3][0-9]\b": r"june \1",
        # A label's years, where the second is short: v.5 2008-09.
        rf"(?<=[0-9]){_NOT_AFTER_YEAR} ({_YEAR}-[0-9]{{2}}(?:/[0-9]{{2}})?)(?= ?(?:;|$))": r" (\1)",
        # Where and in what form a run is kept says nothing against it.
        rf"{_AT_START}{_FORM}: ?(?={_CAPTION}|{_YEAR})": "",
        rf"({_RUN_END}) ?(?:\({_FORM}\)|{_FORM})(?= ?(?:[;.]|$))": r"\1",
        # Reels and fiches say nothing of what is on them, but the rest may: reel 3 (1950-1955).
        rf"\((?:on )?[0-9]+ {_CARRIER}\)|\bon [0-9]+ {_CARRIER}|(?<=\)),? {_CARRIER} 1-[0-9]+\.?$": " ",
        rf"{_AT_START}{_CARRIER}[. ]*[0-9]+(?:-[0-9]+)?(?: ?[:=] ?(?={_YEAR}|v)| ?(?=\({_YEAR}))": "",
        r"^(?:available )?(?:from|since) ([^-]*)$": r"\1-",
        r"^(?:available )?from ": "",
        r"&|\band\b": ";",
        r"#": "no.",
        # Volume, year and issue as German and Nordic catalogs write them: 12.1990,3 and 12(1990):3.
        rf"{_AT_START}([0-9]{{1,3}})\.({_YEAR}),({_ISSUES})": r"v.\1:no.\3(\2)",
        rf"{_AT_START}([0-9]{{1,3}})\.({_YEAR})": r"v.\1(\2)",
        rf"\b([0-9]{{1,3}}) ?\(({_YEAR})\) ?: ?({_ISSUES})": r"\1:no.\3(\2)",
        r",? ?\b(?:c|cop|copy)\.? ?[0-9]{1,2}\b:?|^(?:library has|lib\.? has|has|holdings)\b:?": " ",
    }.items()
]


@cache
def _pattern(is_year_first: bool, has_day_first: bool) -> re.Pattern[str]:
    """A text keeps to one order of dates, which tells `May, 1946` from `1945:May, 1946`."""
    days = rf"(?:[: ]*(?P<day>{_DAY})(?: ?- ?(?P<last_day>{_DAY})(?![. ]*{_MONTH}))?)?"
    if is_year_first:
        date = rf"(?:(?P<year>{_YEAR})[: ]+)?(?P<month>{_MONTHS}){days}"
    else:
        early = rf"(?:(?P<early_day>{_DAY})\.? ?)?" if has_day_first else ""
        date = rf"{early}(?P<month>{_MONTHS}){days}(?:[., ]*(?P<year>{_YEAR}))?"
    return re.compile(
        rf"(?P<mark>[-,;:=])|\((?P<chronology>[^()]*)\)?|{_SERIES}|{date}"
        rf"|(?P<caption>{_CAPTION})[. ]*(?P<captioned>{_NUMBER})(?P<letter>[a-z]\b(?!\.))?"
        rf"|(?P<only_year>{_YEAR})"
        rf"|(?P<number>{_NUMBER})(?:(?P<ordinal>{_ORDINAL})\.?"
        rf"(?: ?(?P<unit>{_CAPTION})\.?(?! ?[0-9]{{1,3}}\b))?)?"
        r"|(?P<word>[^-,;:=(). ]+)"
    )


def plain(text: str) -> str:
    """One spelling for dashes, open runs and the like, without supplied-data brackets or copy numbers."""
    text = " ".join(text.lower().split())
    if _ALREADY_PLAIN.fullmatch(text):
        return text
    text = _NUMERALS.sub(lambda match: match[1] + re.sub("[a-z]+", _arabic, match[2]), text)
    text = _VAGUE_YEAR.sub(lambda match: "/".join(map(str, _possible_years(match))), text)
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    return text.strip()


def _arabic(numeral: re.Match[str]) -> str:
    value = roman(numeral[0])
    return str(value[0]) if value else numeral[0]


def mentions(note: str) -> list[str]:
    """The stretches of a note that name volumes, issues or years."""
    return _MENTION.findall(note.lower())


def vague_years(text: str) -> set[Numbers]:
    """The decades and centuries that stand for one unknown year: 197?, 19uu."""
    return set(map(_possible_years, _VAGUE_YEAR.finditer(text)))


def _possible_years(match: re.Match[str]) -> Numbers:
    return int(re.sub("[?u]", "0", match[0])), int(re.sub("[?u]", "9", match[0]))


def caption_words(text: str) -> dict[Level, str]:
    """The first caption of each level, in the singular and ready for a number: "Bd.", "Heft "."""
    found: dict[Level, str] = {}
    for word, stop in re.findall(rf"\b({_CAPTION})(\.?) ?[0-9]", text, re.IGNORECASE):
        if level := LEVELS.get(word.lower()):
            is_plural = word[-1] in "sv" and LEVELS.get(word[:-1].lower()) is level
            found.setdefault(level, (word[:-1] if is_plural else word) + (stop or " "))
    return found


def is_year_first(text: str) -> bool:
    return bool(_YEAR_THEN_MONTH.search(text))


def tokens(text: str) -> list[TextToken]:
    """The tokens of `plain` text."""
    pattern = _pattern(is_year_first(text), not _HAS_CAPTION.search(text))
    return [_token(match) for match in pattern.finditer(text)]


@lru_cache(maxsize=256)
def series_in(text: str) -> str:
    """The series that a caption names: a number, "new", or nothing."""
    match = _SERIES_PATTERN.match(text.lower().strip("( "))
    return _series(match) if match else ""


def _series(match: re.Match[str]) -> str:
    number = match["nth"] or match["series"]
    return "" if number == "1" else number or "new"


def _combined(text: str, most: int) -> Numbers | None:
    """None where the slash may set a number or a month apart from its year: no.3/1990, 1/90, 1/05."""
    value = numbers(text)
    if value and "/" in text and (value[1] - value[0] > most or ("/0" in text and value[0] < 100)):
        return None
    return value


def _token(match: re.Match[str]) -> TextToken:
    text = match[0]
    if match["mark"]:
        return TextToken(TokenKind.MARK, text)
    if match["captioned"]:
        level, value = LEVELS[match["caption"]], _combined(match["captioned"], MOST_ISSUES_A_VOLUME)
        return TextToken(TokenKind.NUMBER, text, level, value, is_lettered=bool(match["letter"]))
    if match["chronology"] is not None:
        return TextToken(TokenKind.CHRONOLOGY, match["chronology"].strip())
    if match["only_year"]:
        return TextToken(TokenKind.DATE, text, value=numbers(text))
    if match["number"]:
        unit = LEVELS.get(match["unit"], Level.VOLUME) if match["ordinal"] else None
        return TextToken(TokenKind.NUMBER, text, unit, _combined(match["number"], _MOST_BARE_COMBINED))
    if match["month"]:
        month = numbers("/".join(re.findall(_MONTH, match["month"])))
        first_day = match["day"] or match.groupdict().get("early_day")
        day = numbers("/".join(filter(None, (first_day, match["last_day"]))))
        return TextToken(TokenKind.DATE, text, None, numbers(match["year"] or ""), month, day)
    return TextToken(TokenKind.WORD, text) if match["word"] else TextToken(TokenKind.SERIES, _series(match))
