"""The OPAC record syntax.

In the standard, the parts of a holding are tagged [1], [2] and so on in order, which is the order of
our structs' fields. So one function reads all the parts and one writes them. Unknown tags are skipped.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import FieldInfo, astuple, fields

from onshelf.holdings.opac import OpacCirculation, OpacHolding, OpacPart, Volume
from onshelf.z3950 import oids
from onshelf.z3950.apdus import External
from onshelf.z3950.ber import EXTERNAL, SEQUENCE, ProtocolError, boolean, children, context, element
from onshelf.z3950.fast.write import external_content
from onshelf.z3950.parts import read_external
from onshelf.z3950.schema import text, unpack

PartT = TypeVar("PartT", bound=OpacPart)

_BIBLIOGRAPHIC = _MARC_HOLDINGS = context(1, constructed=True)
_HOLDINGS = _HOLDINGS_AND_CIRC = context(2, constructed=True)

_LISTS: dict[str, type[OpacPart]] = {"volumes": Volume, "circulations": OpacCirculation}
_TAGS: dict[type[OpacPart], dict[bytes, FieldInfo]] = {
    kind: {context(n, constructed=field.name in _LISTS): field for n, field in enumerate(fields(kind), 1)}
    for kind in (OpacHolding, Volume, OpacCirculation)
}


class OpacRecord(NamedTuple):
    bibliographic: External | None
    mfhd: tuple[External, ...] = ()
    holdings: tuple[OpacHolding, ...] = ()


def read(record: External, decode: Callable[[bytes], str] = text) -> OpacRecord:
    """`decode` reads the holdings' text, whose character set nothing states. Raises ProtocolError."""
    outer = dict(children(record.content))
    if SEQUENCE not in outer:
        raise ProtocolError("malformed OPAC record")
    members = dict(children(outer[SEQUENCE]))
    holdings = list(children(members.get(_HOLDINGS, b"")))
    return OpacRecord(
        _read_record(members[_BIBLIOGRAPHIC]) if _BIBLIOGRAPHIC in members else None,
        tuple(_read_record(content) for tag, content in holdings if tag == _MARC_HOLDINGS),
        tuple(
            _read_part(OpacHolding, content, decode) for tag, content in holdings if tag == _HOLDINGS_AND_CIRC
        ),
    )


def write(record: OpacRecord, encode: Callable[[str], bytes] = str.encode) -> External:
    holdings = [element(_MARC_HOLDINGS, external_content(mfhd)) for mfhd in record.mfhd]
    holdings += [element(_HOLDINGS_AND_CIRC, _write_part(holding, encode)) for holding in record.holdings]
    content = element(_HOLDINGS, b"".join(holdings))
    if record.bibliographic:
        content = element(_BIBLIOGRAPHIC, external_content(record.bibliographic)) + content
    return External(oids.OPAC, element(SEQUENCE, content), structured=True)


def _read_record(content: bytes) -> External:
    # Some servers tag the EXTERNAL explicitly.
    whole = content if content.startswith(EXTERNAL) else element(EXTERNAL, content)
    return read_external(unpack("External", whole))


def _read_part(kind: type[PartT], content: bytes, decode: Callable[[bytes], str]) -> PartT:
    values: dict[str, Any] = {}
    for tag, value in children(content):
        field = _TAGS[kind].get(tag)
        if field is None:
            continue
        if field.type is str:
            values[field.name] = decode(value.rstrip(b"\0"))
        elif part := _LISTS.get(field.name):
            values[field.name] = tuple(_read_part(part, entry, decode) for _, entry in children(value))
        elif value:
            values[field.name] = any(value)
    return kind(**values)


def _write_part(part: OpacPart, encode: Callable[[str], bytes]) -> bytes:
    written = []
    for tag, value in zip(_TAGS[type(part)], astuple(part), strict=True):
        if isinstance(value, str):
            if value:
                written.append(element(tag, encode(value)))
        elif not isinstance(value, tuple):
            written.append(boolean(tag, bool(value)))
        elif value:
            entries = [element(SEQUENCE, _write_part(entry, encode)) for entry in value]
            written.append(element(tag, b"".join(entries)))
    return b"".join(written)
