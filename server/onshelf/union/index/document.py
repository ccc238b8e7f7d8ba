"""The index's schema, and one title as a document in it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from zlib import crc32

import tantivy
from msgspec import Struct, json

from onshelf.marc.description import Description, describe, fold
from onshelf.marc.identifiers import identifiers
from onshelf.marc.record import Record
from onshelf.match.merge import title_id
from onshelf.model import Entry
from onshelf.query.tree import HEADING_INDEXES, WORD_INDEXES, Index
from onshelf.union.index import terms
from onshelf.union.index.access_points import access_points, main_titles
from onshelf.union.index.terms import FIELD_END, FIELD_START
from onshelf.union.store.rows import unpack_entry

# Raise it when the schema changes; the index is then built again.
INDEX_FORMAT = 1

NUMBER = "number"  # the title's row in the store
WEIGHT = "weight"
YEAR = "year"
VALUES = "values"
MAIN_TITLE = "main_title"  # only for ranking
STATE = "state"
WORDS = {index: f"{index}_words" for index in sorted(WORD_INDEXES)}
HEADINGS = {index: f"{index}_heading" for index in sorted(HEADING_INDEXES)}
# The first letters of every heading: a short list, by which a scan finds its way in either direction.
STEMS = {index: f"{index}_stem" for index in HEADINGS}
STEM_LENGTH = 3
CODES = {index: f"{index}_code" for index in (Index.FORMAT, Index.LANGUAGE, Index.DATE, Index.MEMBER)}
SORT_KEYS = {index: f"{index}_order" for index in (Index.TITLE, Index.AUTHOR, Index.DATE)}
TIE_BREAK = "\x01"  # in a sort key, what follows this only orders equals
# In place of a member's code: a title's id, and the ids it would have if its records stood alone.
OWN_ID, OTHER_ID = "=", "~"

_NUMBER_TAGS = {"020": Index.ISBN, "022": Index.ISSN, "010": Index.LCCN} | dict.fromkeys(
    ("024", "027", "028", "030", "074", "088"), Index.IDENTIFIER
)
_CALL_NUMBER_TAGS = ("050", "055", "060", "070", "082", "086", "090", "092", "099")


def _schema() -> tantivy.Schema:
    builder = tantivy.SchemaBuilder()
    builder.add_unsigned_field(NUMBER, indexed=True, fast=True)
    builder.add_unsigned_field(YEAR, fast=True)
    builder.add_float_field(WEIGHT, fast=True)
    builder.add_bytes_field(STATE, stored=True)
    builder.add_text_field(MAIN_TITLE, tokenizer_name="whitespace", index_option="basic")
    for name in WORDS.values():
        builder.add_text_field(name, tokenizer_name="whitespace")
    for name in (VALUES, *STEMS.values()):
        builder.add_text_field(name, tokenizer_name="raw", index_option="basic")
    for name in (*HEADINGS.values(), *CODES.values(), *SORT_KEYS.values()):
        builder.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
    return builder.build()


SCHEMA = _schema()


class StoredTitle(Struct, array_like=True):
    number: int
    id: str
    record: bytes
    entries: list[tuple[str, bytes, bytes]]  # id, holdings, record


def documents(titles: Sequence[StoredTitle]) -> list[str]:
    return [json.encode(_document(title)).decode() for title in titles]


def _document(title: StoredTitle) -> dict[str, object]:
    """A title is found by whatever any of its records says, and sorted by what its best record says."""
    fields: dict[str, set[str]] = defaultdict(set)
    best = None
    for id, holdings, record in title.entries:
        entry = unpack_entry(holdings, record)
        member = entry.source.member
        best = entry.record if record == title.record else best
        _add_words(fields, entry.record)
        fields[CODES[Index.MEMBER]].add(member)
        fields[VALUES].update(_standard_numbers(entry.record), _own_values(entry))
        if (alone := title_id((member, id))) != title.id:
            fields[VALUES].add(terms.value(Index.RECORD_ID, alone, OTHER_ID))
    fields[VALUES].add(terms.value(Index.RECORD_ID, title.id, OWN_ID))
    described = _described(describe(best or Record.unpack(title.record)), title)
    return {NUMBER: title.number, **fields, **described}


def _add_words(fields: dict[str, set[str]], record: Record) -> None:
    for index, text, is_heading in set(access_points(record)):
        if folded := fold(text):
            fields[WORDS[index]].add(f"{FIELD_START} {terms.spaced(folded)} {FIELD_END}")
            if is_heading:
                fields[HEADINGS[index]].add(folded[: terms.HEADING_LENGTH].rstrip())
                fields[STEMS[index]].add(folded[:STEM_LENGTH])


def _standard_numbers(record: Record) -> Iterator[str]:
    found = identifiers(record)
    for index in terms.STANDARD_NUMBERS:
        for number in getattr(found, index.value):
            yield terms.value(index, terms.compact(number))
    # As recorded too, for truncation, and because a misprinted number is still the one on the book.
    for field in record.find(*_NUMBER_TAGS):
        for number in field.all("a"):
            yield terms.value(_NUMBER_TAGS[field.tag], terms.unqualified(number))


def _own_values(entry: Entry) -> Iterator[str]:
    """What only a search that includes this member may match."""
    source = entry.source
    for id in filter(None, (source.id, source.circulation_id)):
        yield terms.value(Index.RECORD_ID, id, source.member)
    call_numbers = set()
    for holding in entry.holdings:
        call_numbers.add(holding.call_number)
        for item in holding.items:
            call_numbers.add(item.call_number)
            if item.barcode:
                yield terms.value(Index.BARCODE, terms.barcode(item.barcode), source.member)
    call_numbers.discard("")
    for text in call_numbers or {field.text("ab") for field in entry.record.find(*_CALL_NUMBER_TAGS)}:
        yield terms.value(Index.CALL_NUMBER, terms.call_number(text), source.member)


def _described(description: Description, title: StoredTitle) -> dict[str, object]:
    filing_title, author, year = description.sort_title, fold(description.author), description.year
    date = f"{year:04}" if year else ""
    ties = f"{TIE_BREAK}{filing_title[:40]}{TIE_BREAK}{title.id}"
    fields: dict[str, object] = {
        MAIN_TITLE: terms.spaced(fold(" ".join(main_titles(description.record)))),
        WEIGHT: _weight(filing_title, title),
        YEAR: year,
        CODES[Index.DATE]: date,
        CODES[Index.FORMAT]: description.format,
        CODES[Index.LANGUAGE]: description.language,
        SORT_KEYS[Index.TITLE]: filing_title and f"{filing_title[:120]}{TIE_BREAK}{title.id}",
        SORT_KEYS[Index.AUTHOR]: author and author[:120] + ties,
        SORT_KEYS[Index.DATE]: date and date + ties,
    }
    return {name: value for name, value in fields.items() if value}


def _weight(filing_title: str, title: StoredTitle) -> float:
    """Orders equal matches: short titles and widely held ones first, then by id.

    It depends on the title alone, unlike term statistics, so every node ranks alike whatever its history.
    """
    brevity = 1 / (2 + filing_title.count(" ")) if filing_title else 0
    breadth = 1 - 1 / len(title.entries)
    return 0.3 * brevity + 0.05 * breadth + 0.004 * crc32(title.id.encode()) / (1 << 32)
