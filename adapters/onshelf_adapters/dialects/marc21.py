"""Plain MARC 21, including the records that another Onshelf server writes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item
from onshelf.holdings.group_by_852 import HOLDINGS_TAGS
from onshelf.holdings.redact import without_subfields
from onshelf.holdings.status_text import read_date
from onshelf.marc.record import Field, Record
from onshelf.model import Holding, Origin, Status
from onshelf.settings.field_map import FieldMap

_ITEM = FieldMap(
    tag="999",
    id="i",
    barcode="p",
    library="a",
    location="b",
    call_number="c",
    volume="v",
    copy="t",
    item_type="y",
    holds="h",
)
_STATUSES, _ORIGINS = frozenset(Status), frozenset(Origin)
_LABEL = re.compile(r"(\S+ #\d+)(?:, (.*))?")  # in $3: "north #2", or "north #2, v.5"


class Marc21Dialect(Dialect):
    tags = frozenset({_ITEM.tag})

    def claims(self, field: Field) -> bool:
        return field.get("s") in _STATUSES and field.get("o") in _ORIGINS

    def holdings(self, field: Field, reading: ReadContext) -> Iterable[Holding]:
        known: dict[str, Any] = {"lendable": {"yes": True, "no": False}.get(field.get("l"))}
        # A status is no fresher for having been passed on.
        if field.get("o") in (Origin.FILE, Origin.PERMANENT):
            known["source"] = Origin(field.get("o"))
        with suppress(ValueError):
            known["as_of"] = datetime.strptime(field.get("e"), "%Y-%m-%dT%H:%M:%S%z")
        status, due, wording = Status(field.get("s")), read_date(field.get("d")), field.get("z")
        return flat_item(
            field, _ITEM, reading, status=status, due=due, status_code=wording, status_text=wording, **known
        )

    def prepare(self, record: Record) -> Record:
        if "852" not in record.tags:
            return record
        locations = record.find("852")
        if not (self.claimed(record) or all(_LABEL.fullmatch(field.get("3")) for field in locations)):
            return record
        several = len({field.get("a") for field in locations}) > 1
        return Record.of(record.leader, self._unlabelled(record, several))

    def _unlabelled(self, record: Record, several_members: bool) -> Iterator[Field]:
        """The fields with Onshelf's labels as holding ids, and members as libraries if there are several."""
        label = ""
        for field in record.fields:
            found = _LABEL.fullmatch(field.get("3"))
            if field.tag == _ITEM.tag and not several_members:
                yield without_subfields(field, "a")
            elif field.tag in HOLDINGS_TAGS and (found or (label and field.tag != "856")):
                label = found[1] if found else label
                codes = {"a": "b", "b": "c"} if field.tag == "852" and several_members else {}
                rest = [(codes.get(code, code), value) for code, value in field.subfields if code != "3"]
                part = found[2] if found else ""
                yield Field.of(field.tag, field.data[:2], [("0", label), ("3", part), *rest])
            else:
                yield field
