"""Writes a Query as the CQL that one member's server understands."""

import re
from collections.abc import Mapping

from onshelf.errors import EMPTY_TERM, UNSUPPORTED_INDEX, UNSUPPORTED_RELATION, Refusal
from onshelf.query.checks import has_words
from onshelf.query.cql_indexes import NAMES
from onshelf.query.tree import WORD_INDEXES, Boolean, Index, Match, Query, Relation, Term

_ALL = "all_records"
_OWN_NAMES = {index.value: names[0] for index, names in NAMES.items() if isinstance(index, Index)}
_DEFAULTS: dict[str, str] = {
    # Another server is unlikely to have the indexes of our own context set.
    **{key: "" if name.startswith("onshelf.") else name for key, name in _OWN_NAMES.items()},
    Match.WORDS.value: "and",
    Match.PHRASE.value: "=",
    Match.START.value: "=",
    Match.EXACT.value: "exact",
    _ALL: "cql.allRecords=1",
}
_NAME = re.compile(r'[^\s()"]*')
_SPECIAL = re.compile(r'[\\"^*?]')
_SPECIAL_BUT_MASKS = re.compile(r'[\\"^]')


class IndexMap:
    """The CQL index that a member wants for each of ours, and its relation for each kind of match.

    `overrides` is like {"isbn": "alma.isbn", "words": "all", "oclc": ""}. Its keys are the names of indexes
    and matches, and "all_records", which is a whole clause. An empty value is something that the member
    lacks. For "words", the default "and" joins one clause a word, which every server can run.
    Raises ValueError for a key or value that it cannot read.
    """

    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        self._names = {**_DEFAULTS, **(overrides or {})}
        for key, name in self._names.items():
            if key not in _DEFAULTS:
                raise ValueError(f'indexes: "{key}" is not one of {", ".join(_DEFAULTS)}')
            if key != _ALL and not _NAME.fullmatch(name):
                raise ValueError(f'indexes: {key} has "{name}"; write one name, such as "dc.title" or "all"')

    def cql(self, query: Query) -> str:
        """Raises Refusal if the member cannot be asked this."""
        return self._written(query)[0]

    def scan(self, index: Index, text: str) -> str:
        """Return a scanClause. For a word index it asks for whole headings, if the member has them."""
        relation = index in WORD_INDEXES and self._names[Match.EXACT]
        return _clause(self._required(index), relation or "=", escape(text))

    def _written(self, query: Query) -> tuple[str, bool]:
        """Return the text, and whether it needs parentheses to be an operand."""
        if isinstance(query, Boolean):
            sides = map(self._written, (query.left, query.right))
            return f" {query.operator} ".join(f"({text})" if joined else text for text, joined in sides), True
        if not isinstance(query, Term):
            return self._required(_ALL), " " in self._names[_ALL]
        clauses = self._clauses(query)
        return " and ".join(clauses), len(clauses) > 1

    def _clauses(self, term: Term) -> list[str]:
        index, text = self._required(term.index), escape(term.text, term.masked)
        if term.index not in WORD_INDEXES or term.relation is not Relation.EQUAL:
            return [_clause(index, term.relation, text)]
        if not (relation := self._names[term.match]):
            raise Refusal(UNSUPPORTED_RELATION, term.match.value)
        if relation != "and":
            return [_clause(index, relation, "^" + text if term.match is Match.START else text)]
        if not (words := list(filter(has_words, text.split()))):
            raise Refusal(EMPTY_TERM, term.text)
        return [_clause(index, "=", word) for word in words]

    def _required(self, key: str) -> str:
        if not self._names.get(key):
            raise Refusal(UNSUPPORTED_INDEX, str(key))
        return self._names[key]


def escape(text: str, masked: bool = False) -> str:
    """Escape text for use between CQL's quotation marks."""
    special = _SPECIAL_BUT_MASKS if masked else _SPECIAL
    return special.sub(r"\\\g<0>", text) if special.search(text) else text


def _clause(index: str, relation: str, escaped: str) -> str:
    return f'{index} {relation} "{escaped}"'


# Writes any Query as CQL that Onshelf itself can read.
OWN_INDEXES = IndexMap(_OWN_NAMES | {"words": "all", "phrase": "adj"})
