"""How each member's catalog has been doing, for the status page."""

from __future__ import annotations

from datetime import datetime

from msgspec import Struct

from onshelf.model import Outcome, State


class MemberHealth(Struct, frozen=True, kw_only=True):
    code: str
    name: str
    type: str  # its adapter
    state: State | None  # of its last answer; None before it has been asked
    message: str = ""
    breaker_is_open: bool = False
    latency: float | None = None  # seconds: the median of its recent answers
    loaded_at: datetime | None = None
    records: int | None = None  # loaded
    has_availability: bool = False
    availability: Outcome | None = None  # its circulation system's last answer
