"""Reads CQL text as a Search."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

from msgspec.structs import replace

from onshelf import errors
from onshelf.errors import Problem, Refusal
from onshelf.model import WantedPart
from onshelf.query.checks import check, within
from onshelf.query.cql_indexes import SORTABLE, SPELLINGS, Special, find_index, qualified
from onshelf.query.cql_syntax import Chain, Clause, Node, Ordering, Prefixes, read
from onshelf.query.cql_terms import local_name, meaning, read_pattern, relation_of
from onshelf.query.tree import AllRecords, Boolean, Index, Operator, Query, Search, SortKey, combine
from onshelf.settings.limits import Limits

NO_PROXIMITY = Problem("Proximity is not supported", sru=39)
UNSUPPORTED_BOOLEAN_MODIFIER = Problem("Unsupported boolean modifier", sru=46)
MISPLACED_QUALIFIER = Problem('This index can only be joined to the whole query by "and", once', sru=18)
TOO_MANY_SORT_KEYS = Problem("Too many sort keys", sru=84)
UNSUPPORTED_SORT_MODIFIER = Problem("Unsupported sort sequence", sru=82)
UNSUPPORTED_SORT_CASE = Problem("Sorting ignores case", sru=91)
UNSUPPORTED_MISSING_VALUE = Problem("Unsupported missing value action", sru=92)

TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "0": False}
_DESCENDING = {"ascending": False, "descending": True}
_EQUALS = ("=", "==", "exact", "scr")
_LONGEST_PART = 64


def parse(text: str, limits: Limits, *, quoted_phrases: bool = False) -> Search:
    """Return a checked search, with no members yet. Raises Refusal.

    With `quoted_phrases`, a quoted term without an index is a phrase, as people expect of a search box.
    """
    parsed = read(text, limits, bare_relation="adj" if quoted_phrases else "=")
    qualifiers: dict[Special, str] = {}
    query = _query(parsed.root, qualifiers, limits) or AllRecords()
    check(query, limits)
    return qualify(Search(query=query, sort=sort_keys(parsed.orderings, parsed.prefixes)), **qualifiers)


def parse_scan(text: str, limits: Limits) -> tuple[Index, str]:
    """Return the index and starting term of a scan clause."""
    parsed = read(text, limits)
    if not isinstance(clause := parsed.root, Clause) or parsed.orderings:
        raise Refusal(errors.BAD_QUERY, "a scan takes one index and one term")
    index = _index_of(clause)
    if not isinstance(index, Index):
        raise Refusal(errors.UNSUPPORTED_INDEX, clause.index)
    if relation_of(clause)[0] not in (*_EQUALS, "adj", "all", "any"):
        raise Refusal(errors.UNSUPPORTED_RELATION, clause.relation)
    return index, read_pattern(clause.term, masking=False).text


def qualify(search: Search, volume: str = "", issue: str = "", year: str = "", available: str = "") -> Search:
    """Add a wanted volume, issue or year, or the limit to available copies. Blank values are ignored."""
    parts = {"volume": volume.strip(), "issue": issue.strip(), "year": year.strip()}
    for name, part in parts.items():
        if len(part) > _LONGEST_PART:
            raise Refusal(errors.BAD_TERM, f"{name} has more than {_LONGEST_PART} characters")
        if part:
            search = replace(search, wanted=replace(search.wanted or WantedPart(), **{name: part}))
    if parts["year"] and not parts["year"][:4].isdecimal():
        raise Refusal(errors.BAD_TERM, f"{year} is not a year")
    if available:
        if available.lower() not in TRUTH:
            raise Refusal(errors.BAD_TERM, f'available is "true" or "false", not "{available}"')
        search = replace(search, available_only=TRUTH[available.lower()])
    return search


def parse_sort(text: str, limits: Limits) -> tuple[SortKey, ...]:
    """Read what follows `sortBy`, such as `date/descending title`."""
    return sort_keys(read(f"_ sortBy {text}", limits).orderings, {}) if text.strip() else ()


def sort_keys(orderings: Iterable[Ordering], prefixes: Prefixes) -> tuple[SortKey, ...]:
    keys = tuple(_sort_key(ordering, prefixes) for ordering in orderings)
    within(len(SORTABLE), len(keys), TOO_MANY_SORT_KEYS)
    return keys


def _sort_key(ordering: Ordering, prefixes: Prefixes) -> SortKey:
    index = SPELLINGS.get(qualified(ordering.index, prefixes))
    if not isinstance(index, Index) or index not in SORTABLE:
        raise Refusal(errors.UNSUPPORTED_SORT, ordering.index)
    descending = False
    for modifier in ordering.modifiers:
        name = local_name(modifier.name, "sort", prefixes)
        if name == "respectcase":
            raise Refusal(UNSUPPORTED_SORT_CASE, modifier.name)
        if name.startswith("missing"):
            raise Refusal(UNSUPPORTED_MISSING_VALUE, modifier.name)
        if name not in (*_DESCENDING, "ignorecase", "ignoreaccents"):
            raise Refusal(UNSUPPORTED_SORT_MODIFIER, modifier.name)
        descending = _DESCENDING.get(name, descending)
    return SortKey(index, descending)


def _query(node: Node, qualifiers: dict[Special, str] | None, limits: Limits) -> Query | None:
    """Translate a node, moving its qualifiers into `qualifiers`. That is None where none is allowed."""
    if isinstance(node, Clause):
        return _clause(node, qualifiers, limits)
    operators = _operators(node)
    last_or = max((at for at, operator in enumerate(operators) if operator is Operator.OR), default=-1)
    query = _query(node.first, qualifiers if last_or < 0 else None, limits)
    operands = []
    for at, (operator, step) in enumerate(zip(operators, node.steps, strict=True)):
        may_qualify = operator is Operator.AND and at > last_or
        operands.append((operator, _query(step.operand, qualifiers if may_qualify else None, limits)))
    for operator, run in groupby(operands, key=lambda pair: pair[0]):
        others = [operand for _, operand in run if operand]
        if operator is Operator.NOT:
            query = Boolean(operator, query or AllRecords(), combine(Operator.OR, others))
        elif others:
            query = combine(operator, [query, *others] if query else others)
    return query


def _operators(chain: Chain) -> list[Operator]:
    for step in chain.steps:
        if step.boolean == "prox":
            raise Refusal(NO_PROXIMITY)
        if step.modifiers:
            raise Refusal(UNSUPPORTED_BOOLEAN_MODIFIER, step.modifiers[0].name)
    return [Operator(step.boolean) for step in chain.steps]


def _index_of(clause: Clause) -> Index | Special:
    return find_index(clause.index, clause.prefixes) if clause.index else Index.ANY


def _clause(clause: Clause, qualifiers: dict[Special, str] | None, limits: Limits) -> Query | None:
    index = _index_of(clause)
    if isinstance(index, Index):
        return meaning(index, clause, limits)
    if index is Special.ALL_RECORDS:
        return AllRecords()
    if qualifiers is None or index in qualifiers:
        raise Refusal(MISPLACED_QUALIFIER, clause.index)
    if relation_of(clause)[0] not in _EQUALS:
        raise Refusal(errors.UNSUPPORTED_COMBINATION, f"{clause.index} {clause.relation}")
    value = read_pattern(clause.term, masking=False).text.strip()
    if not value:
        raise Refusal(errors.EMPTY_TERM, clause.index)
    if index is Special.AVAILABLE and not TRUTH.get(value.lower()):
        # `available = false` would read as "only titles without a free copy", which we cannot promise.
        raise Refusal(errors.BAD_TERM, f"{clause.index} can only be true")
    qualifiers[index] = value
    return None
