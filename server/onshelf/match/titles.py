"""Compares titles word by word, because one word may be all that tells two reports apart."""

from __future__ import annotations

from onshelf.match.findings import Finding
from onshelf.match.numbers import share_a_number
from onshelf.match.profile import Profile, are_older
from onshelf.match.transcription import BOOK_LENGTH, numeral, word_set
from onshelf.match.words import Gap, disagree, gaps, numbers, words

_DISTINCTIVE = 4  # words
_CUT_OFF = 24  # characters
_SHORT_SUBTITLE = 5  # words; in so few, one that differs names another volume or state
# Words that make another publication of a title when little else is added with them.
_COMPANIONS = word_set(
    "abridged abstract abstracts addenda addendum amendment amendments annex answers appendices appendix "
    "appendixes atlas companion draft errata erratum final highlights index indexes instructions instructors "
    "interim part preliminary pt sequel solutions summary supplement supplemental supplementary "
    "teacher teachers update vol volume workbook "
    "arabic chinese english french german japanese korean portuguese russian spanish vietnamese"
)


# Words that, put before a title, name something written about it.
_ABOUT = word_set("answer commentary comments guide key notes remarks reply report review")


def is_distinctive(profile: Profile) -> bool:
    return len(words(f"{profile.title} {profile.subtitle} {profile.part}")) >= _DISTINCTIVE


def title(a: Profile, b: Profile) -> Finding | None:
    if not a.title or not b.title:
        return None
    # One cataloger's part is another's subtitle.
    with_parts = bool(a.part) != bool(b.part)
    one, other = (f"{p.title} {p.subtitle} {p.part if with_parts else ''}" for p in (a, b))
    if one.split() == other.split():
        return _same(a, b)
    if one > other:  # two texts can line up in several ways, and the choice must not depend on order
        a, b, one, other = b, a, other, one
    if _is_cut_off(one.rstrip(), other):
        return Finding.SHORTENED_TITLE if share_a_number(a, b) else Finding.SIMILAR_TITLE
    if not gaps(one, other):
        return _same(a, b)
    found = gaps(one, other, _said_elsewhere(a), _said_elsewhere(b))
    shared = set(words(one)) & set(words(other))
    if not shared and found:
        return Finding.OTHER_TITLE
    return _contradiction(a, b, found) or _omission(a, b, found)


def serial_part(a: Profile, b: Profile) -> Finding | None:
    """A vendor's list runs the section into the title, and often keeps only its letter or only its name."""
    if bool(a.part) == bool(b.part):
        return part(a, b)
    return None if _names_section(a, b) or _names_section(b, a) else part(a, b)


def _names_section(listed: Profile, divided: Profile) -> bool:
    added = set(f"{listed.title} {listed.subtitle}".split()) - set(divided.title.split())
    return not set(map(numeral, added)).isdisjoint(divided.part.split())


def serial_title(a: Profile, b: Profile) -> Finding | None:
    """Compare serials that share an ISSN or OCLC number. Only the title proper is stable enough to use."""
    one, other = words(a.title), words(b.title)
    if not one or not other:
        return None
    if one == other:
        return Finding.SAME_TITLE
    if bool(a.part) != bool(b.part) and not disagree(*sorted((a.title, b.title))):
        return Finding.SIMILAR_TITLE  # `serial_part` has compared the rest
    if title(a, b) in (Finding.OTHER_TITLE, Finding.COMPANION_TITLE):
        return Finding.OTHER_TITLE
    # A new title gets a new record, which is often left with the old ISSN.
    proper = sorted((a.title, b.title))
    began_apart = a.years and b.years and a.years[0] != b.years[0]
    is_changed = disagree(*proper) or (began_apart and gaps(*proper))
    return Finding.CHANGED_TITLE if is_changed and not share_a_number(a, b) else Finding.SIMILAR_TITLE


def _is_cut_off(start: str, whole: str) -> bool:
    """Detect a title that was cut in mid-word, as by a vendor's field of fixed length."""
    at = len(start)
    return (
        at >= _CUT_OFF
        and whole.startswith(start)
        and whole[at - 1 : at + 3].isalpha()
        and start[-2:].isascii()
    )


def _same(a: Profile, b: Profile) -> Finding:
    return Finding.SAME_LONG_TITLE if is_distinctive(a) and is_distinctive(b) else Finding.SAME_TITLE


