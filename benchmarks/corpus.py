"""The records that both servers are given, and the terms that they are asked for."""

from __future__ import annotations

import random
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from onshelf.files import read_records
from onshelf.marc import iso2709
from onshelf.marc.identifiers import isbn
from onshelf.marc.record import Field, Record

PAGE = 10
MEMBERS = [f"m{number}" for number in range(10)]
COPIES = 2  # of a title, at each member that holds it

_HOLDERS = range(2, 5)
_WORD = re.compile("[a-z]{4,}")
_PLAIN_ISBN = re.compile(r"\d{13}|\d{9}[\dX]")


def read(paths: Iterable[Path]) -> list[Record]:
    """The live bibliographic records, one for each 001, so that neither server drops or replaces any."""
    by_id: dict[str | int, Record] = {}
    for path in paths:
        for record in read_records(path):
            if isinstance(record, Record) and not (record.is_holdings or record.is_deleted):
                with suppress(iso2709.TooLong):
                    by_id[record.id or len(by_id)] = Record.unpack(iso2709.write(record))
    return list(by_id.values())


def write(records: Iterable[Record], path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(map(iso2709.write, records)))
    return path


def title_words(records: Iterable[Record]) -> list[str]:
    """Every word that is in enough titles to fill a page, in a fixed random order."""
    titles = (field.text("ab") for record in records for field in record.find("245"))
    counts = Counter(word for title in titles for word in set(title.lower().split()))
    return _shuffled(word for word, count in counts.items() if count >= PAGE and _WORD.fullmatch(word))


def isbns(records: Iterable[Record]) -> list[str]:
    """One for each record that has any, spelt as it is there, since Zebra does not normalise them."""
    by_normal_form = {}
    for record in records:
        number = record.value("020", "a")
        if _PLAIN_ISBN.fullmatch(number) and isbn(number):
            by_normal_form[isbn(number)] = number
    return _shuffled(by_normal_form.values())


class Consortium:
    """Real titles, each held by a few members, with made-up shelves and barcodes."""

    def __init__(self, records: Sequence[Record], titles: int) -> None:
        chance = random.Random(0)
        self.records = chance.sample(records, min(titles, len(records)))
        self._holders = [chance.sample(MEMBERS, chance.choice(_HOLDERS)) for _ in self.records]

    def export(self, member: str) -> Iterator[Record]:
        """The member's own copies of its records, with its own ids and holdings."""
        for number, (record, holders) in enumerate(zip(self.records, self._holders, strict=True)):
            if member in holders:
                own = [Field("001", f"{member}-{number}"), *record.without({"001"}).fields]
                yield Record.of(record.leader, [*own, *_holdings(member, number)])

    def merged(self) -> Iterator[Record]:
        """For a server that cannot merge: each title once, with every member's holdings."""
        for number, (record, holders) in enumerate(zip(self.records, self._holders, strict=True)):
            yield record.extended(field for member in holders for field in _holdings(member, number))


def _holdings(member: str, number: int) -> Iterator[Field]:
    yield Field.of("852", "0 ", [("a", member), ("b", "Stacks"), ("h", f"Z{number}"), ("i", ".A1 2020")])
    for copy in range(1, COPIES + 1):
        item = f"{member[1:]}{number:07}{copy}"
        yield Field.of("876", "  ", [("a", f"i{item}"), ("p", f"31234{item}"), ("t", str(copy))])


def _shuffled(terms: Iterable[str]) -> list[str]:
    ordered = sorted(terms)
    random.Random(0).shuffle(ordered)
    return ordered
