"""What an availability adapter is: the base class, its settings, and the items that it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from onshelf.errors import MemberFailure
from onshelf.model import Status
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.rate_limit import RateLimiter
from onshelf.settings.section import Count, Section


class LiveItem(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One piece, as its circulation system sees it now. Leave out what the system does not say."""

    id: str = ""
    barcode: str = ""
    status: Status = Status.UNKNOWN
    status_code: str = ""  # the system's own code, which a member's overrides and rules can name
    status_text: str = ""  # the system's own wording
    due: date | None = None  # in the member's time zone: see `CirculationSystem.day`
    holds: int | None = None
    lendable: bool | None = None
    suppressed: bool = False  # hidden from the public, even if the MARC record lists it
    holding_suppressed: bool = False  # its whole holding is hidden, statements and links included
    holding_id: str = ""
    owner_code: str = ""  # the library that owns it, wherever it is now
    # For a system that records no owner: the codes and names that may identify the library, best first.
    owner_hints: tuple[str, ...] = ()
    library_code: str = ""  # the library where it is now
    location_code: str = ""  # where it is shelved now, so the temporary location if it has one
    location: str = ""
    call_number: str = ""
    volume: str = ""
    copy: str = ""
    item_type: str = ""
    loan_type: str = ""  # the loan policy, where the system keeps that apart from the item type
    notes: tuple[str, ...] = ()  # public ones only
    as_of: Annotated[datetime, Meta(tz=True)] | None = None  # only when the status is older than the reply


class SystemSettings(Section, frozen=True, kw_only=True):
    """The keys that every `availability` table has. An adapter's `Settings` adds its own."""

    connections: Count = 4
    rate: Annotated[float, Meta(gt=0)] | None = None
    daily_budget: Count | None = None
    cache_seconds: Annotated[float, Meta(ge=0)] = 15.0
    ca_file: Path | None = None

    @property
    def status_file(self) -> Path | None:
        """The export that the adapter reads in place of a live system, if any. This is not public."""
        return None


LASTING_STATUSES = frozenset({Status.WITHDRAWN, Status.LIBRARY_USE})

KeyedBy = Literal["record", "barcode", "item_id"]

SettingsT = TypeVar("SettingsT", bound=SystemSettings)

# By key. A key that the system does not know is left out, and one that it failed on has the failure.
# An empty list says that the system has the record, and that the record has no items.
Found = Mapping[str, Sequence[LiveItem] | MemberFailure]


class BatchRefused(MemberFailure):
    """A failure that one key of the batch may have caused. The batch is split and asked for again."""


class Context(Struct, frozen=True, kw_only=True):
    """What the server provides to an adapter."""

    reactor: Reactor  # Twisted's, which is also the clock
    timezone: tzinfo | None  # None for the machine's
    day_first: bool | None  # the member's own setting
    plain_id: Callable[[str], str]  # spells an id as keys do, such as 3384632 for Sierra's .b33846327
    reply_bytes: int  # the most to read of one reply
    xml_depth: int  # the deepest nesting to follow in an XML reply
    rate_limiter: RateLimiter  # not public: see `CirculationSystem.wait_turn`
    status_codes: frozenset[str] = frozenset()  # not public: the codes that `statuses` settings name


class CirculationSystem(ABC, Generic[SettingsT]):
    """An adapter for one system. The server does the caching, batching and sharing."""

    Settings: ClassVar[type[Any]] = SystemSettings

    keyed_by: KeyedBy = "record"
    batch_size = 1
    # Which of WITHDRAWN and LIBRARY_USE the system would report if an item had them. Where it would not,
    # its "available" does not overrule a MARC record that says so.
    lasting_statuses: frozenset[Status] = frozenset()
    exported_at: datetime | None = None  # when its data was current, if it answers from an export

    def __init__(self, settings: SettingsT, context: Context) -> None:
        self.settings = settings
        self.context = context

    @abstractmethod
    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        """Return every item of up to `batch_size` keys. Raise MemberFailure if the call fails."""

    async def close(self) -> None:
        """Close any connections."""

    async def wait_turn(self, deadline: Deadline) -> None:
        """Await this before each call, to keep to the member's rate and budget. `HttpSystem` does so."""
        await self.context.rate_limiter.wait_turn(deadline)

    def day(self, moment: datetime) -> date:
        """Return the day on which a moment falls at the library. A moment with no zone is local time."""
        return (moment.astimezone(self.context.timezone) if moment.tzinfo else moment).date()
