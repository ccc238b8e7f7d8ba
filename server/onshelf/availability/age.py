"""The age of a status file, for `check`, `lookup`, /status and /metrics."""

from __future__ import annotations

from datetime import UTC, datetime

from msgspec import Struct

from onshelf.settings.member import System

_DAY = 24 * 3600


class StatusFileAge(Struct, frozen=True, kw_only=True):
    exported: datetime
    seconds: float
    is_stale: bool  # older than the system's `stale_days`
    message: str


def status_file_age(system: System | None, now: float) -> StatusFileAge | None:
    """Return the age of a system's status file. A missing file gives None, since look-ups report that."""
    if not (system and system.availability and (path := system.availability.settings.status_file)):
        return None
    try:
        exported = int(path.stat().st_mtime)
    except OSError:
        return None
    seconds = max(0.0, now - exported)
    count, unit = (int(seconds // _DAY), "day") if seconds >= _DAY else (int(seconds // 3600), "hour")
    return StatusFileAge(
        exported=datetime.fromtimestamp(exported, UTC),
        seconds=seconds,
        is_stale=seconds > system.stale_days * _DAY,
        message=f"the status file {path.name} is {count} {unit}{'s' * (count != 1)} old",
    )
