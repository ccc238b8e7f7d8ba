"""Our ASN.1 module, compiled. Its values are asn1tools': a SEQUENCE is a dict, a CHOICE a (name, value)."""

import marshal
import os
from contextlib import suppress
from importlib.util import cache_from_source
from pathlib import Path
from typing import Any

import asn1tools

from onshelf.z3950.ber import ProtocolError


def parse_module(source: Path) -> Any:
    """Parse an ASN.1 file. That takes a tenth of a second, so the result is cached beside the bytecode."""
    text, cache = source.read_text(), Path(cache_from_source(str(source))).with_suffix(".parsed")
    key = asn1tools.__version__, text
    with suppress(OSError, EOFError, ValueError, TypeError):
        cached_key, parsed = marshal.loads(cache.read_bytes())
        if cached_key == key:
            return parsed
    parsed = asn1tools.parse_string(text)
    with suppress(OSError):  # an installation may be read-only
        cache.parent.mkdir(parents=True, exist_ok=True)
        draft = cache.with_suffix(f".{os.getpid()}")
        draft.write_bytes(marshal.dumps((key, parsed)))
        draft.replace(cache)
    return parsed


_TYPES = asn1tools.compile_dict(parse_module(Path(__file__).with_name("z3950.asn")), "ber").types

# On damaged input asn1tools raises built-in exceptions as well as its own.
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
    """Decode a name or message. The standard says Latin-1 unless negotiated; most peers send UTF-8."""
    try:
        return octets.decode()
    except UnicodeDecodeError:
        return octets.decode("latin-1")
