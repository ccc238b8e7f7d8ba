"""How each member's systems have been doing and how old its data is, for /status, /metrics and `lookup`."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from onshelf.availability.age import StatusFileAge, status_file_age
from onshelf.model import Outcome, State
from onshelf.settings.member import System
from onshelf.settings.root import Settings, kbart_code
from onshelf.union.catalog import LoadState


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
    items: int | None = None
    exported_at: datetime | None = None  # the date of its latest export or harvest
    export_is_stale: bool = False
    load_failed: bool = False  # its last load was refused or failed
    status_file: StatusFileAge | None = None
    warnings: tuple[str, ...] = ()  # the three things above, in words that anyone may read
    has_availability: bool = False
    availability: Outcome | None = None  # its circulation system's last answer


def with_sources(
    health: MemberHealth, settings: Settings, loads: Mapping[str, LoadState], live: Outcome | None, now: float
) -> MemberHealth:
    """Add what is known of the member's loads and its circulation system to the health of its catalog."""
    code = health.code
    states = [(system, loads[system.code]) for system in settings.systems_of(code) if system.code in loads]
    circulation = settings.circulation_of(code)
    status_file = status_file_age(circulation, now)
    stale = [words for system, state in states if (words := state.staleness(system, now))]
    # The cause of a failure may name files and hosts, so only the operator's commands and the log give it.
    failures = [
        f"the last load of its {_source(system, code)}, on {state.failed_at:%Y-%m-%d}, was refused or failed"
        for system, state in states
        if state.failed
    ]
    health = replace(
        health,
        export_is_stale=bool(stale),
        load_failed=bool(failures),
        status_file=status_file,
        warnings=(
            *stale,
            *failures,
            *([status_file.message] if status_file and status_file.is_stale else []),
        ),
        has_availability=circulation is not None,
        availability=live,
    )
    if (state := next((state for _, state in states if state.is_loaded), None)) is None:
        return health
    records, _, items = state.counts_of(code)
    return replace(health, loaded_at=state.at, exported_at=state.exported_at, records=records, items=items)


def _source(system: System, member: str) -> str:
    return "KBART files" if system.code == kbart_code(member) else "records"
