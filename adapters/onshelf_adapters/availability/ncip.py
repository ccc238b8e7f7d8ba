"""NCIP 2: LookupItemSet for a record's items, or LookupItem for one item."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.holdings.status_text import read_status
from onshelf.marc.xml import escape
from onshelf.plugin import (
    Context,
    Deadline,
    Found,
    HttpSettings,
    HttpSystem,
    KeyedBy,
    LiveItem,
    MemberFailure,
    Status,
)
from onshelf_adapters.availability import replies
from onshelf_adapters.availability.replies import Node

# The statuses are common wording. These restrictions keep an item in the building.
NOT_FOR_LOAN = {
    "in library use only",
    "not for loan",
    "supervision required",
    "use only in controlled access",
}

_ROOT = (
    '<?xml version="1.0" encoding="UTF-8"?><n:NCIPMessage xmlns:n="http://www.niso.org/2008/ncip"'
    ' n:version="http://www.niso.org/schemas/ncip/v2_02/ncip_v2_02.xsd">{}</n:NCIPMessage>'
)
_WANTED = (
    "Circulation Status",
    "Item Description",
    "Location",
    "Hold Queue Length",
    "Item Use Restriction Type",
)
_UNKNOWN_ITEM = "unknown item"


class NcipSettings(HttpSettings, frozen=True, kw_only=True):
    to_agency: str = ""
    from_agency: str = "Onshelf"
    password: str = ""
    profile: str = ""
    key: KeyedBy = "record"


def _element(name: str, *content: str) -> str:
    return f"<n:{name}>{''.join(content)}</n:{name}>"


def _text(name: str, text: str) -> str:
    return _element(name, escape(text)) if text else ""


class Ncip(HttpSystem[NcipSettings]):
    Settings = NcipSettings

    def __init__(self, settings: NcipSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.keyed_by = settings.key
        self.batch_size = 10 if settings.key == "record" else 1

    async def fetch(self, keys: Sequence[str], deadline: Deadline) -> Found:
        if self.keyed_by == "record":
            return await self._item_sets(keys, deadline)
        (key,) = keys
        name = _element(
            "ItemId",
            _text("AgencyId", self.settings.to_agency),
            _text("ItemIdentifierType", "Barcode" if self.keyed_by == "barcode" else "Accession Number"),
            _text("ItemIdentifierValue", key),
        )
        answer = await self._ask(deadline, "LookupItem", name)
        # The item is the one asked for, whichever of its names the reply uses.
        return (
            {} if answer["Problem"] else {key: [replace(self._item(answer, Node(None)), id="", barcode="")]}
        )

    async def _item_sets(self, keys: Sequence[str], deadline: Deadline) -> Found:
        owner = _text("AgencyId", self.settings.to_agency) or _text(
            "BibliographicRecordIdentifierCode", "Accession Number"
        )
        names = "".join(
            _element(
                "BibliographicId",
                _element("BibliographicRecordId", _text("BibliographicRecordIdentifier", key), owner),
            )
            for key in keys
        )

        async def page(token: str, _: int) -> tuple[list[Node], str | None]:
            answer = await self._ask(deadline, "LookupItemSet", names, token)
            return answer.each("BibInformation"), answer.text("NextItemToken") or None

        items: dict[str, list[LiveItem]] = {}
        failures: dict[str, MemberFailure] = {}
        for bib in await replies.all_pages(page, ""):
            key = bib["BibliographicId"].text(
                "BibliographicRecordId.BibliographicRecordIdentifier",
                "BibliographicItemId.BibliographicItemIdentifier",
            ) or (keys[0] if len(keys) == 1 else "")
            for part in (bib, *bib.each("HoldingsSet")):
                if failure := _failure(part):
                    failures[key] = failure
                rows = [row for row in part.each("ItemInformation") if _failure(row) or not row["Problem"]]
                items.setdefault(key, []).extend(self._item(row, part) for row in rows)
        found: dict[str, Sequence[LiveItem] | MemberFailure]
        found = {key: failures.get(key) or items.get(key, []) for key in keys}
        # A responder may read only the first id, name none, or refuse them all for one that it does not know.
        for key in [key for key in keys if key not in items and key not in failures] if len(keys) > 1 else ():
            found |= await self._item_sets([key], deadline)
        return found

    async def _ask(self, deadline: Deadline, service: str, names: str, token: str = "") -> Node:
        settings = self.settings
        header = _element(
            "InitiationHeader",
            _element("FromAgencyId", _element("AgencyId", escape(settings.from_agency))),
            _text("FromAgencyAuthentication", settings.password),
            _element("ToAgencyId", _element("AgencyId", escape(settings.to_agency))),
            _text("ApplicationProfileType", settings.profile),
        )
        wanted = (_text("ItemElementType", each) for each in _WANTED)
        body = _ROOT.format(_element(service, header, names, *wanted, _text("NextItemToken", token)))
        message = replies.read(
            await self.request(deadline, "POST", "", headers=replies.XML, body=body.encode())
        )
        answer = message[f"{service}Response"]
        if failure := _failure(message) or _failure(answer):
            raise failure
        if message["Problem"]:
            return message
        if not message.has(f"{service}Response"):
            raise replies.unexpected("NCIP")
        return answer

    def _item(self, row: Node, holding: Node) -> LiveItem:
        fields = row["ItemOptionalFields"]
        wording, name = fields.text("CirculationStatus"), row.text("ItemId.ItemIdentifierValue")
        status = read_status(wording)[0]
        is_kept_in = not NOT_FOR_LOAN.isdisjoint(map(str.lower, fields.texts("ItemUseRestrictionType")))
        is_barcode = row.text("ItemId.ItemIdentifierType").lower() == "barcode"
        due = row.text("DateDue", "ItemOptionalFields.DateDue")
        return LiveItem(
            id="" if is_barcode else name,
            barcode=name if is_barcode else "",
            status=Status.LIBRARY_USE if is_kept_in and status is Status.AVAILABLE else status,
            status_code=wording,
            status_text=wording,
            due=replies.due_day(due, self.context.timezone),
            holds=replies.number(fields.text("HoldQueueLength")),
            lendable=False if is_kept_in else None,
            holding_id=holding.text("HoldingsSetId"),
            location=_location(fields) or _location(holding),
            call_number=fields.text("ItemDescription.CallNumber") or holding.text("CallNumber"),
            volume=fields.text("ItemDescription.HoldingsInformation.UnstructuredHoldingsData"),
            copy=fields.text("ItemDescription.CopyNumber"),
        )


def _failure(part: Node) -> MemberFailure | None:
    """Any problem but "no such item", which is an answer."""
    for problem in part.each("Problem"):
        kind = problem.text("ProblemType", "ProblemType.Value")
        if kind.lower() in ("unsupported service", "unknown service"):
            return MemberFailure('it lacks this NCIP service; for LookupItem, set key = "barcode"')
        if kind.lower() != _UNKNOWN_ITEM:
            return replies.reported(kind)
    return None


def _location(part: Node) -> str:
    """The names of one kind of location, the present one if there is a choice."""
    kinds: dict[str, list[str]] = {}
    for location in part.each("Location"):
        names = (
            each.text("LocationNameValue") for each in location.each("LocationName.LocationNameInstance")
        )
        kinds.setdefault(location.text("LocationType").lower().removesuffix(" location"), []).extend(names)
    return replies.joined(*kinds.get("current") or kinds.get("temporary") or next(iter(kinds.values()), []))
