"""What Onshelf knows about a title. Everything is immutable, so caches can share it."""

from __future__ import annotations

from datetime import date, datetime
from enum import StrEnum

from msgspec import Struct

from onshelf.marc.record import Field, Record


class Status(StrEnum):
    AVAILABLE = "available"
    LIBRARY_USE = "library_use"
    ON_LOAN = "on_loan"
    ON_HOLD_SHELF = "on_hold_shelf"
    IN_TRANSIT = "in_transit"
    IN_PROCESS = "in_process"
    ON_ORDER = "on_order"
    MISSING = "missing"
    LOST = "lost"
    WITHDRAWN = "withdrawn"
    UNAVAILABLE = "unavailable"
    UNKNOWN = "unknown"


class Origin(StrEnum):
    """Who stated an item's status, most trusted first."""

    LIVE = "live"  # the circulation system
    RECORD = "record"  # a record just fetched from the member
    FILE = "file"  # a loaded file
    PERMANENT = "permanent"  # 876 $j
    NONE = "none"


class Kind(StrEnum):
    BASIC = "basic"
    SUPPLEMENT = "supplement"
    INDEX = "index"


class Coverage(StrEnum):
    """Whether a holding or a piece has the wanted volume, issue or year."""

    HELD = "held"
    POSSIBLY = "possibly"
    NOT_HELD = "not_held"


