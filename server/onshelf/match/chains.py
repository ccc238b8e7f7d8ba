"""The test that keeps a chain of near matches from joining two different books."""

from __future__ import annotations

from collections.abc import Sequence

from onshelf.match.compare import Verdict, compare
from onshelf.match.profile import Profile

# Only this many of a group's distinct records, the fullest, are asked; so huge groups stay cheap.
WITNESSES = 40


def objection(
    these: Sequence[Profile], those: Sequence[Profile], link: Verdict
) -> tuple[Profile, Profile] | None:
    """Two records that forbid joining their groups, although `link` matches one of each."""
    for one in these:
        for other in those:
            verdict = compare(one, other)
            # Only a record with both numbers may join a hardback to its paperback.
            if verdict.different or (verdict.other_numbers and not verdict.same and not link.shares_number):
                return one, other
    return None


def fullest(profiles: list[Profile]) -> list[Profile]:
    """The records that speak for a group."""
    if len(profiles) <= WITNESSES:
        return profiles
    return sorted(profiles, key=lambda profile: -profile.quality)[:WITNESSES]
