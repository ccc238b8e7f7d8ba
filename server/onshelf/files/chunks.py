"""Recognise a document's format, and batch its records for parsing."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain

from msgspec import Struct

from onshelf.files import iso_records, json_records, mrk_records, xml_records
from onshelf.files.containers import Damaged, Document
from onshelf.files.frames import Fault, Flaw, Frame
from onshelf.marc.record import BadRecord, Record
from onshelf.settings.limits import Limits

_CHUNK_BYTES = 1 << 20
_CHUNK_RECORDS = 500
_FEW_NULS, _MANY_NULS = bytes(64), bytes(2048)  # files written in tape blocks are padded with fewer than many
_WEB_PAGE = re.compile(rb"<(?:html|HTML|!DOCTYPE html|!doctype html)\b")
# These syntaxes would pass over a web page without rejecting anything.
_UNNOTICED_PAGES = {"xml": _WEB_PAGE, "mrk": re.compile(rb"\n" + _WEB_PAGE.pattern)}
_NOT_MARC = "not a MARC file: no ISO 2709, MARCXML, MARC-in-JSON or .mrk records were found"


class Syntax(Struct, frozen=True):
    signature: re.Pattern[bytes]
    frames: Callable[[Iterator[bytes], int], Iterator[Frame]]
    records: Callable[[bytes, str, Limits], Iterator[Record]]
    no_records: re.Pattern[bytes] = re.compile(rb"\A\s*\Z")  # an export that is rightly empty


_SYNTAXES = {
    "iso2709": Syntax(iso_records.SIGNATURE, iso_records.frames, iso_records.records),
    "xml": Syntax(xml_records.SIGNATURE, xml_records.frames, xml_records.records, xml_records.NO_RECORDS),
    "json": Syntax(
        json_records.SIGNATURE, json_records.frames, json_records.records, json_records.NO_RECORDS
    ),
    "mrk": Syntax(mrk_records.SIGNATURE, mrk_records.frames, mrk_records.records),
}


class Reject(Struct, frozen=True):
    """A record or file that could not be read, with its place, its bytes and the reason."""

    source: str  # the file, or archive/member
    number: int  # the record's place in it, from 1
    offset: int  # in bytes, after unpacking
    reason: str
    raw: bytes = b""
    fault: Fault = Fault.RECORD

    @property
    def is_web_page(self) -> bool:
        return bool(_WEB_PAGE.search(self.raw))

    def __str__(self) -> str:
        place = "" if self.fault is Fault.NOT_MARC else f", record {self.number} at byte {self.offset}"
        return f"{self.source}{place}: {self.reason}"


class Chunk(Struct):
    """Unparsed records from one document. It can be pickled. Every document gives one chunk or more."""

    source: str
    syntax: str
    encoding: str
    limits: Limits
    first: int  # the number of its first record
    frames: list[Frame]
    flaw: Flaw | None = None  # of the whole document, and set only on its last chunk
    modified: float = 0  # when the file on disk was last written
    done: int = 0  # bytes on disk read so far,
    total: int = 0  # out of all those under the path

    def records(self) -> Iterator[Record | Reject]:
        for number, frame in enumerate(self.frames, self.first):
            yield from self.parse(number, frame)

    def parse(self, number: int, frame: Frame) -> Iterator[Record | Reject]:
        """Yield what one frame holds, which is nearly always one record."""
        if frame.fault:
            yield Reject(self.source, number, frame.offset, frame.reason, frame.raw, frame.fault)
            return
        try:
            yield from _SYNTAXES[self.syntax].records(frame.raw, self.encoding, self.limits)
        except BadRecord as error:
            yield Reject(self.source, number, frame.offset, str(error), frame.raw)


def chunks_of(document: Document, encoding: str, limits: Limits) -> Iterator[Chunk]:
    reader = _Reader(document)
    if encoding.startswith("utf"):  # each of these is recognised, and is UTF-8 by now
        encoding = ""
    encoding = encoding or xml_records.declared_encoding(reader.head)
    frames: list[Frame] = []
    first, size = 1, 0
    for frame in reader.frames(limits.record_bytes):
        if size >= _CHUNK_BYTES or len(frames) == _CHUNK_RECORDS:
            yield Chunk(document.name, reader.syntax, encoding, limits, first, frames)
            frames, first, size = [], first + len(frames), 0
        frames.append(frame)
        size += len(frame.raw)
    last = Chunk(document.name, reader.syntax, encoding, limits, first, frames)
    last.flaw = reader.flaw(frames) or (Flaw.ODD_END if _ends_oddly(last) else None)
    yield last


def _ends_oddly(chunk: Chunk) -> bool:
    """Whether the last frame looks like the error message of an export that died as it was being sent."""
    frame = chunk.frames[-1]
    if chunk.syntax == "xml" or frame.raw.endswith(b"\x1d"):
        return False  # these mark their own ends
    return any(isinstance(each, Reject) for each in chunk.parse(0, frame))


class _Reader:
    """Cuts one document into frames, and adds a faulty frame if it is not MARC or ends in damage."""

    def __init__(self, document: Document) -> None:
        self._damage = ""
        self._length = 0
        self._oddity: Flaw | None = None
        self._blocks = self._until_damage(document.blocks)
        head = next((block for block in self._blocks if block.strip()), b"")
        # Line ends in place of a byte-order mark keep the offsets true.
        self.head = re.sub(b"\\A" + codecs.BOM_UTF8, b"\n\n\n", head)
        matching = (name for name, syntax in _SYNTAXES.items() if syntax.signature.search(self.head))
        self.syntax = next(matching, "iso2709" if iso_records.BEGINNING.match(self.head) else "")

    def _until_damage(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        try:
            for block in blocks:
                self._length += len(block)
                if _FEW_NULS in block and self._oddity is not Flaw.NULS:
                    self._oddity = Flaw.NULS if _MANY_NULS in block else Flaw.BLOCK_PADDING
                yield block
        except Damaged as error:
            self._damage = str(error)

    def _watched(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        page = _UNNOTICED_PAGES.get(self.syntax)
        for block in blocks:
            if page and not self._oddity and page.search(block):
                self._oddity = Flaw.WEB_PAGE
            yield block

    def flaw(self, last_frames: list[Frame]) -> Flaw | None:
        """Return what is suspect about the document, once all of it has been read."""
        if self._oddity is Flaw.NULS:
            return Flaw.NULS
        if not last_frames:
            return Flaw.EMPTY
        faults = {Fault.CUT_OFF: Flaw.CUT_OFF, Fault.NOT_MARC: Flaw.NOT_MARC}
        return faults.get(last_frames[-1].fault or Fault.RECORD, self._oddity)

    def frames(self, limit: int) -> Iterator[Frame]:
        syntax = _SYNTAXES.get(self.syntax)
        last = None
        for last in syntax.frames(self._watched(chain([self.head], self._blocks)), limit) if syntax else ():
            yield last
        if self._damage and not (last and last.fault is Fault.CUT_OFF):
            yield Frame(self._length, b"", Fault.CUT_OFF, self._damage)
        elif not last and self.head.strip() and not (syntax and syntax.no_records.search(self.head)):
            yield Frame(0, b"", Fault.NOT_MARC, _NOT_MARC)
