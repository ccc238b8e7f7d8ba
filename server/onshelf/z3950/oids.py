"""Registered object identifiers, and their form on the wire."""

from functools import lru_cache

from asn1tools.codecs.ber import decode_object_identifier, encode_object_identifier

from onshelf.z3950.ber import ProtocolError

_Z3950 = "1.2.840.10003"

BIB1_DIAGNOSTICS = f"{_Z3950}.4.1"
DIAG1 = f"{_Z3950}.4.2"

USMARC = f"{_Z3950}.5.10"
SUTRS = f"{_Z3950}.5.101"
OPAC = f"{_Z3950}.5.102"
XML = f"{_Z3950}.5.109.10"
APPLICATION_XML = f"{_Z3950}.5.109.11"
JSON = f"{_Z3950}.5.1000.81.3"

SEARCH_RESULT1 = f"{_Z3950}.10.1"
USER_INFO1 = f"{_Z3950}.10.3"
NEGOTIATION3 = f"{_Z3950}.15.3"
CHARSET_NAME = f"{_Z3950}.15.1000.81.1"
CQL = f"{_Z3950}.16.2"

UTF8 = "1.0.10646.1.0.8"

_LONGEST = 64


def read(octets: bytes | bytearray) -> str:
    if not 0 < len(octets) <= _LONGEST or octets[-1] & 0x80:
        raise ProtocolError("malformed object identifier")
    return _dotted(bytes(octets))


@lru_cache(maxsize=256)
def _dotted(octets: bytes) -> str:
    return str(decode_object_identifier(octets, 0, len(octets)))


@lru_cache(maxsize=256)
def write(oid: str) -> bytes:
    return bytes(encode_object_identifier(oid))
