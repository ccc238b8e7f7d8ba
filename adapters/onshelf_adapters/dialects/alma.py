"""Ex Libris Alma: AVA, AVE and AVD from its API and SRU, and the fields that publishing profiles add."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import count, flat_item, shelf
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS, holding_id
from onshelf.holdings.links import ONLINE
from onshelf.holdings.standard import SCHEMES
from onshelf.holdings.statement_fields import textual
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Item, Link, Status
from onshelf.settings.field_map import FieldMap
from onshelf_adapters.dialects.alma_network import BASE_STATUSES, PROCESS_TYPES, NetworkFields

__all__ = ["BASE_STATUSES", "PROCESS_TYPES", "AlmaDialect"]

_SUMMARIES = {"available": Status.AVAILABLE, "unavailable": Status.UNAVAILABLE}
_MOST_COUNTED = 10_000
_MOST_BOUND_COPIES = 5
_INVENTORY_TAGS = frozenset({"AVA", "AVE", "AVD"})
_NETWORK = NetworkFields()

# A publishing profile lets each site choose its tags. These are Princeton's and Duke's.
_ITEM_876 = FieldMap(
    tag="876", id="a", holding_id="0", barcode="p", library="y", location="z", volume="34", copy="t"
)
_ITEM_940 = FieldMap(
    tag="940",
    holding_id="e",
    barcode="p",
    library="b",
    location="c",
    call_number="h",
    item_type="r",
    note="z",
)
# The subfields of the activation status, address, name, coverage and public note. "-" stands for none.
_ELECTRONIC = {"AVE": tuple("eumsn"), "AVD": tuple("-he-f"), "951": tuple("axnki")}
_STATEMENTS_IN_852 = {"A": "866", "B": "867", "C": "868"}
_HOLDING_ID = re.compile(r"22\d{9,}")
_COPY = re.compile(r"(.*?) ?\bc\. ?(\d+)")


class AlmaDialect(Dialect):
    tags = frozenset({*_INVENTORY_TAGS, "852", "876", "940", "951", *_NETWORK.tags})
    suppression = {"950a": ("true",)}

    def claims(self, field: Field) -> bool:
        if field.tag == "852":
            return _names_holder(field)
        if field.tag == "876":
            return field.get("j") in BASE_STATUSES
        if field.tag == "940":
            return bool(field.all("bc") and field.all("pr"))
        if field.tag == "951":
            return field.get("8").startswith("53") and "portfolio_pid=" in field.get("x")
        return field.tag in _INVENTORY_TAGS or _NETWORK.claims(field)

    def suppressed_holdings(self, record: Record) -> set[str]:
        if "952" not in record.tags:
            return set()
        return {holding_id(field) for field in record.find("952") if field.get("e") == "true"} - {""}

    def prepare(self, record: Record) -> Record:
        if HOLDINGS_TAGS.isdisjoint(record.tags):
            return record
        fields = record.fields
        if not _INVENTORY_TAGS.isdisjoint(record.tags) or any(map(_NETWORK.claims, record.find("MBD"))):
            fields = [field for field in fields if not self._is_left_over(field)]
        elif any(_HOLDING_ID.fullmatch(holding_id(field)) for field in record.find("852")):
            # A publishing profile need not give the other fields an id.
            fields = [field for field in fields if not (field.tag == "852" and self._is_left_over(field))]
        return Record.of(record.leader, _with_statements_apart(fields))

    def _is_left_over(self, field: Field) -> bool:
        """Return whether it is a holdings field that the bibliographic record kept from an earlier system.

        Alma gives the fields that it adds the id of their holdings record, which begins with 22.
        """
        if field.tag not in HOLDINGS_TAGS or field.tag == "856" or holding_id(field).startswith("22"):
            return False
        return not (field.tag in self.tags and self.claims(field))

    def read(self, fields: Sequence[Field], context: ReadContext) -> Iterator[Holding]:
        holdings = list(_NETWORK.read([field for field in fields if field.tag in _NETWORK.tags], context))
        rows = [field for field in fields if field.tag == "AVA"]
        holdings += _physical_holdings(rows, any(field.tag in ("876", "940") for field in fields), context)
        holdings += super().read(fields, context)
        yield from holdings
        described = {(holding.owner_code, holding.location_code == ONLINE) for holding in holdings}
        for field in fields:
            if field.tag == "852":
                owner, is_electronic = field.get("a"), field.get("9") == "E"
                context.local_ids.setdefault(owner, field.get("6"))
                if (owner, is_electronic) not in described:
                    yield shelf(context, "", ONLINE if is_electronic else owner, owner_code=owner)

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        if field.tag == "876":
            return _item_876(field, context)
        if field.tag == "940":
            return _item_940(field, context)
        return _electronic(field, context) if field.tag in _ELECTRONIC else ()


def _names_holder(location: Field) -> bool:
    """A network's record has an 852 for each institution with physical (P) or electronic (E) inventory."""
    return location.get("9") in ("P", "E") and location.get("6").isdecimal() and bool(location.get("a"))


def _with_statements_apart(fields: list[Field]) -> Iterator[Field]:
    """Yield the fields, with an 866-868 for each statement that a publishing profile put inside an 852."""
    for field in fields:
        yield field
        if field.tag == "852" and field.get("D"):
            for code, tag in _STATEMENTS_IN_852.items():
                yield from textual(*field.all(code), tag=tag)


