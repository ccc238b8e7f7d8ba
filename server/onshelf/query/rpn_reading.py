"""Reads a client's RPN as a Query. What cannot be searched as asked gets its Bib-1 diagnostic."""

import re
from collections.abc import Callable
from functools import lru_cache

from msgspec import Struct

from onshelf import errors
from onshelf.errors import Problem, Refusal
from onshelf.query.client_terms import ANY_ORDER_INDEXES, as_meant
from onshelf.query.rpn import (
    ALL_RECORDS,
    ALWAYS_MATCHES,
    BIB1,
    RELATIONS,
    USES,
    Attribute,
    Operand,
    Operation,
    Rpn,
    SetOperand,
    Truncation,
    Type,
    Unsupported,
)
from onshelf.query.tree import (
    HEADING_INDEXES,
    WORD_INDEXES,
    AllRecords,
    Boolean,
    Index,
    Match,
    Operator,
    Query,
    Relation,
    Term,
    combine,
)

_BAD_TYPE = Problem("Unsupported attribute type", bib1=113)
_BAD_SET = Problem("Unsupported attribute set", bib1=121)
_BAD_VALUE = {
    Type.USE: errors.UNSUPPORTED_INDEX,
    Type.RELATION: errors.UNSUPPORTED_RELATION,
    Type.POSITION: Problem("Unsupported position attribute", bib1=119),
    Type.STRUCTURE: Problem("Unsupported structure attribute", bib1=118),
    Type.TRUNCATION: errors.UNSUPPORTED_MASK,
    Type.COMPLETENESS: Problem("Unsupported completeness attribute", bib1=122),
}
_UNSUPPORTED = {
    "query type": Problem("Unsupported query type", bib1=107),
    "attribute set": _BAD_SET,
    "operator": errors.UNSUPPORTED_OPERATOR,
    "term type": Problem("Unsupported term type", bib1=229),
    "restriction": Problem("Attributes on a result set are not supported", bib1=245),
    "complex attribute": Problem("An attribute with several values is not supported", bib1=246),
    "sort by database": Problem("Sort keys by database are not supported", bib1=210),
    "sort by element": errors.UNSUPPORTED_SORT,
}

_INDEXES = {use: index for index, uses in USES.items() for use in (*uses, index.value)}
_RELEVANCE = 102  # results are ranked anyway
_FIRST_IN_FIELD, _FIRST_IN_SUBFIELD, _ANY_POSITION = 1, 2, 3
_INCOMPLETE, _COMPLETE_FIELD = 1, 3
_PHRASE, _WORD, _WORD_LIST = 1, 2, 6
_TRUNCATION_NOT_SET = 0  # not in Bib-1, but Evergreen sends it by default
# Phrase, key, normalised name and string keep their word order. The rest are words, dates, names and numbers.
_IN_ORDER = frozenset({_PHRASE, 3, 101, 108})
_STRUCTURES = _IN_ORDER | {_WORD, 4, 5, _WORD_LIST, 100, 102, 105, 106, 107, 109}

_KNOWN: dict[Type, frozenset[int | str]] = {
    Type.USE: frozenset({*_INDEXES, ALL_RECORDS.lower()}),
    Type.RELATION: frozenset({*RELATIONS, _RELEVANCE, ALWAYS_MATCHES}),
    Type.POSITION: frozenset({_FIRST_IN_FIELD, _FIRST_IN_SUBFIELD, _ANY_POSITION}),
    Type.STRUCTURE: frozenset(_STRUCTURES),
    Type.TRUNCATION: frozenset({*Truncation, _TRUNCATION_NOT_SET}),
    Type.COMPLETENESS: frozenset({_INCOMPLETE, _COMPLETE_FIELD}),
}

# Clients such as Koha truncate every ISBN and ISSN, to get past qualifiers that our index has dropped.
_WHOLE_NUMBERS = {
    Index.ISBN: re.compile(r"97[89][0-9]{10}|(?!97[89])[0-9]{9}[0-9Xx]"),
    Index.ISSN: re.compile(r"[0-9]{7}[0-9Xx]"),
}
_ENDS = {Truncation.RIGHT: "{}*", Truncation.LEFT: "*{}", Truncation.BOTH: "*{}*"}
_MASKS = {
    Truncation.HASH: str.maketrans("#*?", "*  "),
    Truncation.Z39_58: str.maketrans("?#*", "*? "),
}
_NO_MASKS = str.maketrans("*?", "  ")
_EDGE_PUNCTUATION = " .,:;/!\"'()[]-"
_COUNTED_MASK = re.compile(r"\?[0-9]")


class _Meaning(Struct, frozen=True):
    index: Index | None  # None for all records
    match: Match = Match.WORDS
    relation: Relation = Relation.EQUAL
    truncation: Truncation = Truncation.NONE
    each_word: bool = False  # Bib-1 truncates every word of a word list, but only the ends of other terms


def to_query(rpn: Rpn, decode: Callable[[bytes], str], result_set: Callable[[str], Query]) -> Query:
    """`decode` reads a term, and `result_set` gives the query behind a named set. Raises Refusal."""
    if isinstance(rpn, Operand):
        return _term(_meaning(rpn.attributes), decode(rpn.term))
    if isinstance(rpn, SetOperand):
        return result_set(rpn.name)
    if isinstance(rpn, Unsupported):
        raise refusal(rpn)
    if rpn.operator is Operator.NOT:
        sides = [to_query(side, decode, result_set) for side in (rpn.left, rpn.right)]
        return Boolean(Operator.NOT, *sides)
    return combine(rpn.operator, [to_query(each, decode, result_set) for each in _chain(rpn)])


