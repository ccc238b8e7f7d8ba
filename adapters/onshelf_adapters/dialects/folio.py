"""FOLIO's records with holdings, as its OAI-PMH server writes them: one 952 for each item or bare holding."""

from __future__ import annotations

from collections.abc import Iterable

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.dialect import Dialect
from onshelf.holdings.fieldmap import flat_item
from onshelf.marc.record import Field, Record
from onshelf.model import Holding
from onshelf.settings.field_map import FieldMap

_OURS = "ff"  # the indicators of the fields that FOLIO adds
_ITEM = FieldMap(
    tag="952",
    barcode="m",
    owner="a",
    library="c",
    location="d",
    call_number="feg",
    volume="jkl",
    copy="n",
    item_type="i",
    loan_type="p",
    suppressed={"t": ("1",)},
)


class FolioDialect(Dialect):
    tags = frozenset({"952", "999"})
    suppression = {"999t": ("1",)}

    def claims(self, field: Field) -> bool:
        return field.data[:2] == _OURS

    def system_number(self, record: Record) -> str:
        return next((field.get("i") for field in record.find("999") if self.claims(field)), "")

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        if field.tag != _ITEM.tag:
            return ()
        policy = field.get("r")  # the holding's interlibrary loan policy
        return [
            replace(
                holding,
                items=holding.items if field.all("ijklmp") else (),
                policies=(policy,) if policy else (),
                lendable=False if policy.casefold() == "will not lend" else None,
            )
            for holding in flat_item(field, _ITEM, context)
        ]
