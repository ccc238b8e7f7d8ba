"""The grammar of CQL 1.1, 1.2 and 2.0. cql.py gives the parsed query its meaning."""

from __future__ import annotations

import re

from msgspec import Struct

from onshelf import errors
from onshelf.errors import Refusal
from onshelf.marc.normal import normalize
from onshelf.query.checks import within
from onshelf.settings.limits import Limits

BOOLEANS = frozenset({"and", "or", "not", "prox"})
KEYWORDS = BOOLEANS | {"sortby"}
COMPARISONS = frozenset({"=", "==", "<", ">", "<=", ">=", "<>"})

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|==|<=|>=|<>|[()/=<>]|[^\s()/=<>"]+', re.DOTALL)
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"', re.DOTALL)
_SYMBOLS = COMPARISONS | {"(", ")", "/"}
_END = ""

# A prefix in lower case, or "" for the default, and the identifier of its context set.
Prefixes = dict[str, str]


class Modifier(Struct, frozen=True):
    name: str
    value: str = ""


class Clause(Struct, frozen=True):
    """`term` keeps its backslashes. A term that stands alone has no index."""

    term: str
    prefixes: Prefixes
    index: str = ""
    relation: str = "="
    modifiers: tuple[Modifier, ...] = ()


class Step(Struct, frozen=True):
    boolean: str
    modifiers: tuple[Modifier, ...]
    operand: Node


class Chain(Struct, frozen=True):
    """Operands joined from left to right. It is flat, so that a long list needs no deep recursion."""

    first: Node
    steps: tuple[Step, ...]


Node = Clause | Chain


class Ordering(Struct, frozen=True):
    index: str
    modifiers: tuple[Modifier, ...]


class ParsedQuery(Struct, frozen=True):
    root: Node
    orderings: tuple[Ordering, ...]
    prefixes: Prefixes
    clauses: tuple[Clause, ...]


def read(text: str, limits: Limits, bare_relation: str = "=") -> ParsedQuery:
    """Parse a query. `bare_relation` is the relation of a term that stands alone. Raises Refusal."""
    within(limits.query_characters, len(text), errors.QUERY_TOO_LONG)
    return _Parser(normalize("NFC", text), limits, bare_relation).query()


class _Parser:
    def __init__(self, text: str, limits: Limits, bare_relation: str) -> None:
        tokens = _TOKEN.findall(text)
        if any(token[0] == '"' and not _QUOTED.fullmatch(token) for token in tokens):
            raise Refusal(errors.BAD_QUERY, "a quotation mark is not closed")
        self._rest: list[str] = [_END, *reversed(tokens)]
        self._limits = limits
        self._bare_relation = bare_relation
        self._clauses: list[Clause] = []

    def query(self) -> ParsedQuery:
        prefixes = self._prefixes({})
        root = self._chain(prefixes, 0)
        orderings = []
        if self._take("sortby"):
            orderings.append(self._ordering())
            while self._at_word():
                orderings.append(self._ordering())
        if self._rest[-1] != _END:
            raise self._expected('"and", "or", "not" or the end')
        return ParsedQuery(root, tuple(orderings), prefixes, tuple(self._clauses))

    def _prefixes(self, outer: Prefixes) -> Prefixes:
        prefixes = dict(outer) if self._rest[-1] == ">" else outer
        while self._take(">"):
            name = self._word("a prefix or a context set")
            if self._take("="):
                prefixes[name.lower()] = self._word("a context set")
            else:
                prefixes[""] = name
        return prefixes

    def _chain(self, prefixes: Prefixes, depth: int) -> Node:
        first = self._operand(prefixes, depth)
        steps = []
        while self._rest[-1].lower() in BOOLEANS:
            steps.append(Step(self._rest.pop().lower(), self._modifiers(), self._operand(prefixes, depth)))
        return Chain(first, tuple(steps)) if steps else first

    def _operand(self, prefixes: Prefixes, depth: int) -> Node:
        if not self._take("("):
            return self._clause(prefixes)
        within(self._limits.query_depth, depth + 1, errors.QUERY_TOO_DEEP)
        inner = self._chain(self._prefixes(prefixes), depth + 1)
        if not self._take(")"):
            raise self._expected('")"')
        return inner

    def _clause(self, prefixes: Prefixes) -> Clause:
        within(self._limits.query_terms - 1, len(self._clauses), errors.TOO_MANY_OPERATORS)
        first = self._word("a search term")
        following = self._rest[-1]
        if following in COMPARISONS or (self._at_word() and following.lower() not in KEYWORDS):
            relation = self._rest.pop().strip('"')
            modifiers = self._modifiers()
            term = self._word(f'a search term after "{first} {relation}"')
            clause = Clause(term, prefixes, first, relation, modifiers)
        else:
            clause = Clause(first, prefixes, relation=self._bare_relation)
        self._clauses.append(clause)
        return clause

    def _modifiers(self) -> tuple[Modifier, ...]:
        modifiers = []
        while self._take("/"):
            name, value = self._word("a modifier"), ""
            if self._rest[-1] in COMPARISONS:
                self._rest.pop()
                value = self._word(f'a value for "{name}"')
            modifiers.append(Modifier(name, value))
        return tuple(modifiers)

    def _ordering(self) -> Ordering:
        return Ordering(self._word("an index to sort by"), self._modifiers())

    def _take(self, token: str) -> bool:
        if found := self._rest[-1].lower() == token:
            self._rest.pop()
        return found

    def _at_word(self) -> bool:
        return self._rest[-1] != _END and self._rest[-1] not in _SYMBOLS

    def _word(self, wanted: str) -> str:
        if not self._at_word():
            raise self._expected(wanted)
        token = self._rest.pop()
        return token[1:-1] if token[0] == '"' else token

    def _expected(self, wanted: str) -> Refusal:
        found = self._rest[-1].strip('"')[:40]
        place = f'found "{found}"' if self._rest[-1] != _END else "the query ends"
        return Refusal(errors.BAD_QUERY, f"expected {wanted}, but {place}")
