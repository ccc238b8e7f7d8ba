"""Lines up two folded texts word by word, allowing for slips of the pen and for spacing."""

from __future__ import annotations

from collections.abc import Container, Sequence
from functools import lru_cache

from rapidfuzz.distance import OSA, Indel

from onshelf.match.transcription import MINOR_WORDS, numeral

Words = Sequence[str]
Gap = tuple[list[str], list[str]]  # at one place, what only the first says and what only the second says

_LAST_ALPHABET = "\u052f"  # beyond Latin, Greek and Cyrillic, one character may be a whole word


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The words that matter, with numbers in figures."""
    every = text.split()
    return tuple([numeral(word) for word in every if word not in MINOR_WORDS] or every)


def numbers(some: Words) -> list[str]:
    return [word for word in some if not word.isalpha()]


def is_same_word(one: str, other: str) -> bool:
    if one == other:
        return True
    # Slips seldom fall on the first two letters, and Ireland is not Iceland.
    if one[:2] != other[:2] or not (one + other).isalpha() or one[0] > _LAST_ALPHABET:
        return False
    if other in (one + "s", one + "es") or one in (other + "s", other + "es"):
        return True
    shortest = min(len(one), len(other))
    if shortest >= 8 and one[: shortest - 1] == other[: shortest - 1]:  # historic, historical
        return True
    return shortest >= 5 and OSA.distance(one, other, score_cutoff=1) <= 1


def gaps(
    one: str, other: str, known_to_one: Container[str] = (), known_to_other: Container[str] = ()
) -> list[Gap]:
    """Where two texts differ. A word is excused if it is known to the other record from elsewhere."""
    these, those = one.split(), other.split()
    raw: list[Gap] = [([], [])]
    for block in Indel.opcodes(list(map(numeral, these)), list(map(numeral, those))):
        if block.tag == "equal":
            raw.append(([], []))
        else:
            raw[-1][0].extend(these[block.src_start : block.src_end])
            raw[-1][1].extend(those[block.dest_start : block.dest_end])
    raw = [gap for gap in raw if gap != ([], []) and not _is_respaced(*gap)]
    all_these, all_those = ([numeral(word) for gap in raw for word in gap[side]] for side in (0, 1))
    found = []
    for left, right in raw:
        if left and right and all(map(_is_label, left + right)):
            found.append((list(map(numeral, left)), list(map(numeral, right))))
            continue
        gap = _lacking(left, all_those, known_to_other), _lacking(right, all_these, known_to_one)
        if gap != ([], []):
            found.append(gap)
    return found


def disagree(one: str, other: str) -> bool:
    """Whether each text says something that the other does not."""
    found = gaps(one, other) if one != other else []
    return any(left for left, _ in found) and any(right for _, right in found)


def _is_label(word: str) -> bool:
    """As in "Appendix A" and "World War I", where a minor word is anything but."""
    return len(word) == 1 or numeral(word).isdecimal()


def _is_respaced(left: Words, right: Words) -> bool:
    """Also where a letter that was lost between character sets has split a word."""
    one, other = "".join(left), "".join(right)
    if one.replace("l", "1") == other.replace("l", "1"):  # typewriters had no figure one
        return len(numbers(left)) <= 1 and len(numbers(right)) <= 1
    return len(left) != len(right) and is_same_word(one, other)


def _lacking(some: Words, elsewhere: Words, known: Container[str]) -> list[str]:
    lacking = []
    for word in map(numeral, (word for word in some if word not in MINOR_WORDS)):
        if word not in known and not any(is_same_word(word, other) for other in elsewhere):
            lacking.append(word)
    return lacking
