"""Titles as DAIA 1.0, and in the XML of DAIA 0.5, which VuFind asks for unless told otherwise."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import quote

from onshelf.formats import labels, notes
from onshelf.formats.elements import element, leaf, web_address
from onshelf.formats.json import Json
from onshelf.holdings.links import gives_access
from onshelf.holdings.summary import Copy
from onshelf.marc.description import describe
from onshelf.marc.xml import escape
from onshelf.model import Holding, Item, Kind, Link, Status, Title

_ON_THE_SHELF = (Status.AVAILABLE, Status.LIBRARY_USE)
_NOT_EXPECTED = (Status.MISSING, Status.LOST, Status.WITHDRAWN, Status.UNAVAILABLE)
_SERVICE_ATTRIBUTES = ("service", "href", "expected", "queue")


def urn(kind: str, *names: str) -> str:
    return ":".join(["urn:onshelf", kind, *(quote(name, safe="") for name in names)])


def document(
    uri: str, requested: str, titles: Sequence[Title], names: Mapping[str, str], warnings: Sequence[str]
) -> Json:
    """Return a document. `names` are the members' names by code. The warnings can only go in `about`."""
    about = labels.joined(" ", notes.found_as(titles[0]), describe(titles[0].record).title) if titles else ""
    items = {
        item["id"]: _with_warning(item, title)
        for title in titles
        for position, holding in enumerate(title.holdings, 1)
        for item in _items(holding, f"{title.id}-{position}", names.get(holding.member) or holding.member)
    }
    about = " ".join(filter(None, [about, *(f"[{warning}]" for warning in warnings)]))
    return _without_blanks({"id": uri, "requested": requested, "about": about, "item": list(items.values())})


def xml(response: Json) -> str:
    documents = "".join(
        element("document", _message(one) + "".join(map(_xml_item, one.get("item", ()))), id=one["id"])
        for one in response["document"]
    )
    return element(
        "daia",
        _xml_entity("institution", response["institution"]) + documents,
        xmlns="http://ws.gbv.de/daia/",
        version="0.5",
        timestamp=response["timestamp"],
    )


def _with_warning(item: Json, title: Title) -> Json:
    if not title.found_as:
        return item
    return item | {
        "label": labels.joined(" ", f"[{notes.RELATIONSHIPS[title.found_as]}]", item.get("label", ""))
    }


def _items(holding: Holding, name: str, library: str) -> Iterator[Json]:
    department = {"id": urn("member", holding.member), "content": library}
    for position, item in enumerate(holding.items, 1):
        identifier = item.barcode or (f"id-{item.id}" if item.id else f"{name}-{position}")
        yield _without_blanks(
            {"id": urn("item", holding.member, identifier), "department": department, **_piece(holding, item)}
        )
    links = [link for link in holding.links if gives_access(link) and web_address(link.url)]
    if links or holding.statements or not holding.items:
        # VuFind makes a link of the department's `href`, and gives the item's to its hold button.
        href = {"href": web_address(links[0].url)} if links else {}
        names = {"id": urn("holding", holding.member, name), "department": department | href}
        yield _without_blanks(names | href | _whole(holding, links))


def _piece(holding: Holding, item: Item) -> Json:
    status = ", ".join([labels.STATUSES[item.status], *labels.circumstances(item)])
    call_number = item.call_number or holding.call_number
    # VuFind shows the label and not the chronology, so the label must tell volumes apart.
    has_volume = call_number.replace(" ", "").endswith(item.volume.replace(" ", "")) and item.call_number
    return {
        "part": "broader" if item.bound_with else "narrower" if item.volume else "",
        "label": call_number if has_volume else labels.joined(" ", call_number, item.volume),
        "about": "; ".join([status, *item.restrictions, *item.notes]),
        "chronology": _without_blanks({"about": item.volume}),
        "storage": _without_blanks({"content": item.location or holding.location}),
        **_services(Copy(holding, item)),
    }


def _whole(holding: Holding, links: Sequence[Link]) -> Json:
    """Describe a holding's statements and links. Its status is unknown, so only the links are services."""
    statements = [
        one.text if one.kind is Kind.BASIC else f"{labels.KINDS[one.kind]}: {one.text}"
        for one in holding.statements
    ]
    held = "; ".join(f"{labels.KINDS[one.kind]}: {one.text}" for one in holding.statements)
    extent = held or (links[0].materials if links else "")
    return {
        "label": labels.joined(
            " ", holding.call_number or ("Online" if links else ""), extent and f"({extent})"
        ),
        "about": "; ".join([*holding.notes, *(order.text for order in holding.orders)]),
        "chronology": _without_blanks({"about": "; ".join(statements)}),
        "storage": _without_blanks({"content": holding.location}),
        "available": [service for link in links for service in _online_services(link)],
    }


def _online_services(link: Link) -> list[Json]:
    """Add `presentation` for VuFind, which ignores `remote`. `openaccess` is untrue of a licensed copy."""
    href = web_address(link.url)
    where = _without_blanks({"href": href, "title": link.materials or link.note})
    limitation = {"content": f"Online: {notes.link(link)}", "href": href}
    return [{"service": "remote", **where}, {"service": "presentation", **where, "limitation": [limitation]}]


def _services(copy: Copy) -> Json:
    """Return an item's available and unavailable services. A service in neither list is unknown."""
    item = copy.item
    if item.status is Status.UNKNOWN:
        return {}
    if item.status in _ON_THE_SHELF:
        limitation = [{"content": restriction} for restriction in item.restrictions]
        offered = ["presentation", "loan"] if copy.is_lendable else ["presentation"]
        return {
            "available": [_without_blanks({"service": one, "limitation": limitation}) for one in offered],
            "unavailable": [] if copy.is_lendable else [{"service": "loan"}, {"service": "interloan"}],
        }
    expected = "" if item.status in _NOT_EXPECTED else item.due.isoformat() if item.due else "unknown"
    waiting = _without_blanks({"expected": expected, "queue": item.holds})
    return {
        "unavailable": [
            {"service": "presentation", **waiting},
            {"service": "loan", **(waiting if copy.is_allowed_out else {})},
        ]
    }


def _without_blanks(values: dict[str, Any]) -> Json:
    return {key: value for key, value in values.items() if value}


def _xml_item(item: Json) -> str:
    about = "; ".join(filter(None, (item.get("chronology", {}).get("about"), item.get("about"))))
    children = [
        _message({"about": about}),
        leaf("label", item.get("label")),
        *(_xml_entity(name, item[name]) for name in ("department", "storage") if name in item),
        *(_xml_service(name, one) for name in ("available", "unavailable") for one in item.get(name, ())),
    ]
    fragment = "true" if item.get("part") == "narrower" else ""
    return element("item", "".join(children), id=item["id"], href=item.get("href"), fragment=fragment)


def _xml_service(name: str, service: Json) -> str:
    limitations = "".join(_xml_entity("limitation", one) for one in service.get("limitation", ()))
    return element(name, limitations, **{key: service.get(key) for key in _SERVICE_ATTRIBUTES})


def _xml_entity(name: str, entity: Json) -> str:
    return element(name, escape(entity["content"]), id=entity.get("id"), href=entity.get("href"))


def _message(subject: Json) -> str:
    return leaf("message", subject.get("about"), lang="en")
