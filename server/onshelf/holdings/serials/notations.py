"""Rewrites other notations into the one that the tokenizer reads, which is close to ANSI/NISO Z39.71.

Each rule changes only how something is spelled. None may delete text that it has not understood.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable

from onshelf.holdings.serials.numbering import ROMAN, Numbers, is_year, roman
from onshelf.holdings.serials.vocabulary import LEVELS, MONTH_CODES, MONTH_NAMES, Level

Rules = list[tuple[re.Pattern[str], str | Callable[[re.Match[str]], str]]]


def any_word(words: Iterable[str]) -> str:
    """Return a pattern that matches any of the words, but not the start of a longer word."""
    return "(?:" + "|".join(map(re.escape, sorted(words, key=len, reverse=True))) + r")(?![^\W\d_])"


def captions_of(*levels: Level) -> str:
    return any_word(word for word, level in LEVELS.items() if level in levels)


CAPTION = captions_of(Level.VOLUME, Level.ISSUE, Level.PART)
MONTH = any_word(MONTH_CODES)
YEAR = r"(?:1[5-9]|20)[0-9]{2}(?: ?/ ?(?:[0-9]{4}|[0-9]{1,2}(?![0-9]))){0,3}(?![0-9])"
SOME_MONTH = "sometime"  # stands for a month that is given but cannot be told from the day

_BEGINS_PART = rf"(?: ?\(? ?(?:{CAPTION}[. ]*[0-9]|[0-9]|{MONTH}))"
_NUMERAL = rf"(?!v[. ]+[0-9ivxlc]){ROMAN}"  # v. is a caption where a number follows
_NUMERALS = (
    rf"(\b{CAPTION}[. ]+|^(?=[ivxlc-]*[ivxl]{{2}})|(?<=\)-))({_NUMERAL}(?: ?[-,/] ?{_NUMERAL}){{0,50}})"
)
_VAGUE_YEAR = re.compile(r"\b(1[5-9]|20)([0-9?u])[?u](?![0-9a-z])")
_ISSUE = r"[0-9]{1,4}(?:/[0-9]{1,4})?"
_ISSUES_IN_PARENTHESES = re.compile(
    rf"(?<![0-9])([0-9]{{1,4}}(?:[-/][0-9]{{1,4}}(?=\(\)))?) ?"
    rf"\( ?((?:{_ISSUE}(?: ?[-,] ?{_ISSUE}){{0,99}})?) ?\)"
)
_ZDB_VOLUME = re.compile(
    rf"(?:\b({CAPTION})[. ]*)?(?<![0-9.])([0-9]{{1,4}}(?:/[0-9]{{1,4}})?)\.({YEAR})(?:\({YEAR}\))?(?!\.[0-9])"
)
_ZDB_ISSUE = re.compile(
    r"(?:(?<=\))|(?<=[0-9]{4})|(?<=[0-9]{4}/[0-9]{2})),(?=[0-9]{1,3}(?![0-9]|[.:] ?[0-9]|\([0-9]{4}))"
)
_YEAR_AND_ISSUE = re.compile(r"(?:^|; ?| - )([0-9]{4}),([0-9]{1,3})(?![0-9])")
# Most labels need none of the rules below, which cost ten times as much to try.
_ALREADY_PLAIN = re.compile(
    r"(?:v|vol|no)\. ?[0-9]{1,7}(?:(?:[-:/]|,? )(?:v\.|no\.|pt\.) ?[0-9]{1,7}|[-:][0-9]{1,7}){0,4}"
    rf"(?: ?\((?:1[5-9]|20)[0-9]{{2}}(?:[-/][0-9]{{4}}|[-:/ ]{MONTH}\.?){{0,4}}\))?"
)


def _rules(rules: dict[str, str | Callable[[re.Match[str]], str]]) -> Rules:
    return [(re.compile(pattern), plain) for pattern, plain in rules.items()]


def _date(year: str, month: int, day: int = 0) -> str:
    name = MONTH_NAMES[month].lower() if 1 <= month <= 12 else SOME_MONTH
    return f"{year}:{name}:{day}" if day and name != SOME_MONTH else f"{year}:{name}"


def _day_or_month_first(found: re.Match[str]) -> str:
    low, high = sorted((int(found[1]), int(found[3])))
    if found[2] == ".":  # only dates with the day first are written with full stops
        return _date(found[4], int(found[3]), int(found[1]))
    return _date(found[4], low, high) if high > 12 or low == high else _date(found[4], 0)


def _arabic(found: re.Match[str]) -> str:
    return found[1] + re.sub("[a-z]+", lambda word: str((roman(word[0]) or (word[0],))[0]), found[2])


def _possible_years(found: re.Match[str]) -> Numbers:
    return int(re.sub("[?u]", "0", found[0])), int(re.sub("[?u]", "9", found[0]))


_CHARACTERS = _rules(
    {
        r"[‐-―−~〜]|--+": "-",
        r"\bn ?[°:]o? ?(?=[0-9])|#": "no.",
        r"\[ *\]|< *>": "?",
        r"\bal-|[ʻʿ](?=[^\W\d_])": "",
        # Chinese, Japanese and Korean put the caption after the number.
        r"([0-9]{4})[年년] ?([0-9]{1,2})[月월]": lambda found: _date(found[1], int(found[2])),
        r"(?<=[0-9]{4})[年년]": " ",
        r"[第제]?([0-9]{1,7}(?:[-/][0-9]{1,7})?)[巻卷권]": r" v.\1 ",
        r"(?:通巻|总|總)?[第제]?([0-9]{1,7}(?:[-/][0-9]{1,7})?)[号號期호]": r" no.\1 ",
        "、": ",",
    }
)
_DATES = _rules(
    {
        r"\b([0-3]?[0-9])([/.])([0-3]?[0-9])\2((?:1[5-9]|20)[0-9]{2})\b": _day_or_month_first,
        r"\b((?:1[5-9]|20)[0-9]{2})([-:])(0?[1-9]|1[0-2])\2([0-3]?[0-9])\b": lambda found: _date(
            found[1], int(found[3]), int(found[4])
        ),
        r"(?<=\()((?:1[5-9]|20)[0-9]{2})\.(1[0-2]|0?[1-9])(?=\))": lambda found: _date(
            found[1], int(found[2])
        ),
        # Sudoc writes (3-fev-1980) and (sep-1998).
        rf"\((?:([0-3]?[0-9])-)?({MONTH})-(?=[0-9]{{4}}\))": r"(\1 \2 ",
        rf"(?<=[0-9]) ?\[({YEAR})\]": r"(\1)",
        r"\((?:yr|year)\.?\)|\b(?:yr|years?|fy)[.: ]*(?=[0-9]{4})|\bpublished (?:in )?(?=[0-9]{4})": " ",
        _VAGUE_YEAR.pattern: lambda found: "/".join(map(str, _possible_years(found))),
    }
)
_DATE = rf"{YEAR}(?::[a-z.]+(?::[0-9]+)?)?"
_RUNS = _rules(
    {
        _NUMERALS: _arabic,
        r"\bverfügbar (?:von|ab|seit)\b|\bdisponible (?:à partir de|depuis)\b": "available from",
        r"\bjusqu'(?:à|en)\b": "until",
        r"\bband:": "volume:",
        r"\b(?:heft|numéro):": "issue:",
        # Link resolvers write "Available from 1997 volume: 1 issue: 2 until 2005. Available from ...".
        rf"({_DATE}) volume: ?([0-9/]+) issue: ?([0-9/]+)": r"v.\2:no.\3(\1)",
        rf"({_DATE}) volume: ?([0-9/]+)": r"v.\2(\1)",
        rf"({_DATE}) issue: ?([0-9/]+)": r"no.\2(\1)",
        r"(?<=[0-9).]) (?=available (?:from|in)\b)": "; ",
        r"\b(volume|number|issue|from|until): ?": r"\1 ",
        r"(?:- ?|\b(?:to|until) )(?:to )?(?:the )?(?:date|present|current|heute)\b": "-",
        r"(?<=[0-9])-[0-9]+ ?\+$|\band later\b": "-",
        r"(?:\b(?:and|et|und|u)\b\.? ?)?\b(?:following|folgende|seqq?|sqq|suiv(?:ants)?)\b": "-",
        r"\b(?:1st|2nd|first|second) half\b": "pt.1",
        r"\b[1-4](?:st|nd|rd|th|d) (?:qtr|quarter)\b|\bqtr\.? ?[1-4]\b": "pt.1",
        r"(?:\band )?\bonwards?\b|(?<![a-z])ff\b|- ?\.{3,4}|(?<=[0-9)]) ?\+(?= ?(?:;|$))": "-",
        rf"\b(?:to|through|thru|until|bis|à)\b(?={_BEGINS_PART})": "-",
        rf"\b(?:from|since|ab|seit|depuis|desde)\b({_BEGINS_PART}[^-;]*?)\.? ?(?=;|$)": r"\1-",
        rf"\b(?:from|von|de)\b(?={_BEGINS_PART}[^;]*-)": " ",
        r"//": " ",
        r"^([0-9]{4}-(?:0[1-9]|1[0-2]))\.?$": r"[\1]",  # alone, 1998-03 may be six years or one month
        r"^((?:v\. ?)?[0-9]{1,2}) of [0-9]{1,2}$": r"\1",
        r"(?<![a-z])(?:c|cop|copy|ex)\.? ?[0-9]{1,2}\b:?|\b(?:second|2nd) copy\b": " ",
        # A count of pieces says nothing about which parts they are.
        rf"\((?:on |in )?[0-9]+ (?:{captions_of(Level.CARRIER)}|v|vols)\.?\)": " ",
        rf"\b(?:on|in) [0-9]+ (?:{captions_of(Level.CARRIER)}|v|vols)\b\.?": " ",
    }
)


def normalize_notation(text: str) -> str:
    """Return the text in lower case, with one spelling for dashes, dates, open runs and so on."""
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if _ALREADY_PLAIN.fullmatch(text):
        return text
    text = _apply(_DATES, _apply(_CHARACTERS, text))
    return _apply(_RUNS, _from_nacsis(_from_zdb(text))).strip()


def _apply(rules: Rules, text: str) -> str:
    for pattern, replacement in rules:
        text = pattern.sub(replacement, text)
    return text


def is_zdb(text: str) -> bool:
    """Whether it is in the notation of the German union catalog of serials: `3.1952,2 - 10.1959`."""
    return bool(_ZDB_VOLUME.match(text.lower()))


def _from_zdb(text: str) -> str:
    """Rewrite `3.1952(1953),2`, which is volume 3 for 1952, published in 1953, issue 2."""
    caption = "v"

    def volume(found: re.Match[str]) -> str:
        nonlocal caption
        if found[1] and LEVELS[found[1]] is not Level.VOLUME and found.string[: found.start()].endswith(","):
            return f"{found[1]}.{found[2]}({found[3]})"
        caption = found[1] or caption  # ZDB gives a caption once, for all that follows
        return f"{caption}.{found[2]}({found[3]})"

    text, count = _ZDB_VOLUME.subn(volume, text)
    # Without a volume, 1950,52 may be two years, but 1984,30 and 2006,5 cannot be.
    has_issue = any(
        len(issue) != 2 or not year[2:] < issue or (year[:2] == "20" and issue > "30") or " - " in text
        for year, issue in _YEAR_AND_ISSUE.findall(text)
        if is_year(int(year))
    )
    return _ZDB_ISSUE.sub(":no.", text) if count or has_issue else text


def _from_nacsis(text: str) -> str:
    """Rewrite `6(1,3),7(),8-12`, in which parentheses hold issues, and empty ones mean incomplete."""

    def volume(found: re.Match[str]) -> str:
        issues = [int(number) for number in re.findall("[0-9]+", found[2])]
        if issues and is_year(issues[0]):
            return found[0]
        # 5(98) may be a volume and its year.
        if not issues or found[2].startswith("0") or (len(issues) == 1 and 53 < issues[0] < 100):
            return f"[{found[1]}]"
        return f"{found[1]}:no.{found[2].replace(',', ',no.')}"

    rewritten = _ISSUES_IN_PARENTHESES.sub(volume, text)
    if rewritten == text or re.search(r"[^\W\d_]", text):
        return rewritten
    # Every number outside the parentheses is a volume, or a year that stands for one.
    return re.sub(r"(^|[,;] ?)(\[?)(?=[0-9]{1,3}(?![0-9]))", r"\1\2v.", rewritten)


def publication_years(text: str) -> list[str]:
    """Return the years in which ZDB says that parts came out: the 1994 of `11.1993(1994)`."""
    return re.findall(rf"{YEAR}\(({YEAR})\)", text) if is_zdb(text) or text[:4].isdecimal() else []


def vague_years(text: str) -> set[Numbers]:
    """Return the decades and centuries that stand for one unknown year: 197?, 19uu."""
    return set(map(_possible_years, _VAGUE_YEAR.finditer(text)))
