"""SirsiDynix Symphony Web Services: the REST catalog, or the older lookupTitleInfo over SOAP."""

from __future__ import annotations

import json
from collections.abc import Awaitable, Sequence
from typing import Literal
from urllib.parse import quote

from msgspec.structs import replace

from onshelf.availability.system import LASTING_STATUSES, BatchRefused
from onshelf.holdings.links import is_online_location
from onshelf.marc.xml import escape
from onshelf.plugin import (
    Context,
    Deadline,
    Found,
    HttpSettings,
    HttpSystem,
    LiveItem,
    MemberFailure,
    Reply,
    Status,
    Token,
)
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node
from onshelf_adapters.dialects import symphony as dialect

# An item whose location gives one of these statuses may still turn out to be lent or in transit.
_AT_REST = (Status.AVAILABLE, Status.LIBRARY_USE, Status.UNKNOWN)
_FIELDS = (
    "shadowed,boundWithList{*},callList{dispCallNumber,volumetric,shadowed,library,itemList{barcode,copyNumber,"
    "shadowed,circulate,itemType,homeLocation{key,shadowed},currentLocation{key,shadowed},"
    "circRecord{dueDate,recallDueDate}}}"
)
_ENVELOPE = (
    '<Envelope xmlns="http://schemas.xmlsoap.org/soap/envelope/"><Header>'
    '<SdHeader xmlns="http://www.sirsidynix.com/xmlns/common/header">{header}</SdHeader></Header><Body>'
    '<{request} xmlns="http://schemas.sirsidynix.com/symws/{service}">{content}</{request}></Body></Envelope>'
)
_INCLUDED = ("includeAvailabilityInfo", "includeItemInfo", "includeBoundTogether")

_Pairs = Sequence[tuple[str, str]]


class SymphonySettings(HttpSettings, frozen=True, kw_only=True):
    client_id: str = "DS_CLIENT"
    user: str = ""
    password: str = ""
    api: Literal["rest", "soap"] = "rest"


