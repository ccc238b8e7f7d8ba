"""A member's own word on its holdings: status overrides, what is lendable or hidden, and display names."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from onshelf.holdings.links import gives_access
from onshelf.model import Holding, Item, Status
from onshelf.settings.member import Rule, System

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)
_NO_ITEM = Item()


def apply(member: System, holding: Holding) -> Holding | None:
    """The holding as the member wants it shown, or None if it is hidden. It may be applied again."""
    if not (member.rules or member.statuses or member.locations):
        return holding
    hidden, lendable = _verdict(member, holding, _NO_ITEM)
    items = tuple(shown for item in holding.items if (shown := _item(member, holding, item)))
    if hidden or (holding.items and not items and not has_content(holding)):
        return None
    return replace(
        holding,
        location=_place(member.locations, holding),
        lendable=holding.lendable if lendable is None else lendable,
        items=items,
    )


def has_content(holding: Holding) -> bool:
    """Whether it has anything to show but its place and its items."""
    is_stated = holding.statements or any(field.tag > "855" for field in holding.marc)
    is_online = any(map(gives_access, holding.links))
    return bool(is_stated or is_online or holding.notes or holding.orders or holding.shelving_title)


def is_bare(holding: Holding) -> bool:
    return not (holding.location or holding.call_number or holding.items or has_content(holding))


def _place(names: Mapping[str, str], holding: Holding) -> str:
    library, code, text = holding.library_code, holding.location_code, holding.location
    if whole := names.get(f"{library}/{code}"):
        return whole
    if library not in names and code not in names:
        return names.get(text, text)
    recorded = f"{library} {code}".strip()
    named = f"{names.get(library, library)} {names.get(code, code)}".strip()
    if text != recorded and text.startswith(named):
        return text
    if text.startswith(recorded):
        return named + text.removeprefix(recorded)  # which may go on, as with a second 852 $c
    # The record gave names of its own beside the codes.
    return text if code not in names else named if library in names else names[code]


def _item(member: System, holding: Holding, item: Item) -> Item | None:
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


def _verdict(member: System, holding: Holding, item: Item) -> tuple[bool, bool | None]:
    """Whether any rule hides the piece, and what the last rule on lending says."""
    hidden, lendable = False, None
    places = _places(member.locations, holding, item) if member.rules else ()
    for rule in member.rules:
        if _matches(rule, places, item):
            hidden = hidden or rule.hidden
            lendable = lendable if rule.lendable is None else rule.lendable
    return hidden, lendable


def _places(names: Mapping[str, str], holding: Holding, item: Item) -> tuple[str, ...]:
    """All that the piece's location is called: its codes, the source's name for it, and the member's."""
    library = holding.library_code
    where = item if item.location_code or item.location else holding
    code = where.location_code or where.location
    recorded = (code, where.location, library, f"{library}/{code}", f"{library}/{where.location}")
    shown = [names.get(place, "") for place in recorded]
    if where is holding and names:
        shown.append(_place(names, holding))
    return tuple(place.casefold() for place in (*recorded, *shown) if place)


@lru_cache(maxsize=1024)
def _folded(locations: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(str.casefold, locations))


def _matches(rule: Rule, places: tuple[str, ...], item: Item) -> bool:
    return (
        (not rule.locations or not _folded(rule.locations).isdisjoint(places))
        and (not rule.item_types or item.item_type in rule.item_types)
        and (not rule.status_codes or item.status_code in rule.status_codes)
    )
