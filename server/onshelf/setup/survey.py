"""What a member's records show: their form, character set, dialect and codes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from onshelf.files import Chunk, Reject, read_chunks
from onshelf.formats.labels import counted
from onshelf.holdings import detection
from onshelf.holdings.parents import families
from onshelf.holdings.reader import HoldingsReader
from onshelf.marc import charsets
from onshelf.marc.record import Record
from onshelf.model import Entry, Origin
from onshelf.search.remote.adapter import CatalogRecord
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member
from onshelf.setup.codes import CodeCounts
from onshelf.union.load.feed import Feed

SAMPLE_RECORDS = 20_000
GUESSED_CHARSET = "cp1252"

_HARVESTED = 50
_EXAMPLES = 200
_SYNTAXES = {"iso2709": "ISO 2709", "xml": "MARCXML", "json": "MARC-in-JSON", "mrk": "MARCMaker text"}
_CHARSETS = {"utf-8": "UTF-8", charsets.MARC8: "MARC-8", GUESSED_CHARSET: "Windows-1252"}


class Survey:
    """Counts as it reads, and keeps only a few records."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.records = 0
        self.rejects = 0
        self.first_reject = ""
        self.is_whole = True
        self.syntaxes: Counter[str] = Counter()
        self.charsets: Counter[str] = Counter()
        self.dialects: Counter[str] = Counter()
        self.codes = CodeCounts(member)
        self.barcodes: dict[str, None] = {}
        self.with_items: list[Entry] = []
        self.without_items: list[Entry] = []
        self._reader = HoldingsReader(member)

    def read_feed(self, feed: Feed, most: int | None) -> None:
        """Up to about `most` records of its files, or the first page of its repository."""
        delivery = feed.deliver("")
        self.read_files(delivery.files, feed.limits, most)
        for harvested in islice(delivery.harvested_records, _HARVESTED):
            self.is_whole = False
            self.read_records(harvested.records)
            if harvested.fault:
                self._reject(f"{harvested.label}: {harvested.fault}")

    def read_files(self, paths: Sequence[Path], limits: Limits, most: int | None) -> None:
        """Each path has its share, since holdings often come in a file of their own."""
        for path in paths:
            before = self.records + self.rejects
            for chunk in read_chunks(path, self.member.encoding, limits):
                if most and self.records + self.rejects - before >= most / len(paths):
                    self.is_whole = False
                    break
                self._read_chunk(chunk)

    def read_records(self, records: Sequence[Record]) -> None:
        self.read_fetched(CatalogRecord(bib, tuple(mfhd)) for bib, mfhd in families(records))

    def read_fetched(self, fetched: Iterable[CatalogRecord]) -> None:
        for each in fetched:
            self.records += 1 + len(each.mfhd)
            self.dialects += detection.evidence([each.marc, *each.mfhd])
            if entry := self._reader.read(each.marc, each.mfhd, each.opac, origin=Origin.FILE, as_of=None):
                self._note(entry, is_orphan=each.marc.is_holdings)

    def describe(self) -> str:
        amount = counted(self.records, "record")
        facts = [amount if self.is_whole else f"the first {amount}"]
        facts += [_SYNTAXES.get(name, name) for name, _ in self.syntaxes.most_common()]
        facts += [_CHARSETS.get(name, name) for name, _ in self.charsets.most_common()]
        return ", ".join(facts)

    def _read_chunk(self, chunk: Chunk) -> None:
        raws = [frame.raw for frame in chunk.frames if not frame.fault]
        self.syntaxes.update([chunk.syntax] if raws else [])
        self.charsets.update(
            charsets.detect(raw, chunk.encoding) for raw in raws if not raw.isascii() or b"\x1b" in raw
        )
        records = []
        for found in chunk.records():
            if isinstance(found, Reject):
                self._reject(str(found))
            else:
                records.append(found)
        self.read_records(records)

    def _reject(self, reason: str) -> None:
        self.rejects += 1
        self.first_reject = self.first_reject or reason

    def _note(self, entry: Entry, is_orphan: bool) -> None:
        items = [item for holding in entry.holdings for item in holding.items]
        for holding in entry.holdings:
            self.codes.add_holding(holding)
        if len(self.barcodes) < _EXAMPLES:
            self.barcodes |= dict.fromkeys(item.barcode for item in items if item.barcode)
        examples = self.with_items if items else self.without_items
        if not is_orphan and len(examples) < _EXAMPLES:
            examples.append(entry)
