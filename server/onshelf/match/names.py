"""Compares two records' authors, contributors, publishers and places."""

from __future__ import annotations

import re
from functools import lru_cache

from rapidfuzz.distance import OSA
from rapidfuzz.fuzz import ratio

from onshelf.match.findings import Finding
from onshelf.match.numbers import share_a_number
from onshelf.match.profile import Profile
from onshelf.match.titles import is_distinctive
from onshelf.match.transcription import volume_numbers, word_set
from onshelf.match.words import disagree, gaps, is_same_word, words

_SIMILAR_SURNAMES = 60  # out of 100
_SIMILAR_FORENAMES = 50
# Words that many publishers share, and the ways of saying that none is known.
_TRADE_WORDS = word_set(
    "co company inc ltd limited corp corporation press pr pub publ publisher publishers publishing published "
    "publications print printed printer printers printing book books house son sons bros brothers "
    "verlag verl editions ed editorial gmbh ag university univ distributed distributor sale sold "
    "not identified unknown publication place sn sl np etc new "
    "nicht ermittelbar erscheinungsort lieu editeur non identifie"
)
# One cataloger names the government's printer, and another the agency that it printed for.
_PRINTER = re.compile(
    r"\b(?:printers?|print off|printing (?:co|office)|privately printed|press of"
    r"|g ?p ?o|h ?m ?s ?o|stationery off)\b"
)
_ROLE_WORDS = word_set(
    "edited editor editors introduction introd notes illustrated illustrations illus translated "
    "prepared compiled preface foreword author authors others written"
)


def author(a: Profile, b: Profile) -> Finding | None:
    if a.author == b.author:
        return Finding.SAME_AUTHOR if a.author or a.responsibility == b.responsibility != "" else None
    credited = _credits(a, b) or _credits(b, a)
    if not a.author or not b.author or a.is_personal != b.is_personal:
        return Finding.SAME_AUTHOR if credited else None
    if a.is_personal:
        if _is_same_person(a.author, b.author):
            return Finding.SAME_AUTHOR
        namesakes = a.author.partition(" ")[0] == b.author.partition(" ")[0]
        # Catalogers may choose different joint authors as the main entry for one title page.
        if credited and (not namesakes or a.responsibility == b.responsibility):
            return None
        return Finding.OTHER_AUTHOR if _are_spellings(a.author, b.author) else _other_author(a, b)
    if not disagree(*sorted((a.author, b.author))):
        return Finding.SAME_AUTHOR
    # Bodies are renamed, but "Annual report" is known only by its body.
    is_renamed = is_distinctive(a) and is_distinctive(b) and not a.is_serial
    if is_renamed and not credited and not set(a.isbn).isdisjoint(b.isbn):
        # A book keeps its ISBN, and a body that is renamed usually keeps some word of its name.
        is_renamed = not {word for word in words(a.author) if len(word) > 3}.isdisjoint(words(b.author))
    return Finding.OTHER_BODY if is_renamed else _other_author(a, b)


def _other_author(a: Profile, b: Profile) -> Finding:
    return Finding.OTHER_AUTHOR if set(a.isbn).isdisjoint(b.isbn) else Finding.OTHER_AUTHOR_OF_ONE_ISBN


def _is_same_person(one: str, other: str) -> bool:
    these, those = one.split(), other.split()
    if is_same_word(these[0], those[0]):
        if len(these) == 1 or len(those) == 1:
            return True
        return _is_among(these[1], those[1:]) or _is_among(those[1], these[1:])
    # The surname is spaced or misspelt, or the name is the other way round.
    if "".join(these[:2]) == those[0] or these[0] == "".join(those[:2]):
        return True
    if min(len(these), len(those)) == 1:
        return False
    is_typo = OSA.distance(one, other) == 1 and min(len(these[0]), len(those[0])) > 3 and one[0] == other[0]
    return (
        (is_typo and (these[0] + those[0]).isalpha()) or set(these) <= set(those) or set(those) <= set(these)
    )


def _are_spellings(one: str, other: str) -> bool:
    """Detect names such as "Tolstoy, Leo" and "Tolstoj, Lev", which may be one person's."""
    these, those = one.split(), other.split()
    same_initial = [word[0] for word in these[1:2]] == [word[0] for word in those[1:2]]
    if these[0] == those[0] and same_initial and ratio(these[1], those[1]) < _SIMILAR_FORENAMES:
        return False  # Helen and Harold
    is_alone = min(len(these), len(those)) == 1
    return (same_initial or is_alone) and ratio(these[0], those[0]) >= _SIMILAR_SURNAMES


