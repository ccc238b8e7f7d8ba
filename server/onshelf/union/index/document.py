"""Defines the index's schema, and makes a document of a title."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import cache, lru_cache
from itertools import compress
from typing import NamedTuple
from zlib import crc32

import tantivy
from msgspec import json

from onshelf.holdings.local_data import divide
from onshelf.marc import identifiers, spelling
from onshelf.marc.description import Description, describe, fold
from onshelf.marc.record import Record
from onshelf.match.merge import title_id
from onshelf.model import Entry
from onshelf.query.tree import HEADING_INDEXES, WORD_INDEXES, Index
from onshelf.settings.member import System
from onshelf.union.index import terms
from onshelf.union.index.access_points import ACCESS_POINT_TAGS, access_points, main_titles
from onshelf.union.index.terms import FIELD_END, FIELD_START, OWNED_BY, RESPELT, ValueKind
from onshelf.union.store.rows import digest
from onshelf.union.store.titles import StoredTitle

# Raise it when the schema changes; the index is then built again.
INDEX_FORMAT = 3

NUMBER = "number"  # the title's row in the store
WORK = "work"  # a hash of the title's work
WEIGHT = "weight"
YEAR = "year"
VALUES = "values"
STATE = "state"
# These two only affect ranking.
MAIN_TITLE = "main_title"  # the words of 245
SPELLINGS = "spellings"  # the words of headings that folding changes, and what they become, after RESPELT
WORDS = {index: f"{index}_words" for index in sorted(WORD_INDEXES)}
HEADINGS = {index: f"{index}_heading" for index in sorted(HEADING_INDEXES)}
# The first letters of every heading. They make a short list, which a scan can walk in either direction.
STEMS = {index: f"{index}_stem" for index in HEADINGS}
STEM_LENGTH = 3
CODES = {index: f"{index}_code" for index in (Index.FORMAT, Index.LANGUAGE, Index.DATE, Index.MEMBER)}
SORT_KEYS = {index: f"{index}_order" for index in (Index.TITLE, Index.AUTHOR, Index.DATE)}
TIE_BREAK = "\x01"  # in a sort key, what follows this only orders equals

_NUMBER_TAGS = {"020": Index.ISBN, "022": Index.ISSN, "010": Index.LCCN} | dict.fromkeys(
    ("024", "027", "028", "030", "074", "088"), Index.IDENTIFIER
)
_ANY_NUMBER_TAGS = identifiers.TAGS.union(_NUMBER_TAGS)
_KINDS = {index.value: index for index in terms.STANDARD_NUMBERS}
_CALL_NUMBER_TAGS = ("050", "055", "060", "070", "082", "086", "090", "092", "099")
_TEXT_TAGS = ACCESS_POINT_TAGS.union(_CALL_NUMBER_TAGS)
# A longer text is indexed once, with its words' other forms apart, instead of once for each variant.
_SHORT_TEXT = 300

_Fields = dict[str, set[str]]


def _schema() -> tantivy.Schema:
    builder = tantivy.SchemaBuilder()
    builder.add_unsigned_field(NUMBER, indexed=True, fast=True)
    builder.add_unsigned_field(YEAR, fast=True)
    builder.add_integer_field(WORK, fast=True)
    builder.add_float_field(WEIGHT, fast=True)
    builder.add_bytes_field(STATE, stored=True)
    for name in (MAIN_TITLE, SPELLINGS):
        builder.add_text_field(name, tokenizer_name="whitespace", index_option="basic")
    for name in WORDS.values():
        builder.add_text_field(name, tokenizer_name="whitespace")
    for name in (VALUES, *STEMS.values()):
        builder.add_text_field(name, tokenizer_name="raw", index_option="basic")
    for name in (*HEADINGS.values(), *CODES.values(), *SORT_KEYS.values()):
        builder.add_text_field(name, fast=True, tokenizer_name="raw", index_option="basic")
    return builder.build()


SCHEMA = _schema()


def documents(systems: Mapping[str, System], titles: Sequence[StoredTitle]) -> list[str]:
    """Return each title's document as JSON."""
    return [json.encode(_document(title, systems)).decode() for title in titles]


class _Analysis(NamedTuple):
    """The terms of one text of a record."""

    words: list[str]  # the values of its word field
    heading: str = ""
    title_keys: Sequence[str] = ()
    written: str = ""  # its tokens as they are written
    unfolded: Set[str] = frozenset()  # those of them that folding changes
    respelt: Set[str] = frozenset()  # the tokens that it has only through folding


