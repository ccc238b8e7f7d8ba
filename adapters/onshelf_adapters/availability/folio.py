"""FOLIO's real-time availability check: mod-rtac with a user, or edge-rtac with a key."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

from onshelf.holdings.status_text import read_status
from onshelf.plugin import Deadline, Found, HttpSettings, HttpSystem, LiveItem, MemberFailure, Status, Token
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node

# The statuses of rows that stand for a holdings record or a piece of an order, and not for an item.
NOT_ITEMS = ("Multi", "Received", "Expected", "Late", "Claim delayed", "Claim sent", "Unreceivable")

_COOKIE = re.compile(r"folioAccessToken=([^;\s]+)([^\n]*)")
_MAX_AGE = re.compile(r"max-age=(\d{1,9})", re.IGNORECASE)
_UUID = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-[1-5][0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}", re.IGNORECASE)
_NO_HOLDINGS = "holdings not found for instance "


class FolioSettings(HttpSettings, frozen=True, kw_only=True):
    api_key: str = ""
    tenant: str = ""
    user: str = ""
    password: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.api_key or (self.tenant and self.user)):
            raise ValueError("add api_key for the edge service, or else tenant, user and password")


class Folio(HttpSystem[FolioSettings]):
    Settings = FolioSettings
    batch_size = 25
    lasting_statuses = frozenset({Status.WITHDRAWN})  # "Available" says nothing of lending

    def headers(self, method: str, url: str) -> dict[str, str]:
        key = self.settings.api_key
        own = {"Authorization": key} if key else {"X-Okapi-Tenant": self.settings.tenant, **replies.JSON}
        return {"Accept": "application/json" if key else "application/json, text/plain", **own}

    async def sign_in(self, deadline: Deadline) -> Token | None:
        if self.settings.api_key:
            return None
        body = json.dumps({"username": self.settings.user, "password": self.settings.password}).encode()
        reply = await self.send(deadline, "POST", "/authn/login-with-expiry", body=body)
        if reply.status == 404:  # from before tokens expired
            reply = await self.send(deadline, "POST", "/authn/login", body=body)
        if cookie := _COOKIE.search(reply.headers.get("set-cookie", "")):
            age = _MAX_AGE.search(cookie[2])
            headers = {"Cookie": f"folioAccessToken={cookie[1]}", "X-Okapi-Token": cookie[1]}
            return Token(headers, int(age[1]) if age else 600)
        if token := reply.headers.get("x-okapi-token"):
            return Token({"X-Okapi-Token": token})
        if reply.status in (400, 422):
            raise MemberFailure("it refused the tenant, user and password")
        replies.read(reply)
        raise replies.unexpected("a token")

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        # FOLIO refuses the whole request if any id is not a UUID, so other ids are asked about apart.
        uuids = [key for key in keys if _UUID.fullmatch(key)]
        if not 0 < len(uuids) < len(keys):
            return await self._check(keys, deadline)
        found, others = await self._check(uuids, deadline), [key for key in keys if key not in uuids]
        try:
            return {**found, **await self._check(others, deadline)}
        except MemberFailure as failure:
            return {**found, **dict.fromkeys(others, failure)}

    async def _check(self, keys: Sequence[str], deadline: Deadline) -> Found:
        # Without fullPeriodicals, a serial's rows are not its items.
        if self.settings.api_key:
            params = {"instanceIds": ",".join(keys), "fullPeriodicals": "true"}
            reply = await self.request(deadline, "GET", "/rtac", params=params)
        else:
            body = json.dumps({"instanceIds": list(keys), "fullPeriodicals": True}).encode()
            reply = await self.request(deadline, "POST", "/rtac-batch", body=body)
        if (
            reply.status in (400, 404, 422)
            and not reply.body.startswith(b"<")
            and not any(map(_UUID.fullmatch, keys))
        ):
            return dict.fromkeys(keys, replies.wrong_id("an instance UUID"))
        answer = replies.read(reply)
        if not (answer.has("holdings") or answer.has("errors")):
            raise replies.unexpected("an availability check")
        if self.settings.api_key and not (answer["holdings"] or answer["errors"]):
            # The edge service refuses a key this way. It may only lack these records, so nothing is raised.
            return dict.fromkeys(keys, MemberFailure("it answered about no record; check the api_key"))
        rows = {each.text("instanceId").lower(): each.each("holdings") for each in answer.each("holdings")}
        errors = [error.text("code") for error in answer.each("errors") if error.text("code") != "404"]
        messages = {error.text("message").lower() for error in answer.each("errors")}
        found: dict[str, Sequence[LiveItem] | MemberFailure] = {}
        for key in keys:
            own = rows.get(key.lower())
            if items := [self._item(row) for row in own or () if _is_item(row)]:
                found[key] = items
            elif own is None and errors:
                found[key] = replies.reported(errors[0])
            elif own == [] or _NO_HOLDINGS + key.lower() in messages:
                found[key] = []  # rows that are not items would show that something is held
        return found

    def _item(self, row: Node) -> LiveItem:
        wording, volume = row.text("status"), row.text("volume")
        return LiveItem(
            id=row.text("id"),
            barcode=row.text("barcode"),
            status=read_status(wording)[0],
            status_code=wording,
            status_text=wording,
            due=replies.due_day(row.text("dueDate"), self.context.timezone),
            holds=replies.number(row.text("totalHoldRequests")),
            suppressed=bool(replies.flag(row.text("suppressFromDiscovery"))),
            owner_hints=tuple(row.texts("library.name", "library.code", "locationCode", "location")),
            library_code=row.text("library.name"),  # as in FOLIO's MARC
            location_code=row.text("locationCode"),
            location=row.text("location"),
            call_number=row.text("callNumber"),
            volume=volume[1:-1] if volume.startswith("(") and volume.endswith(")") else volume,
            copy=row.text("itemCopyNumber", "holdingsCopyNumber"),
            item_type=row.text("materialType.name"),  # as in 952 $i
            loan_type=row.text("temporaryLoanType", "permanentLoanType"),
        )


def _is_item(row: Node) -> bool:
    """A row for a holdings record has its first holdings statement in place of a status."""
    wording = row.text("status")
    if wording in NOT_ITEMS:
        return False
    has_item_data = row.text("barcode", "permanentLoanType", "materialType.name")
    return bool(has_item_data) or wording == "Unknown" or read_status(wording)[0] is not Status.UNKNOWN
