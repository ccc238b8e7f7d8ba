"""Applies a member's settings to a holding: status overrides, rules that hide or lend, and location names."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from msgspec.structs import replace

from onshelf.holdings.links import gives_access
from onshelf.holdings.statement_fields import has_statements
from onshelf.model import Holding, Item, Status
from onshelf.settings.member import Rule, System

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)
_NO_ITEM = Item()


def apply(member: System, holding: Holding) -> Holding | None:
    """Return the holding as the member shows it, or None if it is hidden. It may be applied again."""
    if not (member.rules or member.statuses or member.locations):
        return holding
    hidden, lendable = _decision(member, holding, _NO_ITEM)
    items = tuple(shown for item in holding.items if (shown := _item(member, holding, item)))
    if hidden or (holding.items and not items and not has_content(holding)):
        return None
    return replace(
        holding,
        location=_shown_location(member.locations, holding),
        lendable=holding.lendable if lendable is None else lendable,
        items=items,
    )


def has_content(holding: Holding) -> bool:
    """Return whether it has anything to show besides its place and its items."""
    is_described = holding.notes or holding.orders or holding.shelving_title or has_statements(holding)
    return bool(is_described) or any(map(gives_access, holding.links))


def is_bare(holding: Holding) -> bool:
    """Return whether it says nothing, as the holding of a record without holdings data does."""
    return not (holding.location or holding.call_number or holding.items or has_content(holding))


def _shown_location(names: Mapping[str, str], holding: Holding) -> str:
    """Return the location with the member's names in place of its codes. It may begin with an institution."""
    owner, text = holding.owner_code, holding.location
    if owner and owner not in (holding.library_code, holding.location_code):
        name = names.get(owner, owner)
        for prefix in (f"{name} ", f"{owner} "):
            if text.startswith(prefix):
                return f"{name} {_named(names, holding, text.removeprefix(prefix))}"
    return _named(names, holding, text)


def _named(names: Mapping[str, str], holding: Holding, text: str) -> str:
    library, code = holding.library_code, holding.location_code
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
    hidden, lendable = _decision(member, holding, item)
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


def _decision(member: System, holding: Holding, item: Item) -> tuple[bool, bool | None]:
    """Return whether any rule hides the item, and what the last rule on lending says."""
    hidden, lendable = False, None
    places = _places(member.locations, holding, item) if member.rules else ()
    for rule in member.rules:
        if _matches(rule, places, item):
            hidden = hidden or rule.hidden
            lendable = lendable if rule.lendable is None else rule.lendable
    return hidden, lendable


def _places(names: Mapping[str, str], holding: Holding, item: Item) -> tuple[str, ...]:
    """Return every name of the item's location: its codes, the source's name for it, and the member's."""
    library = holding.library_code
    where = item if item.location_code or item.location else holding
    code = where.location_code or where.location
    recorded = [code, where.location, library, f"{library}/{code}", f"{library}/{where.location}"]
    if where is item and item.location.startswith(f"{code} "):
        # An item that is away at another library has that library as its code, and then its location there.
        there = item.location.removeprefix(f"{code} ")
        recorded += [there, f"{code}/{there}"]
    if owner := holding.owner_code:
        recorded += [owner, f"{owner} {library}", f"{owner} {library}/{code}"]
    shown = [names.get(place, "") for place in recorded]
    if where is holding and names:
        shown.append(_shown_location(names, holding))
    return tuple(place.casefold() for place in (*recorded, *shown) if place)


@lru_cache(maxsize=1024)
def _folded(locations: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(str.casefold, locations))


def _matches(rule: Rule, places: tuple[str, ...], item: Item) -> bool:
    return (
        (not rule.locations or not _folded(rule.locations).isdisjoint(places))
        and (
            not rule.item_types
            or any(kind in rule.item_types for kind in (item.item_type, item.loan_type or item.item_type))
        )
        and (not rule.status_codes or item.status_code in rule.status_codes)
    )
