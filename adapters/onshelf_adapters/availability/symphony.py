"""SirsiDynix Symphony Web Services: the REST catalog, or the older lookupTitleInfo over SOAP."""

from __future__ import annotations

import json
from collections.abc import Awaitable, Sequence
from typing import Literal
from urllib.parse import quote

from onshelf.marc.xml import escape
from onshelf.plugin import Context, Deadline, Found, HttpSettings, HttpSystem, LiveItem, Reply, Status, Token
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node
from onshelf_adapters.dialects import symphony as dialect

# What a location says of an item that may yet be lent or on its way.
_AT_REST = (Status.AVAILABLE, Status.LIBRARY_USE, Status.UNKNOWN)
_FIELDS = (
    "shadowed,boundWithList{*},callList{dispCallNumber,volumetric,shadowed,library,itemList{barcode,copyNumber,"
    "shadowed,circulate,itemType,homeLocation,currentLocation{key,shadowed},circRecord{dueDate,recallDueDate}}}"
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
        if self.settings.api == "soap":
            items = await self._soap_items(deadline, list(numbers.values()))
            return {key: items.get(number, []) for key, number in numbers.items()}
        (key,) = keys
        bib = await self._bib(deadline, numbers[key])
        calls = bib.each("callList")
        # A bound-with has no items but those of its parent's call number.
        parents = {
            each.text("key"): each.text("fields.bib.key")
            for link in bib.each("boundWithList")
            for each in link.each("fields.parent")
        }
        for number in sorted(set(parents.values()) - {numbers[key], ""}):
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
        shadows = [part.text("shadowed") for part in (bib, call, item, item["currentLocation.fields"])]
        due = item.text("circRecord.fields.recallDueDate", "circRecord.fields.dueDate")
        volume = call.text("volumetric")
        return LiveItem(
            id=wrapped.text("key"),
            barcode=item.text("barcode"),
            status=Status.ON_LOAN if item["circRecord"] and status in _AT_REST else status,
            status_code=current,
            due=replies.due_day(due, self.context.timezone),
            lendable=False if circulates is False else None,
            suppressed=any(map(replies.flag, shadows)) or current.startswith("SHADOW"),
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
        return {title.text("titleID"): title for title in titles}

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
        current = item.text("currentLocationID")
        status, place = _status(current, item.text("homeLocationID"), replies.flag(item.text("chargeable")))
        due = replies.due_day(item.text("recallDueDate", "dueDate"), self.context.timezone)
        if status in _AT_REST and (due or item.text("transitReason")):
            status = Status.ON_LOAN if due else Status.IN_TRANSIT
        return LiveItem(
            barcode=item.text("itemID"),
            status=status,
            status_code=current,
            due=due,
            holds=replies.number(item.text("numberOfHolds")),
            suppressed=current.startswith("SHADOW"),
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
        raise replies.reported(fault.rpartition(".")[2])
    return answer if reply.status == 200 else replies.read(reply)


def _status(current: str, home: str, is_chargeable: bool | None) -> tuple[Status, str]:
    """The status and the shelf. A location may be either."""
    if (status := dialect.status_at(current)) is not Status.UNKNOWN or not current:
        return status, home
    if current == home:
        return Status.LIBRARY_USE if is_chargeable is False else Status.AVAILABLE, home
    return Status.AVAILABLE if is_chargeable else Status.UNKNOWN, current