def _said_elsewhere(p: Profile) -> frozenset[str]:
    """What one record gives in its title, another may give as the author, edition or series."""
    return frozenset(words(f"{p.responsibility} {p.author} {p.qualifier} {p.edition} {p.series}"))


def _contradiction(a: Profile, b: Profile, found: list[Gap]) -> Finding | None:
    """Find titles that say different things. Omitting different parts of a long subtitle does not count."""
    only_a, only_b = _sides(found)
    if not only_a or not only_b:
        return None
    proper_a, proper_b = words(a.title), words(b.title)
    lost_a, lost_b = sum(word in only_a for word in proper_a), sum(word in only_b for word in proper_b)
    if 2 * lost_a >= len(proper_a) and 2 * lost_b >= len(proper_b):
        return Finding.OTHER_TITLE
    if all(any(word[0].isdecimal() for word in only) for only in (only_a, only_b)):
        return Finding.OTHER_TITLE_NUMBER
    if lost_a and lost_b:
        return Finding.ALTERED_TITLE
    if not any(left and right for left, right in found):
        return None
    is_short = min(len(words(a.subtitle)), len(words(b.subtitle))) <= _SHORT_SUBTITLE
    return Finding.OTHER_SUBTITLE if is_short else Finding.ALTERED_SUBTITLE


def _omission(a: Profile, b: Profile, found: list[Gap]) -> Finding:
    only_a, only_b = _sides(found)
    if _is_companion(a, only_a) or _is_companion(b, only_b):
        return Finding.COMPANION_TITLE
    is_long = is_distinctive(a) and is_distinctive(b)
    proper_differs = a.title != b.title and (
        set(only_a) & set(words(a.title)) or set(only_b) & set(words(b.title))
    )
    if proper_differs and _is_extended(a, b):
        return Finding.EXTENDED_TITLE
    if proper_differs or (only_a and only_b):
        return Finding.SIMILAR_LONG_TITLE if is_long else Finding.SIMILAR_TITLE
    return Finding.SHORTENED_LONG_TITLE if is_long else Finding.SHORTENED_TITLE


def _is_extended(a: Profile, b: Profile) -> bool:
    """Detect pairs such as "Sharks" and "Whale sharks". Only old cards shorten a title proper so much."""
    return min(len(words(f"{p.title} {p.subtitle}")) for p in (a, b)) <= 2 and not are_older(a, b)


def _is_companion(p: Profile, added: list[str]) -> bool:
    if not added:
        return False
    first, last = words(p.title)[0], words(f"{p.title} {p.subtitle}")[-1]
    is_numbered = added == [last] and last.isdecimal() and len(last) < 3  # "Calculus 2"
    is_about = first == added[0] and first in _ABOUT and len(words(p.title)) > len(added)
    is_named = len(added) <= 3 and not _COMPANIONS.isdisjoint(added)
    return is_numbered or is_about or is_named or added == ["study", "guide"]


def _sides(found: list[Gap]) -> Gap:
    return [word for left, _ in found for word in left], [word for _, right in found for word in right]


def part(a: Profile, b: Profile) -> Finding | None:
    if a.part == b.part:
        return Finding.SAME_PART if a.part else None
    if not a.part or not b.part:
        named, whole = (a.part, b) if a.part else (b.part, a)
        stated = f"{whole.title} {whole.subtitle} {whole.responsibility}"
        if set(words(named)) <= {*words(stated), *stated.split()}:
            return None
        is_one_book = a.pages[:1] == b.pages[:1] >= (BOOK_LENGTH,) or a.volumes == b.volumes > 1
        return Finding.UNSTATED_PART_OF_ONE_LENGTH if is_one_book else Finding.UNSTATED_PART
    shorter, longer = sorted((a.part, b.part), key=lambda text: (len(text), text))
    # "2" and "2 plates" are one part, but "tables" and "tables ohio" are not.
    if shorter.isdecimal() and longer.startswith(shorter + " ") and not numbers(longer.split()[1:]):
        return None
    same_labels = [word for word in shorter.split() if len(word) == 1] == [
        word for word in longer.split() if len(word) == 1
    ]
    return None if same_labels and not gaps(shorter, longer) else Finding.OTHER_PART
