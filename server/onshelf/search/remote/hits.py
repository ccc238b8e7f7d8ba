"""One position of one catalog's results: a remote record, or a title of the union catalog."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from datetime import datetime

from msgspec import Struct

from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.match.profile import Profile
from onshelf.model import Entry, Origin, Title
from onshelf.search.remote.catalog_record import BYTES_PER_HIT, BYTES_PER_HOLDING, CatalogRecord
from onshelf.settings.matching import Name
from onshelf.union.catalog import Candidate


class RemoteHit:
    """A fetched record. Its match profile and its holdings are worked out only when they are needed.

    Searches share hits through a cache, so a hit knows nothing of which members were searched.
    """

    def __init__(self, found: CatalogRecord, name: Name, id: str, reader: HoldingsReader, as_of: datetime):
        self.record = found.marc
        # Some catalogs send one record several times, each time with other holdings.
        self.key: Hashable = name, found.content_hash
        self._name = name
        self._profiles: dict[Name, Profile] = {}
        self._entry: Entry | None = None
        self.system = name[0]
        self.id = id  # the one by which its catalog finds it
        self._found = found
        self._reader = reader
        self._as_of = as_of
        self.size = found.size

    @property
    def profiles(self) -> Mapping[Name, Profile]:
        if not self._profiles:
            self._profiles[self._name] = self._found.profile
        return self._profiles

    @property
    def is_surely_held(self) -> bool:
        """Whether it is known to have a holding, without the cost of reading its holdings."""
        return not (self._found.mfhd or self._found.opac) and self._reader.is_surely_held(self.record)

    @property
    def ids(self) -> set[str]:
        """Every id that this record carries."""
        source = self._entry.source if self._entry else self._reader.source(self.record)
        return {self.id, source.id, source.circulation_id or source.id}

    @property
    def members_ids(self) -> set[str]:
        """The ids that the members of a network have for it, once its holdings have been read."""
        owners = self._entry.owners if self._entry else ()
        return {source.circulation_id for source in owners if source.circulation_id}

    def has_number(self, id: str) -> bool:
        """Return whether `id` is the system's own number for this record, written in any usual way."""
        return bool(id) and self._reader.system_number(self.record) == self._reader.dialect.plain_id(id)

    def has_id(self, id: str) -> bool:
        return id in self.ids or self.has_number(id)

    def entry(self, more_mfhd: Sequence[Record] = ()) -> Entry | None:
        """Return the record with every member's holdings, including those in `more_mfhd`."""
        if more_mfhd:
            return self._read((*self._found.mfhd, *more_mfhd))
        if self._entry is None:
            self._entry = self._read(self._found.mfhd)
        return self._entry

    def _read(self, mfhd: Sequence[Record]) -> Entry | None:
        return self._reader.read(self.record, mfhd, self._found.opac, origin=Origin.RECORD, as_of=self._as_of)


class LocalHit:
    def __init__(self, candidate: Candidate) -> None:
        self.title: Title = candidate.title
        self.profiles: Mapping[Name, Profile] = candidate.profiles
        self.record = self.title.record
        self.key: Hashable = self.title.id
        self.size = BYTES_PER_HIT * (1 + len(self.profiles))
        self.size += BYTES_PER_HOLDING * sum(1 + len(holding.items) for holding in self.title.holdings)


Hit = RemoteHit | LocalHit


class Fetched(Struct, frozen=True, kw_only=True):
    """The hits at consecutive positions of one catalog. A suppressed record has a position but no hit."""

    total: int
    positions: int
    hits: Sequence[Hit] = ()
    mfhd: Sequence[Record] = ()  # holdings records that had positions of their own
    losses: Sequence[str] = ()  # one reason for each record that was not read whole
    warning: str = ""
