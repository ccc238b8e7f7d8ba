"""Converts APDUs to and from bytes, for servers and clients alike."""

from collections.abc import Callable
from contextlib import suppress
from enum import IntFlag
from functools import lru_cache
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import fields, replace

from onshelf.query.rpn import Operand
from onshelf.z3950 import apdus, oids, parts
from onshelf.z3950.apdus import Apdu
from onshelf.z3950.ber import ProtocolError
from onshelf.z3950.fast import read as fast_read
from onshelf.z3950.fast import write as fast_write
from onshelf.z3950.schema import number, pack, text, unpack


class _Form(NamedTuple):
    """The conversions between one field's value and the form that asn1tools uses."""

    read: Callable[[Any], Any]
    write: Callable[[Any], Any]


def _list_of(form: _Form) -> _Form:
    return _Form(lambda wire: tuple(map(form.read, wire)), lambda values: list(map(form.write, values)))


def _flags(kind: type[IntFlag]) -> _Form:
    """A BIT STRING numbers its bits from the left. Bits that we have no name for are dropped."""
    bits = {flag: flag.bit_length() - 1 for flag in kind}
    size = max(bits.values()) // 8 + 1

    def read(wire: tuple[bytes, int]) -> IntFlag:
        octets, length = wire
        return kind(sum(flag for flag, n in bits.items() if n < length and octets[n // 8] & 0x80 >> n % 8))

    def write(flags: IntFlag) -> tuple[bytes, int]:
        return sum(1 << size * 8 - 1 - bits[flag] for flag in flags).to_bytes(size), size * 8

    return _Form(read, write)


def _sequence(kind: type[Struct]) -> _Form:
    """Pair a struct's fields with the members of the same names. None and a default () are left out."""
    members = {
        field.name.replace("_", "-"): (field, _FORMS.get(field.name, _NUMBER)) for field in fields(kind)
    }
    readers = {member: (field.name, form.read) for member, (field, form) in members.items()}

    def read(wire: dict[str, Any]) -> Struct:
        values = {}
        for member, value in wire.items():
            if member in readers:
                name, convert = readers[member]
                values[name] = convert(value)
        return kind(**values)

    def write(struct: Struct) -> dict[str, Any]:
        wire = {}
        for member, (field, form) in members.items():
            value = getattr(struct, field.name)
            if value is not None and (value != () or field.required):
                wire[member] = form.write(value)
        return wire

    return _Form(read, write)


_NUMBER = _Form(number, int)
_FLAG = _Form(bool, int)
_OID = _Form(oids.read, oids.write)
_TEXT = _Form(text, str.encode)
_OCTETS = _Form(bytes, bytes)
_ELEMENTS = _Form(parts.read_elements, parts.write_elements)
_INFORMATION = _Form(parts.read_information, parts.write_information)

# A field's name decides its form, in whichever APDU. The rest are numbers.
_FORMS = {
    "accepted": _FLAG,
    "attribute_set": _OID,
    "composition": _Form(parts.read_composition, parts.write_composition),
    "credentials": _Form(parts.read_credentials, parts.write_credentials),
    "criteria": _list_of(_Form(parts.read_criterion, parts.write_criterion)),
    "databases": _list_of(_TEXT),
    "diagnostics": _Form(parts.read_diagnostics, parts.write_diagnostics),
    "display": _OCTETS,
    "elements": _ELEMENTS,
    "failure": _Form(parts.read_failure, parts.write_failure),
    "implementation_id": _TEXT,
    "implementation_name": _TEXT,
    "implementation_version": _TEXT,
    "information": _INFORMATION,
    "inputs": _list_of(_TEXT),
    "medium_elements": _ELEMENTS,
    "message": _TEXT,
    "objections": _Form(parts.read_objections, parts.write_objections),
    "operand": _Form(parts.read_operand, parts.write_operand),
    "options": _flags(apdus.Option),
    "package": _OID,
    "query": _Form(parts.read_query, fast_write.write_query),
    "records": _list_of(_Form(parts.read_retrieved, fast_write.write_retrieved)),
    "reference": _OCTETS,
    "replace": _FLAG,
    "result_set": _TEXT,
    "result_sets": _list_of(_TEXT),
    "search_report": _INFORMATION,
    "small_elements": _ELEMENTS,
    "succeeded": _FLAG,
    "syntax": _OID,
    "term": _Form(parts.read_term, lambda term: ("general", term)),
    "versions": _flags(apdus.Version),
}
_ENTRY = _sequence(apdus.ScanEntry)
_FORMS["entries"] = _Form(
    lambda wire: tuple(_ENTRY.read(entry) for kind, entry in wire if kind == "entry"),
    lambda entries: [("entry", _ENTRY.write(entry)) for entry in entries],
)
_FORMS["listing"] = _sequence(apdus.Listing)
_FORMS["deletions"] = _list_of(_sequence(apdus.Deletion))
_FORMS["ranges"] = _list_of(_sequence(apdus.Range))

_NAMES: dict[type[Apdu], str] = {
    apdus.InitRequest: "init-request",
    apdus.InitResponse: "init-response",
    apdus.SearchRequest: "search-request",
    apdus.SearchResponse: "search-response",
    apdus.PresentRequest: "present-request",
    apdus.PresentResponse: "present-response",
    apdus.DeleteRequest: "delete-request",
    apdus.DeleteResponse: "delete-response",
    apdus.TriggerRequest: "trigger-request",
    apdus.ScanRequest: "scan-request",
    apdus.ScanResponse: "scan-response",
    apdus.SortRequest: "sort-request",
    apdus.SortResponse: "sort-response",
    apdus.ExtendedRequest: "extended-request",
    apdus.ExtendedResponse: "extended-response",
    apdus.Close: "close",
}
_APDUS = {name: _sequence(kind) for kind, name in _NAMES.items()}
_LONGEST_REMEMBERED, _LONGEST_EMPTY_RESPONSE = 400, 1000


def decode(frame: bytes) -> Apdu:
    """Read an APDU that a `Framer` gave. Raises ProtocolError."""
    return _READERS.get(frame[0], decode_in_full)(frame)


def decode_usual_response(data: bytes) -> Apdu | None:
    """Read unframed bytes if they are one whole Search or Present response of the usual shape."""
    # Catalogs that find nothing all send the same bytes.
    return (_usual_remembered if len(data) <= _LONGEST_EMPTY_RESPONSE else _usual_response)(data)


def _usual_response(data: bytes) -> Apdu | None:
    if (split := fast_read.split_response(data)) is None:
        return None
    try:
        response = _remembered(split[0])
    except ProtocolError:
        return None
    return replace(response, records=tuple(split[1])) if split[1] else response


def _search_request(frame: bytes) -> Apdu:
    if split := fast_read.split_request(frame):
        rest, filler, term = split
        with suppress(ProtocolError):
            request = _recurring(rest)
            assert isinstance(request, apdus.SearchRequest)
            if isinstance(request.query, Operand) and request.query.term == filler:
                return replace(request, query=Operand(request.query.attributes, term))
    return decode_in_full(frame)


def _recurring(frame: bytes) -> Apdu:
    return _remembered(frame) if len(frame) <= _LONGEST_REMEMBERED else decode_in_full(frame)


def decode_in_full(frame: bytes) -> Apdu:
    name, wire = unpack("Apdu", frame)
    apdu: Apdu = _APDUS[name].read(wire)
    return apdu


_remembered = lru_cache(maxsize=1024)(decode_in_full)
_usual_remembered = lru_cache(maxsize=16)(_usual_response)
# By the first byte of SearchRequest, SearchResponse, PresentRequest and PresentResponse.
_READERS = {0xB6: _search_request, 0xB7: _recurring, 0xB8: _recurring, 0xB9: _recurring}


def encode(apdu: Apdu) -> bytes:
    if write := fast_write.WRITERS.get(type(apdu)):
        return write(apdu)
    name = _NAMES[type(apdu)]
    return pack("Apdu", (name, _APDUS[name].write(apdu)))
