"""Ex Libris Alma: AVA, AVE and AVD from its API and SRU, and the fields that publishing profiles add."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import count, flat_item, shelf
from onshelf.holdings.group_by_852 import holding_id
from onshelf.holdings.links import ONLINE
from onshelf.holdings.redact import without_subfields
from onshelf.holdings.standard import SCHEMES, textual
from onshelf.holdings.status_text import read_date
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Item, Link, Status
from onshelf.settings.field_map import FieldMap

PROCESS_TYPES = {
    "ACQ": Status.ON_ORDER,
    "CLAIM_RETURNED_LOAN": Status.MISSING,
    "HOLDSHELF": Status.ON_HOLD_SHELF,
    "ILL": Status.ON_LOAN,
    "LOAN": Status.ON_LOAN,
    "LOST_ILL": Status.LOST,
    "LOST_LOAN": Status.LOST,
    "LOST_LOAN_AND_PAID": Status.LOST,
    "MISSING": Status.MISSING,
    "REQUESTED": Status.UNAVAILABLE,
    "TECHNICAL": Status.IN_PROCESS,
    "TRANSIT": Status.IN_TRANSIT,
    "TRANSIT_TO_REMOTE_STORAGE": Status.IN_TRANSIT,
    "WORK_ORDER_DEPARTMENT": Status.IN_PROCESS,
}
BASE_STATUSES = {"1": Status.AVAILABLE, "0": Status.UNAVAILABLE}
_SUMMARIES = {"available": Status.AVAILABLE, "unavailable": Status.UNAVAILABLE}
_MOST_COUNTED = 10_000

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
_ELECTRONIC = {"AVE": tuple("eumsn"), "AVD": tuple("-he-f"), "951": tuple("axnk-")}
_STATEMENTS_IN_852 = {"A": "866", "B": "867", "C": "868"}
_COPY = re.compile(r"(.*?) ?\bc\. ?(\d+)")


class AlmaDialect(Dialect):
    tags = frozenset({"AVA", "AVE", "AVD", "876", "940", "951"})
    suppression = {"950a": ("true",)}

    def claims(self, field: Field) -> bool:
        if field.tag == "876":
            return field.get("j") in BASE_STATUSES
        if field.tag == "940":
            return bool(field.all("bc") and field.all("pr"))
        if field.tag == "951":
            return field.get("8").startswith("53") and "portfolio_pid=" in field.get("x")
        return True

    def suppressed_holdings(self, record: Record) -> set[str]:
        return {holding_id(field) for field in record.find("952") if field.get("e") == "true"} - {""}

    def prepare(self, record: Record) -> Record:
        return (
            Record.of(record.leader, _published(record))
            if "852" in record.tags or "AVA" in record.tags
            else record
        )

    def holdings(self, field: Field, reading: ReadContext) -> Iterable[Holding]:
        if field.tag == "AVA":
            return [_physical(field, reading)]
        if field.tag == "876":
            return _item_876(field, reading)
        return _item_940(field, reading) if field.tag == "940" else _electronic(field, reading)


def _published(record: Record) -> Iterator[Field]:
    """The fields, with an 852's statements set apart, and only the AVA rows that are to be read."""
    for field in record.fields:
        if field.tag != "AVA":
            yield field
        if field.tag == "852" and field.get("D"):
            for code, tag in _STATEMENTS_IN_852.items():
                yield from textual(*field.all(code), tag=tag)
    has_items = "876" in record.tags or "940" in record.tags
    counted = 0
    for field in _own_rows(record):
        if has_items:
            yield without_subfields(field, "efg")  # items that are listed must not be counted too
        elif (counted := counted + (count(field.get("f")) or 0)) > _MOST_COUNTED:
            yield Field.of("AVA", "  ", [("f", "too many"), *field.subfields])
        else:
            yield field


