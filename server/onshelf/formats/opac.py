"""A title's holdings in the OPAC record's terms, and the XML form that YAZ gave that record."""

from msgspec.structs import astuple, fields

from onshelf.formats import marc, notes
from onshelf.formats.marc_fields import lendable
from onshelf.formats.sharing import Sharing
from onshelf.holdings.opac import OpacCirculation, OpacHolding, OpacPart, Volume
from onshelf.marc import marcxml
from onshelf.marc.xml import escape
from onshelf.model import Holding, Item, Status, Title

_ELEMENTS: dict[type[OpacPart], tuple[str, list[str]]] = {
    part: (name, [field.encode_name for field in fields(part)])
    for part, name in ((OpacHolding, "holding"), (Volume, "volume"), (OpacCirculation, "circulation"))
}


def holdings(title: Title, sharing: Sharing | None = None) -> list[OpacHolding]:
    warning = notes.found_as(title)
    return [_holding(each, warning) for each in (sharing.with_pauses(title) if sharing else title).holdings]


def xml(title: Title, sharing: Sharing | None = None) -> str:
    """Return an <opacRecord>, in no namespace."""
    return (
        f"<opacRecord><bibliographicRecord>{marcxml.write(marc.bibliographic(title, sharing))}"
        f"</bibliographicRecord><holdings>{''.join(map(_element, holdings(title, sharing)))}"
        "</holdings></opacRecord>"
    )


def _holding(holding: Holding, warning: str) -> OpacHolding:
    remarks = [warning, *notes.of_holding(holding), *map(notes.commitment, holding.commitments)]
    fixed = next((field.data for field in holding.marc if field.tag == "008"), "")
    return OpacHolding(
        type_of_record=holding.leader[6:7].strip(),
        encoding_level=holding.leader[17:18].strip(),
        receipt_acq_status=fixed[6:7].strip(" |"),
        general_retention=fixed[12:13].strip(" |"),
        completeness=fixed[16:17].strip(" |"),
        date_of_report=fixed[26:32].strip(" |"),
        nuc_code=holding.member,
        local_location=holding.location,
        shelving_location=holding.library_code and holding.location.removeprefix(f"{holding.library_code} "),
        call_number=holding.call_number,
        shelving_data=holding.shelving_title,
        copy_number=holding.copy,
        public_note="; ".join(filter(None, [*remarks, *map(notes.link, holding.links)])),
        enum_and_chron="; ".join(map(notes.statement, holding.statements)),
        circulations=tuple(_circulation(item, holding) for item in holding.items),
    )


def _circulation(item: Item, holding: Holding) -> OpacCirculation:
    """Describe an item. `availableNow` cannot say "unknown", so `restrictions` starts with the status."""
    is_barred = lendable(item, holding) is False
    restrictions = [item.status, *(["not lendable"] if is_barred else []), *item.restrictions]
    return OpacCirculation(
        # Borrowing systems request any copy that is available now, and do not read the restrictions.
        available_now=item.status is Status.AVAILABLE and not is_barred,
        available_thru=item.loan_type or item.item_type,
        availability_date=item.due.isoformat() if item.due else "",
        restrictions="; ".join(restrictions),
        item_id=item.barcode or item.id,
        on_hold=bool(item.holds) or item.status is Status.ON_HOLD_SHELF,
        enum_and_chron=item.volume,
        midspine=item.call_number,
        temporary_location=item.location,
    )


def _element(part: OpacPart) -> str:
    outer, names = _ELEMENTS[type(part)]
    children = []
    for name, value in zip(names, astuple(part), strict=True):
        if isinstance(value, bool):
            children.append(f'<{name} value="{value:d}"/>')
        elif value:
            content = escape(value) if isinstance(value, str) else "".join(map(_element, value))
            children.append(f"<{name}>{content}</{name}>")
    return f"<{outer}>{''.join(children)}</{outer}>"
