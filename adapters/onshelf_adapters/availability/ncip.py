"""NCIP 2: LookupItemSet for a record's items, or LookupItem for one item."""

from __future__ import annotations

from collections.abc import Sequence

from msgspec.structs import replace

from onshelf.availability.system import BatchRefused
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

# `read_status` knows NISO's statuses, and the XC toolkit's but for these.
STATUSES = {
    "recall request": Status.ON_LOAN,
    **dict.fromkeys(
        ("hold request", "call slip request", "short loan request", "remote storage request"),
        Status.UNAVAILABLE,
    ),
}
# These restrictions keep an item in the building.
NOT_FOR_LOAN = {
    "in library use only",
    "not for loan",
    "supervision required",
    "use only in controlled access",
}

_ROOT = (
    '<?xml version="1.0" encoding="UTF-8"?><n:NCIPMessage xmlns:n="http://www.niso.org/2008/ncip"'
    ' n:version="http://www.niso.org/schemas/ncip/{version}">{content}</n:NCIPMessage>'
)
_VERSION_2_02, _VERSION_2_01 = "v2_02/ncip_v2_02.xsd", "v2_0/imp1/xsd/ncip_v2_01.xsd"
# The XC toolkit refuses a value without its scheme.
_SCHEME = "http://www.niso.org/ncip/v1_0/{0}schemes/{1}/{1}.scm"
_SCHEMES = {
    "ItemElementType": _SCHEME.format("", "itemelementtype"),
    "ItemIdentifierType": _SCHEME.format("imp1/", "visibleitemidentifiertype"),
    "BibliographicRecordIdentifierCode": _SCHEME.format("imp1/", "bibliographicrecordidentifiercode"),
}
_WANTED = (
    "Circulation Status",
    "Item Description",
    "Location",
    "Hold Queue Length",
    "Item Use Restriction Type",
)
_UNKNOWN_ITEM = "unknown item"
_NO_SUCH_SERVICE = ("unsupported service", "unknown service")
_NOT_UNDERSTOOD = (*_NO_SUCH_SERVICE, "invalid message syntax error")


class NcipSettings(HttpSettings, frozen=True, kw_only=True):
    to_agency: str = ""
    from_agency: str = "Onshelf"
    password: str = ""
    profile: str = ""
    key: KeyedBy = "record"


def _element(name: str, *content: str) -> str:
    return f"<n:{name}>{''.join(content)}</n:{name}>"


def _text(name: str, text: str) -> str:
    scheme = f' n:Scheme="{_SCHEMES[name]}"' if name in _SCHEMES else ""
    return f"<n:{name}{scheme}>{escape(text)}</n:{name}>" if text else ""


class Ncip(HttpSystem[NcipSettings]):
    Settings = NcipSettings

    def __init__(self, settings: NcipSettings, context: Context) -> None:
        super().__init__(settings, context)
        self.keyed_by = settings.key
        self.batch_size = 10 if settings.key == "record" else 1
        self._uses_ext = False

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
                if failure := self._failure(part):
                    failures[key] = failure
                rows = [
                    row for row in part.each("ItemInformation") if self._failure(row) or not row["Problem"]
                ]
                items.setdefault(key, []).extend(self._item(row, part) for row in rows)
        # A record without items is an "Unknown Item", as an unknown record is, so nothing is confirmed empty.
        found: dict[str, Sequence[LiveItem] | MemberFailure]
        found = {key: answer for key in keys if (answer := failures.get(key) or items.get(key))}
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
        has_header = settings.to_agency or settings.password or settings.profile
        request = _element(
            service, header if has_header else "", names, *wanted, _text("NextItemToken", token)
        )
        uses_ext = self._uses_ext
        message = await self._post(deadline, request, uses_ext)
        if service == "LookupItemSet" and not uses_ext and _is_not_understood(message):
            # Before NCIP 2.02 it was an extension, which the XC toolkit expects inside Ext.
            second = await self._post(deadline, request, True)
            if not _is_not_understood(second):
                message, self._uses_ext = second, True
        answer = _response(message)
        if failure := self._failure(message) or self._failure(answer or Node(None)):
            raise failure
        if message["Problem"]:
            return message
        if answer is None:
            raise replies.unexpected("NCIP")
        return answer

    async def _post(self, deadline: Deadline, request: str, in_ext: bool) -> Node:
        version, content = (_VERSION_2_01, _element("Ext", request)) if in_ext else (_VERSION_2_02, request)
        body = _ROOT.format(version=version, content=content).encode()
        message = replies.read(await self.request(deadline, "POST", "", headers=replies.XML, body=body))
        return message["Ext"] if message.has("Ext") else message

    def _failure(self, part: Node) -> MemberFailure | None:
        """Return the failure for any problem except "Unknown Item", which is an answer."""
        for kind in _problems(part):
            if kind.lower() in _NO_SUCH_SERVICE:
                return MemberFailure('it lacks this NCIP service; for LookupItem, set key = "barcode"')
            if kind.lower() != _UNKNOWN_ITEM:
                advice = "" if self.settings.to_agency else "; it may need to_agency"
                return replies.reported(
                    kind, MemberFailure if "agency" in kind.lower() else BatchRefused, advice
                )
        return None

    def _item(self, row: Node, holding: Node) -> LiveItem:
        fields = row["ItemOptionalFields"]
        wording, name = fields.text("CirculationStatus"), row.text("ItemId.ItemIdentifierValue")
        status = STATUSES.get(wording.lower()) or read_status(wording)[0]
        is_kept_in = not NOT_FOR_LOAN.isdisjoint(map(str.lower, fields.texts("ItemUseRestrictionType")))
        is_barcode = row.text("ItemId.ItemIdentifierType").lower() == "barcode"
        due = row.text("DateDue", "ItemOptionalFields.DateDue")
        locations = _locations(fields) or _locations(holding)
        homes = locations.get("permanent") or _locations(holding).get("permanent") or _present(locations)
        agency = row.text("ItemId.AgencyId")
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
            # The agency that we address is the whole system, so it names the owner only if nothing else does.
            owner_hints=(*reversed(homes), "" if homes and agency == self.settings.to_agency else agency),
            location=replies.joined(*_present(locations)),
            call_number=fields.text("ItemDescription.CallNumber") or holding.text("CallNumber"),
            volume=fields.text("ItemDescription.HoldingsInformation.UnstructuredHoldingsData"),
            copy=fields.text("ItemDescription.CopyNumber"),
        )


def _response(message: Node) -> Node | None:
    if message.has("LookupItemSetResponse"):
        return message["LookupItemSetResponse"]
    return message["LookupItemResponse"] if message.has("LookupItemResponse") else None


def _problems(part: Node) -> list[str]:
    return [problem.text("ProblemType") for problem in part.each("Problem")]


def _is_not_understood(message: Node) -> bool:
    kinds = _problems(message) + _problems(message["LookupItemSetResponse"])
    return any(kind.lower() in _NOT_UNDERSTOOD for kind in kinds)


def _locations(part: Node) -> dict[str, list[str]]:
    """Return the names of each kind of location, such as "permanent", from the widest to the narrowest."""
    kinds: dict[str, list[str]] = {}
    for location in part.each("Location"):
        names = (
            each.text("LocationNameValue") for each in location.each("LocationName.LocationNameInstance")
        )
        kinds.setdefault(location.text("LocationType").lower().removesuffix(" location"), []).extend(names)
    return kinds


def _present(locations: dict[str, list[str]]) -> list[str]:
    return locations.get("current") or locations.get("temporary") or next(iter(locations.values()), [])
