"""Reads the result set name and the sort keys from a Sort request."""

from onshelf.errors import UNSUPPORTED_SORT, Problem, Refusal
from onshelf.query import rpn_reading
from onshelf.query.cql_indexes import SORTABLE
from onshelf.query.rpn import Attribute, Type, Unsupported
from onshelf.query.tree import Index, SortKey
from onshelf.z3950.apdus import SortCriterion, SortRequest

_NO_NAME = Problem("No result set is named", bib1=208)
_DUPLICATE_KEY = Problem("Duplicate sort keys", bib1=212)
_BAD_MISSING = Problem("Unsupported action on a missing value", bib1=213)
_BAD_RELATION = Problem("Illegal sort relation", bib1=214)
_BAD_CASE = Problem("Sorting always ignores case", bib1=215)
_TOO_MANY_INPUTS = Problem("Too many result sets to sort", bib1=230)

_ASCENDING, _DESCENDING = 0, 1
_CASE_SENSITIVE, _CASE_INSENSITIVE = 0, 1


def input_name(request: SortRequest) -> str:
    if not request.inputs or not request.result_set:
        raise Refusal(_NO_NAME)
    if len(request.inputs) > 1:
        raise Refusal(_TOO_MANY_INPUTS, "1")
    return request.inputs[0]


def sort_keys(request: SortRequest) -> tuple[SortKey, ...]:
    keys = tuple(map(_key, request.criteria))
    if not keys:
        raise Refusal(UNSUPPORTED_SORT, "no sort key")
    if len({key.index for key in keys}) < len(keys):
        raise Refusal(_DUPLICATE_KEY)
    return keys


def _key(criterion: SortCriterion) -> SortKey:
    index = _index(criterion.key)
    if criterion.relation not in (_ASCENDING, _DESCENDING):
        raise Refusal(_BAD_RELATION, str(criterion.relation))
    if criterion.case != _CASE_INSENSITIVE and (criterion.case, index) != (_CASE_SENSITIVE, Index.DATE):
        raise Refusal(_BAD_CASE, str(criterion.case))
    if criterion.missing not in ("", "null"):
        raise Refusal(_BAD_MISSING, criterion.missing)
    return SortKey(index, descending=criterion.relation == _DESCENDING)


def _index(key: str | tuple[Attribute, ...] | Unsupported) -> Index:
    if isinstance(key, Unsupported):
        raise rpn_reading.refusal(key)
    attributes = (Attribute(Type.USE, key),) if isinstance(key, str) else key
    try:
        index = rpn_reading.index_of(attributes)
    except Refusal as refusal:
        raise Refusal(UNSUPPORTED_SORT, refusal.detail) from None
    if index is None or index not in SORTABLE:
        raise Refusal(UNSUPPORTED_SORT, str(index or "all records"))
    return index
