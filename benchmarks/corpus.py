"""The records that both servers are given, and the terms that they are asked for."""

from __future__ import annotations

import random
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from hashlib import blake2b
from itertools import chain
from pathlib import Path

from onshelf.files import read_records
from onshelf.marc import iso2709
from onshelf.marc.identifiers import isbn
from onshelf.marc.record import Field, Record

BIBS = Path(__file__).resolve().parents[2] / "shared/data/bibs"
GPO = [BIBS / name for name in ("gpo-regional", "gpo-collections", "gpo-monthly")]
USUAL_SET = BIBS / "gpo-regional"
PAGE = 10
MEMBERS = [f"m{number}" for number in range(10)]
HOLDERS_IN_TEN = 3  # of each record, when the members are remote
COPIES = 2  # of a title, at each member that holds it

_HOLDERS = range(2, 5)
_HOLDINGS_TAGS = {str(tag) for tag in (*range(841, 856), *range(863, 879), *range(900, 1000))}
_WORD = re.compile("[a-z]{4,}")
_PLAIN_ISBN = re.compile(r"\d{13}|\d{9}[\dX]")


def read(paths: Iterable[Path], most: int | None = None) -> list[Record]:
    """Return the live bibliographic records, one for each 001, so that neither server replaces any."""
    by_id: dict[str, Record] = {}
    for record in chain.from_iterable(map(read_records, paths)):
        if isinstance(record, Record) and not (record.is_holdings or record.is_deleted):
            if not record.id:
                record = _with_id(record, f"bench{len(by_id)}")
            with suppress(iso2709.TooLong):
                by_id[record.id] = Record.unpack(iso2709.write(record))
        if len(by_id) == most:
            break
    return list(by_id.values())


def fingerprint(records: Iterable[Record]) -> str:
    digest = blake2b(digest_size=4)
    for record in records:
        digest.update(record.pack())
    return digest.hexdigest()


def write(records: Iterable[Record], path: Path) -> Path:
    """A file that is already right is left alone, so that a kept catalog need not load it again."""
    content = b"".join(map(iso2709.write, records))
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return path


def title_words(records: Iterable[Record]) -> list[str]:
    """Return every word that is in enough titles to fill a page, in a fixed random order."""
    return _shuffled(word for word, count in _title_word_counts(records).items() if count >= PAGE)


def commonest_title_word(records: Iterable[Record]) -> str:
    return _title_word_counts(records).most_common(1)[0][0]


def _title_word_counts(records: Iterable[Record]) -> Counter[str]:
    titles = (field.text("ab") for record in records for field in record.find("245"))
    return Counter(word for title in titles for word in set(title.lower().split()) if _WORD.fullmatch(word))


def divided(records: Iterable[Record]) -> dict[str, list[Record]]:
    """Give each record, unchanged, to three of the ten members at random."""
    chance = random.Random(0)
    shares: dict[str, list[Record]] = {code: [] for code in MEMBERS}
    for record in records:
        for code in chance.sample(MEMBERS, HOLDERS_IN_TEN):
            shares[code].append(record)
    return shares


def isbns(records: Iterable[Record]) -> list[str]:
    """Return one ISBN of each record, spelt as it is there, since Zebra does not normalise them."""
    by_normal_form = {}
    for record in records:
        number = record.value("020", "a").partition(" ")[0]
        if _PLAIN_ISBN.fullmatch(number) and isbn(number):
            by_normal_form[isbn(number)] = number
    return _shuffled(by_normal_form.values())


class Consortium:
    """Real titles, each held by a few members, with made-up shelves and barcodes."""

    def __init__(self, records: Sequence[Record], titles: int) -> None:
        chance = random.Random(0)
        sample = chance.sample(records, min(titles, len(records)))
        self.records = [record.without(_HOLDINGS_TAGS) for record in sample]
        self._holders = [chance.sample(MEMBERS, chance.choice(_HOLDERS)) for _ in self.records]

    def export(self, member: str) -> Iterator[Record]:
        """Yield the member's own copies of its records, with its own ids and holdings."""
        for number, (record, holders) in enumerate(zip(self.records, self._holders, strict=True)):
            if member in holders:
                yield _with_id(record, f"{member}-{number}").extended(_holdings(member, number))

    def merged(self) -> Iterator[Record]:
        """Yield each title once, with every member's holdings, for a server that cannot merge."""
        for number, (record, holders) in enumerate(zip(self.records, self._holders, strict=True)):
            yield record.extended(field for member in holders for field in _holdings(member, number))


def _with_id(record: Record, id: str) -> Record:
    return Record.of(record.leader, [Field("001", id), *record.without({"001"}).fields])


def _holdings(member: str, number: int) -> Iterator[Field]:
    yield Field.of("852", "0 ", [("a", member), ("b", "Stacks"), ("h", f"Z{number}"), ("i", ".A1 2020")])
    for copy in range(1, COPIES + 1):
        item = f"{member[1:]}{number:07}{copy}"
        yield Field.of("876", "  ", [("a", f"i{item}"), ("p", f"31234{item}"), ("t", str(copy))])


def _shuffled(terms: Iterable[str]) -> list[str]:
    ordered = sorted(terms)
    random.Random(0).shuffle(ordered)
    return ordered
