"""A title's holdings as ISO 20775: one <holding> for each of ours, in no namespace."""

from collections.abc import Mapping
from datetime import date

from msgspec.structs import replace

from onshelf.formats import labels, notes
from onshelf.formats.elements import branch, element, leaf, web_address
from onshelf.holdings.summary import Copy, summarise
from onshelf.marc.identifiers import identifiers
from onshelf.model import Holding, Item, Kind, Link, Statement, Status, Title

_UNIT_TYPES = {Kind.BASIC: 1, Kind.SUPPLEMENT: 2, Kind.INDEX: 3}
_UNKNOWN, _AVAILABLE, _NOT_AVAILABLE = 0, 1, 2
_AVAILABILITY = {Status.UNKNOWN: _UNKNOWN, Status.AVAILABLE: _AVAILABLE, Status.LIBRARY_USE: _AVAILABLE}
_LOAN, _REFERENCE = 1, 5


def xml(title: Title, names: Mapping[str, str] | None = None) -> str:
    """Return a <holdings> element. `names` are the members' names by code."""
    holdings = (
        branch(
            "holding",
            _identifier("institutionIdentifier", holding.member, "member code"),
            leaf("physicalLocation", (names or {}).get(holding.member)),
            _simple(title, holding) or _structured(holding, notes.found_as(title)),
        )
        for holding in title.holdings
    )
    numbers = identifiers(title.record)
    schemes = {"ISBN": numbers.isbn, "ISSN": numbers.issn, "OCLC": numbers.oclc, "LCCN": numbers.lccn}
    resource = (
        _identifier("resourceIdentifier", number, scheme)
        for scheme, listed in {"title id": (title.id,), **schemes}.items()
        for number in listed
    )
    return branch("holdings", *holdings, branch("resource", *resource))


def _simple(title: Title, holding: Holding) -> str:
    """Return a <holdingSimple> if the holding is only interchangeable copies, and otherwise ""."""
    needs_label = title.found_as or holding.orders or any(link.materials for link in holding.links)
    if needs_label or holding.statements or any(item.volume or item.answer for item in holding.items):
        return ""
    summary = summarise(replace(title, holdings=(replace(holding, answer=None),)))
    if not summary.copies:
        return ""
    for_loan = sum(copy.item.status is Status.AVAILABLE for copy in summary.lendable)
    for_reference = summary.available + summary.library_use - for_loan
    counts = [
        # A count of zero would say that copies of unknown status are out.
        _count(for_loan, _LOAN, None if for_loan else summary.earliest_due)
        if for_loan or not summary.unknown
        else "",
        _count(for_reference, _REFERENCE, None) if for_reference else "",
    ]
    return branch(
        "holdingSimple",
        branch(
            "copiesSummary",
            leaf("copiesCount", summary.copies),
            *counts,
            leaf("reservationQueueLength", summary.holds or None),
            leaf("onOrderCount", summary.on_order or None),
        ),
        *(_piece("copyInformation", holding, item, at) for at, item in enumerate(holding.items, 1)),
    )


def _count(count: int, purpose: int, due: date | None) -> str:
    return branch(
        "status",
        leaf("availableCount", count),
        leaf("availableFor", purpose),
        leaf("earliestDispatchDate", _midnight(due)),
    )


def _structured(holding: Holding, warning: str) -> str:
    online = (link.materials for link in holding.links)
    label = [warning, holding.shelving_title, *online, *_remarks(holding)]
    parts = (
        leaf("label", "; ".join(filter(None, label))),
        leaf("sublocation", holding.location),
        leaf("shelfLocator", holding.call_number),
        *map(_locator, holding.links),
        *map(_statement, holding.statements),
        *(_piece("component", holding, item, at) for at, item in enumerate(holding.items, 1)),
    )
    return branch("holdingStructured", element("set", "".join(parts)))


def _remarks(holding: Holding) -> list[str]:
    return [*notes.of_holding(holding), *map(notes.commitment, holding.commitments)]


def _statement(statement: Statement) -> str:
    return branch(
        "enumerationAndChronology",
        branch("startingEnumAndChronology", _text(statement.text)),
        unitType=_UNIT_TYPES[statement.kind],
        note="; ".join(statement.notes),
    )


def _piece(name: str, holding: Holding, item: Item, position: int) -> str:
    """Write an item. A <copyInformation> has no enclosing <set>, so it repeats its holding's notes."""
    is_copy = name == "copyInformation"
    names = _identifier("pieceIdentifier", item.barcode, "barcode") + _identifier(
        "pieceIdentifier", item.id, "item id"
    )
    remarks = [*item.restrictions, *item.notes, *(_remarks(holding) if is_copy else ())]
    return branch(
        name,
        names or _identifier("pieceIdentifier", str(position), "position in the holding"),
        leaf("sublocation", item.location or holding.location),
        leaf("shelfLocator", item.call_number or holding.call_number),
        *map(_locator, item.links + (holding.links if is_copy else ())),
        leaf("note", ", ".join([labels.STATUSES[item.status], *labels.circumstances(item)])),
        *(leaf("note", note) for note in remarks),
        ""
        if is_copy
        else branch("enumerationAndChronology", _text(item.volume), unitType=_UNIT_TYPES[item.kind]),
        _availability(Copy(holding, item)),
    )


def _availability(copy: Copy) -> str:
    item = copy.item
    state = _AVAILABILITY.get(item.status, _NOT_AVAILABLE)
    purpose = _REFERENCE if state == _AVAILABLE and not copy.is_lendable else _LOAN
    status = branch(
        "status",
        leaf("availabilityStatus", state),
        leaf("availableFor", None if state == _UNKNOWN else purpose),
        leaf("dateTimeAvailable", _midnight(item.due)),
    )
    return branch("availabilityInformation", status, leaf("reservationQueue", item.holds))


def _identifier(name: str, value: str, source: str) -> str:
    return branch(name, leaf("value", value), branch("typeOrSource", _text(source))) if value else ""


def _locator(link: Link) -> str:
    return branch("electronicLocator", leaf("pointer", web_address(link.url)) or leaf("text", link.url))


def _text(text: str) -> str:
    return leaf("text", text) or element("text")


def _midnight(day: date | None) -> str:
    return f"{day}T00:00:00" if day else ""
