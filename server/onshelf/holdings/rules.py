"""A member's own word on its holdings: status overrides, what is lendable or hidden, and display names."""

from __future__ import annotations

from typing import Any

from msgspec.structs import replace

from onshelf.model import Holding, Item, Status
from onshelf.settings.member import Member, Rule

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)
_NO_ITEM = Item()


def apply(member: Member, holding: Holding) -> Holding | None:
    """The holding as the member wants it shown, or None if it is hidden. Applying it twice changes nothing."""
    if not (member.rules or member.statuses or member.locations):
        return holding
    hidden, lendable = _verdict(member, holding, _NO_ITEM)
    items = tuple(shown for item in holding.items if (shown := _item(member, holding, item)))
    if hidden:
        # Only pieces that are shelved elsewhere remain, and they say where.
        return replace(holding, location="", location_code="", items=items) if items else None
    return replace(
        holding,
        location=_place(member, holding),
        lendable=holding.lendable if lendable is None else lendable,
        items=items,
    )


def _place(member: Member, holding: Holding) -> str:
    names = member.locations
    if not names:
        return holding.location
    library, code = holding.library_code, holding.location_code
    if whole := names.get(f"{library}/{code}") or names.get(holding.location):
        return whole
    # Name each code where it stands in the text, which may hold more, such as "StDoc Reference Area".
    if library not in names and code not in names:
        return holding.location
    recorded = [part for part in (library, code) if part]
    if holding.location.startswith(prefix := " ".join(recorded)):
        return " ".join(names.get(part, part) for part in recorded) + holding.location.removeprefix(prefix)
    return holding.location


def _item(member: Member, holding: Holding, item: Item) -> Item | None:
    hidden, lendable = _verdict(member, holding, item)
    if hidden:
        return None
    changes: dict[str, Any] = {}
    status = member.statuses.get(item.status_code) or member.statuses.get(item.status_text) or item.status
    if status is not item.status:
        changes["status"] = Status.ON_LOAN if item.due and status in _ON_THE_SHELF else status
    if lendable is not None:
        changes["lendable"] = lendable
    if name := member.locations.get(item.location_code or item.location):
        changes["location"] = name
    return replace(item, **changes) if changes else item


def _verdict(member: Member, holding: Holding, item: Item) -> tuple[bool, bool | None]:
    """Whether any rule hides the piece, and what the last rule on lending says."""
    hidden, lendable = False, None
    for rule in member.rules:
        if _matches(rule, holding, item):
            hidden = hidden or rule.hidden
            lendable = lendable if rule.lendable is None else rule.lendable
    return hidden, lendable


def _matches(rule: Rule, holding: Holding, item: Item) -> bool:
    code = item.location_code or item.location or holding.location_code
    places = (code, holding.library_code, f"{holding.library_code}/{code}")
    return (
        (not rule.locations or any(place in rule.locations for place in places))
        and (not rule.item_types or item.item_type in rule.item_types)
        and (not rule.status_codes or item.status_code in rule.status_codes)
    )
