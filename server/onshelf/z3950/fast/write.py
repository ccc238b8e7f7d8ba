"""Hand-written BER encoders for Search requests and for Search and Present responses."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from onshelf.query.rpn import BIB1, Attribute, Operand, Operation, Rpn, SetOperand
from onshelf.query.tree import Operator
from onshelf.z3950 import oids
from onshelf.z3950.apdus import (
    Apdu,
    Cql,
    Diagnostic,
    Elements,
    External,
    PresentResponse,
    Retrieved,
    SearchRequest,
    SearchResponse,
)
from onshelf.z3950.ber import EXTERNAL, OBJECT_IDENTIFIER, SEQUENCE, boolean, context, element, integer
from onshelf.z3950.parts import (
    write_attributes,
    write_diagnostics,
    write_elements,
    write_failure,
    write_information,
)
from onshelf.z3950.schema import pack

_SEARCH_RESPONSE = context(23, constructed=True)
_PRESENT_RESPONSE = context(25, constructed=True)
_REFERENCE = context(2)
_SUCCEEDED = context(22)
_TOTAL = context(23)
_RETURNED = context(24)
_NEXT_POSITION = context(25)
_SET_STATUS = context(26)
_PRESENT_STATUS = context(27)
_RECORDS = context(28, constructed=True)
_DATABASE = context(0)
_RECORD = _RETRIEVAL = context(1, constructed=True)
_SURROGATE = context(2, constructed=True)
_STRUCTURED = context(0, constructed=True)
_OCTETS = context(1)

_SEARCH_REQUEST = context(22, constructed=True)
_SMALL_SET, _LARGE_SET, _MEDIUM_COUNT, _REPLACE, _RESULT_SET = map(context, range(13, 18))
_DATABASES, _DATABASE_NAME = context(18, constructed=True), context(105)
_SMALL_ELEMENTS, _MEDIUM_ELEMENTS = context(100, constructed=True), context(101, constructed=True)
_SYNTAX = context(104)
_QUERY = context(21, constructed=True)
_TYPE_1, _TYPE_104 = context(1, constructed=True), context(104, constructed=True)
_LEAF, _OPERATION = context(0, constructed=True), context(1, constructed=True)
_OPERAND, _GENERAL_TERM, _SET_NAME = context(102, constructed=True), context(45), context(31)
_OPERATORS = {
    operator: element(context(46, constructed=True), element(context(number), b""))
    for number, operator in enumerate((Operator.AND, Operator.OR, Operator.NOT))
}


def _search_request(request: SearchRequest) -> bytes:
    parts = [
        _reference(request.reference),
        _number(_SMALL_SET, request.small_set),
        _number(_LARGE_SET, request.large_set),
        _number(_MEDIUM_COUNT, request.medium_count),
        boolean(_REPLACE, request.replace),
        element(_RESULT_SET, request.result_set.encode()),
        element(_DATABASES, b"".join([element(_DATABASE_NAME, name.encode()) for name in request.databases])),
        _elements(_SMALL_ELEMENTS, request.small_elements),
        _elements(_MEDIUM_ELEMENTS, request.medium_elements),
        element(_SYNTAX, oids.write(request.syntax)) if request.syntax else b"",
        write_query(request.query),
    ]
    return element(_SEARCH_REQUEST, b"".join(parts))


def write_query(query: Rpn | Cql) -> bytes:
    if isinstance(query, Cql):
        cql = External(oids.CQL, pack("General", query.text), structured=True)
        return element(_QUERY, element(_TYPE_104, external_content(cql)))
    return element(_QUERY, element(_TYPE_1, _oid(BIB1) + _rpn(query)))


def _rpn(rpn: Rpn) -> bytes:
    match rpn:
        case Operand(attributes, term):
            return element(_LEAF, element(_OPERAND, _attributes(attributes) + element(_GENERAL_TERM, term)))
        case Operation(operator, left, right):
            return element(_OPERATION, _rpn(left) + _rpn(right) + _OPERATORS[operator])
        case SetOperand(name):
            return element(_LEAF, element(_SET_NAME, name.encode()))
    raise ValueError(f"cannot send {rpn}")


@lru_cache(maxsize=256)
def _attributes(attributes: tuple[Attribute, ...]) -> bytes:
    return pack("Attributes", write_attributes(attributes))


@lru_cache(maxsize=32)
def _elements(tag: bytes, elements: Elements | None) -> bytes:
    return b"" if elements is None else element(tag, pack("Elements", write_elements(elements)))


def _search_response(response: SearchResponse) -> bytes:
    parts = [
        _reference(response.reference),
        _number(_TOTAL, response.total),
        _progress(response.returned, response.next_position),
        _statuses(response.succeeded, response.set_status, response.present_status),
        _records(response),
        pack("SearchReport", write_information(response.search_report)) if response.search_report else b"",
        pack("Information", write_information(response.information)) if response.information else b"",
    ]
    return element(_SEARCH_RESPONSE, b"".join(parts))


def _present_response(response: PresentResponse) -> bytes:
    parts = [
        _reference(response.reference),
        _progress(response.returned, response.next_position),
        _number(_PRESENT_STATUS, response.present_status),
        _records(response),
        pack("Information", write_information(response.information)) if response.information else b"",
    ]
    return element(_PRESENT_RESPONSE, b"".join(parts))


def external_content(external: External) -> bytes:
    return _oid(external.syntax) + element(_STRUCTURED if external.structured else _OCTETS, external.content)


def _reference(reference: bytes | None) -> bytes:
    return b"" if reference is None else element(_REFERENCE, reference)


@lru_cache(maxsize=1024)
def _number(tag: bytes, number: int | None) -> bytes:
    return b"" if number is None else integer(tag, number)


@lru_cache(maxsize=256)
def _progress(returned: int, next_position: int) -> bytes:
    return _number(_RETURNED, returned) + _number(_NEXT_POSITION, next_position)


@lru_cache(maxsize=32)
def _statuses(succeeded: bool, of_set: int | None, of_present: int | None) -> bytes:
    return (
        boolean(_SUCCEEDED, succeeded) + _number(_SET_STATUS, of_set) + _number(_PRESENT_STATUS, of_present)
    )


@lru_cache(maxsize=32)
def _oid(oid: str) -> bytes:
    return element(OBJECT_IDENTIFIER, oids.write(oid))


def _records(response: SearchResponse | PresentResponse) -> bytes:
    if response.failure:
        return pack("Failure", write_failure(response.failure))
    return element(_RECORDS, b"".join(map(write_retrieved, response.records))) if response.records else b""


def write_retrieved(retrieved: Retrieved) -> bytes:
    record = retrieved.record
    if isinstance(record, Diagnostic):
        surrogate = pack("AnyDiagnostic", write_diagnostics((record,))[0])
        return _named(retrieved.database, element(_SURROGATE, surrogate))
    content = record.content
    return _wrapping(retrieved.database, record.syntax, record.structured, len(content)) + content


@lru_cache(maxsize=8192)
def _wrapping(database: str, syntax: str, structured: bool, size: int) -> bytes:
    """Return the bytes that go before a record of this size."""
    blank = element(EXTERNAL, external_content(External(syntax, bytes(size), structured)))
    whole = _named(database, element(_RETRIEVAL, blank))
    return whole[: len(whole) - size]


def _named(database: str, choice: bytes) -> bytes:
    name = element(_DATABASE, database.encode()) if database else b""
    return element(SEQUENCE, name + element(_RECORD, choice))


WRITERS: dict[type[Apdu], Callable[[Any], bytes]] = {
    SearchRequest: _search_request,
    SearchResponse: _search_response,
    PresentResponse: _present_response,
}
