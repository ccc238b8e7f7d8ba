"""Collects barcodes and ids from each member's records, with which to try its circulation system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain, zip_longest

from onshelf.model import Entry

_MOST_OF_A_KIND = 200
_ITEMLESS = "record without items"


class SampleKeys:
    def __init__(self, plain_id: Callable[[str], str]) -> None:
        self._plain_id = plain_id
        self._keys: dict[tuple[str, str], list[str]] = defaultdict(list)

    def add(self, entry: Entry) -> None:
        for source in entry.sources:
            member = source.member
            items = [item for held in entry.holdings if held.member == member for item in held.items]
            self._keep(member, "barcode", (item.barcode for item in items))
            self._keep(member, "item_id", (self._plain_id(item.id) for item in items))
            if not entry.record.is_holdings:
                self._keep(member, "record" if items else _ITEMLESS, [source.circulation_id or source.id])

    def with_items(self, members: Iterable[str], keyed_by: str) -> list[str]:
        """Return keys that are known to have items, taking from each member in turn."""
        columns = (self._keys[member, keyed_by] for member in members)
        return list(dict.fromkeys(filter(None, chain.from_iterable(zip_longest(*columns)))))

    def without_items(self, members: Iterable[str]) -> list[str]:
        """Return the ids of records that show no items, although the circulation system may have some."""
        return self.with_items(members, _ITEMLESS)

    def _keep(self, member: str, kind: str, keys: Iterable[str]) -> None:
        if len(kept := self._keys[member, kind]) < _MOST_OF_A_KIND:
            kept += filter(None, keys)
