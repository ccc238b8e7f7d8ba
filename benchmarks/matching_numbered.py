"""The second accuracy set: real records from different catalogs that share an OCLC number or an ISBN.

The pairs are found in DATA at each run. They are one edition unless `matching_numbered.txt` says otherwise.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from hashlib import sha256
from itertools import combinations
from pathlib import Path

from onshelf.errors import OperatorError
from onshelf.files import read_records
from onshelf.marc.identifiers import identifiers
from onshelf.marc.record import Record

Pair = tuple[str, str]

LABELS = Path(__file__).with_suffix(".txt")
# Each of these folders has the records of many libraries. Every other folder is one source.
_MANY_LIBRARIES = ("match-pride-and-prejudice", "match-swissbib")
_SKIPPED = ("many-errors", "merged")  # files that repeat the records of another file
_DESCRIPTION = ("100", "110", "245", "250", "260", "264", "300")


def numbered_pairs(data: Path, without: str = "") -> tuple[dict[str, Record], set[Pair]]:
    """Return the records by the hash of their descriptions, and the pairs. Exact copies make no pair.

    Folders whose names start with `without` are not read.
    """
    by_number: dict[str, dict[str, tuple[str, Record]]] = defaultdict(dict)
    for source, record in _records(data, without):
        numbers = identifiers(record)
        for number in (*numbers.isbn, *numbers.oclc):
            by_number[number].setdefault(_name(record), (source, record))
    records, pairs = {}, set()
    for sharing in by_number.values():
        for one, other in combinations(sorted(sharing), 2):
            if sharing[one][0] != sharing[other][0] or sharing[one][0] in _MANY_LIBRARIES:
                pairs.add((one, other))
                records.update({name: sharing[name][1] for name in (one, other)})
    return records, pairs


def labelled(pairs: set[Pair]) -> dict[Pair, bool]:
    """Return whether each pair is one edition, leaving out the pairs that could not be labelled."""
    edition_of: dict[str, str] = {}
    for line in LABELS.read_text("utf-8").splitlines():
        names = line.partition("#")[0].split()
        edition_of.update(dict.fromkeys(names, line))
    editions = {pair: [edition_of.get(name, "") for name in pair] for pair in pairs}
    return {pair: one == other for pair, (one, other) in editions.items() if "?" not in one + other}


def _name(record: Record) -> str:
    return sha256("".join(field.data for field in record.find(*_DESCRIPTION)).encode()).hexdigest()[:6]


def _records(data: Path, without: str) -> Iterator[tuple[str, Record]]:
    for path in sorted([*data.glob("bibs/*/*"), *data.glob("holdings/*/*")]):
        is_left_out = without and path.parent.name.startswith(without)
        if not is_left_out and not any(word in path.name for word in _SKIPPED):
            try:
                found = [each for each in read_records(path) if isinstance(each, Record)]
            except OperatorError:  # not a MARC file
                continue
            yield from ((path.parent.name, record) for record in found if not record.is_holdings)