class Symphony(HttpSystem[SymphonySettings]):
    Settings = SymphonySettings
    lasting_statuses = LASTING_STATUSES

    def __init__(self, settings: SymphonySettings, context: Context) -> None:
        super().__init__(settings, context)
        self.batch_size = 25 if settings.api == "soap" else 1

    def headers(self, method: str, url: str) -> dict[str, str]:
        own = {"x-sirs-clientID": self.settings.client_id, "SD-Originating-App-Id": "Onshelf"}
        return super().headers(method, url) | own

    async def sign_in(self, deadline: Deadline) -> Token | None:
        if not self.settings.user:
            return None
        login = {"login": self.settings.user, "password": self.settings.password}
        if self.settings.api == "soap":
            reply = await self._soap(deadline, "security", "LoginUserRequest", list(login.items()))
            token = _envelope(reply).text("Body.LoginUserResponse.sessionToken")
        else:
            body = json.dumps(login).encode()
            reply = await self.send(deadline, "POST", "/user/staff/login", headers=replies.JSON, body=body)
            token = replies.read(reply).text("sessionToken")
        if not token:
            raise replies.unexpected("a session token")
        return Token({"x-sirs-sessionToken": token}, values={"sessionToken": token})

    def is_token_refused(self, reply: Reply) -> bool:
        return reply.status == 401 or b"sessionTimedOut" in reply.body

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        numbers = {key: dialect.SymphonyDialect().plain_id(key) for key in keys}
        valid = [number for number in numbers.values() if number.isdecimal()]
        ask = self._soap_items if self.settings.api == "soap" else self._rest_items
        listed = await ask(deadline, valid) if valid else {}
        found: dict[str, Sequence[LiveItem] | MemberFailure] = {}
        for key, number in numbers.items():
            if number not in valid:
                found[key] = replies.wrong_id("a Symphony catalog key")
            elif number in listed and ((items := _on_shelves(listed[number])) or not listed[number]):
                found[key] = items  # a record with only online items is left out, since it is not empty
        return found

    async def _rest_items(self, deadline: Deadline, numbers: list[str]) -> dict[str, list[LiveItem]]:
        (key,) = numbers
        if (bib := await self._bib(deadline, key)).value is None:
            return {}
        calls = bib.each("callList")
        # A bound-with has no items but those of its parent's call number.
        parents = {
            each.text("key"): each.text("fields.bib.key")
            for link in bib.each("boundWithList")
            for each in link.each("fields.parent")
        }
        for number in sorted(set(parents.values()) - {key, ""}):
            calls += [
                call
                for call in (await self._bib(deadline, number)).each("callList")
                if call.text("key") in parents
            ]
        return {
            key: [
                self._rest_item(bib, call["fields"], item)
                for call in calls
                for item in call.each("fields.itemList")
            ]
        }

    async def _bib(self, deadline: Deadline, number: str) -> Node:
        path = f"/catalog/bib/key/{quote(number, safe='')}"
        reply = await self.request(deadline, "GET", path, params={"includeFields": _FIELDS})
        if replies.is_not_found(reply):
            return Node(None)
        if not (answer := replies.read(reply)).has("fields"):
            code = answer.text("messageList.code")
            raise replies.reported(code) if code else replies.unexpected("a Symphony record")
        return answer["fields"]

    def _rest_item(self, bib: Node, call: Node, wrapped: Node) -> LiveItem:
        item = wrapped["fields"]
        current, home = item.text("currentLocation.key"), item.text("homeLocation.key")
        circulates = replies.flag(item.text("circulate"))
        status, place = _status(current, home, False if circulates is False else None)
        # A lent item's current location is no longer the shadowed one, so its home is checked too.
        shadows = [part.text("shadowed") for part in (bib, call, item)]
        shadows += item.texts("currentLocation.fields.shadowed", "homeLocation.fields.shadowed")
        due = item.text("circRecord.fields.recallDueDate", "circRecord.fields.dueDate")
        volume = call.text("volumetric")
        return LiveItem(
            id=wrapped.text("key"),
            barcode=item.text("barcode"),
            status=Status.ON_LOAN if item["circRecord"] and status in _AT_REST else status,
            status_code=current,
            due=replies.due_day(due, self.context.timezone),
            lendable=False if circulates is False else None,
            suppressed=any(map(replies.flag, shadows)) or any(map(dialect.is_shadowed, (current, home))),
            owner_code=call.text("library.key"),
            library_code=call.text("library.key"),
            location_code=place,
            call_number=call.text("dispCallNumber", "callNumber").removesuffix(volume).strip(),
            volume=volume,
            copy=item.text("copyNumber"),
            item_type=item.text("itemType.key"),
        )

    async def _soap_items(self, deadline: Deadline, numbers: list[str]) -> dict[str, list[LiveItem]]:
        titles = await self._titles(deadline, numbers)
        # A bound-with names its parent's record, and an item of the call number that it is bound into.
        links = [
            (number, link.text("linkedTitle.titleID"), link.text("itemID"))
            for number, title in titles.items()
            for link in title.each("BoundwithLinkInfo")
            if replies.flag(link.text("linkedAsParent")) and link.text("linkedTitle.titleID") != number
        ]
        if unasked := sorted({parent for _, parent, _ in links} - {"", *numbers}):
            titles |= await self._titles(deadline, unasked)
        calls = {number: title.each("CallInfo") for number, title in titles.items()}
        for number, parent, barcode in links:
            calls[number] += [
                call
                for call in titles.get(parent, Node(None)).each("CallInfo")
                if barcode in (item.text("itemID") for item in call.each("ItemInfo"))
            ]
        return {
            number: [self._soap_item(call, item) for call in own for item in call.each("ItemInfo")]
            for number, own in calls.items()
        }

    async def _titles(self, deadline: Deadline, numbers: list[str]) -> dict[str, Node]:
        asked = [*(("titleID", number) for number in numbers), *((name, "true") for name in _INCLUDED)]
        answer = _envelope(
            await self.with_token(
                deadline,
                lambda token: self._soap(deadline, "standard", "LookupTitleInfoRequest", asked, token),
            )
        )
        if not (answer.has("TitleInfo") or answer["Body"].has("LookupTitleInfoResponse")):
            raise replies.unexpected("Symphony title information")
        titles = answer.each("Body.LookupTitleInfoResponse.TitleInfo") or answer.each("TitleInfo")
        # An answer that only repeats the id does not show that the record exists.
        return {
            title.text("titleID"): title
            for title in titles
            if title["TitleAvailabilityInfo"] or title["CallInfo"] or title["BoundwithLinkInfo"]
        }

    def _soap(
        self, deadline: Deadline, service: str, request: str, content: _Pairs, token: Token | None = None
    ) -> Awaitable[Reply]:
        header = [("clientID", self.settings.client_id), *(token.values.items() if token else ())]
        body = _ENVELOPE.format(
            header=_elements(header), request=request, service=service, content=_elements(content)
        )
        headers = {**replies.XML, "SOAPAction": '""'}
        return self.send(deadline, "POST", f"/soap/{service}", headers=headers, body=body.encode())

    def _soap_item(self, call: Node, item: Node) -> LiveItem:
        current, home = item.text("currentLocationID"), item.text("homeLocationID")
        status, place = _status(current, home, replies.flag(item.text("chargeable")))
        due = replies.due_day(item.text("recallDueDate", "dueDate"), self.context.timezone)
        if status in _AT_REST and (due or item.text("transitReason")):
            status = Status.ON_LOAN if due else Status.IN_TRANSIT
        return LiveItem(
            barcode=item.text("itemID"),
            status=status,
            status_code=current,
            due=due,
            holds=replies.number(item.text("numberOfHolds")),
            suppressed=any(map(dialect.is_shadowed, (current, home))),
            owner_code=call.text("libraryID"),
            library_code=call.text("libraryID"),
            location_code=place,
            call_number=call.text("callNumber"),
            item_type=item.text("itemTypeID"),
            notes=tuple(item.texts("publicNote")),
        )


def _elements(pairs: _Pairs) -> str:
    return "".join(f"<{name}>{escape(text)}</{name}>" for name, text in pairs)


def _envelope(reply: Reply) -> Node:
    answer = replies.read(reply) if reply.status == 200 else replies.read_error(reply)
    if fault := answer.text("Body.Fault.faultcode"):
        raise replies.reported(
            fault.rpartition(".")[2], MemberFailure if "Security" in fault else BatchRefused
        )
    return answer if reply.status == 200 else replies.read(reply)


def _on_shelves(items: list[LiveItem]) -> list[LiveItem]:
    """Leave out online items, and give an order's placeholder the status of an order."""
    return [
        replace(
            item,
            status=dialect.uncataloged_status(item.call_number, item.barcode, item.status),
            call_number="",
        )
        if dialect.is_made_up(item.call_number)
        else item
        for item in items
        if not (is_online_location(item.location_code) or is_online_location(item.status_code))
    ]


def _status(current: str, home: str, is_chargeable: bool | None) -> tuple[Status, str]:
    """Return the status and the shelving location. A Symphony location code can stand for either."""
    if (status := dialect.status_at(current)) is not Status.UNKNOWN or not current:
        return status, home
    if current == home:
        return Status.LIBRARY_USE if is_chargeable is False else Status.AVAILABLE, home
    return Status.AVAILABLE if is_chargeable else Status.UNKNOWN, current
