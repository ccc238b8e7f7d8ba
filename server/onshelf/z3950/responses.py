"""Search and Present responses, spliced together: a generic encoder would copy each record at every level."""

from functools import lru_cache

from onshelf.z3950 import oids
from onshelf.z3950.apdus import Diagnostic, External, PresentResponse, Retrieved, SearchResponse
from onshelf.z3950.ber import EXTERNAL, OBJECT_IDENTIFIER, SEQUENCE, boolean, context, element, integer
from onshelf.z3950.parts import write_diagnostics, write_failure, write_information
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


def search_response(response: SearchResponse) -> bytes:
    parts = [
        _reference(response.reference),
        _number(_TOTAL, response.total),
        _number(_RETURNED, response.returned),
        _number(_NEXT_POSITION, response.next_position),
        boolean(_SUCCEEDED, response.succeeded),
        _number(_SET_STATUS, response.set_status),
        _number(_PRESENT_STATUS, response.present_status),
        _records(response),
        pack("SearchReport", write_information(response.search_report)) if response.search_report else b"",
        pack("Information", write_information(response.information)) if response.information else b"",
    ]
    return element(_SEARCH_RESPONSE, b"".join(parts))


def present_response(response: PresentResponse) -> bytes:
    parts = [
        _reference(response.reference),
        _number(_RETURNED, response.returned),
        _number(_NEXT_POSITION, response.next_position),
        _number(_PRESENT_STATUS, response.present_status),
        _records(response),
        pack("Information", write_information(response.information)) if response.information else b"",
    ]
    return element(_PRESENT_RESPONSE, b"".join(parts))


def external_content(external: External) -> bytes:
    return _syntax(external.syntax) + element(
        _STRUCTURED if external.structured else _OCTETS, external.content
    )


def _reference(reference: bytes | None) -> bytes:
    return b"" if reference is None else element(_REFERENCE, reference)


@lru_cache(maxsize=1024)
def _number(tag: bytes, number: int | None) -> bytes:
    return b"" if number is None else integer(tag, number)


@lru_cache(maxsize=32)
def _syntax(oid: str) -> bytes:
    return element(OBJECT_IDENTIFIER, oids.write(oid))


def _records(response: SearchResponse | PresentResponse) -> bytes:
    if response.failure:
        return pack("Failure", write_failure(response.failure))
    return element(_RECORDS, b"".join(map(write_retrieved, response.records))) if response.records else b""


def write_retrieved(retrieved: Retrieved) -> bytes:
    record = retrieved.record
    if isinstance(record, Diagnostic):
        choice = element(_SURROGATE, pack("AnyDiagnostic", write_diagnostics((record,))[0]))
    else:
        choice = element(_RETRIEVAL, element(EXTERNAL, external_content(record)))
    name = element(_DATABASE, retrieved.database.encode()) if retrieved.database else b""
    return element(SEQUENCE, name + element(_RECORD, choice))
