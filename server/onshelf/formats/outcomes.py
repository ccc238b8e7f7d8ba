"""Picks out the members whose part in an answer a client must be told about."""

from onshelf.model import MemberReport, State

# Loaded members' reports are one tuple from request to request, and it may have hundreds of entries.
_last_without_trouble: list[tuple[MemberReport, ...]] = [()]


def troubled(members: tuple[MemberReport, ...]) -> list[MemberReport]:
    """Return the members whose catalog or circulation system failed, or whose holdings are incomplete."""
    if members is _last_without_trouble[0]:
        return []
    found = [
        member
        for member in members
        if member.catalog.state is not State.OK
        or not member.holdings_complete
        or (member.availability and member.availability.state is not State.OK)
    ]
    if not found:
        _last_without_trouble[0] = members
    return found
