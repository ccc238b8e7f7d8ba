"""INN-Reach institution records: 947 checkins, 948 orders and 949 items."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from onshelf.holdings.context import ReadContext
from onshelf.holdings.fieldmap import flat_item, shelf
from onshelf.holdings.statement_fields import textual
from onshelf.holdings.status_text import make_date
from onshelf.marc.record import SUBFIELD, Field, Record
from onshelf.model import Holding, Link, Order, Status
from onshelf.settings.field_map import FieldMap
from onshelf_adapters.dialects.innovative import InnovativeDialect, status_of

# Never read: 949 $n, a staff note, and 947 $g, which is stale.
_ITEM = FieldMap(tag="949", id="a", item_type="b", location="c", call_number="e", volume="v", copy="w")
_NUMBERS = {"947": re.compile(r"\.?c\d+x?"), "948": re.compile(r"\.?o\d+x?"), "949": re.compile(r"\.?i\d+x?")}
_PACKED_TAGS = frozenset({*_NUMBERS, "998", "856"})
_INDICATORS = re.compile(r"[ \d#\\]{2}")
_STATUS = re.compile(r"(.)(?:([\d ]{2})(?:(\d\d)(\d\d)(\d\d)|[ -]*))?", re.ASCII)


class InnReachDialect(InnovativeDialect):
    tags = frozenset(_NUMBERS)
    id_field = "998a"

    def claims(self, field: Field) -> bool:
        field = _unpacked(field)
        if _NUMBERS[field.tag].fullmatch(field.get("a")):
            return True
        # Symphony's 949 has these too, beside its barcode and locations.
        return bool(field.get("c")) and field.get("s") in ("N", "Y") and not field.all("ilm")

    def prepare(self, record: Record) -> Record:
        return Record.of(record.leader, (_unpacked(f) if f.tag in _PACKED_TAGS else f for f in record.fields))

    def system_number(self, record: Record) -> str:
        return super().system_number(self.prepare(record))

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        if any(code != "N" for code in field.all("s")):
            context.withhold(field.tag)
            return ()
        if field.tag == "949":
            links = tuple(Link(url=url, note=field.get("z")) for url in field.all("u"))
            return flat_item(field, _ITEM, context, links=links, **_status(field.get("f"), context))
        known: dict[str, Any]
        if field.tag == "947":
            known = {
                "call_number": field.text("e"),
                "marc": textual(*field.all("f")),
                "notes": (*field.all("h"),),
            }
        else:
            text = field.text("f") or "On order"
            status = Status.IN_PROCESS if "in process" in text.lower() else Status.ON_ORDER
            known = {"orders": (Order(text=text, id=field.get("a"), status=status),)}
        return [shelf(context, "", location, **known) for location in field.all("c") or [""]]


def _status(packed: str, context: ReadContext) -> dict[str, Any]:
    """Read 949 $f: a status code, then perhaps two digits of holds and a due date as yymmdd."""
    found = _STATUS.fullmatch(packed.ljust(3) if len(packed) == 2 else packed)
    has_date = found and found[3] and packed[3:] != "000000"
    due = make_date(*found.groups()[2:]) if found and has_date else None
    if not found or (has_date and not due):
        if packed:
            context.warn("949", f'"{packed}" in $f is not a status, holds and a due date')
        return {"status": Status.UNKNOWN, "status_text": packed}
    code, holds = found[1], int((found[2] or "").strip() or 0)
    return {
        "status": status_of(code, due),
        "status_code": code,
        "status_text": code,
        "due": due,
        "holds": holds,
    }


def _unpacked(field: Field) -> Field:
    """Return a packed field such as `c152267|ccrefs` with real subfields. Its first token is $a."""
    head, *parts = field.data.split(SUBFIELD)
    indicators = head[:2] if _INDICATORS.match(head) else ""
    head = head.removeprefix(indicators).strip()
    if not head and (len(parts) != 1 or "|" not in parts[0]):
        return field
    text = "|".join(["a" + head, *parts] if head else parts)
    if field.tag == "856" and text.startswith("u") and not re.search(r"\| ?[xyz3]", text):
        return field  # the bar is part of the address
    tokens = (token.strip() for token in text.split("|"))
    return Field.of(field.tag, indicators or "  ", ((token[0], token[1:]) for token in tokens if token))
