"""Innovative Sierra's REST API: the items of many records in one call."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from onshelf.availability.system import LASTING_STATUSES
from onshelf.holdings.status_text import read_status
from onshelf.plugin import (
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
from onshelf_adapters.dialects.innovative import STATUSES, InnovativeDialect, status_of
from onshelf_adapters.dialects.sierra import SUBFIELD_MARK

# fixedFields is left out, because it has patron numbers.
_FIELDS = (
    "id,bibIds,location,status,barcode,callNumber,copyNo,holdCount,itemType,suppressed,transitInfo,varFields"
)
_PAGE_SIZE = 500
_DEFAULT_PAGE_SIZE = 50
_NO_MATCH = "107"


class SierraSettings(HttpSettings, frozen=True, kw_only=True):
    client_id: str
    client_secret: str
    version: int = 6


class Sierra(HttpSystem[SierraSettings]):
    Settings = SierraSettings
    batch_size = 25
    lasting_statuses = LASTING_STATUSES

    async def sign_in(self, deadline: Deadline) -> Token:
        headers = replies.basic(self.settings.client_id, self.settings.client_secret) | replies.FORM
        body = b"grant_type=client_credentials"
        return replies.bearer(
            await self.send(deadline, "POST", self._path("token"), headers=headers, body=body)
        )

    def throttled_for(self, reply: Reply, attempt: int) -> float | None:
        # Its HTTP status is not documented.
        if b"Rate exceeded for endpoint" in reply.body and not replies.read_error(reply).has("entries"):
            reply = Reply(429, reply.headers, reply.body)
        return super().throttled_for(reply, attempt)

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        numbers = {key: InnovativeDialect().plain_id(key) for key in keys}
        items: dict[str, list[LiveItem]] = {number: [] for number in numbers.values() if number.isdecimal()}
        for row in await self._rows(deadline, ",".join(items)) if items else ():
            for number in items.keys() & row.texts("bibIds"):  # a bound-with has several
                items[number].append(self._item(row))
        empty = {number for number, own in items.items() if not own}
        unknown = empty - await self._existing(deadline, empty) if empty else empty
        not_a_number = replies.wrong_id("a Sierra record number")  # which would fail the whole batch if sent
        return {
            key: items.get(number, not_a_number) for key, number in numbers.items() if number not in unknown
        }

    async def _existing(self, deadline: Deadline, numbers: set[str]) -> set[str]:
        """Return those records that exist. The items call answers alike for no items and for no record."""
        params = {"id": ",".join(sorted(numbers)), "fields": "id"}
        with suppress(MemberFailure):  # no match is a 404, and a key may lack the right to read bibs
            answer = replies.read(await self.request(deadline, "GET", self._path("bibs"), params=params))
            return {bib.text("id") for bib in answer.each("entries")}
        return set()

    async def _rows(self, deadline: Deadline, numbers: str) -> list[Node]:
        async def page(offset: int, _: int) -> tuple[list[Node], int | None]:
            # Suppressed items are wanted too, to hide them where the MARC record lists them.
            params = {"bibIds": numbers, "deleted": "false", "fields": _FIELDS}
            reply = await self.request(
                deadline, "GET", self._path("items"), params={**params, "limit": _PAGE_SIZE, "offset": offset}
            )
            if reply.status == 404 and replies.read_error(reply).text("code") == _NO_MATCH:
                return [], None
            if not (answer := replies.read(reply)).has("entries"):
                raise (
                    replies.reported(answer.text("code"))
                    if answer.has("code")
                    else replies.unexpected("a list of Sierra items")
                )
            rows = answer.each("entries")
            # The total may count only this page, and a page of a round size may be the site's cap.
            end, total = offset + len(rows), replies.number(answer.text("total")) or 0
            return rows, end if rows and (end < total or len(rows) % _DEFAULT_PAGE_SIZE == 0) else None

        return await replies.all_pages(page, 0)

    def _path(self, resource: str) -> str:
        return f"/iii/sierra-api/v{self.settings.version}/{resource}"

    def _item(self, row: Node) -> LiveItem:
        code, wording = row.text("status.code"), row.text("status.display")
        due = replies.due_day(row.text("status.duedate"), self.context.timezone)
        status = status_of(code, due) if code in STATUSES else read_status(wording)[0]
        if row["transitInfo"] and status in (Status.AVAILABLE, Status.LIBRARY_USE):
            status, wording = Status.IN_TRANSIT, ""
        volumes = (field.text("content") for field in row.each("varFields") if field.text("fieldTag") == "v")
        return LiveItem(
            id=row.text("id"),
            barcode=row.text("barcode"),
            status=status,
            status_code=code,
            status_text="" if due and status is Status.ON_LOAN else wording,  # Sierra still says "on shelf"
            due=due,
            holds=replies.number(row.text("holdCount")),
            suppressed=any(map(replies.flag, row.texts("suppressed", "deleted"))),
            owner_hints=tuple(row.texts("location.code", "location.name")),
            location_code=row.text("location.code"),
            location=row.text("location.name"),
            call_number=SUBFIELD_MARK.sub(" ", row.text("callNumber")).strip(),
            volume=replies.joined(*volumes),
            copy=row.text("copyNo"),
            item_type=row.text("itemType"),
        )
