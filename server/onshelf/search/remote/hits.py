"""One position of one catalog's results: a remote record, or a title of the union catalog."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import compress

from msgspec import Struct

from onshelf.holdings.reader import HoldingsReader
from onshelf.marc.record import Record
from onshelf.match.profile import Profile, profile
from onshelf.model import Entry, Origin, Title
from onshelf.search.remote.adapter import CatalogRecord
from onshelf.settings.matching import Name
from onshelf.union.catalog import Candidate

# Estimates of memory, in bytes.
_PER_HIT, _PER_FIELD, _PER_HOLDING = 4000, 130, 500
_LOCAL_TAGS = frozenset(
    {"005", "040", "049", *map(str, (*range(841, 856), *range(863, 879), *range(900, 1000)))}
)


class RemoteHit:
    """Matching and holdings are read only when they are needed: most fetched records never are."""

    def __init__(self, found: CatalogRecord, name: Name, id: str, reader: HoldingsReader, as_of: datetime):
        self.record = found.marc
        # Some catalogs send one record several times, each with other holdings.
        self.key: Hashable = (
            name,
            hash((*self.record.data, found.opac, *(each.pack() for each in found.mfhd))),
        )
        self._name = name
        self._profiles: dict[Name, Profile] = {}
        self.member = name[0]
        self.id = id  # by which its catalog finds it
        self._found = found
        self._reader = reader
        self._as_of = as_of
        self.size = _size(found.marc) + sum(map(_size, found.mfhd)) + _PER_HIT
        self.size += _PER_HOLDING * sum(1 + len(holding.circulations) for holding in found.opac)

    @property
    def profiles(self) -> Mapping[Name, Profile]:
        if not self._profiles:
            self._profiles[self._name] = _profile(self.record)
        return self._profiles

    def entry(self, more_mfhd: Iterable[Record] = ()) -> Entry | None:
        mfhd = (*self._found.mfhd, *more_mfhd)
        return self._reader.read(self.record, mfhd, self._found.opac, origin=Origin.RECORD, as_of=self._as_of)


class LocalHit:
    def __init__(self, candidate: Candidate) -> None:
        self.title: Title = candidate.title
        self.profiles: Mapping[Name, Profile] = candidate.profiles
        self.record = self.title.record
        self.key: Hashable = self.title.id
        self.size = _PER_HIT * (1 + len(self.profiles))
        self.size += _PER_HOLDING * sum(1 + len(holding.items) for holding in self.title.holdings)


Hit = RemoteHit | LocalHit


class Fetched(Struct, frozen=True, kw_only=True):
    """A run of one catalog's positions. Suppressed records leave no trace in it."""

    total: int
    positions: int
    hits: Sequence[Hit] = ()
    mfhd: Sequence[Record] = ()  # holdings records that were hits of their own
    losses: Sequence[str] = ()  # one reason for each record that was not read whole
    warning: str = ""


def _profile(record: Record) -> Profile:
    """Libraries copy their cataloguing, so a title's records often differ only in their local fields."""
    shared = [tag not in _LOCAL_TAGS for tag in record.tags]
    kind = f"00000{record.leader[5:12]}00000{record.leader[17:]}"
    return _shared_profile(kind, tuple(compress(record.tags, shared)), tuple(compress(record.data, shared)))


@lru_cache(maxsize=256)
def _shared_profile(leader: str, tags: tuple[str, ...], data: tuple[str, ...]) -> Profile:
    return profile(Record(leader, list(tags), list(data)))


def _size(record: Record) -> int:
    return sum(map(len, record.data)) + _PER_FIELD * len(record.data)
