"""Checks two groups for conflicting records, so that a chain of near matches cannot join different books."""

from __future__ import annotations

from collections.abc import Sequence

from onshelf.match.compare import Verdict, compare
from onshelf.match.profile import Profile

# Only a group's fullest distinct records are compared, which bounds the cost of a huge group.
MOST_REPRESENTATIVES = 40


def conflicting_pair(
    these: Sequence[Profile], those: Sequence[Profile], link: Verdict
) -> tuple[Profile, Profile] | None:
    """Return two records, one of each group, that conflict. `link` is the match that would join them."""
    for one in these:
        for other in those:
            verdict = compare(one, other)
            # Only a record with both numbers may join a hardback to its paperback.
            if verdict.different or (verdict.other_numbers and not verdict.same and not link.shares_number):
                return one, other
    return None


def representatives(profiles: list[Profile]) -> list[Profile]:
    """Return the records that are compared on behalf of a group."""
    if len(profiles) <= MOST_REPRESENTATIVES:
        return profiles
    return sorted(profiles, key=lambda profile: -profile.quality)[:MOST_REPRESENTATIVES]
