"""Combines one item of a MARC record with what its circulation system says. See docs/availability.md."""

from __future__ import annotations

from collections.abc import Set
from datetime import datetime, timedelta

from msgspec.structs import replace

from onshelf.availability.pairing import plain
from onshelf.availability.source import StatusSnapshot
from onshelf.availability.system import LASTING_STATUSES, LiveItem
from onshelf.holdings.shelving import with_status_of
from onshelf.model import Holding, Item, Origin, Status

NOT_LISTED = "not listed by the circulation system"

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)
_GONE = (Status.WITHDRAWN, Status.LOST, Status.MISSING)
_VAGUE = (Status.UNKNOWN, Status.UNAVAILABLE)
# One night's exports are written at different times, and neither is meant to replace the other.
_SAME_NIGHT = timedelta(days=1)


def updated(
    item: Item, live: LiveItem, snapshot: StatusSnapshot, holding: Holding, reported: Set[Status]
) -> Item | None:
    """Return the item with its live status, or None if it is suppressed.

    `reported` has the lasting statuses that the system would have reported, had the item had them.
    """
    if live.suppressed:
        return None
    as_of = live.as_of or snapshot.as_of
    if snapshot.is_stale and _is_newer(item, as_of):
        return replace(item, unanswered=True)
    now = replace(
        _described(item, live, holding),
        status=Status.ON_LOAN if live.due and live.status in _ON_THE_SHELF else live.status,
        status_code=live.status_code,
        status_text=live.status_text or (live.status_code if live.status is Status.UNKNOWN else ""),
        due=live.due,
        holds=live.holds,
        source=Origin.LIVE,
        as_of=as_of,
        unanswered=snapshot.is_stale,
    )
    unreported = item.status if item.status in LASTING_STATUSES - reported else None
    if unreported is Status.LIBRARY_USE:
        now = replace(now, lendable=False) if now.lendable is None else now
        if now.status is Status.AVAILABLE:
            now = replace(now, status=item.status, status_code=item.status_code, status_text=item.status_text)
    is_contradicted = now.status in _ON_THE_SHELF and item.status not in _ON_THE_SHELF
    if (
        (item.status in _GONE and now.status in _VAGUE)
        or (is_contradicted and unreported is Status.WITHDRAWN)
        or (is_contradicted and _is_newer(item, as_of + _SAME_NIGHT))
    ):
        return with_status_of(now, item)
    return now


def unlisted(item: Item, snapshot: StatusSnapshot) -> Item:
    """Return an item that the system does not list. A loaded file's "on the shelf" no longer holds for it."""
    if snapshot.is_stale:
        return replace(item, unanswered=True)
    was_on_the_shelf = item.source is Origin.FILE and item.status in _ON_THE_SHELF
    if item.status is Status.UNKNOWN or (
        was_on_the_shelf and not _is_newer(item, snapshot.as_of + _SAME_NIGHT)
    ):
        return replace(
            item,
            status=Status.UNKNOWN,
            status_code="",
            status_text=NOT_LISTED,
            source=Origin.LIVE,
            as_of=snapshot.as_of,
        )
    return item


def is_at_another_library(live: LiveItem, holding: Holding) -> bool:
    return len({plain(holding.library_code), plain(live.library_code)} - {""}) > 1


def location_of(live: LiveItem) -> str:
    return live.location or " ".join(filter(None, (live.library_code, live.location_code)))


def _is_newer(item: Item, moment: datetime) -> bool:
    return item.status is not Status.UNKNOWN and item.as_of is not None and item.as_of > moment


def _described(item: Item, live: LiveItem, holding: Holding) -> Item:
    """Return the item with everything but its status brought up to date."""
    location, location_code = item.location, item.location_code
    if live_names := {plain(live.location), plain(live.location_code)} - {""}:
        if is_at_another_library(live, holding):
            location, location_code = location_of(live), live.location_code
        elif live_names & {plain(holding.location), plain(holding.location_code)}:
            location = location_code = ""
        elif not live_names & {plain(location), plain(location_code)}:
            location, location_code = live.location or live.location_code, live.location_code
    has_own_call_number = plain(live.call_number) != plain(holding.call_number)
    is_same_barcode = item.barcode.lstrip("0") == live.barcode.lstrip("0")
    return replace(
        item,
        id=item.id or live.id,
        barcode=item.barcode if is_same_barcode else live.barcode or item.barcode,
        volume=item.volume or live.volume,
        copy=item.copy or live.copy,
        location=location,
        location_code=location_code,
        call_number=item.call_number or (live.call_number if has_own_call_number else ""),
        item_type=live.item_type or item.item_type,
        loan_type=live.loan_type or item.loan_type,
        lendable=item.lendable if live.lendable is None else live.lendable,
        notes=tuple(dict.fromkeys(item.notes + live.notes)),
    )
