"""A record as a remote catalog sent it, with what federation works out from its content alone."""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import compress

from msgspec import Struct

from onshelf.holdings.opac import OpacHolding
from onshelf.marc.record import Record
from onshelf.match.profile import Profile, profile

# Estimates of memory, in bytes.
BYTES_PER_HIT, BYTES_PER_HOLDING, _BYTES_PER_FIELD = 4000, 500, 130
_LOCAL_TAGS = frozenset(
    {"005", "040", "049", *map(str, (*range(841, 856), *range(863, 879), *range(900, 1000)))}
)
_LOCAL_TAGS_AND_ID = _LOCAL_TAGS | {"001", "003"}


class CatalogRecord(Struct, frozen=True, dict=True):
    """A record with the holdings that came with it. It may itself be a holdings record.

    An adapter may return the same object whenever it receives the same bytes, so that nothing is done twice.
    """

    marc: Record
    mfhd: tuple[Record, ...] = ()
    opac: tuple[OpacHolding, ...] = ()
    damage: str = ""  # why some of its holdings could not be read

    @cached_property
    def profile(self) -> Profile:
        """Its match profile. Libraries copy their cataloguing, so this is cached without the local fields."""
        record = self.marc
        # A 001 matters to matching only when it may be an OCLC number.
        may_be_oclc = record.id.lower().startswith(("o", "(")) or "oc" in record.control("003").lower()
        local = _LOCAL_TAGS if may_be_oclc else _LOCAL_TAGS_AND_ID
        shared = [tag not in local for tag in record.tags]
        kind = f"00000{record.leader[5:12]}00000{record.leader[17:]}"
        return _profile(kind, tuple(compress(record.tags, shared)), tuple(compress(record.data, shared)))

    @cached_property
    def content_hash(self) -> int:
        return hash((*self.marc.data, self.opac, *[each.pack() for each in self.mfhd]))

    @cached_property
    def title_and_imprint(self) -> str:
        return "".join(map(self.marc.control, ("245", "260", "264", "300")))

    @cached_property
    def size(self) -> int:
        """An estimate of the memory that it takes as a hit."""
        fields = sum([len("".join(r.data)) + _BYTES_PER_FIELD * len(r.data) for r in (self.marc, *self.mfhd)])
        holdings = sum([1 + len(holding.circulations) for holding in self.opac])
        return BYTES_PER_HIT + fields + BYTES_PER_HOLDING * holdings


@lru_cache(maxsize=256)
def _profile(leader: str, tags: tuple[str, ...], data: tuple[str, ...]) -> Profile:
    return profile(Record(leader, list(tags), list(data)))
