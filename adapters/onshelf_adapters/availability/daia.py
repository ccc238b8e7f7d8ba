"""DAIA 1.0, which tells for each item which services it is free for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from urllib.parse import parse_qsl, urlsplit

from onshelf.plugin import Deadline, Found, HttpSettings, HttpSystem, LiveItem, Status
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node

# By the first of these services that is available.
STATUSES = {"loan": Status.AVAILABLE, "presentation": Status.LIBRARY_USE, "interloan": Status.AVAILABLE}

_NEXT = re.compile(r"""<([^<>]*)>[^<]*?\brel=["']?next""")


class DaiaSettings(HttpSettings, frozen=True, kw_only=True):
    token: str = ""
    id_prefix: str = ""


class _TooMany(Exception):
    """The server wants a smaller batch."""


class Daia(HttpSystem[DaiaSettings]):
    Settings = DaiaSettings
    batch_size = 20

    def headers(self, method: str, url: str) -> dict[str, str]:
        token = self.settings.token
        return super().headers(method, url) | ({"Authorization": f"Bearer {token}"} if token else {})

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        names = {self.settings.id_prefix + key: key for key in keys}

        async def page(params: dict[str, str], _: int) -> tuple[list[Node], dict[str, str] | None]:
            reply = await self.request(deadline, "GET", "", params={**params, "format": "json"})
            if reply.status == 422 and len(keys) > 1:
                raise _TooMany
            if (answer := replies.read(reply)).has("error"):
                raise replies.reported(answer.text("error"))
            if answer.value != {} and not any(map(answer.has, ("document", "institution", "timestamp"))):
                raise replies.unexpected("DAIA")
            # Only the link's query is followed, so that the token goes to no other host.
            link = _NEXT.search(reply.headers.get("link", ""))
            return answer.each("document"), dict(parse_qsl(urlsplit(link[1]).query)) if link else None

        try:
            documents = await replies.all_pages(page, {"id": "|".join(names)})
        except _TooMany:
            half = len(keys) // 2
            return {**await self.fetch(keys[:half], deadline), **await self.fetch(keys[half:], deadline)}
        found: dict[str, list[LiveItem]] = {}
        for document in documents:
            for name in names.keys() & document.texts("requested", "id"):
                found.setdefault(names[name], []).extend(map(self._item, document.each("item")))
        return found

    def _item(self, item: Node) -> LiveItem:
        free, taken = (
            {entry.text("service").rpartition("#")[2].lower(): entry for entry in item.each(side)}
            for side in ("available", "unavailable")
        )
        refusals = [taken[service] for service in STATUSES if service in taken]
        expected = next(filter(None, (entry.text("expected") for entry in refusals)), "")
        due = replies.due_day(expected, self.context.timezone)
        if due:
            free.pop("interloan", None)  # it can be asked for, but it is not there
        service = next((service for service in STATUSES if service in free), "")
        if service:
            status, due = STATUSES[service], None
        else:
            status = Status.ON_LOAN if due else Status.UNAVAILABLE if refusals else Status.UNKNOWN
        limitations = free[service].each("limitation") if service else []
        is_stationary = any(each.text("id").endswith("#Stationary") for each in limitations)
        return LiveItem(
            id=item.text("id"),
            status=Status.LIBRARY_USE if is_stationary else status,
            status_code=service,
            status_text=f"free for {', '.join(free)}" if free else "",
            due=due,
            holds=max(
                (n for entry in refusals if (n := replies.number(entry.text("queue"))) is not None),
                default=None,
            ),
            lendable=True if "interloan" in free else False if "interloan" in taken and service else None,
            location=replies.joined(*item.texts("department.content", "storage.content")),
            call_number=item.text("label"),
            volume=item.text("chronology.about"),
            notes=tuple(filter(None, (each.text("content") for each in limitations))),
        )
