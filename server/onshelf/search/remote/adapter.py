"""The interface of a remote catalog adapter. Its callers see to deadlines, rates, caching and merging."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from pathlib import Path
from typing import Annotated, ClassVar, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from onshelf.errors import (
    UNSUPPORTED_MASK,
    UNSUPPORTED_OPERATOR,
    UNSUPPORTED_RELATION,
    MemberFailure,
    Refusal,
)
from onshelf.model import State
from onshelf.net.deadline import Reactor
from onshelf.query.tree import WORD_INDEXES, AllRecords, Index, Query, Relation, Term, terms
from onshelf.search.remote.abilities import Abilities
from onshelf.search.remote.catalog_record import CatalogRecord as CatalogRecord
from onshelf.search.remote.spellings import flat
from onshelf.settings.limits import Limits
from onshelf.settings.member import System
from onshelf.settings.section import Count, Section
from onshelf.union.catalog import Heading

# Searches that find something in almost any catalog.
SAMPLE_QUERIES: tuple[Query, ...] = (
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
    flat_queries: bool = False  # the server loses grouping, and reads `not` as `and`
    # Searches that the server would silently run as something else. They are refused instead.
    unsupported: tuple[Literal["ranges", "start", "exact", "inner_masks"], ...] = ()
    fixed_clause: str = ""  # joined to every query by `and`; in the server's own query language
    search_by_library: bool = False  # whether its `member` index finds records by owning library
    id_prefix: str = ""  # what its id index has in front of the system's record number
    id_field: Annotated[str, Meta(pattern=r"^(00\d|\d{3}[a-z0-9])$")] = "001"  # what its id index holds
    query_encoding: str = "utf-8"
    ca_file: Path | None = None

    def check(self, query: Query) -> None:
        """Raise Refusal for a query that the server would misread."""
        if self.flat_queries and not flat(query):
            raise Refusal(UNSUPPORTED_OPERATOR, "`not`, or `and` together with `or`")
        if self.unsupported:
            refuse_unsupported(query, self.unsupported)


def refuse_unsupported(query: Query, unsupported: Container[str]) -> None:
    for term in terms(query):
        if term.relation is not Relation.EQUAL and "ranges" in unsupported:
            raise Refusal(UNSUPPORTED_RELATION, term.relation.value)
        if term.index in WORD_INDEXES and term.match in unsupported:
            raise Refusal(UNSUPPORTED_RELATION, term.match.value)
        is_inner = term.masked and any("?" in word or "*" in word.strip("*") for word in term.text.split())
        if is_inner and "inner_masks" in unsupported:
            raise Refusal(UNSUPPORTED_MASK, term.text)


SettingsT = TypeVar("SettingsT", bound=CatalogSettings)


class Unreadable(Struct, frozen=True):
    """A position whose record is corrupt, or was withheld."""

    reason: str


class RecordBatch(Struct, frozen=True):
    """A search's hit count, and one element for each position from the one asked for."""

    total: int
    records: Sequence[CatalogRecord | Unreadable] = ()
    warning: str = ""  # set when the catalog itself says that its results are incomplete


class DamagedReply(MemberFailure):
    """A reply that cannot be parsed, perhaps because of one record in it. The caller asks for fewer."""


class Probe(Struct, frozen=True, kw_only=True):
    """What `init` and `check` found out about a catalog."""

    facts: dict[str, str]  # for people, such as "server" and "syntaxes"
    settings: dict[str, str] = {}  # keys of its `catalog` table that should be set, with their values
    samples: tuple[CatalogRecord, ...] = ()


class Catalog(ABC, Generic[SettingsT]):
    """Methods raise MemberFailure, or Refusal for a query that cannot be put in the catalog's terms."""

    Settings: ClassVar[type[CatalogSettings]]

    def __init__(self, system: System, limits: Limits, reactor: Reactor) -> None:
        assert system.catalog is not None
        self.settings: SettingsT = system.catalog.settings
        self.member = system  # a member is a system, unless the system is shared
        self.abilities = Abilities(reactor)
        self.limits = limits
        self.reactor = reactor

    @abstractmethod
    def translate(self, query: Query) -> object:
        """Return the query in the catalog's own language."""

    @abstractmethod
    async def fetch(self, query: Query, start: int, count: int) -> RecordBatch:
        """Return records from position `start`, which counts from 1. Fewer than `count` will do."""

    async def fetch_first(self, query: Query, count: int, small_set: int) -> RecordBatch:
        """Return the first `count` records, or all if there are at most `small_set` and that is no slower."""
        return await self.fetch(query, 1, count)

    async def scan(self, index: Index, term: str, before: int, count: int, words: bool) -> list[Heading]:
        """Return `count` whole headings or single `words`, of which up to `before` precede the term."""
        raise MemberFailure("it cannot scan", State.UNSUPPORTED)

    async def probe(self) -> Probe:
        """Search as the server would. The caller bounds the time."""
        return Probe(facts={}, samples=(await self.sample())[1])

    @abstractmethod
    async def close(self) -> None:
        """Close every connection."""

    async def sample(self) -> tuple[Query | None, tuple[CatalogRecord, ...]]:
        """Return a query that finds records in this catalog, and a few of those records."""
        refusals = []
        for query in SAMPLE_QUERIES:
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
        if len(refusals) == len(SAMPLE_QUERIES):
            raise MemberFailure(refusals[0], State.UNSUPPORTED)
        return None, ()
