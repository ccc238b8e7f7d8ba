"""Joins what a circulation system said to the items that MARC lists."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime

from msgspec.structs import replace

from onshelf.availability.pairing import Pairing, plain
from onshelf.availability.source import StatusSnapshot
from onshelf.availability.system import LiveItem
from onshelf.holdings.ordering import item_key
from onshelf.model import Holding, Item, Origin, Status

NOT_LISTED = "not listed by the circulation system"

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)


def by_item(
    holdings: Sequence[Holding], snapshots: Mapping[str, StatusSnapshot], key_of: Callable[[Item], str]
) -> list[Holding]:
    """For a system that is asked about each item, by its barcode or its id."""

    def join(item: Item, holding: Holding) -> Item | None:
        if not (key := key_of(item)):
            return item
        if (snapshot := snapshots.get(key)) is None:
            return replace(item, unanswered=True)
        return (
            _updated(item, snapshot.items[0], snapshot, holding)
            if snapshot.items
            else _unlisted(item, snapshot)
        )

    joined = (_with_items(each, [join(item, each) for item in each.items]) for each in holdings)
    return [holding for holding in joined if holding]


def by_record(
    holdings: Sequence[Holding],
    snapshot: StatusSnapshot | None,
    blank: Holding,
    plain_id: Callable[[str], str] = str,
    elsewhere: Callable[[str], tuple[LiveItem, StatusSnapshot] | None] = lambda _: None,
) -> list[Holding]:
    """For a system that lists a record's items.

    `blank` is the pattern for a holding that MARC lacks, and `plain_id` spells a MARC id as the system does.
    `elsewhere` finds a barcode under another record, as a bound-with's is under its host.
    """
    if snapshot is None:
        return [
            replace(each, items=tuple(replace(i, unanswered=True) for i in each.items)) for each in holdings
        ]
    pairing = Pairing(holdings, snapshot.items, plain_id)
    finder = _HoldingFinder(holdings, blank, pairing)
    for place, holding in enumerate(holdings):
        joined_items = finder.items[place]
        for number, item in enumerate(holding.items):
            if live := pairing.certain.get((place, number)):
                joined_items.append(_updated(item, live, snapshot, holding))
            elif live := pairing.guessed.get((place, number)):
                # Enough not to count the piece twice, but not to lend its barcode another's status.
                joined_items.append(
                    _updated(replace(item, id="", barcode="", copy=""), live, snapshot, holding)
                )
            elif item.barcode and (hosted := elsewhere(item.barcode)):
                joined_items.append(_updated(item, *hosted, holding))
            elif item.id or item.barcode or not snapshot.items:
                # One with no name is only a count, which the live list supersedes.
                joined_items.append(_unlisted(item, snapshot))
    for live in pairing.unpaired.values():
        if not live.suppressed:
            place = finder.place_of(live)
            finder.items[place].append(_updated(Item(), live, snapshot, finder.holdings[place]))
    joined = (_with_items(each, items) for each, items in zip(finder.holdings, finder.items, strict=True))
    return [holding for holding in joined if holding]


class _HoldingFinder:
    """Finds the holding that a live item belongs to, and makes one if there is none."""

    def __init__(self, holdings: Sequence[Holding], blank: Holding, pairing: Pairing) -> None:
        self.holdings = list(holdings)
        self.items: list[list[Item | None]] = [[] for _ in holdings]
        self._blank = blank
        self._by_marc_names: dict[tuple[str, ...], int] = {}
        self._by_live_names: dict[tuple[str, ...], int] = {}
        self._live_ids: set[str] = set()
        if not pairing.unpaired:
            return
        for place, holding in enumerate(holdings):
            if holding != blank and not _is_online(holding):
                for key in _shelf_keys(holding, holding.id):
                    self._by_marc_names.setdefault(key, place)
        # The pairs show what the system calls a shelf that MARC names otherwise.
        for (place, _), live in pairing.certain.items():
            if live.holding_id or not _is_at_another_library(live, holdings[place]):
                self._by_live_names.setdefault(_live_names(live), place)
        self._live_ids = {live.holding_id for live in (*pairing.certain.values(), *pairing.unpaired.values())}

    def place_of(self, live: LiveItem) -> int:
        for key in _shelf_keys(live, live.holding_id):
            at = self._by_marc_names.get(key)
            if at is not None and (key[0] == "id" or not self._is_another(live, self.holdings[at])):
                return at
        names = _live_names(live)
        if names not in self._by_live_names:
            is_the_only_shelf = len(self.holdings) == 1 and not _is_online(self.holdings[0])
            self._by_live_names[names] = 0 if is_the_only_shelf and not any(names) else self._make(live)
        return self._by_live_names[names]

    def _is_another(self, live: LiveItem, holding: Holding) -> bool:
        """Whether the system tells the two apart, though their shelves have one name."""
        is_listed_apart = bool(live.holding_id and holding.id) and holding.id in self._live_ids
        return is_listed_apart or _is_at_another_library(live, holding)

    def _make(self, live: LiveItem) -> int:
        # A record without holdings data has one holding that says nothing.
        is_bare = self.holdings[:1] == [self._blank] and not self.items[0]
        place = 0 if is_bare else len(self.holdings)
        holding = replace(
            self._blank,
            id=live.holding_id,
            library_code=live.library_code,
            location_code=live.location_code,
            location=_location_of(live),
            call_number=live.call_number,
        )
        self.holdings[place : place + 1] = [holding]
        self.items[place : place + 1] = [[]]
        return place


def _live_names(live: LiveItem) -> tuple[str, ...]:
    return live.holding_id, live.library_code, live.location_code or live.location


def _is_at_another_library(live: LiveItem, holding: Holding) -> bool:
    return len({plain(holding.library_code), plain(live.library_code)} - {""}) > 1


def _location_of(live: LiveItem) -> str:
    return live.location or " ".join(filter(None, (live.library_code, live.location_code)))


def _is_online(holding: Holding) -> bool:
    return bool(holding.links) and not (holding.location_code or holding.items)


def _shelf_keys(shelved: Holding | LiveItem, holding_id: str) -> list[tuple[str, ...]]:
    """The ways to name a shelf, the surest first."""
    library, call_number = plain(shelved.library_code), plain(shelved.call_number)
    names = [name for name in map(plain, (shelved.location_code, shelved.location)) if name] or [""]
    return [
        *([("id", holding_id)] if holding_id else []),
        *(("shelf", library, name, call_number) for name in names),
        *(("library", library, name) for name in names),
        *(("location", name, call_number) for name in names if name),
        *(("location", name) for name in names if name),
    ]


def _with_items(holding: Holding, items: list[Item | None]) -> Holding | None:
    """None stands for a suppressed item. A holding that was nothing but such items goes with them."""
    shown = [item for item in items if item]
    if items and not (shown or holding.statements or holding.links or holding.orders):
        return None
    if len(items) > len(holding.items):
        shown.sort(key=item_key)
    return replace(holding, items=tuple(shown))


def _updated(item: Item, live: LiveItem, snapshot: StatusSnapshot, holding: Holding) -> Item | None:
    if live.suppressed:
        return None
    as_of = live.as_of or datetime.fromtimestamp(int(snapshot.at), UTC)
    if snapshot.is_stale and item.as_of and item.as_of > as_of and item.status is not Status.UNKNOWN:
        return replace(item, unanswered=True)
    location, location_code = item.location, item.location_code
    if live_names := {plain(live.location), plain(live.location_code)} - {""}:
        if _is_at_another_library(live, holding):
            location, location_code = _location_of(live), live.location_code
        elif live_names & {plain(holding.location), plain(holding.location_code)}:
            location = location_code = ""
        elif not live_names & {plain(location), plain(location_code)}:
            location, location_code = live.location or live.location_code, live.location_code
    differs = plain(live.call_number) != plain(holding.call_number)
    return replace(
        item,
        id=item.id or live.id,
        barcode=item.barcode
        if item.barcode.lstrip("0") == live.barcode.lstrip("0")
        else live.barcode or item.barcode,
        volume=item.volume or live.volume,
        copy=item.copy or live.copy,
        location=location,
        location_code=location_code,
        call_number=item.call_number or (live.call_number if differs else ""),
        item_type=live.item_type or item.item_type,
        status=Status.ON_LOAN if live.due and live.status in _ON_THE_SHELF else live.status,
        status_code=live.status_code,
        status_text=live.status_text or (live.status_code if live.status is Status.UNKNOWN else ""),
        due=live.due,
        holds=live.holds,
        lendable=item.lendable if live.lendable is None else live.lendable,
        notes=tuple(dict.fromkeys(item.notes + live.notes)),
        source=Origin.LIVE,
        as_of=as_of,
        unanswered=snapshot.is_stale,
    )


def _unlisted(item: Item, snapshot: StatusSnapshot) -> Item:
    """The system does not know the item, so an old file's "on the shelf" is no longer to be believed."""
    if snapshot.is_stale:
        return replace(item, unanswered=True)
    if item.status is Status.UNKNOWN or (item.source is Origin.FILE and item.status in _ON_THE_SHELF):
        as_of = datetime.fromtimestamp(int(snapshot.at), UTC)
        return replace(
            item,
            status=Status.UNKNOWN,
            status_code="",
            status_text=NOT_LISTED,
            source=Origin.LIVE,
            as_of=as_of,
        )
    return item