def _document(title: StoredTitle, systems: Mapping[str, System]) -> dict[str, object]:
    """A title is found by what any of its records says, and sorted by what its best record says."""
    fields: _Fields = defaultdict(set)
    values = fields[VALUES]
    entries = [stored.unpack() for stored in title.entries]
    best = describe(entries[0].record)
    language = best.language
    for entry in entries:
        code = entry.source.member
        shared, local = divide(_only(entry.record, _TEXT_TAGS), systems.get(code) or _own_system(code))
        parts = {"": shared} | {owner: Record.of(shared.leader, each) for owner, each in local.items()}
        _add_shared_words(fields, shared, language)
        for owner in local:
            _add_local_words(fields, parts[owner], owner, language)
        fields[CODES[Index.MEMBER]].update([source.member for source in entry.sources])
        values.update(_standard_numbers(entry.record), _record_ids(entry), _barcodes(entry))
        values.update(_call_numbers(entry, parts))
    other_ids = {*title.former_ids, *[title_id(stored.name) for stored in title.entries]} - {title.id}
    values.update([terms.value(ValueKind.MERGED_ID, id) for id in other_ids])
    values.add(terms.value(ValueKind.TITLE_ID, title.id))
    values.add(terms.value(ValueKind.BEST_CONTROL_NUMBER, entries[0].source.id, entries[0].source.member))
    values.add(terms.value(Index.WORK, title.work))
    described = _described(best, language, title)
    return {NUMBER: title.number, WORK: digest(title.work.encode()), **fields, **described}


def _only(record: Record, tags: frozenset[str]) -> Record:
    kept = list(map(tags.__contains__, record.tags))
    return Record(record.leader, list(compress(record.tags, kept)), list(compress(record.data, kept)))


@cache
def _own_system(code: str) -> System:
    return System(code=code)


def _add_shared_words(fields: _Fields, record: Record, language: str) -> None:
    all_written: list[str] = []
    all_respelt: set[str] = set()
    for index, text, is_heading in access_points(record):
        words, heading, title_keys, written, unfolded, respelt = _analyse(index, text, language)
        fields[WORDS[index]].update(words)
        if heading:
            all_written.append(written)
            if unfolded or respelt:
                fields[SPELLINGS].update(unfolded)
                all_respelt |= respelt
            if is_heading:
                fields[HEADINGS[index]].add(heading)
                fields[STEMS[index]].add(heading[:STEM_LENGTH])
                fields[VALUES].update(title_keys)
    if all_respelt:
        fields[SPELLINGS].update(
            [RESPELT + each for each in all_respelt.difference(" ".join(all_written).split())]
        )


def _add_local_words(fields: _Fields, record: Record, owner: str, language: str) -> None:
    suffix = OWNED_BY + owner
    for index, text, is_heading in access_points(record):
        words, heading, *_ = _analyse(index, text, language)
        for each in words:
            tokens = [word if word in (FIELD_START, FIELD_END) else word + suffix for word in each.split()]
            fields[WORDS[index]].add(" ".join(tokens))
            fields[VALUES].add(terms.value(ValueKind.LOCAL_WORDS, WORDS[index], owner))
        if is_heading and heading:
            fields[HEADINGS[index]].add(heading + suffix)
            fields[STEMS[index]].add(heading[:STEM_LENGTH])


@lru_cache(maxsize=1 << 14)  # names, subjects, imprints and notes recur
def _analyse(index: Index, text: str, language: str) -> _Analysis:
    is_plain, indexed = spelling.is_plain(text), []
    if is_plain:
        variants = [fold(text)]
    elif index is Index.ANY or len(text) > _SHORT_TEXT:
        words = spelling.part_forms(text)
        variants = [spelling.usual_variant(words)]
        indexed = [terms.spaced(form) for forms in words if len(forms) > 1 for form in forms[1:]]
    else:
        variants = spelling.variants(text, 8 if index is Index.TITLE else 1, language)
    if not any(variants):
        return _Analysis([])
    indexed += [f"{FIELD_START} {terms.spaced(each)} {FIELD_END}" for each in variants]
    if index not in HEADINGS:
        return _Analysis(indexed)
    heading = terms.shortened(variants[0])
    keys = list(map(terms.whole_title, variants)) if index is Index.TITLE else ()
    if is_plain:
        return _Analysis(indexed, heading, keys, variants[0])
    written, folded = terms.respellings(text, variants)
    return _Analysis(indexed, heading, keys, " ".join(written), written - folded, folded - written)


