"""Our ASN.1 module, compiled. Its values are asn1tools': a SEQUENCE is a dict, a CHOICE a (name, value)."""

from importlib.resources import files
from typing import Any

import asn1tools

from onshelf.z3950.ber import ProtocolError

_TYPES = asn1tools.compile_string((files("onshelf.z3950") / "z3950.asn").read_text(), "ber").types

# On damaged input asn1tools lets more than its own error through.
_DECODING_ERRORS = (asn1tools.Error, IndexError, TypeError, ValueError)


def pack(type_name: str, value: Any) -> bytes:
    return bytes(_TYPES[type_name].encode(value))


def unpack(type_name: str, data: bytes) -> Any:
    try:
        return _TYPES[type_name].decode(data)
    except _DECODING_ERRORS as error:
        raise ProtocolError(f"malformed {type_name}: {str(error)[:200]}") from None
    except RecursionError:
        raise ProtocolError(f"{type_name} is nested too deeply") from None


def number(value: int) -> int:
    """BER sets no bound on an integer, but one that Python refuses to print cannot go in a diagnostic."""
    if value.bit_length() > 64:
        raise ProtocolError("an integer is too large")
    return value


def text(octets: bytes | bytearray) -> str:
    """A name or a message. The standard says Latin-1 unless negotiated; most peers just send UTF-8."""
    try:
        return octets.decode()
    except UnicodeDecodeError:
        return octets.decode("latin-1")
