"""The fields in which an Alma network publishes all its institutions' inventory, with the hbz network's tags.

Each network chooses its own tags. Another network's can be given as a field map in the configuration.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from onshelf.holdings.context import ReadContext
from onshelf.holdings.fieldmap import MappedFields, flat_item
from onshelf.marc.record import Field
from onshelf.model import Holding, Status
from onshelf.settings.field_map import FieldMap, HoldingMap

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

_RESOLVER = re.compile(r"(?<=/view/uresolver/)\w+_NETWORK(?=/)")

# The other subfields of these hold staff names and internal notes.
LAYOUT = FieldMap(
    tag="ITM",
    holding_id="H",
    id="a",
    barcode="b",
    owner="M",
    library="u",
    location="v",
    call_number="c",
    volume="q",
    item_type="f",
    loan_type="p",
    holdings=(
        HoldingMap(tag="MBD", owner="M", owner_name="n", record_id="i"),
        HoldingMap(tag="HOL", holding_id="8", owner="M", suppressed={"g": ("true",)}),
        HoldingMap(tag="H52", holding_id="8", library="b", location="c", call_number="khijm", note="z"),
        HoldingMap(tag="H56", holding_id="8", url="u"),
        HoldingMap(tag="H66", holding_id="8", statement="a", note="z"),
        HoldingMap(tag="H67", holding_id="8", supplement="a", note="z"),
        HoldingMap(tag="H68", holding_id="8", index="a", note="z"),
        # A portfolio of the network itself lists in $A the institutions that it is available for.
        HoldingMap(
            tag="POR",
            holding_id="a",
            owner="AM",
            url="D",
            link_text="q",
            statement="n",
            suppressed={"b": ("Not Available",)},
        ),
    ),
)


class NetworkFields(MappedFields):
    def __init__(self) -> None:
        super().__init__(LAYOUT)

    def claims(self, field: Field) -> bool:
        """Aleph has a HOL and an ITM too, but without an institution in $M."""
        return bool(field.get("8" if field.tag[1].isdecimal() else "M"))

    def read(self, fields: Sequence[Field], context: ReadContext) -> Iterator[Holding]:
        for holding in super().read(fields, context):
            context.local_ids.setdefault(holding.owner_code, "")  # which marks the record as a network's
            yield _with_own_resolver(holding) if holding.links and holding.owner_code else holding

    def holdings(self, field: Field, context: ReadContext) -> Iterable[Holding]:
        process = field.get("r")
        base = BASE_STATUSES.get(field.get("s"), Status.UNKNOWN)
        current = field.get("w"), field.get("x")
        is_away = all(current) and current != (field.get("u"), field.get("v"))
        return flat_item(
            field,
            LAYOUT,
            context,
            status=PROCESS_TYPES.get(process, Status.UNAVAILABLE) if process else base,
            status_code=process,
            status_text=process,
            location=" ".join(current) if is_away else "",
            location_code=current[1] if is_away else "",
            call_number=(field.get("z") if is_away else "") or field.get("n"),
        )


def _with_own_resolver(holding: Holding) -> Holding:
    """A portfolio is published with the network's link resolver, but only its institution's gives access."""
    links = (
        replace(link, url=_RESOLVER.sub(lambda _: holding.owner_code, link.url)) for link in holding.links
    )
    return replace(holding, links=tuple(links))
