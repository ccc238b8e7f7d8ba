"""Compares titles word by word, because one word may be all that tells two reports apart."""

from __future__ import annotations

from functools import lru_cache

from rapidfuzz.distance import OSA, Indel

from onshelf.match.findings import Finding
from onshelf.match.profile import Profile
from onshelf.match.transcription import MINOR_WORDS, numeral

_DISTINCTIVE = 4  # words
# Words that make another publication of a title when they are added to it.
_COMPANIONS = frozenset(
    "abridged abstract abstracts addenda addendum amendment amendments annex answers appendices appendix "
    "appendixes atlas companion draft errata erratum final guide highlights index indexes interim manual "
    "preliminary revised sequel solutions summary supplement supplemental supplementary teacher teachers "
    "update workbook".split()
)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words that matter, with numbers in figures."""
    every = text.split()
    return tuple([numeral(word) for word in every if word not in MINOR_WORDS] or every)


def is_distinctive(profile: Profile) -> bool:
    return len(words(f"{profile.title} {profile.subtitle} {profile.part}")) >= _DISTINCTIVE


def compare_titles(a: Profile, b: Profile) -> Finding | None:
    if not a.title or not b.title:
        return None
    # One cataloger's part is another's subtitle.
    with_parts = bool(a.part) != bool(b.part)
    one, other = (words(f"{p.title} {p.subtitle} {p.part if with_parts else ''}") for p in (a, b))
    if "".join(one) == "".join(other) and _numbers(one) == _numbers(other):
        return Finding.SAME_LONG_TITLE if len(one) >= _DISTINCTIVE else Finding.SAME_TITLE

    only_a, only_b = unmatched(one, other)
    # What one gives as a subtitle, the other may give with the statement of responsibility.
    only_a = [word for word in only_a if word not in words(f"{b.responsibility} {b.author} {b.series}")]
    only_b = [word for word in only_b if word not in words(f"{a.responsibility} {a.author} {a.series}")]
    proper_a, proper_b = words(a.title), words(b.title)
    lost_a = sum(word in only_a for word in proper_a)
    lost_b = sum(word in only_b for word in proper_b)
    if not set(one) & set(other) and (only_a or only_b):
        return Finding.OTHER_TITLE
    if only_a and only_b:
        if _numbers(only_a) and _numbers(only_b):
            return Finding.OTHER_TITLE_NUMBER
        if 2 * lost_a >= len(proper_a) and 2 * lost_b >= len(proper_b):
            return Finding.OTHER_TITLE
        return Finding.ALTERED_TITLE if lost_a or lost_b else Finding.OTHER_SUBTITLE

    added, shorter = (only_a, b) if only_a else (only_b, a)
    if not added:
        return Finding.SHORTENED_TITLE
    if len(added) <= 3 and not _COMPANIONS.isdisjoint(added):
        return Finding.COMPANION_TITLE
    if not (lost_a or lost_b):
        return Finding.SIMILAR_TITLE if shorter.subtitle else Finding.SHORTENED_TITLE
    return Finding.SIMILAR_TITLE if len(words(shorter.title)) > 1 else Finding.ALTERED_TITLE


def compare_parts(a: Profile, b: Profile) -> Finding | None:
    if a.part == b.part:
        return Finding.SAME_PART if a.part else None
    if a.part and b.part:
        only_a, only_b = unmatched(tuple(a.part.split()), tuple(b.part.split()))
        # "2" and "2 plates" are one part, but "tables" and "tables ohio" are not.
        numbered_alike = a.part.split()[0] == b.part.split()[0] and a.part[0].isdecimal()
        extra = only_a + only_b
        if not extra or (numbered_alike and not (only_a and only_b) and not _numbers(extra)):
            return None
        return Finding.OTHER_PART
    part, whole = (a.part, b) if a.part else (b.part, a)
    stated = words(f"{whole.title} {whole.subtitle} {whole.responsibility}")
    return Finding.UNSTATED_PART if unmatched(words(part), stated)[0] else None


def unmatched(one: tuple[str, ...], other: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """The words of each that the other lacks, allowing for slips, abbreviations and spacing."""
    only_one: list[str] = []
    only_other: list[str] = []
    for block in Indel.opcodes(one, other):
        if block.tag != "equal":
            only_one += one[block.src_start : block.src_end]
            only_other += other[block.dest_start : block.dest_end]
    return _without(only_one, only_other), _without(only_other, only_one)


def _without(these: list[str], those: list[str]) -> list[str]:
    if not those:
        return these
    joined = set(map(str.__add__, those, those[1:]))
    split = {
        half
        for pair in zip(these, these[1:], strict=False)
        if "".join(pair) in those and pair[0].isalpha()
        for half in pair
    }
    return [
        word
        for word in these
        if word not in split
        and not (word in joined and word.isalpha())
        and not any(is_same_word(word, that) for that in those)
    ]


def is_same_word(one: str, other: str) -> bool:
    if one == other:
        return True
    if not (one.isalpha() and other.isalpha()):
        return False
    shorter, longer = sorted((one, other), key=len)
    if longer == shorter + "s":
        return True
    # A slip seldom falls on the first letter, where "Ireland" and "Iceland" are not safe either.
    return len(shorter) >= 5 and one[:2] == other[:2] and OSA.distance(one, other, score_cutoff=1) <= 1


def _numbers(some: tuple[str, ...] | list[str]) -> list[str]:
    return [word for word in some if not word.isalpha()]
