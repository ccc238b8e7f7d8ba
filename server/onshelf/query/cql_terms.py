"""Translates one CQL search clause, with its relation, modifiers, masks and anchors."""

import re

from msgspec import Struct

from onshelf import errors
from onshelf.errors import Problem, Refusal
from onshelf.query.checks import check, has_words
from onshelf.query.client_terms import ANY_ORDER_INDEXES, as_meant
from onshelf.query.cql_indexes import qualified
from onshelf.query.cql_syntax import Clause, Prefixes
from onshelf.query.tree import (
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
from onshelf.settings.limits import Limits

UNSUPPORTED_MODIFIER = Problem("Unsupported relation modifier", sru=20)
NEEDLESS_ESCAPE = Problem("A backslash stands before an ordinary character", sru=26)
MISPLACED_ANCHOR = Problem("An anchor is only supported at the start of a term, or at both ends", sru=32)

RELATIONS = ("=", "==", "<>", "<", "<=", ">", ">=", "adj", "all", "any", "within", "exact", "scr")
# Only `masked`, `unmasked` and `string` change anything: the others ask for what happens anyway.
MODIFIERS = ("masked", "unmasked", "string", "word", "relevant", "ignoreCase", "ignoreAccents", "number")

_ORDERS = {relation.value: relation for relation in Relation if relation is not Relation.EQUAL}
_KNOWN_MODIFIERS = frozenset(map(str.lower, MODIFIERS))
_MASKING = frozenset({"masked", "unmasked"})
_PIECE = re.compile(r"\\.?|[*?^]|[^\\*?^]+", re.DOTALL)
_ONE_WORD = re.compile(r"(?:[^\W_]|[*?])+")
_ESCAPABLE = frozenset('*?^"\\')
# One that ends a word, or stands alone, as in a pasted title.
_QUESTION_MARK = re.compile(r"(?<![\\*?])\?++(?![\w*])")


class Pattern(Struct, frozen=True):
    """A term with its escapes and anchors read."""

    text: str
    masked: bool = False
    anchored: Match | None = None


def meaning(index: Index, clause: Clause, limits: Limits) -> Query:
    """Return the query that a clause stands for. Raises Refusal."""
    relation, modifiers = relation_of(clause)
    if relation in _ORDERS:
        return as_meant(Term(index, read_pattern(clause.term).text.strip(), relation=_ORDERS[relation]))
    if relation == "within":
        return _between(index, clause.term)
    query = _matching(index, clause.term, relation, modifiers)
    if "?" in clause.term and (literal := _with_question_marks(index, clause.term, relation, modifiers)):
        # CQL makes every `?` a mask, but people paste "Who goes there?". So search for both readings.
        query = Boolean(Operator.OR, literal, query) if _is_allowed(query, limits) else literal
    return Boolean(Operator.NOT, AllRecords(), query) if relation == "<>" else query


def _matching(index: Index, text: str, relation: str, modifiers: set[str]) -> Query:
    masking = "unmasked" not in modifiers
    if relation in ("any", "all"):
        patterns = [read_pattern(word, masking) for word in text.split()]
        return _word_list(index, patterns, Operator.OR if relation == "any" else Operator.AND)
    if relation in ("==", "exact") or "string" in modifiers:
        match = Match.EXACT
    else:
        match = Match.WORDS if index in ANY_ORDER_INDEXES and relation != "adj" else Match.PHRASE
    return _term(index, read_pattern(text, masking), match)


def _with_question_marks(index: Index, text: str, relation: str, modifiers: set[str]) -> Query | None:
    """Return the term with each `?` that ends a word read as punctuation, if that is a likely reading."""
    escaped = _QUESTION_MARK.sub(lambda marks: r"\?" * len(marks[0]), text)
    if index not in WORD_INDEXES or escaped == text or not has_words(text) or modifiers & _MASKING:
        return None
    if len(text.split()) > 1:
        return _matching(index, escaped, relation, modifiers)
    # `cat?` must not find every "cat", so one word can only be a whole title.
    return _matching(Index.TITLE, escaped, "==", modifiers) if index in (Index.TITLE, Index.ANY) else None


def _is_allowed(query: Query, limits: Limits) -> bool:
    try:
        check(query, limits)
    except Refusal:
        return False
    return True


def relation_of(clause: Clause) -> tuple[str, set[str]]:
    """Return the clause's relation and modifiers without their prefixes. Raises Refusal."""
    relation = local_name(clause.relation, "cql", clause.prefixes)
    if relation not in RELATIONS:
        raise Refusal(errors.UNSUPPORTED_RELATION, clause.relation)
    modifiers = set()
    for modifier in clause.modifiers:
        if (name := local_name(modifier.name, "cql", clause.prefixes)) not in _KNOWN_MODIFIERS:
            raise Refusal(UNSUPPORTED_MODIFIER, modifier.name)
        modifiers.add(name)
    return relation, modifiers


def local_name(name: str, home: str, prefixes: Prefixes) -> str:
    """Return a relation or modifier in lower case, without its prefix if that names the set `home`."""
    return qualified(name, prefixes).removeprefix(f"{home}.") if "." in name else name.lower()


def read_pattern(term: str, masking: bool = True) -> Pattern:
    if not masking:
        return Pattern(re.sub(r'\\([*?^"\\])', r"\1", term))
    pieces = _PIECE.findall(term.strip())
    anchored = None
    if pieces[:1] == ["^"]:
        del pieces[0]
        anchored = Match.EXACT if pieces[-1:] == ["^"] and pieces.pop() else Match.START
    if "^" in pieces:
        raise Refusal(MISPLACED_ANCHOR, term)
    masked = "*" in pieces or "?" in pieces
    return Pattern("".join(_unescaped(piece, masked) for piece in pieces), masked, anchored)


def _unescaped(piece: str, masked: bool) -> str:
    if piece[0] != "\\":
        return piece
    if piece[1:] not in _ESCAPABLE:
        raise Refusal(NEEDLESS_ESCAPE, piece[1:])
    # A masked Term cannot hold a literal mask, and indexes read punctuation as a space.
    return " " if masked and piece[1] in "*?" else piece[1]


def _term(index: Index, pattern: Pattern, match: Match) -> Query:
    match = match if match is Match.EXACT else pattern.anchored or match
    if index not in WORD_INDEXES:
        match = Match.EXACT if (index, match) == (Index.CALL_NUMBER, Match.EXACT) else Match.WORDS
    elif match is Match.PHRASE and _ONE_WORD.fullmatch(pattern.text):
        match = Match.WORDS
    return as_meant(Term(index, pattern.text.strip(), match, masked=pattern.masked))


def _word_list(index: Index, patterns: list[Pattern], operator: Operator) -> Query:
    if operator is Operator.AND and index in WORD_INDEXES and not any(word.anchored for word in patterns):
        masked = any(word.masked for word in patterns)
        words = [re.sub(r"[*?]", " ", w.text) if masked and not w.masked else w.text for w in patterns]
        return as_meant(Term(index, " ".join(words), masked=masked))
    terms = [_term(index, word, Match.WORDS) for word in patterns if word.masked or has_words(word.text)]
    return combine(operator, terms or [Term(index, "")])


def _between(index: Index, term: str) -> Query:
    if index is not Index.DATE:
        raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{index} within")
    if len(years := term.split()) != 2:
        raise Refusal(errors.BAD_TERM, f'{term} is not two years, such as "1990 1999"')
    return Boolean(
        Operator.AND,
        Term(index, years[0], relation=Relation.AT_LEAST),
        Term(index, years[1], relation=Relation.AT_MOST),
    )
