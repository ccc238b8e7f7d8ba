"""The spellings under which a word is searched. docs/searching.md lists them with examples.

A word here is whatever stands between spaces. It has one or more folded *forms*, the usual one first:
`Ice-cream` has `ice cream` and `icecream`. Records are indexed under every form, a query asks for any of its
own, and so two spellings meet if they have a form in common.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import product, repeat
from math import prod
from operator import itemgetter

from onshelf.marc import spelling_scripts as scripts
from onshelf.marc.description import clean, fold
from onshelf.marc.normal import normalize

# The articles that people type before a title which lacks them, folded.
ARTICLES = frozenset("a an the le la les un une der die das ein eine el los las il lo gli het".split())  # noqa: SIM905
# What `&` stands for in a record of each language, besides "and".
_CONJUNCTIONS = {"fre": "et", "lat": "et", "ger": "und", "spa": "y", "ita": "e", "por": "e", "dut": "en"}

# What phones and word processors put in place of ASCII, and the Hebrew geresh, gershayim and maqaf.
_PLAIN_PUNCTUATION = str.maketrans(
    dict.fromkeys("’‘‛ʼ`´′＇׳", "'")
    | dict.fromkeys("“”„‟″״", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\u05be", "-")
    | {"\u2014": " ", "\u00a0": " ", "♯": "#", "＆": "&", "\u00ad": ""}
)
_EDGE_PUNCTUATION = ".,:;/=!?\"'()[]<>-«»¿¡。、"
_LETTER = r"[^\W\d_]"
_LATIN = "a-z0-9\u00df-\u024f"
_HEBREW_ABBREVIATION = re.compile('(?<=[\u05d0-\u05ea])"(?=[\u05d0-\u05ea])')
_SPACED_INITIALS = re.compile(rf"\.(?<=\b{_LETTER}\.) (?={_LETTER}\.)")
# A single letter with a sign is a name of its own: C, C++ and C# differ.
_SYMBOL = re.compile(rf"((?<![{_LATIN}'])[a-z](?:\+\+|[+#♭](?![{_LATIN}])))")
_INNER_APOSTROPHE = re.compile(rf"(?<={_LETTER})'(?!t\b)(?={_LETTER})")
_CLITIC = re.compile(rf"(?<=\w)'s\b|\b(?:[cdjlmnst]|qu|un|[a-z]{{1,3}}ll)'(?={_LETTER})")
# What may be left out between the parts of a word: a hyphen or the like, initials' stops, a thousands' comma.
_JOINER = re.compile(
    rf"(?<={_LETTER})[-&*·](?=\w)|(?<=\d)-(?={_LETTER})|(?<=\b{_LETTER})[./](?={_LETTER}(?![\w+#]))"
    rf"|(?<=\b{_LETTER}{{2}})\.(?={_LETTER}\b)|(?<=\b{_LETTER})\.(?={_LETTER}{{2}}\b)"  # Ph.D. and B.Sc.
    r"|(?<=\d),(?=\d{3}\b)"
)
# In ASCII text, whatever the patterns above may match. It begins with one set of signs, to be quick.
_MAY_HAVE_FORMS = re.compile(
    r"[-'`+#&*<./,](?:(?<=['`+#&*<])|(?<=[a-z]-)\w|(?<=\d-)[a-z]|(?<=\b[a-z][./]) ?[a-z]\b|(?<=\d,)\d{3}"
    r"|(?<=\b[a-z]{2}\.)[a-z]\b|(?<=\b[a-z]\.)[a-z]{2}\b)",
    re.IGNORECASE,
)
_DIGRAPHS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_BETWEEN_NUMBERS = re.compile(r" (?<=\d )(?=\d)")
_AMPERSAND = "", "and"
_USUAL = itemgetter(0)
_LONGEST_CACHED = 60


def is_plain(text: str) -> bool:
    """Tell quickly that each word has one form, which `fold` gives. That is so of most text."""
    return text.isascii() and not _MAY_HAVE_FORMS.search(text)


def word_forms(text: str) -> list[tuple[str, ...]]:
    """Return each word's forms. The usual form of mere punctuation is empty, and `J. R. R.` is one word."""
    return list(map(_forms_of, _with_initials_joined(text).split()))


def part_forms(text: str) -> list[tuple[str, ...]]:
    """Like `word_forms`, but quicker, because a run of plain words counts as one word."""
    text = " ".join(_with_initials_joined(text).split())
    if not text.isascii():
        return list(map(_forms_of, text.split()))
    parts: list[tuple[str, ...]] = []
    done = 0
    while found := _MAY_HAVE_FORMS.search(text, done):
        start, end = text.rfind(" ", 0, found.start()) + 1, text.find(" ", found.start())
        end = len(text) if end < 0 else end
        parts += (fold(text[done:start]),), _forms_of(text[start:end])
        done = end
    return [*parts, (fold(text[done:]),)]


