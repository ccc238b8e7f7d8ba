"""What an adapter for a remote catalog provides. Deadlines, rates, caching and merging are done for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, ClassVar, Generic, TypeVar

from msgspec import Meta, Struct

from onshelf.errors import MemberFailure, Refusal
from onshelf.holdings.opac import OpacHolding
from onshelf.marc.record import Record
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.query.tree import AllRecords, Index, Query, Term
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member
from onshelf.settings.section import Count, Section
from onshelf.union.catalog import Heading

# Searches that find something in almost any catalog, for a probe.
_SAMPLE_QUERIES: tuple[Query, ...] = (
    Term(Index.TITLE, "history"),
    AllRecords(),
    *(Term(Index.ANY, word) for word in ("library", "the", "a", "de")),
)
_SAMPLE_SIZE = 10


class CatalogSettings(Section, frozen=True, kw_only=True):
    """The keys that every remote catalog has."""

    connections: Count = 4
    rate: Annotated[float, Meta(gt=0)] | None = None  # requests a second
    page_size: Count = 50  # records asked for at once
    batch_terms: Count = 100  # terms in one look-up
    flat_queries: bool = False  # it loses grouping, and reads `not` as `and`
    id_field: Annotated[str, Meta(pattern=r"^(00\d|\d{3}[a-z0-9])$")] = "001"  # what its id index holds
    query_encoding: str = "utf-8"
    ca_file: Path | None = None


SettingsT = TypeVar("SettingsT", bound=CatalogSettings)


class CatalogRecord(Struct, frozen=True):
    """A record with the holdings that came with it. It may itself be a holdings record."""

    marc: Record
    mfhd: tuple[Record, ...] = ()
    opac: tuple[OpacHolding, ...] = ()
    damage: str = ""  # why some of its holdings could not be read


class Unreadable(Struct, frozen=True):
    """A position whose record is corrupt, or was withheld."""

    reason: str


class RecordBatch(Struct, frozen=True):
    """A search's hit count, and one element for each position from the one asked for."""

    total: int
    records: Sequence[CatalogRecord | Unreadable] = ()
    warning: str = ""  # the catalog's own word that its results are incomplete


class DamagedReply(MemberFailure):
    """A reply that cannot be parsed, perhaps because of one record in it. Fewer will be asked for."""


class Probe(Struct, frozen=True, kw_only=True):
    """What a catalog showed of itself."""

    facts: dict[str, str]  # for people, such as "server" and "syntaxes"
    settings: dict[str, str] = {}  # keys of its `catalog` table that should be set, with their values
    samples: tuple[CatalogRecord, ...] = ()


class Catalog(ABC, Generic[SettingsT]):
    """Methods raise MemberFailure, or Refusal for a query that cannot be put in the catalog's terms."""

    Settings: ClassVar[type[CatalogSettings]]

    def __init__(self, member: Member, limits: Limits, reactor: Reactor) -> None:
        assert member.catalog is not None
        self.settings: SettingsT = member.catalog.settings
        self.member = member
        self.limits = limits
        self.reactor = reactor

    @abstractmethod
    def translate(self, query: Query) -> object:
        """The query in the catalog's own language."""

    @abstractmethod
    async def fetch(self, query: Query, start: int, count: int) -> RecordBatch:
        """Records from position `start`, which counts from 1. Fewer than `count` will do."""

    async def scan(self, index: Index, term: str, before: int, count: int, words: bool) -> list[Heading]:
        """`count` whole headings, or else single `words`, of which up to `before` precede the term."""
        raise MemberFailure("it cannot scan", State.UNSUPPORTED)

    async def probe(self) -> Probe:
        """Search as the server would. The caller bounds the time."""
        return Probe(facts={}, samples=(await self.sample())[1])

    @abstractmethod
    async def close(self) -> None:
        """Close every connection."""

    async def sample(self) -> tuple[Query | None, tuple[CatalogRecord, ...]]:
        """A query that finds records here, and a few of them."""
        refusals = []
        for query in _SAMPLE_QUERIES:
            try:
                batch = await self.fetch(query, 1, _SAMPLE_SIZE)
            except (MemberFailure, Refusal) as error:
                if isinstance(error, MemberFailure) and error.state is not State.UNSUPPORTED:
                    raise
                refusals.append(str(error))
                continue
            if records := tuple(each for each in batch.records if isinstance(each, CatalogRecord)):
                return query, records
            if batch.records and isinstance(first := batch.records[0], Unreadable):
                raise MemberFailure(f"its records cannot be read: {first.reason}")
        if len(refusals) == len(_SAMPLE_QUERIES):
            raise MemberFailure(refusals[0], State.UNSUPPORTED)
        return None, ()
