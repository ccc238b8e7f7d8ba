"""Koha's REST API, signed in with OAuth 2 or a password, or else through its public routes."""

from __future__ import annotations

from collections.abc import Sequence
from urllib.parse import quote, urlencode

from onshelf.availability.system import LASTING_STATUSES
from onshelf.plugin import Context, Deadline, Found, HttpSettings, HttpSystem, LiveItem, Reply, Status, Token
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node
from onshelf_adapters.dialects.koha import status_of

# What `_status` can add to an item whose flags leave it on the shelf.
STATUSES = {
    "withdrawn": Status.WITHDRAWN,
    "lost": Status.LOST,
    "checked_out": Status.ON_LOAN,
    "local_use": Status.ON_LOAN,
    "in_transit": Status.IN_TRANSIT,
    "on_hold": Status.ON_HOLD_SHELF,
    "recalled": Status.UNAVAILABLE,
    "damaged": Status.UNAVAILABLE,
    "in_bundle": Status.UNAVAILABLE,
    "not_for_loan": Status.LIBRARY_USE,
    "restricted": Status.LIBRARY_USE,
    "available": Status.AVAILABLE,
}
_HOLD_STAGES = {"W": Status.ON_HOLD_SHELF, "T": Status.IN_TRANSIT, "P": Status.IN_PROCESS}
# An older Koha refuses the embeds that it lacks.
_EMBEDS = ("+strings,_status,transfer,first_hold", "+strings", "")
_PAGE_SIZE = 500


class KohaSettings(HttpSettings, frozen=True, kw_only=True):
    client_id: str = ""
    client_secret: str = ""
    user: str = ""
    password: str = ""
    hide_as_opac: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.client_id) != bool(self.client_secret):
            raise ValueError("client_id and client_secret go together; add the other")


class _Refused(Exception):
    """The record does not exist, or the route is turned off."""


