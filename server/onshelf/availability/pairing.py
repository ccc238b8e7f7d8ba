"""Matches a circulation system's items to the items that a MARC record lists."""

from __future__ import annotations

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from itertools import product

from onshelf.availability.system import LiveItem
from onshelf.model import Holding, Item

_URI = re.compile(r"[a-z][a-z0-9+.-]*:(?:.*[:/#=])?(.+)", re.IGNORECASE)


def plain(text: str) -> str:
    return "".join(filter(str.isalnum, text)).casefold()


class Pairing:
    """The live item for each MARC item, keyed by the index of the holding and the index of the item.

    `certain` pairs share a barcode or an id, or were the only choice. `guessed` pairs share only a location
    and a volume, and exist after `guess` has run. `unpaired` has the live items that MARC lacks.
    """

    def __init__(
        self, holdings: Sequence[Holding], live: Sequence[LiveItem], plain_id: Callable[[str], str]
    ) -> None:
        self._holdings = holdings
        self._has_barcodes = any(each.barcode for each in live)
        self._waiting = {(h, n): item for h, each in enumerate(holdings) for n, item in enumerate(each.items)}
        # A paged list can repeat an item when the system changes between pages.
        self.unpaired: dict[object, LiveItem] = {
            each.id or each.barcode or n: each for n, each in enumerate(live)
        }
        self.certain: dict[tuple[int, int], LiveItem] = {}
        self.guessed: dict[tuple[int, int], LiveItem] = {}
        self._pair(lambda item: item.barcode, lambda each: each.barcode)
        self._pair(lambda item: plain_id(item.id), lambda each: plain_id(each.id))
        # An OPAC record's one "itemId" may be either, and DAIA makes a URI of either.
        self._pair(lambda item: item.id, lambda each: each.barcode or _end_of_uri(each))
        self._pair(lambda item: item.barcode, lambda each: _end_of_uri(each) or each.id)
        # A spreadsheet drops leading zeros.
        self._pair(lambda item: item.barcode.lstrip("0"), lambda each: each.barcode.lstrip("0"))
        self._pair(lambda item: item.id.lstrip("0"), lambda each: each.id.lstrip("0"))

    def _pair(self, ours: Callable[[Item], str], theirs: Callable[[LiveItem], str]) -> None:
        # Exact spellings come first, since 1-11 and 11-1 are different pieces.
        spellings: tuple[Callable[[str], str], ...] = (str, plain)
        for spelt in spellings:
            if not (self._waiting and self.unpaired):
                return
            by_name = {
                name: (key, each) for key, each in self.unpaired.items() if (name := spelt(theirs(each)))
            }
            for place, item in list(self._waiting.items()) if by_name else ():
                if found := by_name.get(spelt(ours(item))):
                    key, self.certain[place] = found
                    self.unpaired.pop(key, None)
                    del self._waiting[place]

    def guess(self) -> None:
        """Pair what is left by location and volume, where one side has no barcodes to tell pieces apart."""
        if not (self._waiting and self.unpaired):
            return
        volumes = Counter(plain(item.volume) for item in self._waiting.values())
        volumes.update(plain(each.volume) for each in self.unpaired.values())
        candidates: defaultdict[tuple[str, str, bool], deque[object]] = defaultdict(deque)
        for key, each in self.unpaired.items():
            for shelf in {plain(each.location_code), plain(each.location), ""}:
                candidates[shelf, plain(each.volume), bool(each.barcode)].append(key)
        own = [(place, item) for place, item in self._waiting.items() if not item.bound_with]
        for anywhere, (place, item) in product((False, True), own):
            holding, volume = self._holdings[place[0]], plain(item.volume)
            shelf = "" if anywhere else plain(item.location_code or holding.location_code or holding.location)
            for is_barcoded in (False,) if item.barcode else (True, False):
                queue = candidates.get((shelf, volume, is_barcoded))
                while queue and place not in self.guessed and place not in self.certain:
                    if live := self.unpaired.pop(queue.popleft(), None):
                        is_the_only_choice = volumes[volume] == 2 and not self._has_barcodes
                        (self.certain if is_the_only_choice else self.guessed)[place] = live


def _end_of_uri(live: LiveItem) -> str:
    found = None if live.barcode else _URI.fullmatch(live.id)
    return found[1] if found else ""
