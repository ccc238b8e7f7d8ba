"""Joins what several fields say of one holding or one item, so that nothing is lost or doubled.

A shelf is a holding that is still being collected. Holdings of different institutions are never joined.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import chain
from typing import Any, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from onshelf.holdings.owners import library_of
from onshelf.holdings.statement_fields import has_statements
from onshelf.marc.record import Field
from onshelf.model import Holding, Item, Origin, Status

Described = TypeVar("Described", Holding, Item)

_BLANKS = (None, "")
_SPACING = re.compile(r"[\s.]+")
# A status that has no source yet is the record's own.
_TRUST = {Origin.LIVE: 0, Origin.RECORD: 1, Origin.NONE: 1, Origin.FILE: 2, Origin.PERMANENT: 3}
_SHORTEST_ID = 4  # a shorter item number may only count the copies of its holding
_DIGIT = re.compile(r"\d")
_LONGEST_VOLUME = 500  # a longer list of volumes is not one piece, whatever its barcode
_SHELF_ATTRIBUTES = ("location", "location_code", "library_code", "call_number", "scheme")
_STATUS_ATTRIBUTES = ("status", "status_code", "status_text", "due", "source", "as_of", "unanswered")


class _Shelf(Struct):
    holding: Holding
    items: list[Item] = []
    additions: list[Holding] = []  # what other fields say of it, beyond its items


class _Place(Struct):
    """The holdings at one location of one library."""

    by_call_number: dict[str, _Shelf] = {}
    recorded: list[_Shelf] = []  # those that stand by themselves


class Shelves:
    """The holdings of one record, as its fields are added one by one."""

    def __init__(self, holdings: Iterable[Holding] = ()) -> None:
        self._shelves: list[_Shelf] = []
        self._by_id: dict[str, dict[str, _Shelf]] = {}  # then by institution
        self._by_place: dict[tuple[str, str], dict[str, _Place]] = {}  # then by institution
        # By an item's name, then by its institution and library.
        self._pieces: dict[tuple[str, str], dict[tuple[str, str], tuple[_Shelf, int]]] = {}
        for holding in holdings:
            self.open(holding)

    def open(self, holding: Holding) -> None:
        """Add a holding that stands by itself, as each 852 does."""
        shelf = self._new(holding)
        self._place_of(holding).recorded.append(shelf)
        self._put(shelf, holding)

    def add(self, holding: Holding) -> None:
        """Add to the holding with the same id, piece, or location and call number, if there is one."""
        shelf = self._find(holding)
        if shelf is None:
            self._put(self._new(holding), holding)
            return
        had = shelf.holding
        if holding.marc or holding.notes or holding.links or holding.orders or holding.policies:
            shelf.additions.append(replace(holding, items=(), marc=_new_statements(had, holding)))
        if not had.location or not (had.call_number or shelf.items):
            blanks = (name for name in _SHELF_ATTRIBUTES if not getattr(had, name))
            shelf.holding = replace(had, **{name: getattr(holding, name) for name in blanks})
        if shelf.holding.call_number != had.call_number:
            self._place_of(had).by_call_number.pop("", None)
            self._index(shelf)
        self._put(shelf, holding)

    def holdings(self) -> list[Holding]:
        return [
            replace(_merged(shelf.holding, shelf.additions), items=tuple(shelf.items))
            for shelf in self._shelves
        ]

    def _new(self, holding: Holding) -> _Shelf:
        shelf = _Shelf(holding)
        self._shelves.append(shelf)
        self._index(shelf)
        return shelf

    def _index(self, shelf: _Shelf) -> None:
        holding = shelf.holding
        self._by_id.setdefault(holding.id, {}).setdefault(holding.owner_code, shelf)
        self._place_of(holding).by_call_number.setdefault(compact(holding.call_number), shelf)

    def _place_of(self, holding: Holding) -> _Place:
        """If a field names no institution, use the only institution that has its location."""
        places, owner = self._by_place.setdefault(_place(holding), {}), holding.owner_code
        if owner not in places and len(places) == 1 and not _differ(owner, only := next(iter(places))):
            return places[only]
        return places.get(owner) or places.setdefault(owner, _Place())

    def _find(self, holding: Holding) -> _Shelf | None:
        with_this_id = self._by_id.get(holding.id, {}) if holding.id else {}
        shelf = with_this_id.get(holding.owner_code) or next(iter(with_this_id.values()), None)
        if shelf and not _differ(holding.owner_code, shelf.holding.owner_code):
            return shelf
        for item in holding.items[:1]:
            if known := self._known(item, piece_names(item), holding, anywhere=True):
                return known[0]
        place = self._place_of(holding)
        here, recorded = place.by_call_number, place.recorded
        call_number = compact(holding.call_number)
        shelf = here.get(call_number) or here.get("")
        if shelf is None and not call_number and len(here) == 1:
            (shelf,) = here.values()
        if shelf is None and len(recorded) == 1 and holding.items and not holding.marc:
            # An item's call number often has its volume added, or its parts in another order.
            (shelf,) = recorded
        # Two holdings records can share a location and a call number.
        if shelf and (
            (holding.id and shelf.holding.id) or _differ(holding.owner_code, shelf.holding.owner_code)
        ):
            return None
        return shelf

    def _known(
        self, item: Item, names: list[tuple[str, str]], holding: Holding, *, anywhere: bool
    ) -> tuple[_Shelf, int] | None:
        for name in names:
            places = self._pieces.get(name, {})
            known = places.get((holding.owner_code, holding.library_code))
            if known is None and anywhere:
                ours = (each for key, each in places.items() if not _differ(key[0], holding.owner_code))
                known = next(ours, None)
            if known:
                other = known[0].items[known[1]]
                # Sites give several items one stand-in barcode.
                is_another = _differ(item.id, other.id) or _differ(item.barcode, other.barcode)
                if not is_another and (len(other.volume) < _LONGEST_VOLUME or other.volume == item.volume):
                    return known
        return None

    def _put(self, shelf: _Shelf, holding: Holding) -> None:
        library = shelf.holding.owner_code, shelf.holding.library_code
        for item in holding.items:
            if holding is not shelf.holding:
                item = _moved(item, holding, shelf.holding)
            names = piece_names(item) or ([(str(id(shelf)), item.id)] if _DIGIT.search(item.id) else [])
            home, at = self._known(item, names, shelf.holding, anywhere=False) or (shelf, len(shelf.items))
            if at == len(home.items):
                home.items.append(item)
            else:
                home.items[at] = _merged_item(home.items[at], item)
            for name in names:
                self._pieces.setdefault(name, {})[library] = home, at


def join(recorded: list[Holding], additions: list[Holding]) -> list[Holding]:
    """Return the recorded holdings, each by itself, with the additions joined to them or to one another."""
    if len(recorded) == 1 and not additions:
        items = recorded[0].items
        if len({item.barcode for item in items}) == len({item.id for item in items}) == len(items):
            return recorded
    shelves = Shelves(recorded)
    for holding in additions:
        shelves.add(holding)
    return shelves.holdings()


def without_former_places(standard: list[Holding], local: list[Holding]) -> list[Holding]:
    """Drop each 852 that only gives a barcode which the system's own item field puts in another library.

    A migration leaves such fields behind. Joined by the barcode, the item would go to the wrong owner.
    """
    libraries = {
        item.barcode: _library(holding) for holding in local for item in holding.items if item.barcode
    }

    def is_former(holding: Holding) -> bool:
        now = (libraries.get(item.barcode, "") for item in holding.items)
        return bool(holding.items) and all(_differ(library, _library(holding)) for library in now)

    return [holding for holding in standard if holding.id or holding.marc or not is_former(holding)]


def _library(holding: Holding) -> str:
    return library_of(holding).casefold()


def piece_names(item: Item) -> list[tuple[str, str]]:
    """Return the ids that identify an item throughout its system. A barcode such as "none" does not."""
    names = [("barcode", item.barcode)] if _DIGIT.search(item.barcode) else []
    return [*names, ("id", item.id)] if len(item.id) >= _SHORTEST_ID and _DIGIT.search(item.id) else names


def trust(item: Item) -> tuple[bool, int]:
    """Return a key that sorts the most trusted status first."""
    return item.status is Status.UNKNOWN and not item.status_text, _TRUST[item.source]


def with_status_of(item: Item, other: Item) -> Item:
    holds = item.holds if other.holds is None else other.holds
    return replace(item, holds=holds, **{name: getattr(other, name) for name in _STATUS_ATTRIBUTES})


def _merged_item(item: Item, other: Item) -> Item:
    piece = with_status_of(_merged(item, [other]), min(item, other, key=trust))
    if _differ(item.volume, other.volume) and other.volume not in item.volume.split(", "):
        return replace(piece, volume=f"{item.volume}, {other.volume}")
    return piece


def _moved(item: Item, origin: Holding, target: Holding) -> Item:
    """Return an item that joins another holding, with any location and call number that differ from it."""
    if not item.location and origin.location and _place(origin) != _place(target):
        item = replace(item, location=origin.location, location_code=origin.location_code)
    if not item.call_number and compact(origin.call_number) != compact(target.call_number):
        item = replace(item, call_number=origin.call_number)
    if item.call_number and target.call_number and not item.volume:
        item = replace(item, volume=_after(target.call_number, item.call_number))
    return item


def _after(stem: str, call_number: str) -> str:
    """Return the words that a call number has beyond the stem, however the two are spaced."""
    words, wanted, spelt = call_number.split(), compact(stem), ""
    for at, word in enumerate(words, 1):
        spelt += compact(word)
        if len(spelt) >= len(wanted):
            return " ".join(words[at:]) if spelt == wanted else ""
    return ""


def _merged(first: Described, others: list[Described]) -> Described:
    """Return the first, with its blanks filled and its lists extended from the others."""
    changes: dict[str, Any] = {}
    for name in first.__struct_fields__ if others else ():
        own, more = getattr(first, name), [getattr(other, name) for other in others]
        if own in _BLANKS:
            changes[name] = next((value for value in more if value not in _BLANKS), own)
        elif isinstance(own, tuple) and any(more):
            changes[name] = tuple(dict.fromkeys(chain(own, *more)))
    return replace(first, **changes)


def _new_statements(had: Holding, holding: Holding) -> tuple[Field, ...]:
    """A summary of a holdings record adds nothing to the record's own statements."""
    return () if had.id and has_statements(had) else holding.marc


def _differ(first: str, second: str) -> bool:
    return bool(first and second and first != second)


def _place(holding: Holding) -> tuple[str, str]:
    return holding.library_code.casefold(), holding.location_code.casefold()


def compact(call_number: str) -> str:
    """Return a call number without its spacing and stops, which systems write in different ways."""
    return _SPACING.sub("", call_number).casefold()