class Value(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Base of the model's types. Change one with `msgspec.structs.replace`."""


class WantedPart(Value, frozen=True, kw_only=True):
    """The part of a serial or set that a search asks about."""

    volume: str = ""
    issue: str = ""
    year: str = ""
    month: str = ""  # "1" to "12", and only with a year


class Link(Value, frozen=True, kw_only=True):
    url: str
    relation: str = ""  # "resource", "version" or "related"
    materials: str = ""
    note: str = ""
    answer: Coverage | None = None  # for the wanted part, when this link states its own coverage


class Statement(Value, frozen=True, kw_only=True):
    """Which parts are held, as a reader would see it."""

    text: str
    kind: Kind = Kind.BASIC
    notes: tuple[str, ...] = ()
    is_summary: bool = False  # a summary may hide gaps


class Commitment(Value, frozen=True, kw_only=True):
    """A library's promise to retain a title (583)."""

    program: str = ""
    institution: str = ""
    extent: str = ""  # which parts; empty for all
    until: str = ""  # as recorded: a date, or words such as "retention period not specified"


class Order(Value, frozen=True, kw_only=True):
    text: str
    id: str = ""
    status: Status = Status.ON_ORDER


class Item(Value, frozen=True, kw_only=True):
    """One physical piece. An empty location or call number means the holding's."""

    id: str = ""
    barcode: str = ""
    kind: Kind = Kind.BASIC
    volume: str = ""
    copy: str = ""
    location: str = ""
    location_code: str = ""
    call_number: str = ""
    item_type: str = ""
    loan_type: str = ""  # the loan policy, where a system keeps it apart from the item type
    status: Status = Status.UNKNOWN
    status_code: str = ""  # the source's own code, which per-member overrides name
    status_text: str = ""  # the source's own wording
    due: date | None = None
    holds: int | None = None
    source: Origin = Origin.NONE
    as_of: datetime | None = None
    unanswered: bool = False  # its circulation system was asked, and did not answer for it in time
    permanent_status: str = ""  # 876 $j, which never holds loan status
    lendable: bool | None = None  # None when nothing says
    restrictions: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    links: tuple[Link, ...] = ()
    field_link: str = ""  # the $8 of its 863-865
    bound_with: bool = False
    answer: Coverage | None = None


class Host(Value, frozen=True, kw_only=True):
    """The record of the volume or serial that a part is in (773)."""

    id: str  # as recorded, perhaps with a prefix such as (OCoLC)
    title: str = ""
    part: str = ""  # where in the host, such as "v.24, no.9 (1993), p.235-248"
    item_id: str = ""  # the host's item, where the system names it


class Holding(Value, frozen=True, kw_only=True):
    """What one member has of a title at one location."""

    member: str
    id: str = ""
    record_id: str = ""  # the Source it came with
    location: str = ""  # as shown
    location_code: str = ""  # as the member records it; rules and display names use this
    library_code: str = ""  # the branch, where the member records one apart from the location
    owner_code: str = ""  # the library that owns it, by which a shared system's members divide holdings
    call_number: str = ""
    scheme: str = ""
    shelving_title: str = ""
    copy: str = ""
    statements: tuple[Statement, ...] = ()
    summaries_state_gaps: bool = False  # its summary statements leave out no gap
    policies: tuple[str, ...] = ()  # retention, completeness and lending, in words
    lendable: bool | None = None
    notes: tuple[str, ...] = ()
    links: tuple[Link, ...] = ()
    orders: tuple[Order, ...] = ()
    commitments: tuple[Commitment, ...] = ()
    items: tuple[Item, ...] = ()
    hosts: tuple[Host, ...] = ()  # for a part; `search.hosts` replaces these with the hosts' holdings
    leader: str = ""  # of its holdings record, if it had one
    marc: tuple[Field, ...] = ()  # its 008 and 853-868, without staff subfields
    answer: Coverage | None = None


class Source(Value, frozen=True, kw_only=True):
    """One member's record of a title."""

    member: str
    id: str
    circulation_id: str = ""  # when the member's circulation system knows it by another id
    system: str = ""  # whose record it is, unless the member is its own system
    # In a shared system with live status: a hash of each barcode in the record, whoever owns the item.
    barcode_hashes: bytes = b""

    @property
    def system_code(self) -> str:
        return self.system or self.member


class Entry(Value, frozen=True, kw_only=True):
    """One system's record, cleared of staff data, with its holdings. Matching starts from these."""

    source: Source  # whose `member` is the system's code
    record: Record
    holdings: tuple[Holding, ...]
    warnings: tuple[str, ...] = ()
    # When the system is not a member's own: one Source for each member that has a holding here.
    owners: tuple[Source, ...] = ()

    @property
    def sources(self) -> tuple[Source, ...]:
        """The sources that its title lists."""
        return self.owners or (self.source,)


class Relationship(StrEnum):
    PRECEDING = "preceding"
    SUCCEEDING = "succeeding"
    OTHER_FORMAT = "other_format"


class RelatedTitle(Value, frozen=True, kw_only=True):
    relation: Relationship
    id: str
    title: str
    carrier: str = ""  # such as "print" or "online"


class Title(Value, frozen=True, kw_only=True):
    """One edition: its best record, and every member's holdings."""

    id: str
    record: Record
    sources: tuple[Source, ...]
    holdings: tuple[Holding, ...]
    record_source: Source | None = None  # the one of `sources` whose record this is
    work: str = ""  # an id that the editions of one work share
    related: tuple[RelatedTitle, ...] = ()
    # Set when it was not found itself, but is related to a title that was: what it is to that title.
    found_as: Relationship | None = None


class State(StrEnum):
    """How a member's catalog or circulation system answered."""

    OK = "ok"
    TIMEOUT = "timeout"
    UNREACHABLE = "unreachable"
    ERROR = "error"
    UNSUPPORTED = "unsupported"  # it cannot run this query
    THROTTLED = "throttled"  # its rate or daily budget is used up
    SKIPPED = "skipped"  # it has been failing, and is not asked until a probe succeeds


class Outcome(Value, frozen=True, kw_only=True):
    state: State = State.OK
    message: str = ""
    seconds: float = 0.0


class MemberReport(Value, frozen=True, kw_only=True):
    code: str
    name: str
    catalog: Outcome = Outcome()
    hits: int | None = None
    holdings_complete: bool = True  # False when it may hold more of this page's titles than is shown
    availability: Outcome | None = None  # None when no circulation system was asked


class Work(Value, frozen=True, kw_only=True):
    """One entry of a page that is grouped by work. Its editions are among the page's titles."""

    id: str
    editions: int  # how many matched, which may be more than the page holds
    is_complete: bool = True  # False when hits that were not read may add more


class Report(Value, frozen=True, kw_only=True):
    """One page of an answer."""

    total: int
    total_is_exact: bool = True
    start: int = 1
    titles: tuple[Title, ...] = ()
    members: tuple[MemberReport, ...] = ()
    wanted: WantedPart | None = None
    promised: int = 0  # the highest total that its result set has reported, if merging may have lowered it
    works: tuple[Work, ...] | None = None  # when grouped; `total` and `start` then count works
    # When nobody has the number that was asked for: the titles that are linked to it.
    related: tuple[RelatedTitle, ...] = ()
    suggestion: str | None = None  # a corrected query, when nothing was found