def _physical_holdings(rows: list[Field], lists_items: bool, context: ReadContext) -> Iterator[Holding]:
    """Yield a holding for each AVA.

    An institution's own record may have rows of other institutions, which only a shared system wants. It may
    also have rows of a related record, which $0 names: a bound-with's host, or a series.
    """
    record_id = context.record.id
    home = _institution(record_id)
    owners = [_institution(row.get("0")) or _institution(row.get("8")) for row in rows]
    is_network = bool(home) and home not in owners
    counted = 0
    for row, owner in zip(rows, owners, strict=True):
        own_id = row.get("0")
        is_foreign = bool(home and owner) and owner != home
        if is_network or is_foreign:
            if not (is_network or context.system.is_shared):
                continue
            context.local_ids.setdefault(row.get("a"), own_id)
        holding = _physical(row, context)
        is_related = bool(home) and owner == home and own_id not in ("", record_id)
        if is_related and (holding.marc or (count(row.get("f")) or 0) > _MOST_BOUND_COPIES):
            yield replace(holding, marc=())  # a series: its run and its items are not this title's
        elif lists_items and not is_related:
            yield holding  # items that are listed must not be counted too
        else:
            items = _counted(row, _MOST_COUNTED - counted, context)
            counted += len(items)
            yield replace(
                holding, items=tuple(replace(i, bound_with=True) for i in items) if is_related else items
            )


def _institution(alma_id: str) -> str:
    """Return the institution's number, with which each of its Alma ids ends."""
    return alma_id[-4:] if alma_id.isdecimal() and len(alma_id) > 8 else ""


def _physical(field: Field, context: ReadContext) -> Holding:
    library, location = field.get("b"), field.get("j") or field.get("c")
    names = (field.get("q") or library, field.get("c") or location)
    context.library_names[library] = field.get("q")
    return shelf(
        context,
        library,
        location,
        owner_code=field.get("a"),
        id=field.get("8"),
        location=" ".join(filter(None, names)),
        call_number=field.get("d"),
        scheme=SCHEMES.get(field.get("k"), ""),
        marc=textual(*field.all("t") or field.all("v")),
    )


def _counted(field: Field, most: int, context: ReadContext) -> tuple[Item, ...]:
    """Return as many items as an AVA counts. It has no barcodes, only a total and how many are out."""
    wording = field.get("e")
    status = _SUMMARIES.get(wording, Status.UNKNOWN)
    total, out = count(field.get("f")), count(field.get("g"))
    if total is None or total > most:
        if field.get("f"):
            context.warn("AVA", f"its $f is not a number, or the record counts over {_MOST_COUNTED:,} items")
        total = 0 if status is Status.UNKNOWN else 1
    item = Item(status=status, status_code=wording, status_text=wording)
    if status is not Status.AVAILABLE or not total:
        return (item,) * total
    # "available" alone vouches for one item.
    free = 1 if out is None else max(total - out, 1)
    other = Item() if out is None else Item(status=Status.UNAVAILABLE)
    return (item,) * free + (other,) * (total - free)


def _electronic(field: Field, context: ReadContext) -> list[Holding]:
    state, url, name, coverage, note = _ELECTRONIC[field.tag]
    if field.get(state).lower() == "not available":
        context.withhold(field.tag)
        return []
    label, notes = field.get(name), tuple(field.all(note))
    links = tuple(Link(url=address, relation="resource", materials=label) for address in field.all(url))
    return [
        shelf(
            context,
            "",
            ONLINE,
            owner_code=owner,
            id=field.get("b" if field.tag == "AVD" else "8") or label,
            marc=textual(*field.all(coverage)),
            links=links,
            notes=notes if links or not label else (label, *notes),
        )
        for owner in _served_institutions(field)
    ]


def _served_institutions(field: Field) -> list[str]:
    """An AVE lists in $i the institutions that it is available for, if it is not for all.

    Otherwise $a, where there is one, is taken for the institution, as it is in AVA.
    """
    return (field.all("i") or field.all("a") or [""]) if field.tag in _INVENTORY_TAGS else [""]


def _item_876(field: Field, context: ReadContext) -> list[Holding]:
    # $x is where profiles put the process type, but anything else there is a staff note.
    process = next((text for text in field.all("x") if text in PROCESS_TYPES), "")
    status = PROCESS_TYPES[process] if process else BASE_STATUSES[field.get("j")]
    return flat_item(field, _ITEM_876, context, status=status, status_code=process, status_text=process)


def _item_940(field: Field, context: ReadContext) -> list[Holding]:
    found = _COPY.fullmatch(field.get("n"))
    volume, copy = found.groups() if found else (field.get("n"), "")
    process, due = field.get("q"), context.due_date("940", field.get("x"))
    # Duke's $x was a due date, and has since become the status in words.
    stated = Status.ON_LOAN if due else context.status(field.get("x"))[0]
    holdings = flat_item(
        field,
        _ITEM_940,
        context,
        id=field.get("k") if field.get("e") else "",  # without a holding id, $k is the record's number
        volume=volume.removeprefix("[bound-with]").strip(),
        bound_with=volume.startswith("[bound-with]"),
        copy=copy,
        status=PROCESS_TYPES.get(process, stated),
        status_code=process,
        status_text=process,
        due=due,
    )
    return [replace(holding, scheme=SCHEMES.get(field.get("d"), "")) for holding in holdings]
