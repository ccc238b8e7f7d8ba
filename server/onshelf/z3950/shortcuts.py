"""Quick readers for the one part of a busy APDU that differs from message to message.

The rest of such an APDU repeats, so the codec decodes it once and remembers. Each reader takes only
the usual shape and raises ValueError for any other, which asn1tools then reads in full.
"""

from onshelf.z3950 import oids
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
from onshelf.z3950.schema import text

_PRIMITIVE_0, _PRIMITIVE_1 = context(0), context(1)
_CONSTRUCTED_0, _CONSTRUCTED_1 = context(0, constructed=True), context(1, constructed=True)
_GENERAL_TERM = context(45)
_RECORDS = context(28, constructed=True)
_FILLER = b"\xfe"


def term_apart(frame: bytes) -> tuple[bytes, bytes, bytes]:
    """A Search request with a filler in place of the term that seems to end it; the filler; and the term.

    The filler is nowhere else in the request, so decoding shows whether that really is its term.
    """
    start = frame.rindex(_GENERAL_TERM) + len(_GENERAL_TERM) + 1
    head, term = frame[:start], frame[start:]
    if not term or head[-1] != len(term) or _FILLER in head:
        raise ValueError
    filler = _FILLER * len(term)
    return head + filler, filler, term


def records_apart(frame: bytes) -> tuple[bytes, tuple[Retrieved, ...]]:
    """A Search or Present response with its records taken out, and the records."""
    tag_end, first, _ = header(frame, 0)
    at = first
    while not frame.startswith(_RECORDS, at):
        _, start, length = header(frame, at)
        at = start + max(length, 0)
    content, end = _inside(frame, at, _RECORDS)
    rest = element(frame[:tag_end], frame[first:at] + element(_RECORDS, b"") + frame[end:])
    return rest, tuple(_record(tag, record) for tag, record in children(content))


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


def _record(tag: bytes, content: bytes) -> Retrieved:
    if tag != SEQUENCE:
        raise ValueError
    name, end = _inside(content, 0, _PRIMITIVE_0) if content.startswith(_PRIMITIVE_0) else (b"", 0)
    external = _only(content[end:], _CONSTRUCTED_1, _CONSTRUCTED_1, EXTERNAL)
    syntax, end = _inside(external, 0, OBJECT_IDENTIFIER)
    structured = external.startswith(_CONSTRUCTED_0, end)
    octets = _only(external[end:], _CONSTRUCTED_0 if structured else _PRIMITIVE_1)
    return Retrieved(External(oids.read(syntax), octets, structured), text(name))