def _standard_numbers(record: Record) -> Iterator[str]:
    record = _only(record, _ANY_NUMBER_TAGS)
    for kind, number in identifiers.identifiers(record).pairs():
        yield terms.value(_KINDS[kind], number.replace("-", "").lower())
    # They are also indexed as recorded, for truncation, and because a misprinted number is on the book.
    for field in record.find(*_NUMBER_TAGS):
        for number in field.all("a"):
            yield terms.value(_NUMBER_TAGS[field.tag], terms.unqualified(number))
    for number in identifiers.superseded_oclc(record):
        yield terms.value(ValueKind.SUPERSEDED_OCLC, number)
    for link in identifiers.links(record):
        for kind, number in link.numbers.pairs():
            yield terms.value(Index.LINK, f"{kind}:{number}")


def _record_ids(entry: Entry) -> Iterator[str]:
    for source in entry.sources:
        yield terms.value(Index.RECORD_ID, source.circulation_id or source.id, source.member)
        if source.circulation_id:
            yield terms.value(ValueKind.CONTROL_NUMBER, source.id, source.member)
    for field in entry.record.find("035"):
        if (number := field.get("a")).startswith("(") and not identifiers.oclc(number):
            yield terms.value(ValueKind.SYSTEM_CONTROL_NUMBER, number, entry.source.member)
    # A member with a circulation system of its own has its own number, beside the shared system's.
    if entry.owners and entry.source.circulation_id:
        yield terms.value(Index.RECORD_ID, entry.source.circulation_id, entry.source.member)


def _barcodes(entry: Entry) -> Iterator[str]:
    for holding in entry.holdings:
        for item in holding.items:
            if item.barcode:
                yield terms.value(Index.BARCODE, terms.barcode(item.barcode), holding.member)


def _call_numbers(entry: Entry, parts: Mapping[str, Record]) -> Iterator[str]:
    """Yield the holdings' call numbers and the Dewey number; if the holdings have none, all the record's."""
    found = {
        (text, holding.member)
        for holding in entry.holdings
        for text in (holding.call_number, *[item.call_number for item in holding.items])
        if text
    }
    tags = ("082",) if found else _CALL_NUMBER_TAGS
    for owner, part in parts.items():
        found.update([(field.text("ab"), owner or entry.source.member) for field in part.find(*tags)])
    for text, owner in found:
        for term in _call_number_terms(text):
            yield term + OWNED_BY + owner


@lru_cache(maxsize=256)  # the members of a shared system often use the same one
def _call_number_terms(text: str) -> list[str]:
    whole = terms.call_number(text)
    parts = [terms.value(ValueKind.CLASS_NUMBER, part) for part in terms.call_number_parts(text) - {whole}]
    return [terms.value(Index.CALL_NUMBER, whole), *parts]


def _described(description: Description, language: str, title: StoredTitle) -> dict[str, object]:
    filing_title, author, year = description.sort_title, fold(description.author), description.year
    date = f"{year:04}" if year else ""
    ties = f"{TIE_BREAK}{filing_title[:40]}{TIE_BREAK}{title.id}"
    main_title = _analyse(Index.TITLE, " ".join(main_titles(description.record)), language)
    fields: dict[str, object] = {
        MAIN_TITLE: main_title.words,
        WEIGHT: _weight(filing_title, title),
        YEAR: year,
        CODES[Index.DATE]: date,
        CODES[Index.FORMAT]: description.format,
        CODES[Index.LANGUAGE]: language,
        SORT_KEYS[Index.TITLE]: filing_title and f"{filing_title[:120]}{TIE_BREAK}{title.id}",
        SORT_KEYS[Index.AUTHOR]: author and author[:120] + ties,
        SORT_KEYS[Index.DATE]: date and date + ties,
    }
    return {name: value for name, value in fields.items() if value}


def _weight(filing_title: str, title: StoredTitle) -> float:
    """Order equal matches: short titles and those with many records first, then by id.

    It depends on the title alone, unlike term statistics, so every node ranks alike whatever its history.
    It changes a score by under 3.5%, which is less than any bonus in `words` does.
    """
    brevity = 1 / (2 + filing_title.count(" ")) if filing_title else 0
    breadth = 1 - 1 / len(title.entries)
    return 0.07 * brevity + 0.012 * breadth + 0.001 * crc32(title.id.encode()) / (1 << 32)
