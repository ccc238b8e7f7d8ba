"""DAIA 1.0 and 0.5, which list for each item the services that are available and those that are not."""

from __future__ import annotations

import re
from collections.abc import Sequence
from urllib.parse import parse_qsl, urlsplit

from onshelf.availability.system import LASTING_STATUSES, BatchRefused
from onshelf.plugin import Deadline, Found, HttpSettings, HttpSystem, LiveItem, MemberFailure, Status
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node

# The first of these services that is available decides the status.
STATUSES = {"loan": Status.AVAILABLE, "presentation": Status.LIBRARY_USE, "interloan": Status.AVAILABLE}

_NOT_FOUND = "404"
_NEXT = re.compile(r"""<([^<>]*)>[^<]*?\brel=["']?next""")


class DaiaSettings(HttpSettings, frozen=True, kw_only=True):
    token: str = ""
    id_prefix: str = ""


class _TooMany(Exception):
    """The server wants a smaller batch."""


class Daia(HttpSystem[DaiaSettings]):
    Settings = DaiaSettings
    batch_size = 20
    lasting_statuses = LASTING_STATUSES

    def headers(self, method: str, url: str) -> dict[str, str]:
        token = self.settings.token
        return super().headers(method, url) | ({"Authorization": f"Bearer {token}"} if token else {})

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        # A bar separates ids, and cannot be escaped.
        found: dict[str, Sequence[LiveItem] | MemberFailure]
        found = {key: replies.wrong_id("a DAIA id") for key in keys if "|" in key}
        names = {self.settings.id_prefix + key: key for key in keys if key not in found}
        try:
            documents, is_old = await self._documents(deadline, list(names)) if names else ([], False)
        except _TooMany:
            half = len(keys) // 2
            return {**await self.fetch(keys[:half], deadline), **await self.fetch(keys[half:], deadline)}
        for name, key in names.items():
            own = _matching(documents, name) or (documents if is_old and len(names) == 1 else [])
            if items := [self._item(item) for document in own for item in document.each("item")]:
                found[key] = items
            elif codes := {code for document in own for code in _error_codes(document)}:
                found[key] = replies.reported(min(codes))
            elif own and not is_old:  # 0.5 may send an empty document for an unknown id
                found[key] = []
            elif not own and is_old and len(names) > 1:  # it may not accept several ids at once
                found |= await self.fetch([key], deadline)
        return found

    async def _documents(self, deadline: Deadline, names: list[str]) -> tuple[list[Node], bool]:
        """Return the documents, and whether the server speaks a version before 1.0."""
        is_old = False

        async def page(params: dict[str, str], _: int) -> tuple[list[Node], dict[str, str] | None]:
            nonlocal is_old
            reply = await self.request(deadline, "GET", "", params={**params, "format": "json"})
            if reply.status == 422 and len(names) > 1:
                raise _TooMany
            if (answer := replies.read(reply)).has("error"):
                raise replies.reported(answer.text("error"))
            is_old = answer.text("version").startswith("0.")
            if not answer["document"] and (codes := _error_codes(answer)):
                raise replies.reported(min(codes), BatchRefused)
            is_daia = answer.has("document") or answer.has("institution") or answer.has("timestamp")
            if not (is_daia or is_old or answer.value == {}):
                raise replies.unexpected("DAIA")
            # Only the link's query is followed, so that the token goes to no other host.
            link = _NEXT.search(reply.headers.get("link", ""))
            return answer.each("document"), dict(parse_qsl(urlsplit(link[1]).query)) if link else None

        return await replies.all_pages(page, {"id": "|".join(names)}), is_old

    def _item(self, item: Node) -> LiveItem:
        free, taken = _by_service(item.each("available")), _by_service(item.each("unavailable"))
        refusals = [taken[service] for service in STATUSES if service in taken]
        expected = next(filter(None, (entry.text("expected") for entry in refusals)), "")
        due = replies.due_day(expected, self.context.timezone)
        interloan = free.get("interloan")
        if expected or taken.keys() & {"loan", "presentation"}:
            free.pop("interloan", None)  # it can be requested, but that does not show that it is on the shelf
        service = next((service for service in STATUSES if service in free), "")
        if service:
            status, due = STATUSES[service], None
        else:
            status = Status.ON_LOAN if due else Status.UNAVAILABLE if refusals else Status.UNKNOWN
        limitations = free[service].each("limitation") if service else []
        if interloan:
            lendable: bool | None = not _is_stationary(interloan)
        else:
            lendable = False if "interloan" in taken and service else None
        department = item.text("department.content", "department")
        return LiveItem(
            id=item.text("id"),
            status=Status.LIBRARY_USE if service and _is_stationary(free[service]) else status,
            status_code=service,
            status_text=f"free for {', '.join(free)}" if free else "",
            due=due,
            holds=max(
                (n for entry in refusals if (n := replies.number(entry.text("queue"))) is not None),
                default=None,
            ),
            lendable=lendable,
            owner_hints=(
                item.text("department.id"),
                item.text("department.id").rpartition("/")[2],
                department,
            ),
            location=replies.joined(department, item.text("storage.content", "storage")),
            call_number=item.text("label"),
            volume=item.text("chronology.about"),
            notes=tuple(filter(None, (each.text("content") for each in limitations))),
        )


def _by_service(entries: list[Node]) -> dict[str, Node]:
    return {entry.text("service").rpartition("#")[2].lower(): entry for entry in entries}


def _is_stationary(service: Node) -> bool:
    """Return whether the item stays where it is, so that an interlibrary loan would be a copy."""
    return any(each.text("id").endswith("#Stationary") for each in service.each("limitation"))


def _matching(documents: list[Node], name: str) -> list[Node]:
    """Return an id's documents. DAIA 0.5 has no `requested`, and may give a URI that ends in the id."""
    endings = tuple(separator + name.lower() for separator in ":/#=")
    return [each for each in documents if name in each.texts("requested", "id")] or [
        each for each in documents if not each.has("requested") and each.text("id").lower().endswith(endings)
    ]


def _error_codes(part: Node) -> set[str]:
    """DAIA 0.5 reports errors under HTTP 200, as messages with an `errno` other than zero."""
    return {message.text("errno") for message in part.each("message")} - {"", "0", _NOT_FOUND}
