"""Cuts a stream of bytes into APDUs, within limits, before anything is decoded."""

import sys

from onshelf.z3950.ber import CONSTRUCTED, INDEFINITE, ProtocolError, element, header


def starts_apdu(first_byte: int) -> bool:
    """Every APDU has a constructed context tag of 20 or more, so none starts like HTTP or TLS."""
    return 0xB4 <= first_byte <= 0xBF


class Framer:
    """Feed it bytes as they come, and take whole APDUs. It raises ProtocolError as soon as it can tell.

    What comes out has definite lengths throughout: asn1tools cannot step over an indefinite one,
    as it must for the content of an EXTERNAL and for elements that we do not know.
    """

    def __init__(self, max_bytes: int, max_depth: int, max_elements: int = sys.maxsize) -> None:
        self._max_bytes = max_bytes
        self._max_depth = max_depth
        self._max_elements = max_elements
        self._buffer = bytearray()
        # How far the search for the end has come, so that a trickling peer costs no rescans.
        self._scanned = 0
        self._open = 0
        self._elements = 0

    @property
    def buffered(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def take(self) -> bytes | None:
        """Return the next APDU, or None until all of it is here."""
        apdu = self.take_as_sent()
        return None if apdu is None else self.with_definite_lengths(apdu)

    def take_as_sent(self) -> bytes | None:
        """Do the first half of `take`: find the APDU's end, and leave its lengths as they are."""
        if not self._buffer:
            return None
        if not starts_apdu(self._buffer[0]):
            raise ProtocolError(f"not Z39.50: it starts with {bytes(self._buffer[:16])!r}")
        if not self._find_end():
            return None
        apdu = bytes(self._buffer[: self._scanned])
        del self._buffer[: self._scanned]
        self._scanned = 0
        return apdu

    def with_definite_lengths(self, apdu: bytes) -> bytes:
        self._elements = 0
        # Each element takes two bytes, and each indefinite length is the byte 0x80.
        if len(apdu) <= 2 * min(self._max_depth, self._max_elements) and 0x80 not in apdu:
            return apdu
        try:
            return self._definite(apdu, 0, len(apdu), False, 1)[0]
        except IndexError:
            raise ProtocolError("a BER element is cut short") from None

    def _find_end(self) -> bool:
        """Step over elements of definite length and into the others, until none is left open."""
        buffer, at, still_open = self._buffer, self._scanned, self._open
        try:
            while still_open or not at:
                _, start, length = header(buffer, at)
                if length == INDEFINITE:
                    still_open += 1
                    self._check_depth(still_open)
                    at = start
                else:
                    still_open -= not buffer[at]  # the end-of-contents mark
                    at = start + length
        except IndexError:
            pass
        self._scanned, self._open = at, still_open
        if at > self._max_bytes:
            raise ProtocolError(f"an APDU is larger than the limit of {self._max_bytes:,} bytes")
        return not still_open and 0 < at <= len(buffer)

    def _definite(self, data: bytes, at: int, limit: int, indefinite: bool, depth: int) -> tuple[bytes, int]:
        """Rewrite a run of elements. Also return its end: `limit`, or just past an end-of-contents mark."""
        run = []
        while data[at] if indefinite else at < limit:
            tag_end, start, length = header(data, at)
            end = limit if length == INDEFINITE else start + length
            if end > limit:
                raise ProtocolError("a BER element is longer than the one around it")
            if data[at] & CONSTRUCTED:
                self._check_depth(depth)
                content, end = self._definite(data, start, end, length == INDEFINITE, depth + 1)
                run.append(element(data[at:tag_end], content))
            else:
                run.append(data[at:end])
            at = end
            self._elements += 1
            if self._elements > self._max_elements:
                raise ProtocolError(f"an APDU has more than {self._max_elements:,} elements")
        if indefinite:
            at += 2
            if at > limit or data[at - 1]:
                raise ProtocolError("a BER element lacks its end-of-contents mark")
        return b"".join(run), at

    def _check_depth(self, depth: int) -> None:
        if depth > self._max_depth:
            raise ProtocolError(f"an APDU is nested deeper than the limit of {self._max_depth}")
