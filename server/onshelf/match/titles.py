"""Compares titles word by word, because one word may be all that tells two reports apart."""

from __future__ import annotations

from onshelf.match.findings import Finding
from onshelf.match.profile import Profile
from onshelf.match.words import Gap, gaps, numbers, words

_DISTINCTIVE = 4  # words
# Words that make another publication of a title when little else is added with them.
_COMPANIONS = frozenset(
    "abridged abstract abstracts addenda addendum amendment amendments annex answers appendices appendix "
    "appendixes atlas companion draft errata erratum final highlights index indexes instructions instructors "
    "interim part preliminary pt sequel solutions summary supplement supplemental supplementary "
    "teacher teachers update vol volume workbook".split()
)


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
    if not gaps(one, other):
        return _same(a, b)
    found = gaps(one, other, _said_elsewhere(a), _said_elsewhere(b))
    shared = set(words(one)) & set(words(other))
    if not shared and found:
        return Finding.OTHER_TITLE
    return _contradiction(a, b, found) or _omission(a, b, found)


def serial_title(a: Profile, b: Profile) -> Finding | None:
    """Under one ISSN or OCLC number, only the title proper lasts, and it may change a little."""
    one, other = words(a.title), words(b.title)
    if not one or not other:
        return None
    if one == other:
        return Finding.SAME_TITLE
    finding = title(a, b)
    return finding if finding is Finding.OTHER_TITLE else Finding.SIMILAR_TITLE


def _same(a: Profile, b: Profile) -> Finding:
    return Finding.SAME_LONG_TITLE if is_distinctive(a) and is_distinctive(b) else Finding.SAME_TITLE


def _said_elsewhere(p: Profile) -> frozenset[str]:
    """What one record gives in its title, another may give as the author, edition or series."""
    return frozenset(words(f"{p.responsibility} {p.author} {p.qualifier} {p.edition} {p.series}"))


def _contradiction(a: Profile, b: Profile, found: list[Gap]) -> Finding | None:
    """The two say different things. Leaving out different stretches of a long subtitle is not that."""
    only_a, only_b = ([word for gap in found for word in gap[side]] for side in (0, 1))
    if not only_a or not only_b:
        return None
    proper_a, proper_b = words(a.title), words(b.title)
    lost_a, lost_b = sum(word in only_a for word in proper_a), sum(word in only_b for word in proper_b)
    if 2 * lost_a >= len(proper_a) and 2 * lost_b >= len(proper_b):
        return Finding.OTHER_TITLE
    if numbers(only_a) and numbers(only_b):
        return Finding.OTHER_TITLE_NUMBER
    if lost_a and lost_b:
        return Finding.ALTERED_TITLE
    return Finding.OTHER_SUBTITLE if any(left and right for left, right in found) else None


def _omission(a: Profile, b: Profile, found: list[Gap]) -> Finding:
    only_a, only_b = ([word for gap in found for word in gap[side]] for side in (0, 1))
    if any(len(added) <= 3 and not _COMPANIONS.isdisjoint(added) for added in (only_a, only_b)):
        return Finding.COMPANION_TITLE
    proper_differs = set(only_a) & set(words(a.title)) or set(only_b) & set(words(b.title))
    if proper_differs or (only_a and only_b):
        return Finding.SIMILAR_TITLE
    return (
        Finding.SHORTENED_LONG_TITLE if is_distinctive(a) and is_distinctive(b) else Finding.SHORTENED_TITLE
    )


def part(a: Profile, b: Profile) -> Finding | None:
    if a.part == b.part:
        return Finding.SAME_PART if a.part else None
    if not a.part or not b.part:
        named, whole = (a.part, b) if a.part else (b.part, a)
        stated = f"{whole.title} {whole.subtitle} {whole.responsibility}"
        return Finding.UNSTATED_PART if not set(words(named)) <= {*words(stated), *stated.split()} else None
    shorter, longer = sorted((a.part, b.part), key=lambda text: (len(text), text))
    # "2" and "2 plates" are one part, but "tables" and "tables ohio" are not.
    if shorter.isdecimal() and longer.startswith(shorter + " ") and not numbers(longer.split()[1:]):
        return None
    same_labels = [word for word in shorter.split() if len(word) == 1] == [
        word for word in longer.split() if len(word) == 1
    ]
    return None if same_labels and not gaps(shorter, longer) else Finding.OTHER_PART