def _own_rows(record: Record) -> Iterator[Field]:
    """The AVA rows of the record's own institution, or all of them in a network's record."""
    rows, home = record.find("AVA"), _institution(record.id)
    owners = [_institution(row.get("0")) or _institution(row.get("8")) for row in rows]
    is_network = not home or home not in owners
    has_several = len({row.get("a") for row in rows} - {""}) > 1
    for row, owner in zip(rows, owners, strict=True):
        if is_network and has_several:
            # Two institutions may use one library code.
            named = [(code, f"{row.get('a')} {row.get(code)}".strip()) for code in "bq" if row.get(code)]
            yield Field.of("AVA", "  ", [*named, *row.subfields])
        elif is_network or (owner in ("", home) and row.get("0") in ("", record.id)):
            yield row
        elif owner == home:
            # A series' or a host volume's holding: its counts and its run are that title's.
            yield without_subfields(row, "efgtv")


def _institution(alma_id: str) -> str:
    """Alma's ids end with their institution's number."""
    return alma_id[-4:] if alma_id.isdecimal() and len(alma_id) > 8 else ""


def _physical(field: Field, reading: ReadContext) -> Holding:
    library, location = field.get("b"), field.get("j") or field.get("c")
    names = (field.get("q") or library, field.get("c") or location)
    reading.local_ids.setdefault(field.get("a"), field.get("0"))
    reading.library_names[library] = field.get("q")
    return shelf(
        reading,
        library,
        location,
        owner_code=field.get("a"),
        id=field.get("8"),
        location=" ".join(filter(None, names)),
        call_number=field.get("d"),
        scheme=SCHEMES.get(field.get("k"), ""),
        marc=textual(*field.all("t") or field.all("v")),
        items=_counted(field, reading),
    )


def _counted(field: Field, reading: ReadContext) -> tuple[Item, ...]:
    """AVA has no barcodes: only how many items there are, and how many of them are out."""
    wording = field.get("e")
    status = _SUMMARIES.get(wording, Status.UNKNOWN)
    total, out = count(field.get("f")), count(field.get("g"))
    if total is None:
        if field.get("f"):
            reading.warn("AVA", f"its $f is not a number, or the record counts over {_MOST_COUNTED:,} items")
        total = 0 if status is Status.UNKNOWN else 1
    item = Item(status=status, status_code=wording, status_text=wording)
    if status is not Status.AVAILABLE or not total:
        return (item,) * total
    # "available" alone vouches for one item.
    free = 1 if out is None else max(total - out, 1)
    other = Item() if out is None else Item(status=Status.UNAVAILABLE)
    return (item,) * free + (other,) * (total - free)


def _electronic(field: Field, reading: ReadContext) -> list[Holding]:
    state, url, name, coverage, note = _ELECTRONIC[field.tag]
    if field.get(state).lower() == "not available":
        reading.withhold(field.tag)
        return []
    label, notes = field.get(name), tuple(field.all(note))
    links = tuple(Link(url=address, relation="resource", materials=label) for address in field.all(url))
    return [
        shelf(
            reading,
            "",
            ONLINE,
            id=field.get("b" if field.tag == "AVD" else "8") or label,
            marc=textual(*field.all(coverage)),
            links=links,
            notes=notes if links or not label else (label, *notes),
        )
    ]


def _item_876(field: Field, reading: ReadContext) -> list[Holding]:
    # $x is where profiles put the process type, but anything else there is a staff note.
    process = next((text for text in field.all("x") if text in PROCESS_TYPES), "")
    status = PROCESS_TYPES[process] if process else BASE_STATUSES[field.get("j")]
    return flat_item(field, _ITEM_876, reading, status=status, status_code=process, status_text=process)


def _item_940(field: Field, reading: ReadContext) -> list[Holding]:
    found = _COPY.fullmatch(field.get("n"))
    volume, copy = found.groups() if found else (field.get("n"), "")
    process, due = field.get("q"), read_date(field.get("x"))
    holdings = flat_item(
        field,
        _ITEM_940,
        reading,
        id=field.get("k") if field.get("e") else "",  # without a holding id, $k is the record's number
        volume=volume.removeprefix("[bound-with]").strip(),
        bound_with=volume.startswith("[bound-with]"),
        copy=copy,
        status=PROCESS_TYPES.get(process, Status.ON_LOAN if due else Status.UNKNOWN),
        status_code=process,
        status_text=process,
        due=due,
    )
    return [replace(holding, scheme=SCHEMES.get(field.get("d"), "")) for holding in holdings]
