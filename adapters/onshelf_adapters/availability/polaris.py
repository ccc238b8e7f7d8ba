"""Polaris's public API (PAPI): a record's holdings, with each request signed."""

from __future__ import annotations

import hmac
import re
from base64 import b64encode
from collections.abc import Sequence
from email.utils import formatdate
from typing import Literal
from urllib.parse import quote

from onshelf.holdings.wording import MONTHS, read_status
from onshelf.plugin import Deadline, Found, HttpSettings, HttpSystem, LiveItem, Status
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node

# Polaris's other statuses are common wording.
STATUSES = {
    "claim missing parts": Status.UNAVAILABLE,
    "econtent external loan": Status.ON_LOAN,
    "returned ill": Status.UNAVAILABLE,
    "routed": Status.UNAVAILABLE,
}
_NO_SUCH_RECORD = ("-10", "-1000")
_APPENDED_DATE = re.compile(rf"\b(?:due\b|\d|(?:{'|'.join(MONTHS)})[a-z]* +\d)", re.IGNORECASE)


class PolarisSettings(HttpSettings, frozen=True, kw_only=True):
    access_id: str = ""
    access_key: str = ""
    signature: Literal["sha1", "sha256"] = "sha1"
    organization: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.access_id) != bool(self.access_key):
            raise ValueError("access_id and access_key go together; add the other")


class Polaris(HttpSystem[PolarisSettings]):
    Settings = PolarisSettings

    def headers(self, method: str, url: str) -> dict[str, str]:
        settings, now = self.settings, formatdate(self.context.reactor.seconds(), usegmt=True)
        headers = {"Accept": "application/json", "Date": now, "PolarisDate": now}
        if settings.access_id:
            digest = hmac.digest(
                settings.access_key.encode(), f"{method}{url}{now}".encode(), settings.signature
            )
            headers["Authorization"] = f"PWS {settings.access_id}:{b64encode(digest).decode()}"
        return headers

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        (key,) = keys
        root = f"/PAPIService/REST/public/v1/1033/100/{self.settings.organization}"
        path = f"{root}/bib/{quote(key, safe='')}/holdings"
        answer = replies.read(await self.request(deadline, "GET", path))
        if not (code := answer.text("PAPIErrorCode")):
            raise replies.unexpected("Polaris holdings")
        if code in _NO_SUCH_RECORD or (code == "-1" and "bibid" in answer.text("ErrorMessage").lower()):
            return {}
        if code.startswith("-"):  # a positive one is a count of rows
            raise replies.reported(code)
        rows = answer.each("BibHoldingsGetRows.BibHoldingsGetRow") or answer.each("BibHoldingsGetRows")
        return {key: [self._item(row) for row in rows if row.text("Barcode", "CircStatus")]}

    def _item(self, row: Node) -> LiveItem:
        wording = row.text("CircStatus")
        name = _APPENDED_DATE.split(wording, maxsplit=1)[0].strip(" -:(,")
        due = row.text("DueDate") or wording.removeprefix(name)
        status = STATUSES.get(name.lower().replace("-", " ")) or read_status(name or wording)[0]
        return LiveItem(
            barcode=row.text("Barcode"),
            status=status,
            status_code=name,
            status_text=wording,
            due=replies.due_day(due, self.context.timezone, self.context.day_first),
            lendable=False if replies.flag(row.text("Holdable")) is False else None,
            suppressed=replies.flag(row.text("IsDisplayInPAC")) is False,
            location_code=row.text("LocationName"),
            location=replies.joined(*row.texts("LocationName", "CollectionName", "ShelfLocation")),
            call_number=row.text("CallNumber"),
            volume=replies.joined(*row.texts("VolumeNumber", "Designation")),
            item_type=row.text("MaterialType"),
            notes=tuple(row.texts("PublicNote")),
        )
