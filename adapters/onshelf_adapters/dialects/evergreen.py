"""Evergreen: one 852 for each copy, in one layout over SRU and another in exports. Neither is standard."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item
from onshelf.marc.record import Field
from onshelf.model import Holding
from onshelf.settings.field_map import FieldMap

_SERVED = FieldMap(tag="852", barcode="g", library="b", location="a", call_number="kcm", status="n")
_EXPORTED = FieldMap(
    tag="852",
    barcode="p",
    library="b",
    location="c",
    call_number="kjm",
    copy="t",
    item_type="g",
    status="s",
    note="z",
    suppressed={"x": ("hidden",)},
)
# Older exports state every flag in $x, and the status in $z. Newer ones state only the exceptions.
_OLDER_EXPORTED = replace(_EXPORTED, status="z", note="")
_OLDER_FLAGS = frozenset({"nonreference", "holdable", "circulating", "visible"})
_FLAGS = _OLDER_FLAGS | {"reference", "unholdable", "noncirculating"}


class EvergreenDialect(Dialect):
    tags = frozenset({"852"})
    id_field = "901c"

    def claims(self, field: Field) -> bool:
        return _is_exported(field) or (field.ind1 == "4" and _is_served(field))

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        flags = field.all("x")
        layout = _SERVED
        if _is_exported(field):
            layout = _EXPORTED if field.get("s") or _OLDER_FLAGS.isdisjoint(flags) else _OLDER_EXPORTED
        # The owning library comes first, and then the one that circulates the copy.
        libraries = field.all("b") + (field.all("d") if layout is _SERVED else []) or [""]
        owner, away = libraries[0], libraries[-1] if libraries[-1] != libraries[0] else ""
        others = [(code, value) for code, value in field.subfields if code != "b"]
        return flat_item(
            Field.of(field.tag, "  ", [("b", owner), *others]),
            layout,
            context,
            location=f"{away} {field.get(layout.location)}".strip() if away else "",
            location_code=away,
            lendable=False if "noncirculating" in flags else None,
            restrictions=("Reference",) if "reference" in flags else (),
        )


def _is_exported(field: Field) -> bool:
    """In the standard, $s is a copyright fee code, and $j does not come with two libraries."""
    if not _FLAGS.isdisjoint(field.all("x")):
        return True
    is_copy = field.ind1 == "4" and all(map(field.get, "bcp")) and not field.get("h")
    return is_copy and (bool(field.get("s")) or len(field.all("b")) == 2)


def _is_served(field: Field) -> bool:
    """In the standard, $n is a country code and $h the call number."""
    return not field.all("hj") and (len(field.get("n")) > 3 or all(map(field.get, "dg")))
