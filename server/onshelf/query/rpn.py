"""Z39.50's type-1 query. rpn_reading.py turns it into a Query, and rpn_writing.py makes one for a member."""

from __future__ import annotations

from enum import IntEnum

from msgspec import Struct

from onshelf.query.tree import Index, Operator, Relation

BIB1 = "1.2.840.10003.3.1"


class Type(IntEnum):
    """Bib-1's attribute types."""

    USE = 1
    RELATION = 2
    POSITION = 3
    STRUCTURE = 4
    TRUNCATION = 5
    COMPLETENESS = 6


# Each index's use attributes, the usual one first. An index's own name serves too, as in `@attr 1=barcode`.
USES: dict[Index, tuple[int, ...]] = {
    Index.ANY: (1016, 1017, 1035, 1036),
    Index.TITLE: (4,),
    Index.AUTHOR: (1003, 1, 2, 3, 1002, 1004, 1005, 1006),
    Index.SUBJECT: (21,),
    Index.PUBLISHER: (1018,),
    Index.ISBN: (7,),
    Index.ISSN: (8,),
    Index.OCLC: (1211,),
    Index.LCCN: (9,),
    Index.IDENTIFIER: (1007,),
    Index.RECORD_ID: (12, 1032),
    Index.CALL_NUMBER: (16, 13, 20, 53),
    Index.BARCODE: (),
    Index.WORK: (),
    Index.DATE: (31, 30),
    Index.LANGUAGE: (54,),
    Index.FORMAT: (1031,),
    Index.MEMBER: (1044, 56),
}
ALL_RECORDS = "_ALLRECORDS"

RELATIONS = {
    1: Relation.LESS,
    2: Relation.AT_MOST,
    3: Relation.EQUAL,
    4: Relation.AT_LEAST,
    5: Relation.GREATER,
}
ALWAYS_MATCHES = 103


class Truncation(IntEnum):
    RIGHT = 1
    LEFT = 2
    BOTH = 3
    NONE = 100
    HASH = 101  # `#` is any characters
    Z39_58 = 104  # `?` is any characters and `#` is one


class Attribute(Struct, frozen=True):
    type: int
    value: int | str
    set: str = BIB1


class Operand(Struct, frozen=True):
    attributes: tuple[Attribute, ...]
    term: bytes


class SetOperand(Struct, frozen=True):
    name: str


class Operation(Struct, frozen=True):
    operator: Operator
    left: Rpn
    right: Rpn


class Unsupported(Struct, frozen=True):
    """Stands for a legal construct that we do not read, so that the request can still get its diagnostic."""

    what: str
    detail: str = ""


Rpn = Operand | SetOperand | Operation | Unsupported
