"""Writes a Query as the RPN that one member's server understands."""

from collections.abc import Callable, Mapping

from onshelf.errors import EMPTY_TERM, UNSUPPORTED_INDEX, UNSUPPORTED_MASK, Problem, Refusal
from onshelf.query.rpn import (
    ALL_RECORDS,
    ALWAYS_MATCHES,
    RELATIONS,
    USES,
    Attribute,
    Operand,
    Operation,
    Rpn,
    Truncation,
    Type,
)
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Match, Operator, Query, Relation, Term

UNTRANSLATABLE = Problem("The term has characters that the catalog's character set lacks", bib1=1072, sru=14)

_ALL = "all_records"
_DEFAULTS: dict[str, str] = {
    **{index.value: f"1={uses[0]}" if uses else "" for index, uses in USES.items()},
    Index.DATE.value: "1=31 4=4",
    Match.WORDS.value: "4=2",
    Match.PHRASE.value: "4=1",
    Match.START.value: "3=1 4=1 6=1",
    Match.EXACT.value: "3=1 4=1 6=3",
    _ALL: f"1={ALL_RECORDS} 2={ALWAYS_MATCHES}",
}
_RELATION_NUMBERS = {relation: number for number, relation in RELATIONS.items()}
_ENDS = {(False, True): Truncation.RIGHT, (True, False): Truncation.LEFT, (True, True): Truncation.BOTH}
_TO_Z39_58 = str.maketrans("*?", "?#")

_Attributes = dict[int, int | str]


class AttributeMap:
    """The attributes that a member wants for each index and kind of match.

    `overrides` is like {"isbn": "1=7 4=1", "phrase": "4=1 6=1", "oclc": ""}. Its keys are the names of
    indexes and matches, and "all_records". An index without attributes is one that the member lacks.
    Raises ValueError for a key or value that it cannot read.
    """

    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        written = {**_DEFAULTS, **(overrides or {})}
        if unknown := written.keys() - _DEFAULTS.keys():
            raise ValueError(f'attributes: "{min(unknown)}" is not one of {", ".join(_DEFAULTS)}')
        self._attributes = {key: _parse(key, text) for key, text in written.items()}

    def rpn(self, query: Query, encode: Callable[[str], bytes] = str.encode) -> Rpn:
        """Raises Refusal if the member cannot be asked this."""
        if isinstance(query, Boolean):
            return Operation(query.operator, self.rpn(query.left, encode), self.rpn(query.right, encode))
        if not isinstance(query, Term):
            return _operand(self._required(_ALL), "", encode)
        attributes = self._required(query.index)
        texts = [query.text]
        if query.index in WORD_INDEXES and query.match is Match.WORDS:
            # Every server can `and` single words; few take a word list.
            attributes = self._attributes[Match.WORDS] | attributes
            texts = [word for word in query.text.split() if any(map(str.isalnum, word))]
        elif query.index in WORD_INDEXES:
            attributes = attributes | self._attributes[query.match]
        if query.relation is not Relation.EQUAL:
            attributes = attributes | {Type.RELATION: _RELATION_NUMBERS[query.relation]}
        if not texts:
            raise Refusal(EMPTY_TERM, query.text)
        return _all_of([(_masked if query.masked else _operand)(attributes, text, encode) for text in texts])

    def scan(self, index: Index, text: str, encode: Callable[[str], bytes] = str.encode) -> Operand:
        """Return the starting term of a Scan. For a word index it asks for whole headings."""
        headings = self._attributes[Match.EXACT] if index in WORD_INDEXES else {}
        return _operand(self._required(index) | headings, text, encode)

    def _required(self, key: str) -> _Attributes:
        if not self._attributes.get(key):
            raise Refusal(UNSUPPORTED_INDEX, str(key))
        return self._attributes[key]


def _parse(key: str, text: str) -> _Attributes:
    attributes: _Attributes = {}
    for pair in text.replace("@attr", " ").split():
        kind, _, value = pair.partition("=")
        if not kind.isdecimal() or not value:
            raise ValueError(f'attributes: {key} has "{pair}"; write TYPE=VALUE pairs, such as "1=4 4=2"')
        attributes[int(kind)] = int(value) if value.isdecimal() else value
    return attributes


def _operand(attributes: _Attributes, text: str, encode: Callable[[str], bytes]) -> Operand:
    try:
        term = encode(text)
    except UnicodeError:
        raise Refusal(UNTRANSLATABLE, text) from None
    return Operand(tuple(Attribute(*pair) for pair in sorted(attributes.items())), term)


def _masked(attributes: _Attributes, text: str, encode: Callable[[str], bytes]) -> Operand:
    stem = text.strip("*")
    if "*" in stem or "?" in stem:
        # Z39.58 has no escape for `#`, and reads a digit after `?` as a count.
        if "#" in text or any(part[:1].isdigit() for part in text.split("*")[1:]):
            raise Refusal(UNSUPPORTED_MASK, text)
        return _operand(attributes | {Type.TRUNCATION: Truncation.Z39_58}, text.translate(_TO_Z39_58), encode)
    if truncation := _ENDS.get((text.startswith("*"), text.endswith("*"))):
        attributes = attributes | {Type.TRUNCATION: truncation}
    return _operand(attributes, stem, encode)


def _all_of(operands: list[Operand]) -> Rpn:
    middle = len(operands) // 2
    if not middle:
        return operands[0]
    return Operation(Operator.AND, _all_of(operands[:middle]), _all_of(operands[middle:]))
