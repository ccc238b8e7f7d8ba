"""Quick readers for the one part of a busy APDU that differs from message to message.

The rest of such an APDU repeats, so the codec decodes it once and remembers. Each reader takes only
the usual shape and raises ValueError for any other, which asn1tools then reads in full.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from onshelf.query.rpn import BIB1, Attribute, Operand
from onshelf.z3950 import oids, parts
from onshelf.z3950.apdus import External, Retrieved
from onshelf.z3950.ber import (
    EXTERNAL,
    OBJECT_IDENTIFIER,
    SEQUENCE,
    children,
    context,
    element,
    header,
)
from onshelf.z3950.schema import text, unpack

_PRIMITIVE_0, _PRIMITIVE_1 = context(0), context(1)
_CONSTRUCTED_0, _CONSTRUCTED_1 = context(0, constructed=True), context(1, constructed=True)
_OPERAND, _ATTRIBUTES = context(102, constructed=True), context(44, constructed=True)
_GENERAL_TERM = context(45)
_QUERY, _RECORDS = context(21, constructed=True), context(28, constructed=True)
_BIB1 = element(OBJECT_IDENTIFIER, oids.write(BIB1))

LONGEST_REMEMBERED = 400


class Shortcut(NamedTuple):
    field: str
    tag: bytes
    stand_in: bytes  # the content that it has in the remembered APDU
    read: Callable[[bytes], object]

    def split(self, frame: bytes) -> tuple[bytes, object]:
        """The APDU with the stand-in, and the value that it stands in for."""
        tag_end, first, _ = header(frame, 0)
        at = first
        while not frame.startswith(self.tag, at):
            _, start, length = header(frame, at)
            at = start + max(length, 0)
        content, end = _inside(frame, at, self.tag)
        rest = frame[first:at] + element(self.tag, self.stand_in) + frame[end:]
        return element(frame[:tag_end], rest), self.read(content)


def _inside(data: bytes, at: int, tag: bytes) -> tuple[bytes, int]:
    """The content of the element at `at`, which must have this tag, and where it ends."""
    _, start, length = header(data, at)
    if not data.startswith(tag, at) or not 0 <= length <= len(data) - start:
        raise ValueError
    return data[start : start + length], start + length


def _only(data: bytes, *tags: bytes) -> bytes:
    """The content of elements that are nested one in another, with nothing beside them."""
    at = 0
    for tag in tags:
        _, start, length = header(data, at)
        if not data.startswith(tag, at) or start + length != len(data):
            raise ValueError
        at = start
    return data[at:]


def _single_term(query: bytes) -> Operand:
    rpn = _only(query, _CONSTRUCTED_1)
    if not rpn.startswith(_BIB1):
        raise ValueError
    operand = _only(rpn[len(_BIB1) :], _CONSTRUCTED_0, _OPERAND)
    _, end = _inside(operand, 0, _ATTRIBUTES)
    if end > LONGEST_REMEMBERED:
        raise ValueError
    return Operand(_attributes(operand[:end]), _only(operand[end:], _GENERAL_TERM))


@lru_cache(maxsize=256)
def _attributes(encoded: bytes) -> tuple[Attribute, ...]:
    attributes = parts.read_attributes(unpack("Attributes", encoded), BIB1)
    if not isinstance(attributes, tuple):
        raise ValueError
    return attributes


def _records(records: bytes) -> tuple[Retrieved, ...]:
    return tuple(_record(tag, content) for tag, content in children(records))


def _record(tag: bytes, content: bytes) -> Retrieved:
    if tag != SEQUENCE:
        raise ValueError
    name, end = _inside(content, 0, _PRIMITIVE_0) if content.startswith(_PRIMITIVE_0) else (b"", 0)
    external = _only(content[end:], _CONSTRUCTED_1, _CONSTRUCTED_1, EXTERNAL)
    syntax, end = _inside(external, 0, OBJECT_IDENTIFIER)
    structured = external.startswith(_CONSTRUCTED_0, end)
    octets = _only(external[end:], _CONSTRUCTED_0 if structured else _PRIMITIVE_1)
    return Retrieved(External(oids.read(syntax), octets, structured), text(name))


_FOR_RECORDS = Shortcut("records", _RECORDS, b"", _records)

# By an APDU's first byte: SearchRequest, SearchResponse and PresentResponse.
SHORTCUTS = {
    0xB6: Shortcut("query", _QUERY, element(_CONSTRUCTED_0, b""), _single_term),
    0xB7: _FOR_RECORDS,
    0xB9: _FOR_RECORDS,
}
