"""Joins a circulation system's answers to one member's holdings."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set

from msgspec import Struct
from msgspec.structs import replace

from onshelf.availability.item_status import is_at_another_library, location_of, unlisted, updated
from onshelf.availability.pairing import Pairing, plain
from onshelf.availability.source import StatusSnapshot
from onshelf.availability.system import LiveItem
from onshelf.holdings.ordering import item_key
from onshelf.holdings.rules import is_bare
from onshelf.model import Holding, Item, Status
from onshelf.settings.member import System


class Join(Struct, frozen=True, kw_only=True):
    """The join for one member and one system."""

    member: System
    plain_id: Callable[[str], str] = str  # spells a MARC id as the system does
    reported: Set[Status] = frozenset()  # the adapter's `lasting_statuses`
    # Finds a barcode under another record of the page, as a bound-with's is under its host.
    elsewhere: Callable[[str], tuple[LiveItem, StatusSnapshot] | None] = lambda _: None

    def by_item(
        self,
        holdings: Sequence[Holding],
        snapshots: Mapping[str, StatusSnapshot],
        key_of: Callable[[Item], str],
    ) -> list[Holding]:
        """Join the answers of a system that is asked about each item, by its barcode or its id."""

        def join(item: Item, holding: Holding) -> Item | None:
            if not (key := key_of(item)):
                return item
            if (snapshot := snapshots.get(key)) is None:
                return replace(item, unanswered=True)
            if not snapshot.items:
                return unlisted(item, snapshot)
            return self._updated(item, snapshot.items[0], snapshot, holding)

        joined = (_with_items(each, [join(item, each) for item in each.items]) for each in holdings)
        return [holding for holding in joined if holding]

    def by_record(
        self, holdings: Sequence[Holding], snapshot: StatusSnapshot | None, record_id: str
    ) -> list[Holding]:
        """Join the answer of a system that lists a record's items. `snapshot` is None if it gave none."""
        if snapshot is None:
            return [
                replace(each, items=tuple(replace(i, unanswered=True) for i in each.items))
                for each in holdings
            ]
        pairing = Pairing(holdings, snapshot.items, self.plain_id)
        pairing.guess()
        finder = _HoldingFinder(holdings, Holding(member=self.member.code, record_id=record_id), pairing)
        for place, holding in enumerate(holdings):
            items = finder.items[place]
            for number, item in enumerate(holding.items):
                if live := pairing.certain.get((place, number)):
                    items.append(self._updated(item, live, snapshot, holding))
                elif live := pairing.guessed.get((place, number)):
                    # A guess keeps the piece from being counted twice. It must not put the live status
                    # beside a barcode that may be another copy's, so the live names replace the MARC ones.
                    unnamed = replace(item, id="", barcode="", copy="")
                    items.append(self._updated(unnamed, live, snapshot, holding))
                elif item.barcode and (hosted := self.elsewhere(item.barcode)):
                    items.append(self._updated(item, *hosted, holding))
                elif item.bound_with and not (item.id or item.barcode):
                    items.append(item)  # it is counted under its host record, which was not asked about
                elif item.id or item.barcode or not snapshot.items:
                    # An item with neither id nor barcode is only a count, which a live list replaces.
                    items.append(unlisted(item, snapshot))
        for live in pairing.unpaired.values():
            if not live.suppressed:
                place = finder.place_of(live)
                finder.items[place].append(self._updated(Item(), live, snapshot, finder.holdings[place]))
        hidden_ids = {live.holding_id for live in snapshot.items if live.holding_suppressed} - {""}
        hidden_places = {place for (place, _), live in pairing.certain.items() if live.holding_suppressed}
        joined = (
            _with_items(holding, items)
            for place, (holding, items) in enumerate(zip(finder.holdings, finder.items, strict=True))
            if holding.id not in hidden_ids and (place not in hidden_places or any(items))
        )
        # A record without holdings data holds nothing if all that the system lists for it is suppressed.
        is_all_hidden = bool(snapshot.items) and all(live.suppressed for live in snapshot.items)
        return [holding for holding in joined if holding and not (is_all_hidden and is_bare(holding))]

    def _updated(self, item: Item, live: LiveItem, snapshot: StatusSnapshot, holding: Holding) -> Item | None:
        # The member's reading of a code comes first, since it decides how specific the live status is.
        statuses = self.member.statuses
        if status := statuses.get(live.status_code) or statuses.get(live.status_text):
            live = replace(live, status=status, status_text=live.status_text or live.status_code)
        return updated(item, live, snapshot, holding, self.reported)


class _HoldingFinder:
    """Finds the holding for a live item that MARC lacks, and makes a new one if none fits."""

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
            if not is_bare(holding) and not _is_online(holding):
                for key in _location_keys(holding, holding.id):
                    self._by_marc_names.setdefault(key, place)
        # The pairs show what the system calls a location that MARC names otherwise.
        for (place, _), live in pairing.certain.items():
            if live.holding_id or not is_at_another_library(live, holdings[place]):
                self._by_live_names.setdefault(_live_names(live), place)
        self._live_ids = {live.holding_id for live in (*pairing.certain.values(), *pairing.unpaired.values())}

    def place_of(self, live: LiveItem) -> int:
        for key in _location_keys(live, live.holding_id):
            at = self._by_marc_names.get(key)
            if at is not None and (key[0] == "id" or not self._is_another(live, self.holdings[at])):
                return at
        names = _live_names(live)
        if names not in self._by_live_names:
            is_the_only_one = len(self.holdings) == 1 and not _is_online(self.holdings[0])
            self._by_live_names[names] = 0 if is_the_only_one and not any(names) else self._make(live)
        return self._by_live_names[names]

    def _is_another(self, live: LiveItem, holding: Holding) -> bool:
        """Return whether the system keeps the item apart from a holding that has the same location."""
        is_listed_apart = bool(live.holding_id and holding.id) and holding.id in self._live_ids
        return is_listed_apart or is_at_another_library(live, holding)

    def _make(self, live: LiveItem) -> int:
        # A record without holdings data has one empty holding, which the first live item fills in.
        fills_in = bool(self.holdings) and is_bare(self.holdings[0]) and not self.items[0]
        place = 0 if fills_in else len(self.holdings)
        holding = replace(
            self.holdings[0] if fills_in else self._blank,
            id=live.holding_id,
            owner_code=live.owner_code,
            library_code=live.library_code,
            location_code=live.location_code,
            location=location_of(live),
            call_number=live.call_number,
        )
        self.holdings[place : place + 1] = [holding]
        self.items[place : place + 1] = [[]]
        return place


def _live_names(live: LiveItem) -> tuple[str, ...]:
    return live.holding_id, live.library_code, live.location_code or live.location


def _is_online(holding: Holding) -> bool:
    return bool(holding.links) and not (holding.location_code or holding.items or is_bare(holding))


def _location_keys(shelved: Holding | LiveItem, holding_id: str) -> list[tuple[str, ...]]:
    """Return the ways to identify a holding, the most exact first."""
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
    """Give a holding its items, where None is a suppressed one. A holding of only such items is dropped."""
    shown = [item for item in items if item]
    if items and not (shown or holding.statements or holding.links or holding.orders):
        return None
    if len(items) > len(holding.items):
        shown.sort(key=item_key)
    return replace(holding, items=tuple(shown))
