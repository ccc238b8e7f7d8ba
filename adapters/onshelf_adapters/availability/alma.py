"""Ex Libris Alma's items API. Calls stay within the daily quota that the whole institution shares."""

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


class _NoSuchRecord(Exception):
    pass


class Alma(HttpSystem[AlmaSettings]):
    Settings = AlmaSettings
    lasting_statuses = frozenset({Status.WITHDRAWN})  # "in place" says nothing of lending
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
            # Alma is slow, so once the total is known, several pages are asked for at once.
            answers = await gather(self._page(deadline, key, offset) for offset in offsets)
            step = len(answers[-1].each("item"))
            total = replies.number(answers[-1].text("total_record_count")) or 0
            following = range(offsets[-1] + step, total, step)[: self.settings.connections] if step else None
            return [row for answer in answers for row in answer.each("item")], following or None

        first: Sequence[int] = [0]
        try:
            return {key: [self._item(row) for row in await replies.all_pages(pages, first)]}
        except _NoSuchRecord:
            return {}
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
            raise _NoSuchRecord
        if code:
            raise replies.NotAnId if code == _NOT_AN_ID else replies.reported(code)
        if reply.status != 200 or not answer.has("total_record_count"):
            replies.read(reply)
            raise replies.unexpected("a list of Alma items")
        return answer

    def _item(self, row: Node) -> LiveItem:
        item, holding = row["item_data"], row["holding_data"]
        is_moved = replies.flag(holding.text("in_temp_location"))
        moved = holding if is_moved else Node(None)
        library = moved["temp_library"] if _code(moved["temp_library"]) else item["library"]
        location = moved["temp_location"] if _code(moved["temp_location"]) else item["location"]
        process, base = _code(item["process_type"]), _code(item["base_status"])
        is_requested = replies.flag(item.text("requested"))
        marks = row.texts(
            "bib_data.bib_suppress_from_publishing",
            "holding_data.holding_suppress_from_publishing",
            "holding_data.calculated_suppress_from_publishing",  # which covers a suppressed location
        )
        is_suppressed = any(map(replies.flag, marks))
        return LiveItem(
            id=item.text("pid"),
            barcode=item.text("barcode"),
            # An item can be "in place" and missing.
            status=(PROCESS_TYPES.get(process) if process else BASE_STATUSES.get(base)) or Status.UNKNOWN,
            status_code=process or base,
            status_text=item.text("process_type.desc") if process else item.text("base_status.desc"),
            due=replies.due_day(item.text("due_date"), self.context.timezone),
            holds=None if is_requested is None else int(is_requested),
            suppressed=is_suppressed,
            holding_suppressed=is_suppressed,
            holding_id=holding.text("holding_id"),
            owner_code=_code(item["library"]),
            library_code=_code(library),
            location_code=_code(location),
            location=replies.joined(library.text("desc"), location.text("desc")),
            call_number=moved.text("temp_call_number")
            or row.text("item_data.alternative_call_number", "holding_data.call_number"),
            volume=item.text("description")
            or replies.joined(*item.texts("enumeration_a", "enumeration_b", "chronology_i")),
            copy=holding.text("copy_id"),
            item_type=_code(moved["temp_policy"]) or _code(item["policy"]),
            notes=tuple(item.texts("public_note")),
        )


def _code(coded: Node) -> str:
    """A coded field is an object with a `value` in JSON, and plain text in XML."""
    return coded.text("value") or str(coded)
