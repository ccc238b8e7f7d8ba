"""What derived data was made with. Entries, titles and the index are derived again when this changes."""

from __future__ import annotations

from hashlib import blake2b
from typing import TypeVar

from msgspec import json
from msgspec.structs import replace

from onshelf.settings.member import Adapter, Member, System
from onshelf.settings.section import Section

S = TypeVar("S", bound=System)

# Raise this when the same files give other records, entries, titles or index documents.
# tests/union/test_derivation.py fails until it is raised.
DERIVATION_VERSION = 1


def derivation_version() -> str:
    return str(DERIVATION_VERSION)


def reading_settings(system: S) -> S:
    """Return only the settings that affect how records are read, without secrets or adapter classes."""
    members = tuple(map(reading_settings, system.members))
    # A shared system's entries depend on who answers for status, but not on how.
    is_shared = system.is_shared or (isinstance(system, Member) and system.system)
    availability = Adapter("", None, Section()) if is_shared and system.availability else None
    system = replace(
        system, name="", catalog=None, availability=availability, encoding="", stale_days=1, members=members
    )
    return replace(system, tier=1, lends=True, kbart=()) if isinstance(system, Member) else system


def reading_fingerprint(system: System) -> str:
    """Return a hash that changes whenever the system's entries must be derived again."""
    return _fingerprint(reading_settings(system))


def numbering_fingerprint(system: System) -> str:
    """Return a hash that changes whenever the system's records may get other ids."""
    return _fingerprint([system.dialect, system.circulation_id])


def _fingerprint(settings: object) -> str:
    return blake2b(json.encode([derivation_version(), settings], order="sorted"), digest_size=12).hexdigest()
