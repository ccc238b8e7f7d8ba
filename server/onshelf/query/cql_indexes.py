"""CQL's context sets and index names. The parser, the explain record and the manual all follow this table."""

from enum import StrEnum

from onshelf import errors
from onshelf.errors import Problem, Refusal
from onshelf.query.cql_syntax import Prefixes
from onshelf.query.tree import Index

UNSUPPORTED_SET = Problem("Unsupported context set", sru=15)
NO_RESULT_SETS = Problem("Result sets are not supported", sru=50)


class Special(StrEnum):
    """Indexes that search no part of a record. All but the first qualify the search as a whole."""

    ALL_RECORDS = "all_records"
    VOLUME = "volume"
    ISSUE = "issue"
    YEAR = "year"
    AVAILABLE = "available"


# Each set's usual prefix and its identifiers, the current one first.
SETS: dict[str, tuple[str, ...]] = {
    "cql": (
        "info:srw/cql-context-set/1/cql-v1.2",
        "info:srw/cql-context-set/1/cql-v1.1",
        "info:srw/cql-context-set/1/cql-v2.0",
    ),
    "dc": ("info:srw/cql-context-set/1/dc-v1.1", "http://purl.org/dc/elements/1.1/"),
    "bath": ("http://zing.z3950.org/cql/bath/2.0/",),
    "rec": ("info:srw/cql-context-set/2/rec-1.1", "info:srw/cql-context-set/2/rec-1.0"),
    "sort": ("info:srw/cql-context-set/1/sort-v1.0",),
    "onshelf": ("urn:onshelf:cql:1",),
}

# Each index's names, the usual one first.
NAMES: dict[Index | Special, tuple[str, ...]] = {
    Index.ANY: ("cql.serverChoice", "cql.anywhere", "cql.anyIndexes", "cql.allIndexes", "cql.keywords"),
    Index.TITLE: ("dc.title",),
    Index.AUTHOR: (
        "dc.creator",
        "dc.author",
        "dc.contributor",
        "bath.name",
        "bath.personalName",
        "bath.corporateName",
        "bath.conferenceName",
    ),
    Index.SUBJECT: ("dc.subject",),
    Index.PUBLISHER: ("dc.publisher",),
    Index.ISBN: ("bath.isbn",),
    Index.ISSN: ("bath.issn",),
    Index.OCLC: ("onshelf.oclc",),
    Index.LCCN: ("bath.lccn",),
    Index.IDENTIFIER: ("dc.identifier", "bath.standardIdentifier"),
    Index.RECORD_ID: ("rec.id", "rec.identifier"),
    Index.CALL_NUMBER: ("onshelf.callNumber",),
    Index.BARCODE: ("onshelf.barcode",),
    Index.WORK: ("onshelf.work",),
    Index.DATE: ("dc.date",),
    Index.LANGUAGE: ("dc.language",),
    Index.FORMAT: ("dc.format", "dc.type"),
    Index.MEMBER: ("bath.possessingInstitution", "onshelf.member"),
    Special.ALL_RECORDS: ("cql.allRecords",),
    Special.VOLUME: ("onshelf.volume",),
    Special.ISSUE: ("onshelf.issue",),
    Special.YEAR: ("onshelf.year",),
    Special.AVAILABLE: ("onshelf.available",),
}
SORTABLE = (Index.TITLE, Index.AUTHOR, Index.DATE)

_SET_OF = {identifier: name for name, identifiers in SETS.items() for identifier in identifiers}
_USUAL_PREFIXES = {name: name for name in SETS} | {"srw": "cql"}  # `srw` was the cql set's first name

# Every spelling in lower case. A name without its prefix means the first index that has that name.
SPELLINGS: dict[str, Index | Special] = {
    spelling: index
    for index, names in reversed(NAMES.items())
    for name in names
    for spelling in (name.lower(), name.lower().partition(".")[2], index.value)
}


def find_index(name: str, prefixes: Prefixes) -> Index | Special:
    spelling = qualified(name, prefixes)
    if spelling in ("cql.resultsetid", "resultsetid"):
        raise Refusal(NO_RESULT_SETS, name)
    if spelling not in SPELLINGS:
        raise Refusal(errors.UNSUPPORTED_INDEX, name)
    return SPELLINGS[spelling]


def qualified(name: str, prefixes: Prefixes) -> str:
    """Return the name in lower case, with its set's usual prefix in place of the query's own."""
    prefix, dot, rest = name.lower().partition(".")
    if not dot:
        prefix, rest = "", prefix
    if prefix in prefixes:
        if prefixes[prefix] not in _SET_OF:
            raise Refusal(UNSUPPORTED_SET, prefixes[prefix])
        return f"{_SET_OF[prefixes[prefix]]}.{rest}"
    if dot and prefix not in _USUAL_PREFIXES:
        raise Refusal(UNSUPPORTED_SET, prefix)
    return f"{_USUAL_PREFIXES[prefix]}.{rest}" if dot else rest
