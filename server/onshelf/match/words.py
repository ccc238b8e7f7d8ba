"""Lines up two folded texts word by word, allowing for typing errors and for spacing."""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from functools import lru_cache
from itertools import filterfalse

from rapidfuzz.distance import OSA, Indel

from onshelf.match.transcription import MINOR_WORDS, numeral

Words = Sequence[str]
Gap = tuple[list[str], list[str]]  # at one place, what only the first says and what only the second says

_LAST_ALPHABET = "\u052f"  # beyond Latin, Greek and Cyrillic, one character may be a whole word


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Return the significant words, with numbers written as digits."""
    every = text.split()
    return tuple(_significant(every)) or tuple(every)


def _significant(some: Words) -> Iterator[str]:
    return map(numeral, filterfalse(MINOR_WORDS.__contains__, some))


def numbers(some: Words) -> list[str]:
    return [word for word in some if not word.isalpha()]


def is_same_word(one: str, other: str) -> bool:
    if one == other:
        return True
    if one[0] != other[0]:
        return False
    if len(one) != len(other) and min(len(one), len(other)) > 3 and _umlauts(one) == _umlauts(other):
        return True
    # Typing errors seldom fall on the first two letters, and Ireland is not Iceland.
    if one[:2] != other[:2] or not (one + other).isalpha() or one[0] > _LAST_ALPHABET:
        return False
    if other in (one + "s", one + "es") or one in (other + "s", other + "es"):
        return True
    shortest = min(len(one), len(other))
    if shortest >= 8 and one[: shortest - 1] == other[: shortest - 1]:  # historic, historical
        return True
    return shortest >= 5 and OSA.distance(one, other, score_cutoff=1) <= 1


def _umlauts(word: str) -> str:
    return word.replace("ae", "a").replace("oe", "o").replace("ue", "u")


def gaps(
    one: str, other: str, known_to_one: Container[str] = (), known_to_other: Container[str] = ()
) -> list[Gap]:
    """Return where two texts differ, ignoring any word that the other record has in another field."""
    found = []
    for left, right, are_labels in _differences(one, other):
        gap = (
            [word for word in left if are_labels or word not in known_to_other],
            [word for word in right if are_labels or word not in known_to_one],
        )
        if gap != ([], []):
            found.append(gap)
    return found


@lru_cache(maxsize=1024)
def _differences(one: str, other: str) -> list[tuple[Words, Words, bool]]:
    """At each place, the words that each text alone has, and whether they are labels."""
    raw = [gap for gap in _unaligned(one.split(), other.split()) if not _is_respaced(*gap)]
    all_these, all_those = ([numeral(word) for gap in raw for word in gap[side]] for side in (0, 1))
    return [
        (list(map(numeral, left)), list(map(numeral, right)), True)
        if left and right and all(map(_is_label, left + right))
        else (_lacking(left, all_those), _lacking(right, all_these), False)
        for left, right in raw
    ]


def _unaligned(these: list[str], those: list[str]) -> Iterator[Gap]:
    """Yield the runs of words that lie between the runs that the two texts share."""
    here = there = 0
    for block in Indel.editops(list(map(numeral, these)), list(map(numeral, those))).as_matching_blocks():
        if block.a > here or block.b > there:
            yield these[here : block.a], those[there : block.b]
        here, there = block.a + block.size, block.b + block.size


def disagree(one: str, other: str) -> bool:
    """Whether each text says something that the other does not."""
    found = gaps(one, other) if one != other else []
    return any(left for left, _ in found) and any(right for _, right in found)


def _is_label(word: str) -> bool:
    """Detect a letter or number, as in "Appendix A" and "World War I", which is short but significant."""
    return len(word) == 1 or numeral(word).isdecimal()


def _is_respaced(left: Words, right: Words) -> bool:
    """Detect words that differ only in spacing, or where a letter lost in conversion has split a word."""
    if not left or not right:
        return False
    one, other = "".join(left), "".join(right)
    if one.replace("l", "1") == other.replace("l", "1"):  # typewriters had no figure one
        return len(numbers(left)) <= 1 and len(numbers(right)) <= 1
    return len(left) != len(right) and is_same_word(one, other)


def _lacking(some: Words, elsewhere: Words) -> list[str]:
    if not elsewhere:
        return list(_significant(some))
    return [word for word in _significant(some) if not any(is_same_word(word, other) for other in elsewhere)]
