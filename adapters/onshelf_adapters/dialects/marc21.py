"""Plain MARC 21, with the item fields that another Onshelf server writes: its own 999, and ReShare's."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item, shelf
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS
from onshelf.holdings.links import ONLINE
from onshelf.holdings.statement_fields import textual
from onshelf.holdings.status_text import read_date
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.model import Holding, Link, Origin, Status
from onshelf.settings.field_map import FieldMap

_ITEM = FieldMap(
    tag="999",
    id="i",
    barcode="p",
    owner="a",
    location="b",
    call_number="c",
    volume="v",
    copy="t",
    item_type="y",
    holds="h",
)
_RESHARE_ITEM = FieldMap(
    tag="999",
    id="y",
    barcode="b",
    owner="s",
    owner_name="i",
    record_id="l",
    location="a",
    call_number="c",
    volume="vnuw",
    copy="g",
    item_type="x",
)
_RESHARE_ITEM_INDICATORS, _RESHARE_LINK_INDICATORS = "11", "12"
_RESHARE_POLICIES = {"LOANABLE": True, "UNLOANABLE": False}
_STATUSES, _ORIGINS = frozenset(Status), frozenset(Origin)
_LABEL = re.compile(r"(\S+ #\d+)(?:, (.*))?")  # in $3: "north #2", or "north #2, v.5"


class Marc21Dialect(Dialect):
    tags = frozenset({"999"})

    def claims(self, field: Field) -> bool:
        return _is_onshelf(field) or _is_reshare(field)

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        return _onshelf_item(field, context) if _is_onshelf(field) else _reshare_holding(field, context)

    def prepare(self, record: Record) -> Record:
        if f"{SUBFIELD}3" not in record.control("852"):
            return record
        if not all(_LABEL.fullmatch(field.get("3")) for field in record.find("852")):
            return record
        return Record.of(record.leader, _with_holding_ids(record))


def _is_onshelf(field: Field) -> bool:
    return field.get("s") in _STATUSES and field.get("o") in _ORIGINS


def _is_reshare(field: Field) -> bool:
    if field.data[:2] == _RESHARE_ITEM_INDICATORS:
        return field.get("p") in _RESHARE_POLICIES and bool(field.get("s"))
    return field.data[:2] == _RESHARE_LINK_INDICATORS and all(map(field.get, "lsu"))


def _onshelf_item(field: Field, context: ReadContext) -> list[Holding]:
    known: dict[str, Any] = {"lendable": {"yes": True, "no": False}.get(field.get("l"))}
    # A status keeps its origin and its age when it is passed on.
    if field.get("o") in (Origin.FILE, Origin.PERMANENT):
        known["source"] = Origin(field.get("o"))
    with suppress(ValueError):
        known["as_of"] = datetime.strptime(field.get("e"), "%Y-%m-%dT%H:%M:%S%z")
    status, due, wording = Status(field.get("s")), read_date(field.get("d")), field.get("z")
    return flat_item(
        field, _ITEM, context, status=status, due=due, status_code=wording, status_text=wording, **known
    )


def _reshare_holding(field: Field, context: ReadContext) -> list[Holding]:
    """Read an item or a link. A holding that lists no items comes as an item with no id or volume."""
    if field.data[:2] == _RESHARE_LINK_INDICATORS:
        link = Link(url=field.get("u"), relation="resource", note="; ".join(field.all("z")))
        return [shelf(context, "", ONLINE, owner_code=field.get("s"), links=(link,))]
    lendable = _RESHARE_POLICIES[field.get("p")]
    (holding,) = flat_item(field, _RESHARE_ITEM, context, lendable=lendable)
    if field.all("bvy"):
        return [holding]
    location = holding.location or holding.owner_code
    return [replace(holding, location=location, items=(), lendable=lendable, marc=textual(field.text("nuw")))]


def _with_holding_ids(record: Record) -> Iterator[Field]:
    """Yield the fields, with the labels that Onshelf writes in $3 turned into holding ids in $0."""
    label = ""
    for field in record.fields:
        found = _LABEL.fullmatch(field.get("3"))
        if field.tag in HOLDINGS_TAGS and (found or (label and field.tag != "856")):
            label = found[1] if found else label
            rest = [(code, value) for code, value in field.subfields if code != "3"]
            yield Field.of(field.tag, field.data[:2], [("0", label), ("3", found[2] if found else ""), *rest])
        elif field.tag == "583" and label:
            yield Field.of(field.tag, field.data[:2], [("0", label), *field.subfields])
        else:
            yield field
