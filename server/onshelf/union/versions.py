"""What derived data was made with. Entries, titles and the index are derived again when this changes."""

from __future__ import annotations

from hashlib import blake2b

from msgspec import json
from msgspec.structs import replace

from onshelf.settings.member import Member

# Raise this when the same records give other entries, titles or index documents.
# tests/union/test_derivation.py fails until it is raised.
DERIVATION_VERSION = 1


def derivation_version() -> str:
    return str(DERIVATION_VERSION)


def reading_settings(member: Member) -> Member:
    """Return only the settings that affect how records are read, without secrets or adapter classes."""
    return replace(member, catalog=None, availability=None, encoding="")


def member_fingerprint(member: Member) -> str:
    """Return a hash that changes whenever the member's records must be read again."""
    settings = json.encode([derivation_version(), reading_settings(member)], order="sorted")
    return blake2b(settings, digest_size=12).hexdigest()
