"""Evergreen: one 852 for each copy, in two layouts, neither of them the standard's."""

from __future__ import annotations

from collections.abc import Iterable

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item
from onshelf.marc.record import Field
from onshelf.model import Holding
from onshelf.settings.field_map import FieldMap

_SERVED = FieldMap(tag="852", barcode="g", library="d", location="a", call_number="kcm", status="n")
_EXPORTED = FieldMap(
    tag="852",
    barcode="p",
    location="c",
    library="b",
    call_number="kjm",
    copy="t",
    item_type="g",
    status="z",
    suppressed={"x": ("hidden",)},
)
_FLAGS = {"reference", "nonreference", "holdable", "unholdable", "circulating", "noncirculating"}


class EvergreenDialect(Dialect):
    tags = frozenset({"852"})
    id_field = "901c"

    def claims(self, field: Field) -> bool:
        return _is_exported(field) or (field.ind1 == "4" and _is_served(field))

    def holdings(self, field: Field, reading: ReadContext) -> Iterable[Holding]:
        layout = _EXPORTED if _is_exported(field) else _SERVED
        # The owning library comes first. The copy is at the circulating one.
        libraries = field.all("b") + (field.all("d") if layout is _SERVED else [])
        others = [(code, value) for code, value in field.subfields if code not in "bd"]
        field = Field.of(field.tag, "  ", [*others, *((layout.library, name) for name in libraries[-1:])])
        return flat_item(
            field, layout, reading, lendable=False if "noncirculating" in field.all("x") else None
        )


def _is_exported(field: Field) -> bool:
    return not _FLAGS.isdisjoint(field.all("x"))


def _is_served(field: Field) -> bool:
    """In the standard, $n is a country code and $h the call number."""
    return not field.all("hj") and (len(field.get("n")) > 3 or all(map(field.get, "dg")))