def index_of(attributes: tuple[Attribute, ...], attribute_set: str | None = None) -> Index | None:
    """Return the index that the use attribute names, for Scan and Sort. Raises Refusal."""
    if attribute_set not in (None, BIB1):
        raise Refusal(_BAD_SET, str(attribute_set))
    return _INDEXES.get(_values(attributes).get(Type.USE, Index.ANY.value))


def refusal(unsupported: Unsupported) -> Refusal:
    return Refusal(_UNSUPPORTED[unsupported.what], unsupported.detail)


def _chain(operation: Operation) -> list[Rpn]:
    """Return the operands of a run of one operator. Clients send a list of ISBNs as one long branch."""
    operands: list[Rpn] = []
    pending: list[Rpn] = [operation]
    while pending:
        node = pending.pop()
        if isinstance(node, Operation) and node.operator is operation.operator:
            pending += node.right, node.left
        else:
            operands.append(node)
    return operands


def _values(attributes: tuple[Attribute, ...]) -> dict[int, int | str]:
    values: dict[int, int | str] = {}
    for attribute in attributes:
        if attribute.set != BIB1:
            raise Refusal(_BAD_SET, attribute.set)
        if attribute.type not in _KNOWN:
            raise Refusal(_BAD_TYPE, str(attribute.type))
        kind = Type(attribute.type)
        value = attribute.value.lower() if isinstance(attribute.value, str) else attribute.value
        if value not in _KNOWN[kind]:
            raise Refusal(_BAD_VALUE[kind], str(attribute.value))
        if values.setdefault(kind, value) != value:
            raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{kind}={values[kind]} {kind}={value}")
    return values


@lru_cache(maxsize=256)
def _meaning(attributes: tuple[Attribute, ...]) -> _Meaning:
    values = _values(attributes)
    index = _INDEXES.get(values.get(Type.USE, Index.ANY.value))
    number = int(values.get(Type.RELATION, _RELEVANCE))
    if index is None or (number == ALWAYS_MATCHES and index is Index.ANY):
        return _Meaning(None)
    relation = RELATIONS.get(number, Relation.EQUAL)
    if number == ALWAYS_MATCHES or (relation is not Relation.EQUAL and index is not Index.DATE):
        raise Refusal(errors.UNSUPPORTED_RELATION, str(number))
    truncation = Truncation(int(values.get(Type.TRUNCATION) or Truncation.NONE))
    if index not in WORD_INDEXES:
        is_whole = index is Index.CALL_NUMBER and values.get(Type.COMPLETENESS) == _COMPLETE_FIELD
        return _Meaning(index, Match.EXACT if is_whole else Match.WORDS, relation, truncation)
    # The index does not know where subfields start, so such a search finds the phrase anywhere.
    any_order = index in ANY_ORDER_INDEXES and values.get(Type.POSITION) != _FIRST_IN_SUBFIELD
    structure = values.get(Type.STRUCTURE, _WORD if any_order else _PHRASE)
    match = Match.PHRASE if structure in _IN_ORDER else Match.WORDS
    if values.get(Type.COMPLETENESS) == _COMPLETE_FIELD:
        match = Match.START if truncation is Truncation.RIGHT else Match.EXACT
    elif values.get(Type.POSITION) == _FIRST_IN_FIELD:
        match = Match.START
    if match in (Match.START, Match.EXACT) and index not in HEADING_INDEXES:
        written = " ".join(f"{kind}={value}" for kind, value in sorted(values.items()))
        raise Refusal(errors.UNSUPPORTED_COMBINATION, written)
    return _Meaning(index, match, relation, truncation, structure == _WORD_LIST)


def _term(meaning: _Meaning, text: str) -> Query:
    if meaning.index is None:
        return AllRecords()
    text = text.strip()
    if not text:
        raise Refusal(errors.EMPTY_TERM)
    masked = "" if meaning.truncation is Truncation.NONE else _masked(meaning, text)
    # One word is the same term as a phrase or not, and so shares cached answers with CQL's.
    match = Match.WORDS if meaning.match is Match.PHRASE and text.isalnum() else meaning.match
    return as_meant(Term(meaning.index, masked or text, match, meaning.relation, masked=bool(masked)))


def _masked(meaning: _Meaning, text: str) -> str:
    """Return the term with our masks in it, or "" if it needs none."""
    if meaning.truncation in _MASKS:
        if meaning.truncation is Truncation.Z39_58 and _COUNTED_MASK.search(text):
            raise Refusal(errors.UNSUPPORTED_MASK, str(Truncation.Z39_58))
        masked = text.translate(_MASKS[meaning.truncation])
        return masked if "*" in masked or "?" in masked else ""
    if meaning.index in _WHOLE_NUMBERS and _WHOLE_NUMBERS[meaning.index].match(text.replace("-", "")):
        return ""
    text = text.translate(_NO_MASKS)
    if meaning.index not in WORD_INDEXES:
        return _ENDS[meaning.truncation].format(text)
    parts = text.split() if meaning.each_word and meaning.match is Match.WORDS else [text]
    stems = filter(None, (part.strip(_EDGE_PUNCTUATION) for part in parts))
    return " ".join(map(_ENDS[meaning.truncation].format, stems))
