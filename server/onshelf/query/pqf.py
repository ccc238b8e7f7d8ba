"""YAZ's prefix notation for RPN, which its clients send over SRU unless they are told to send CQL."""

import re

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc.normal import normalize
from onshelf.query.checks import check, within
from onshelf.query.cql_indexes import NO_RESULT_SETS
from onshelf.query.rpn import BIB1, Attribute, Operand, Operation, Rpn, Type
from onshelf.query.rpn_reading import index_of, to_query
from onshelf.query.tree import Index, Operator, Query, Search
from onshelf.settings.limits import Limits

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|\{(?:[^}\\]|\\.)*+\}?|(?:[^\s\\]|\\.)++', re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_NUMBER = re.compile(r"[0-9]{1,9}")
_OPERATORS = {f"@{operator}": operator for operator in Operator}
_UNSUPPORTED = {"@prox": errors.UNSUPPORTED_OPERATOR, "@set": NO_RESULT_SETS}
_BIB1_NAMES = ("bib-1", "bib1", BIB1)


def parse(text: str, limits: Limits) -> Search:
    """Return a checked search, with no members yet. Raises Refusal."""
    query = to_query(to_rpn(text, limits), bytes.decode, _no_result_set)
    check(query, limits)
    return Search(query=query)


def parse_scan(text: str, limits: Limits) -> tuple[Index, str]:
    operand = to_rpn(text, limits)
    if not isinstance(operand, Operand) or not (index := index_of(operand.attributes)):
        raise Refusal(errors.BAD_QUERY, "a scan takes one index and one term")
    return index, operand.term.decode()


def to_rpn(text: str, limits: Limits) -> Rpn:
    """Parse the notation, without reading the meaning of its attributes. Raises Refusal."""
    return _PqfParser(text, limits).whole()


def _no_result_set(name: str) -> Query:
    raise Refusal(NO_RESULT_SETS, name)


class _PqfParser:
    def __init__(self, text: str, limits: Limits) -> None:
        within(limits.query_characters, len(text), errors.QUERY_TOO_LONG)
        self._rest: list[str] = _TOKEN.findall(normalize("NFC", text))[::-1]
        self._limits = limits
        self._operators = 0

    def whole(self) -> Rpn:
        if self._rest[-1:] == ["@attrset"]:
            self._rest.pop()
            self._attribute_set()
        rpn = self._node({}, 0)
        if self._rest:
            raise Refusal(errors.BAD_QUERY, f'expected the end, but found "{self._rest[-1][:40]}"')
        return rpn

    def _node(self, outer: dict[int, Attribute], depth: int) -> Rpn:
        attributes = dict(outer)
        while (token := self._next()) in ("@attr", "@term"):
            if token == "@term":
                self._next()  # over SRU every kind of term is text
            else:
                attribute = self._attribute()
                attributes[attribute.type] = attribute
        if token in _UNSUPPORTED:
            raise Refusal(_UNSUPPORTED[token], token)
        if token in _OPERATORS:
            self._operators += 1
            within(self._limits.query_terms - 1, self._operators, errors.TOO_MANY_OPERATORS)
            # Clients nest a list of terms one level a term, and `to_query` flattens it again.
            within(self._limits.ber_depth, depth + 1, errors.QUERY_TOO_DEEP)
            left = self._node(attributes, depth + 1)
            return Operation(_OPERATORS[token], left, self._node(attributes, depth + 1))
        is_quoted = len(token) > 1 and token[0] + token[-1] in ('""', "{}")
        if not is_quoted and token[0] in '"{@':
            raise Refusal(errors.BAD_QUERY, f"expected a term, but found {token[:40]}")
        term = _ESCAPE.sub(r"\1", token[1:-1] if is_quoted else token)
        return Operand(tuple(attributes.values()), term.encode(errors="replace"))

    def _attribute(self) -> Attribute:
        if self._rest and "=" not in self._rest[-1]:
            self._attribute_set()
        kind, _, value = self._next().strip('"').partition("=")
        if not _NUMBER.fullmatch(kind) or not value:
            raise Refusal(errors.BAD_QUERY, "an attribute is written TYPE=VALUE")
        if int(kind) not in list(Type):
            raise Refusal(errors.UNSUPPORTED_QUERY, f"attribute type {kind}")
        return Attribute(int(kind), int(value) if _NUMBER.fullmatch(value) else value)

    def _attribute_set(self) -> None:
        if (name := self._next()).lower() not in _BIB1_NAMES:
            raise Refusal(errors.UNSUPPORTED_QUERY, f"attribute set {name[:40]}")

    def _next(self) -> str:
        if not self._rest:
            raise Refusal(errors.BAD_QUERY, "the query ends too soon")
        return self._rest.pop()
