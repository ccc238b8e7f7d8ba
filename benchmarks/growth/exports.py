"""Made-up exports of any size. Words and names are as unevenly common as in a real catalog."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import count, islice, product
from pathlib import Path
from typing import NamedTuple

from stdnum import ean

from onshelf.marc import layout

LARGEST = "m0"
_MEMBERS = (LARGEST, "m1", "m2", "m3", "m4")
_SHARES = (8, 5, 3, 2, 2)  # of the records
_HOLDERS = (1,) * 14 + (2, 2, 2, 3, 3, 4)  # how many times an edition is catalogued

_SYLLABLES = [a + b + c for a in "bcdfghklmnprstvw" for b in "aeiou" for c in ("", "n", "r", "s")]
_WORDS = ["".join(parts) for parts in islice(product(_SYLLABLES, repeat=3), 0, None, 109)]
random.Random(0).shuffle(_WORDS)
_LEADER = layout.empty("00000nam a2200000 a 4500")

Fields = dict[str, str]  # by tag, with `$` for the delimiter. A letter after the tag lets it repeat.
Shape = Callable[[Fields], Fields]

# All but the first give every edition the same value in some field, which crowds the keys used for matching.
SHAPES: dict[str, Shape] = {
    "varied": lambda edition: edition,
    "one-title": lambda edition: (
        edition | {"245": "10$aAnnual report.", "008": _fixed(2001), "260": "  $c2001."}
    ),
    "one-isbn": lambda edition: edition | {"020": f"  $a{isbn(0)}"},
    "one-edition": lambda edition: _edition(random.Random(0), 0),
}


class Files(NamedTuple):
    members: dict[str, Path]
    next_night: Path  # the largest member's export again, with a new copy of one record in a hundred


def isbn(number: int) -> str:
    stem = f"978{number * 7919 % 10**9:09}"
    return f"{stem}{ean.calc_check_digit(stem)}"


def title_words(how_many: int) -> list[str]:
    """Return words from the commonest to the rather rare, in a fixed random order."""
    return random.Random(0).sample(_WORDS[: 2 * how_many], how_many)


def isbns(records: int, how_many: int) -> list[str]:
    """Return the ISBNs of editions that are surely among this many records."""
    numbers = [number for number in range(records // max(_HOLDERS)) if _has_isbn(number)]
    return [isbn(number) for number in random.Random(0).sample(numbers, min(how_many, len(numbers)))]


def write(folder: Path, records: int, shape: Shape) -> Files:
    """Write five members' exports. The records are the same in every run."""
    files = Files({member: folder / f"{member}.mrc" for member in _MEMBERS}, folder / "next-night.mrc")
    with ExitStack() as stack:
        outputs = {member: stack.enter_context(path.open("wb")) for member, path in files.members.items()}
        next_night = stack.enter_context(files.next_night.open("wb"))
        for number, (member, fields) in enumerate(islice(_records(shape), records)):
            outputs[member].write(raw := _iso2709(fields))
            if member == LARGEST:
                next_night.write(raw if number % 100 else _iso2709(fields | {"876z": f"  $p4{number:013}"}))
    return files


def write_shared(folder: Path, records: int, libraries: list[str]) -> Path:
    """Write one system's export. Each record has a copy at a few of its libraries."""
    chance, path = random.Random(0), folder / "shared.mrc"
    with path.open("wb") as output:
        for number in range(records):
            fields = _edition(chance, number) | {"001": str(number + 1)}
            for copy, library in enumerate(
                chance.sample(libraries, min(chance.choice(_HOLDERS), len(libraries)))
            ):
                fields[f"852{copy}"] = f"0 $b{library}$cStacks$h{number}$p3{number:012}{copy}"
            output.write(_iso2709(fields))
    return path


def _iso2709(fields: Fields) -> bytes:
    tags = sorted(fields)
    data = [fields[tag].replace("$", layout.SUBFIELD).encode() for tag in tags]
    return layout.append(_LEADER, [tag[:3] for tag in tags], data)


def _records(shape: Shape) -> Iterator[tuple[str, Fields]]:
    chance, ids = random.Random(0), count(1)
    for number in count():
        edition = shape(_edition(chance, number))
        for member in dict.fromkeys(chance.choices(_MEMBERS, _SHARES, k=chance.choice(_HOLDERS))):
            yield member, _catalogued(chance, edition, next(ids))


def _edition(chance: random.Random, number: int) -> Fields:
    def words(least: int, most: int, among: int = len(_WORDS)) -> str:
        """Draw words by Zipf's law, made less steep for the commonest few."""
        ranks = [5 * (among / 5) ** chance.random() - 5 for _ in range(chance.randint(least, most))]
        return " ".join([_WORDS[int(rank)] for rank in ranks]).capitalize()

    def person() -> str:
        return f"{words(1, 1)}, {words(1, 1, 3000)}"

    year = 2025 - int((55 if _has_isbn(number) else 150) * chance.random() ** 1.5)
    author = person()
    subject = f"{chance.choice('BDEHLPQRT')}{chance.randrange(1, 9999)}"
    fields = {
        "008": _fixed(year),
        "035": f"  $a(OCoLC){1_000_000 + number}",
        "050": f"00$a{subject}$b.{author[0]}{number % 97} {year}",
        "100": f"1 $a{author}.",
        "245": f"10$a{words(1, 5)} :$b{words(2, 7)} /$c{' '.join(reversed(author.split(', ')))}.",
        "260": f"  $a{words(1, 1, 300)} :$b{words(1, 2, 5000)} Press,$c{year}.",
        "300": f"  $a{int(chance.triangular(20, 700, 220))} p. :$bill. ;$c24 cm.",
        "504": "  $aIncludes bibliographical references and index.",
    }
    if _has_isbn(number):
        fields["020"] = f"  $a{isbn(number)}"
    if chance.random() < 0.3:
        fields["520"] = f"  $a{words(30, 60)}."
    if chance.random() < 0.3:
        fields["700"] = f"1 $a{person()}."
    for letter in "abc"[: chance.randint(1, 3)]:
        fields[f"650{letter}"] = f" 0$a{words(1, 2, 20_000)}$x{words(1, 1, 200)}."
    return fields


def _catalogued(chance: random.Random, edition: Fields, id: int) -> Fields:
    """Return one member's record of an edition, with its own id and items, and with some fields left out."""
    fields = {
        tag: data for tag, data in edition.items() if tag[:3] not in ("035", "650") or chance.random() < 0.7
    }
    fields |= {
        "001": str(id),
        "852": "0 $bStacks" + edition["050"][2:].replace("$a", "$h").replace("$b", "$i"),
    }
    for copy in range(chance.choice((1, 1, 1, 2, 3))):
        fields[f"876{copy}"] = f"  $ai{id}-{copy}$p3{id:012}{copy}$t{copy + 1}"
    return fields


def _has_isbn(number: int) -> bool:
    return number % 5 < 3


def _fixed(year: int) -> str:
    return f"240115s{year}    xxua     b    001 0 eng d"
