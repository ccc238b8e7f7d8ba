"""Counts what a system's records show: their syntax, character set, dialect, libraries and codes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from onshelf.files import Chunk, Reject, read_chunks
from onshelf.formats.labels import counted
from onshelf.holdings import detection, rules
from onshelf.holdings.links import is_online
from onshelf.holdings.owners import LibraryCounts
from onshelf.holdings.parents import aliases, families, parent_ids
from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.unread import UnreadFields
from onshelf.marc import charsets
from onshelf.marc.kinds import RecordKind, kind_of, refusal_by_counts
from onshelf.marc.record import Record
from onshelf.model import Entry, Origin
from onshelf.search.remote.adapter import CatalogRecord
from onshelf.settings.limits import Limits
from onshelf.settings.member import System
from onshelf.setup.codes import CodeCounts
from onshelf.setup.sample_keys import SampleKeys
from onshelf.union.load.feed import Feed, FileFeed

SAMPLE_RECORDS = 20_000
GUESSED_CHARSET = "cp1252"

_HARVESTED = 50
_SYNTAXES = {"iso2709": "ISO 2709", "xml": "MARCXML", "json": "MARC-in-JSON", "mrk": "MARCMaker text"}
_CHARSETS = {"utf-8": "UTF-8", charsets.MARC8: "MARC-8", GUESSED_CHARSET: "Windows-1252"}


class Survey:
    """Reads records as a load would, and keeps only counts and a few ids."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.records = 0
        self.rejects = 0
        self.first_reject = ""
        self.flawed = 0  # KBART rows that are only partly readable
        self.first_flaw = ""
        self.is_whole = True
        self.syntaxes: Counter[str] = Counter()
        self.charsets: Counter[str] = Counter()
        self.dialects: Counter[str] = Counter()
        self.unread = UnreadFields()
        self.unclaimed = LibraryCounts()
        self.holders: set[str] = set()
        self.reader = HoldingsReader(system)
        self.codes = CodeCounts(system)
        self.keys = SampleKeys(self.reader.dialect.plain_id)
        self._kinds: dict[str, Counter[RecordKind]] = defaultdict(Counter)  # by file

    def read_feed(self, feed: Feed, most: int | None, most_harvested: int = _HARVESTED) -> None:
        """Read up to about `most` records of its files, or the first records of its repository."""
        delivery = feed.deliver("")
        self.read_files(delivery.files, feed.limits, most)
        limit = most if isinstance(feed, FileFeed) else most_harvested
        for count, harvested in enumerate(islice(delivery.harvested_records, limit), start=1):
            self.is_whole = count != limit
            self.read_records(harvested.records)
            if harvested.fault:
                self._reject(f"{harvested.label}: {harvested.fault}")
            if harvested.warning:
                self.flawed += 1
                self.first_flaw = self.first_flaw or harvested.warning

    def read_files(self, paths: Sequence[Path], limits: Limits, most: int | None) -> None:
        """Give each path an equal share of `most`, since holdings often come in a file of their own."""
        for path in paths:
            before = self.records + self.rejects
            for chunk in read_chunks(path, self.system.encoding, limits):
                if most and self.records + self.rejects - before >= most / len(paths):
                    self.is_whole = False
                    break
                self._read_chunk(chunk)

    def read_records(self, records: Sequence[Record], file: str = "") -> None:
        self.read_fetched((CatalogRecord(bib, tuple(mfhd)) for bib, mfhd in families(records)), file)

    def read_fetched(self, fetched: Iterable[CatalogRecord], file: str = "") -> None:
        for each in fetched:
            records = [each.marc, *each.mfhd]
            self.records += len(records)
            kinds = list(map(kind_of, records))
            self._kinds[file].update(kinds)
            if kinds[0] is RecordKind.USABLE:
                self.dialects += detection.evidence(records)
                self.unread.add(self.reader, records)
                entry = self.reader.read(
                    each.marc, each.mfhd, each.opac, origin=Origin.FILE, as_of=None, unclaimed=self.unclaimed
                )
                if entry:
                    self._count(each, entry)

    def refusal(self) -> str:
        """Return why a load would refuse these records, such as UNIMARC ones, or an empty string."""
        for file, kinds in self._kinds.items():
            if reason := refusal_by_counts(kinds):
                return f"{file}: {reason}" if file else reason
        return ""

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
        self.read_records(records, chunk.source)

    def _reject(self, reason: str) -> None:
        self.rejects += 1
        self.first_reject = self.first_reject or reason

    def _count(self, fetched: CatalogRecord, entry: Entry) -> None:
        for holding in entry.holdings:
            self.holders.add(holding.member)
            self.codes.add_holding(holding)
        self.keys.add(entry)


class SourceSurvey(Survey):
    """A survey for `init`, which also counts the owning libraries and the records without holdings."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.libraries = LibraryCounts()
        self.institutions: set[str] = set()
        self.shelved = 0  # records with holdings other than links
        self._bare: list[tuple[str, ...]] = []  # the ids of each record without holdings data
        self._parents: set[str] = set()  # the ids named by holdings records that came apart from theirs

    def count_holdings(self) -> tuple[int, int]:
        """Return how many records have holdings, and how many have none. Online titles count as neither."""
        bare = sum(map(self._parents.isdisjoint, self._bare))
        return self.shelved + len(self._bare) - bare, bare

    def _count(self, fetched: CatalogRecord, entry: Entry) -> None:
        has_data = self.reader.survey(fetched.marc, fetched.mfhd, fetched.opac, into=self.libraries)
        self.institutions.update(holding.owner_code for holding in entry.holdings)
        if fetched.marc.is_holdings:
            self._parents.update(parent_ids(fetched.marc))
        elif not has_data:
            self._bare.append((fetched.marc.id, *aliases(fetched.marc)))
        elif not all(is_online(holding) or rules.is_bare(holding) for holding in entry.holdings):
            self.shelved += 1
