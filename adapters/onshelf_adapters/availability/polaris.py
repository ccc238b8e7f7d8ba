"""Polaris's API (PAPI): a record's public holdings, or its items as staff see them. Requests are signed."""

from __future__ import annotations

import hmac
import json
import re
from base64 import b64encode
from collections.abc import Awaitable, Sequence
from email.utils import formatdate
from typing import Literal
from urllib.parse import quote

from onshelf.holdings.status_text import MONTHS, read_status
from onshelf.plugin import Deadline, Found, HttpSettings, HttpSystem, LiveItem, Reply, Status, Token
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node

# `read_status` knows Polaris's other statuses.
STATUSES = {
    "claim missing parts": Status.UNAVAILABLE,
    "echeck out": Status.ON_LOAN,
    "econtent external loan": Status.ON_LOAN,
    "in transit (hold)": Status.IN_TRANSIT,
    "returned ill": Status.UNAVAILABLE,
    "routed": Status.UNAVAILABLE,
}
_TOKEN_SECONDS = 3600  # well short of its life, which the site sets
_NO_SUCH_RECORD = ("-10", "-1000")
_APPENDED_DATE = re.compile(rf"\b(?:due\b|\d|(?:{'|'.join(MONTHS)})[a-z]* +\d)", re.IGNORECASE)


class PolarisSettings(HttpSettings, frozen=True, kw_only=True):
    access_id: str = ""
    access_key: str = ""
    signature: Literal["sha1", "sha256"] = "sha1"
    organization: int = 1
    domain: str = ""
    user: str = ""
    password: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.access_id) != bool(self.access_key):
            raise ValueError("access_id and access_key go together; add the other")
        if self.user and not (self.domain and self.access_id):
            raise ValueError("a staff user also needs domain, access_id and access_key")


class Polaris(HttpSystem[PolarisSettings]):
    Settings = PolarisSettings
    lasting_statuses = frozenset({Status.WITHDRAWN})  # a reference copy is usually "In"

    def headers(self, method: str, url: str) -> dict[str, str]:
        return self._signed(method, url)

    async def sign_in(self, deadline: Deadline) -> Token:
        settings = self.settings
        body = json.dumps(
            {"Domain": settings.domain, "Username": settings.user, "Password": settings.password}
        )
        path = f"{self._root('protected')}/authenticator/staff"
        answer = replies.read(
            await self.send(deadline, "POST", path, headers=replies.JSON, body=body.encode())
        )
        if (code := answer.text("PAPIErrorCode")).startswith("-"):
            raise replies.reported(code)
        if not (token := answer.text("AccessToken")):
            raise replies.unexpected("a token")
        return Token({}, _TOKEN_SECONDS, {"token": token, "secret": answer.text("AccessSecret")})

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        (key,) = keys
        bib = quote(key, safe="")

        def as_staff(token: Token | None) -> Awaitable[Reply]:
            assert token
            path = (
                f"{self._root('protected')}/{quote(token.values['token'], safe='')}/synch/items/bibid/{bib}"
            )
            headers = self._signed("GET", self.settings.url.rstrip("/") + path, token.values["secret"])
            return self.send(deadline, "GET", path, headers=headers)

        if self.settings.user:
            reply = await self.with_token(deadline, as_staff)
        else:
            reply = await self.send(deadline, "GET", f"{self._root('public')}/bib/{bib}/holdings")
        if reply.status == 400 and not key.isdecimal():
            return {key: replies.wrong_id("a Polaris bib id")}
        answer = replies.read(reply)
        if not (code := answer.text("PAPIErrorCode")):
            raise replies.unexpected("Polaris holdings")
        if code in _NO_SUCH_RECORD or (code == "-1" and "bibid" in answer.text("ErrorMessage").lower()):
            return {}
        if code.startswith("-"):  # a positive one is a count of rows
            raise replies.reported(code)
        # XML wraps each row in an element of its own, and JSON does not.
        rows = answer.each("BibHoldingsGetRows.BibHoldingsGetRow") or answer.each("ItemGetRows.ItemGetRow")
        rows = rows or answer.each("BibHoldingsGetRows") or answer.each("ItemGetRows")
        if items := [self._item(row) for row in rows if _is_copy(row)]:
            return {key: items}
        # Only the public call is known to refuse an unknown record. Other rows are serial or online holdings.
        has_other_rows = any(row.text("LocationName", "CircStatus", "HoldingsStatement") for row in rows)
        return {} if self.settings.user or has_other_rows else {key: []}

    def _root(self, access: str) -> str:
        return f"/PAPIService/REST/{access}/v1/1033/100/{self.settings.organization}"

    def _signed(self, method: str, url: str, secret: str = "") -> dict[str, str]:
        settings, now = self.settings, formatdate(self.context.reactor.seconds(), usegmt=True)
        headers = {"Accept": "application/json", "Date": now, "PolarisDate": now}
        if settings.access_id:
            message = f"{method}{url}{now}{secret}".encode()
            digest = hmac.digest(settings.access_key.encode(), message, settings.signature)
            headers["Authorization"] = f"PWS {settings.access_id}:{b64encode(digest).decode()}"
        return headers

    def _item(self, row: Node) -> LiveItem:
        wording = row.text("CircStatus")
        shown = _APPENDED_DATE.split(wording, maxsplit=1)[0].strip(" -:(,")
        due = row.text("DueDate") or wording.removeprefix(shown)
        name = row.text("CircStatusName") or shown  # a site can reword CircStatus, but not this
        status = STATUSES.get(name.lower().replace("-", " ")) or read_status(name or wording)[0]
        is_kept_in = False in map(replies.flag, row.texts("Holdable", "IsMaterialTypeChargeable"))
        return LiveItem(
            id=row.text("ItemRecordID"),
            barcode=row.text("Barcode"),
            status=status,
            status_code=name,
            status_text=wording,
            due=replies.due_day(due, self.context.timezone, self.context.day_first),
            lendable=False if is_kept_in else None,
            suppressed=replies.flag(row.text("IsDisplayInPAC")) is False,
            owner_hints=tuple(row.texts("LocationName", "LocationID")),
            location_code=row.text("LocationName"),
            location=replies.joined(*row.texts("LocationName", "CollectionName", "ShelfLocation")),
            call_number=row.text("CallNumber"),
            volume=replies.joined(*row.texts("VolumeNumber", "Designation")),
            item_type=row.text("MaterialType"),
            notes=tuple(row.texts("PublicNote")),
        )


def _is_copy(row: Node) -> bool:
    is_electronic = replies.flag(row.text("IsElectronicItem"))
    return bool(row.text("Barcode", "CircStatus", "CircStatusName")) and not is_electronic
