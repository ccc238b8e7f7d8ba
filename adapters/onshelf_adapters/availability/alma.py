"""Ex Libris Alma's list of a record's items, within the quota that the whole institution shares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated
from urllib.parse import quote

from msgspec import Meta

from onshelf.net.deadline import gather
from onshelf.plugin import (
    Deadline,
    Found,
    HttpSettings,
    HttpSystem,
    LiveItem,
    MemberFailure,
    Reply,
    State,
    Status,
)
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node
from onshelf_adapters.dialects.alma import BASE_STATUSES, PROCESS_TYPES

_PAGE_SIZE = 100
_NO_SUCH_RECORD, _NOT_AN_ID = "402203", "402204"
_HOUR = 3600


class AlmaSettings(HttpSettings, frozen=True, kw_only=True):
    url: str = "https://api-na.hosted.exlibrisgroup.com"
    api_key: str
    rate: Annotated[float, Meta(gt=0)] | None = 20.0
    reserve: Annotated[int, Meta(ge=0)] | None = None


class Alma(HttpSystem[AlmaSettings]):
    Settings = AlmaSettings
    _most_remaining = 0
    _resumes = 0.0

    def headers(self, method: str, url: str) -> dict[str, str]:
        return {"Accept": "application/json", "Authorization": f"apikey {self.settings.api_key}"}

    def throttled_for(self, reply: Reply, attempt: int) -> float | None:
        remaining = replies.number(reply.headers.get("x-exl-api-remaining", ""))
        self._most_remaining = max(self._most_remaining, remaining or 0)
        reserve = self._most_remaining // 10 if self.settings.reserve is None else self.settings.reserve
        is_spent = reply.status != 200 and b"DAILY_THRESHOLD" in reply.body
        if is_spent or (remaining is not None and remaining <= reserve):
            # The quota is renewed at midnight, so it is enough to look again on each hour.
            self._resumes = (self.context.reactor.seconds() // _HOUR + 1) * _HOUR
            if is_spent:
                self._check_quota()
        return super().throttled_for(reply, attempt)

    def _check_quota(self) -> None:
        if self.context.reactor.seconds() < self._resumes:
            raise MemberFailure("the institution's daily API quota is down to its reserve", State.THROTTLED)

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        (key,) = keys

        async def pages(offsets: Sequence[int], seen: int) -> tuple[list[Node], Sequence[int] | None]:
            # Alma is slow, so once the total is known, pages are asked for side by side.
            answers = await gather(self._page(deadline, key, offset) for offset in offsets)
            step = len(answers[-1].each("item"))
            total = replies.number(answers[-1].text("total_record_count")) or 0
            following = range(offsets[-1] + step, total, step)[: self.settings.connections] if step else None
            return [row for answer in answers for row in answer.each("item")], following or None

        first: Sequence[int] = [0]
        try:
            return {key: [self._item(row) for row in await replies.all_pages(pages, first)]}
        except replies.NotAnId:
            return {key: replies.wrong_id("an MMS id")}

    async def _page(self, deadline: Deadline, key: str, offset: int) -> Node:
        self._check_quota()
        reply = await self.request(
            deadline,
            "GET",
            f"/almaws/v1/bibs/{quote(key, safe='')}/holdings/ALL/items",
            # Without an order, pages can overlap.
            params={"limit": _PAGE_SIZE, "offset": offset, "expand": "due_date", "order_by": "library"},
        )
        answer = replies.read_error(reply)
        code = answer.text("errorList.error.errorCode", "web_service_result.errorList.error.errorCode")
        if code == _NO_SUCH_RECORD:
            return Node(None)
        if code:
            raise replies.NotAnId if code == _NOT_AN_ID else replies.reported(code)
        if reply.status != 200 or not answer.has("total_record_count"):
            replies.read(reply)
            raise replies.unexpected("a list of Alma items")
        return answer

    def _item(self, row: Node) -> LiveItem:
        item, holding = row["item_data"], row["holding_data"]
        is_moved = replies.flag(holding.text("in_temp_location"))

        def now(name: str) -> Node:
            temporary = holding[f"temp_{name}"]
            return temporary if is_moved and (str(temporary) or temporary.text("value")) else item[name]

        def code(coded: Node) -> str:
            return coded.text("value") or str(coded)

        process, base = code(item["process_type"]), code(item["base_status"])
        is_requested = replies.flag(item.text("requested"))
        hidden = ("holding_data.holding_suppress_from_discovery", "bib_data.bib_suppress_from_discovery")
        return LiveItem(
            id=item.text("pid"),
            barcode=item.text("barcode"),
            # An item can be "in place" and missing.
            status=(PROCESS_TYPES.get(process) if process else BASE_STATUSES.get(base)) or Status.UNKNOWN,
            status_code=process or base,
            status_text=item.text("process_type.desc" if process else "base_status.desc"),
            due=replies.due_day(item.text("due_date"), self.context.timezone),
            holds=None if is_requested is None else int(is_requested),
            suppressed=any(map(replies.flag, row.texts(*hidden))),
            holding_id=holding.text("holding_id"),
            library_code=code(now("library")),
            location_code=code(now("location")),
            location=replies.joined(now("library").text("desc"), now("location").text("desc")),
            call_number=str(now("call_number"))
            or row.text("item_data.alternative_call_number", "holding_data.call_number"),
            volume=item.text("description")
            or replies.joined(*item.texts("enumeration_a", "enumeration_b", "chronology_i")),
            copy=holding.text("copy_id"),
            item_type=code(now("policy")),
            notes=tuple(item.texts("public_note")),
        )
