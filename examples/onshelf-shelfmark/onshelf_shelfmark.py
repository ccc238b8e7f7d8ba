"""Shelfmark, an imaginary circulation system."""

from collections.abc import Sequence
from datetime import datetime

from msgspec import Struct

from onshelf.plugin import Deadline, Found, HttpSettings, HttpSystem, LiveItem, Status, read_json

STATUSES = {"shelf": Status.AVAILABLE, "lent": Status.ON_LOAN, "gone": Status.MISSING}


class Copy(Struct):
    record: str
    barcode: str
    state: str
    due: datetime | None = None


class Copies(Struct):
    copies: list[Copy]


class ShelfmarkSettings(HttpSettings, frozen=True, kw_only=True):
    api_key: str


class Shelfmark(HttpSystem[ShelfmarkSettings]):
    Settings = ShelfmarkSettings
    batch_size = 20

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        params, headers = {"records": ",".join(keys)}, {"X-Key": self.settings.api_key}
        reply = await self.request(deadline, "GET", "/copies", params=params, headers=headers)
        found: dict[str, list[LiveItem]] = {}
        for copy in read_json(reply, Copies).copies:
            item = LiveItem(
                barcode=copy.barcode,
                status=STATUSES.get(copy.state, Status.UNKNOWN),
                status_code=copy.state,
                due=self.day(copy.due) if copy.due else None,
            )
            found.setdefault(copy.record, []).append(item)
        return found