def _is_among(forename: str, forenames: list[str]) -> bool:
    return any(_abbreviates(forename[:5], other[:5]) for other in forenames)


def _abbreviates(one: str, other: str) -> bool:
    shortened = one.startswith(other) or other.startswith(one)
    return (shortened and (one + other).isalpha()) or is_same_word(one, other)


def _credits(record: Profile, other: Profile) -> bool:
    """Whether a record names the other's author, although not as its main entry."""
    if not other.author:
        return False
    stated = words(f"{record.responsibility} {record.subtitle} {record.title}")
    if other.is_personal:
        surname = other.author.partition(" ")[0]
        return surname in stated or surname + "s" in stated  # "Constable's sketches"
    return set(words(other.author)[-2:]) <= {*stated, *words(record.publisher)}


def responsibility(a: Profile, b: Profile) -> Finding | None:
    """A different editor, translator or illustrator means a different edition."""
    if a.responsibility == b.responsibility or not a.responsibility or not b.responsibility:
        return None
    these = volume_numbers(a.responsibility)
    if these and (those := volume_numbers(b.responsibility)) and set(these).isdisjoint(those):
        return Finding.OTHER_NAMED_VOLUME
    if " et al" in a.responsibility or " et al" in b.responsibility:
        return None
    these_words, those_words = set(words(a.responsibility)), set(words(b.responsibility))
    if min(len(these_words - those_words), len(those_words - these_words)) < 2:
        return None
    known = _ROLE_WORDS.union(*(words(f"{p.title} {p.subtitle} {p.author} {p.publisher}") for p in (a, b)))
    one, other = sorted((a.responsibility, b.responsibility))
    # Without main entries, the statements are all that names the authors.
    are_strangers = these_words & those_words <= known and these_words - known and those_words - known
    if are_strangers and not (a.author or b.author) and not set(a.isbn).isdisjoint(b.isbn):
        return Finding.OTHER_AUTHOR_OF_ONE_ISBN
    for left, right in gaps(one, other, known, known):
        if _names_another(left, right) and _names_another(right, left):
            are_translations = a.is_translation and b.is_translation and share_a_number(a, b)
            return Finding.OTHER_TRANSLATOR if are_translations else Finding.OTHER_CONTRIBUTORS
    return None


def _names_another(these: list[str], those: list[str]) -> bool:
    """Two long words make a name, unless the other record has them abbreviated or in full."""
    long_words = [word for word in those if len(word) > 3]
    return sum(len(w) > 3 and not any(_abbreviates(w, other) for other in long_words) for w in these) >= 2


def publisher(a: Profile, b: Profile) -> Finding | None:
    shared = share_a_name(a.publisher, b.publisher)
    if shared is None:
        return None
    if shared:
        # With no author to go by, "Dept. of Health" and "Dept. of Labor" each have their "Annual report".
        is_only_evidence = not (a.author and b.author) and not is_distinctive(a) and not is_distinctive(b)
        these, those = name_words(a.publisher), name_words(b.publisher)
        return (
            Finding.SIMILAR_PUBLISHER
            if is_only_evidence and these - those and those - these
            else Finding.SAME_PUBLISHER
        )
    if share_a_name(a.place, b.place) is False:
        return Finding.OTHER_PUBLISHER
    for one, other in ((a, b), (b, a)):
        # "The Committee" may stand for the body that the other record names in full.
        bodies = f"{'' if other.is_personal else other.author} {other.series} {other.place}"
        if _PRINTER.search(one.publisher) or name_words(one.publisher) <= name_words(bodies):
            return None
        if one.publisher.startswith("the ") and one.publisher.count(" ") == 1:
            return None
    return Finding.OTHER_PUBLISHER


@lru_cache(maxsize=4096)
def name_words(text: str) -> frozenset[str]:
    """The words that tell one publisher, place or series from another."""
    return frozenset(word for word in words(text) if len(word) > 1 and word not in _TRADE_WORDS)


def share_a_name(one: str, other: str) -> bool | None:
    these, those = name_words(one), name_words(other)
    if not these or not those:
        return None
    if not these.isdisjoint(those) or _has_initials(one, those) or _has_initials(other, these):
        return True
    return any(_abbreviates(this, that) for this in these for that in those if min(len(this), len(that)) > 2)


def _has_initials(name: str, acronyms: frozenset[str]) -> bool:
    initials = "".join(word[0] for word in words(name))
    return any(len(acronym) > 2 and acronym in initials for acronym in acronyms)
