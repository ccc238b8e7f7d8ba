"""The parts of BER that we need outside asn1tools: headers, lengths and nesting."""

from collections.abc import Iterator

CONSTRUCTED = 0x20
INDEFINITE = -1

OBJECT_IDENTIFIER = b"\x06"
EXTERNAL = b"\x28"
SEQUENCE = b"\x30"

_SHORT_LENGTHS = [bytes([size]) for size in range(0x80)]


class ProtocolError(ValueError):
    """The peer's bytes are not Z39.50, or are past a limit. The connection cannot go on."""


def header(data: bytes | bytearray, at: int) -> tuple[int, int, int]:
    """Return where an element's tag ends and its content starts, and its length. IndexError if cut short."""
    tag_end = at + 1
    if data[at] & 0x1F == 0x1F:
        while data[tag_end] & 0x80:
            tag_end += 1
            if tag_end - at > 4:
                raise ProtocolError("a BER tag is too long")
        tag_end += 1
    length = data[tag_end]
    if length < 0x80:
        return tag_end, tag_end + 1, length
    if length == 0x80:
        if not data[at] & CONSTRUCTED:
            raise ProtocolError("a primitive BER element has an indefinite length")
        return tag_end, tag_end + 1, INDEFINITE
    start = tag_end + 1 + length - 0x80
    if start > len(data):
        raise IndexError
    return tag_end, start, int.from_bytes(data[tag_end + 1 : start])


def children(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the tag and content of each element in a run of elements with definite lengths."""
    at = 0
    while at < len(content):
        try:
            tag_end, start, length = header(content, at)
        except IndexError:
            raise ProtocolError("a BER element is cut short") from None
        if length == INDEFINITE or start + length > len(content):
            raise ProtocolError("a BER element is longer than the one around it")
        yield content[at:tag_end], content[start : start + length]
        at = start + length


def element(tag: bytes, content: bytes) -> bytes:
    size = len(content)
    if size < 0x80:
        return tag + _SHORT_LENGTHS[size] + content
    octets = (size.bit_length() + 7) // 8
    return tag + ((0x80 | octets) << 8 * octets | size).to_bytes(octets + 1) + content


def integer(tag: bytes, number: int) -> bytes:
    return element(tag, number.to_bytes((number + (number < 0)).bit_length() // 8 + 1, signed=True))


def boolean(tag: bytes, value: bool) -> bytes:
    # YAZ hands the octet to its callers as a number, so 0xFF would reach them as -1.
    return tag + (b"\x01\x01" if value else b"\x01\x00")


def context(number: int, *, constructed: bool = False) -> bytes:
    """Return the context-specific tag [number], for a number up to 16,383."""
    flags = 0x80 | (CONSTRUCTED if constructed else 0)
    if number < 0x1F:
        return bytes([flags | number])
    high, low = divmod(number, 0x80)
    return bytes([flags | 0x1F, 0x80 | high, low] if high else [flags | 0x1F, low])