def _with_initials_joined(text: str) -> str:
    text = clean(text)
    return _SPACED_INITIALS.sub(".", text) if ". " in text else text


def _forms_of(word: str) -> tuple[str, ...]:
    return _cached_forms(word) if len(word) <= _LONGEST_CACHED else _forms(word)


def usual_variant(words: list[tuple[str, ...]]) -> str:
    """Join the usual forms of the words."""
    return " ".join(filter(None, map(_USUAL, words)))


def variants(text: str, most: int = 8, language: str = "") -> list[str]:
    """Return the whole text in each combination of its words' forms, the usual one first.

    If there are more than `most` combinations, it returns only enough for every form to occur once.
    """
    if is_plain(text):
        return [folded] if (folded := fold(text)) else []
    words = part_forms(text)
    if "&" in text and language in _CONJUNCTIONS:
        words = [(*each, _CONJUNCTIONS[language]) if each == _AMPERSAND else each for each in words]
    if prod(map(len, words)) <= most:
        chosen: Iterable[Iterable[str]] = product(*words)
    else:
        count = max(map(len, words))
        chosen = zip(*[(each + each[-1:] * count)[:count] for each in words], strict=True)
    return [variant for each in chosen if (variant := " ".join(filter(None, each)))]


def heading_key(text: str) -> str:
    """Return the usual form of the whole text, by which headings are told apart and put in order."""
    return fold(text) if is_plain(text) else usual_variant(part_forms(text))


def title_key(variant: str) -> str:
    """Close a variant up, so that a whole title is found however its words are divided or joined."""
    return _BETWEEN_NUMBERS.sub("-", variant.replace(" and ", " ")).replace(" ", "")


def as_written(text: str) -> list[str]:
    """Return the words with their diacritics, scripts and inner punctuation, for ranking exact spellings."""
    text = clean(text).lower()
    if not text.isascii():
        text = normalize("NFC", text.translate(_PLAIN_PUNCTUATION))
    return list(filter(None, map(str.strip, text.split(), repeat(_EDGE_PUNCTUATION))))


def remote_spellings(text: str, most: int = 4) -> list[str]:
    """Return the texts to ask a catalog for that does no folding of its own, the typed one first."""
    typed = normalize("NFC", clean(text))
    plain = typed.translate(_PLAIN_PUNCTUATION)
    first, _, rest = plain.partition(" ")
    found = [
        plain,
        typed,
        *scripts.other_writings(plain),
        plain.replace(" & ", " and "),
        plain.replace(" and ", " & "),
        _HEBREW_ABBREVIATION.sub("", _JOINER.sub(_unless_mask, _SPACED_INITIALS.sub(".", plain))),
        plain.lower().translate(_DIGRAPHS) if not plain.isascii() else plain,
        plain.replace("'", "’"),
        _INNER_APOSTROPHE.sub("", plain),
        _CLITIC.sub("", plain.lower()) if "'" in plain else plain,
        rest if first.lower() in ARTICLES and " " in rest else plain,
    ]
    distinct: dict[str, str] = {}
    for each in found:
        distinct.setdefault(each.lower(), each)
    return list(distinct.values())[:most]


def _unless_mask(joiner: re.Match[str]) -> str:
    return "*" if joiner[0] == "*" else ""


def _forms(word: str) -> tuple[str, ...]:
    if is_plain(word):
        return (fold(word),)
    word = _HEBREW_ABBREVIATION.sub("", normalize("NFKC", word.translate(_PLAIN_PUNCTUATION)).lower())
    if word in ("&", "+"):
        return _AMPERSAND
    found = [word]
    for respell in (_with_apostrophes, _with_joiners, _with_other_letters):
        found = list(dict.fromkeys(new for each in found for new in respell(each)))
    return tuple(dict.fromkeys(map(_folded, found)))


_cached_forms = lru_cache(maxsize=1 << 15)(_forms)


def _with_apostrophes(word: str) -> tuple[str, ...]:
    """`l'orage` is also `l orage` and `orage`."""
    return (word, _INNER_APOSTROPHE.sub(" ", word), _CLITIC.sub("", word)) if "'" in word else (word,)


def _with_joiners(word: str) -> tuple[str, ...]:
    """`on-line` is also `online`, and `R&D` is also `R and D`. Persian's half space may be a space."""
    return word, _JOINER.sub("", word), word.replace("&", " and ").replace("\u200c", " ")


def _with_other_letters(word: str) -> tuple[str, ...]:
    return (word,) if word.isascii() else (word, word.translate(_DIGRAPHS), *scripts.other_forms(word))


def _folded(word: str) -> str:
    parts = _SYMBOL.split(word)
    parts[::2] = map(fold, parts[::2])
    return scripts.unified(" ".join(filter(None, parts)))