class Koha(HttpSystem[KohaSettings]):
    Settings = KohaSettings
    lasting_statuses = LASTING_STATUSES

    def __init__(self, settings: KohaSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._is_staff = bool(settings.client_id or settings.user)
        # The public route allows only +strings.
        self._embeds: Sequence[str] = _EMBEDS if self._is_staff else _EMBEDS[1:]

    async def sign_in(self, deadline: Deadline) -> Token | None:
        settings = self.settings
        if not settings.client_id:
            return Token(replies.basic(settings.user, settings.password)) if settings.user else None
        form = {"client_id": settings.client_id, "client_secret": settings.client_secret}
        body = urlencode({"grant_type": "client_credentials", **form}).encode()
        return replies.bearer(
            await self.send(deadline, "POST", "/api/v1/oauth/token", headers=replies.FORM, body=body)
        )

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        (key,) = keys
        try:
            rows = await self._rows(deadline, _path(key, is_public=not self._is_staff))
        except replies.NotAnId:
            return {key: replies.wrong_id("a biblionumber")}
        if rows is None:
            return {}
        lists_hidden = self._is_staff and self.settings.hide_as_opac
        hidden = await self._hidden(deadline, key, rows) if lists_hidden else set()
        return {key: [self._item(row, row.text("item_id") in hidden) for row in rows]}

    async def _hidden(self, deadline: Deadline, key: str, rows: list[Node]) -> set[str]:
        """Return the ids of the items that the OPAC hides, for which the staff route has no flag.

        The staff route lists an analytic's host items too. The public route lists them only under the host.
        """
        by_record: dict[str, set[str]] = {}
        for row in rows:
            by_record.setdefault(row.text("biblio_id") or key, set()).add(row.text("item_id"))
        hidden: set[str] = set()
        for record, ids in by_record.items():
            if (public := await self._rows(deadline, _path(record, is_public=True), True)) is not None:
                hidden |= ids - {row.text("item_id") for row in public}
        return hidden

    async def _rows(self, deadline: Deadline, path: str, anonymously: bool = False) -> list[Node] | None:
        """Return None if there is no such record, or if the public routes are turned off."""

        async def page(number: int, seen: int) -> tuple[list[Node], int | None]:
            params = {"_page": number, "_per_page": _PAGE_SIZE}
            if anonymously:
                reply = await self.send(deadline, "GET", path, params=params)
            else:
                reply = await self._with_embeds(deadline, path, params)
            if anonymously and 400 <= reply.status < 500:
                raise _Refused
            # A 404 with "errors" comes from the web framework, and means that this Koha lacks the route.
            if replies.is_not_found(reply) and not replies.read_error(reply).has("errors"):
                raise _Refused
            if not isinstance(listed := replies.read(reply).value, list):
                raise replies.unexpected("a list of Koha items")
            total = replies.number(reply.headers.get("x-total-count", ""))
            has_more = len(listed) == _PAGE_SIZE if total is None else seen + len(listed) < total
            return list(map(Node, listed)), number + 1 if listed and has_more else None

        try:
            return await replies.all_pages(page, 1)
        except _Refused:
            return None

    async def _with_embeds(self, deadline: Deadline, path: str, params: dict[str, int]) -> Reply:
        for embeds in self._embeds:
            headers = {"x-koha-embed": embeds} if embeds else {}
            reply = await self.request(deadline, "GET", path, params=params, headers=headers)
            if reply.status == 400 and not path.split("/")[-2].isdecimal():  # the biblionumber
                raise replies.NotAnId
            if reply.status == 200:
                self._embeds = _EMBEDS[_EMBEDS.index(embeds) :]
            if reply.status != 400:
                break
        return reply

    def _item(self, row: Node, is_hidden: bool) -> LiveItem:
        # Despite its name, checked_out_date is the day that the loan ends.
        due = row.text("checked_out_date")
        status, code = _status(row, bool(due))
        return LiveItem(
            id=row.text("item_id"),
            barcode=row.text("external_id"),
            status=status,
            status_code=code,
            status_text=code,
            due=replies.due_day(due, self.context.timezone) if status is Status.ON_LOAN else None,
            suppressed=is_hidden,
            owner_code=row.text("home_library_id"),
            library_code=row.text("holding_library_id", "home_library_id"),
            location_code=row.text("location"),
            location=replies.joined(
                row.text("_strings.holding_library_id.str", "holding_library_id", "home_library_id"),
                row.text("_strings.location.str", "location"),
            ),
            call_number=row.text("callnumber"),
            volume=row.text("serial_issue_number"),
            copy=row.text("copy_number"),
            item_type=row.text("effective_item_type_id", "item_type_id"),
            notes=tuple(row.texts("public_notes")),
        )


def _path(biblionumber: str, *, is_public: bool) -> str:
    return f"/api/v1{'/public' if is_public else ''}/biblios/{quote(biblionumber, safe='')}/items"


def _flag(text: str) -> str:
    return {"False": "0", "True": "1"}.get(text, text)


def _status(row: Node, is_lent: bool) -> tuple[Status, str]:
    status, code = status_of(
        withdrawn=_flag(row.text("withdrawn")),
        lost=_flag(row.text("lost_status")),
        damaged=_flag(row.text("damaged_status")),
        not_for_loan=_flag(row.text("effective_not_for_loan_status", "not_for_loan_status")),
        on_loan=is_lent,
    )
    if status not in (Status.AVAILABLE, Status.LIBRARY_USE):
        return status, code
    if stage := _HOLD_STAGES.get(row.text("first_hold.status")):
        return stage, "on_hold"
    words = row.texts("_status") + ["in_transit"] * bool(row["transfer"])
    if _flag(row.text("restricted_status")) not in ("", "0"):
        words.append("restricted")
    word = next((word for word in STATUSES if word in words), "")
    if word == "on_hold" and row["first_hold"].has("status"):
        return Status.UNAVAILABLE, word  # wanted, but not yet fetched from the shelf
    if words and not word:
        return Status.UNKNOWN, words[0]
    return (
        (status, code) if STATUSES.get(word) in (None, status, Status.AVAILABLE) else (STATUSES[word], word)
    )
