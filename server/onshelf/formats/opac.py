"""A title's holdings in the OPAC record's terms, and the XML form that YAZ gave that record."""

from msgspec.structs import astuple, fields

from onshelf.formats.marc_fields import lendable, public_notes
from onshelf.holdings.opac import OpacCirculation, OpacHolding, OpacPart, Volume
from onshelf.marc import marcxml
from onshelf.marc.xml import escape
from onshelf.model import Holding, Item, Kind, Link, Statement, Status, Title

_KIND_LABELS = {Kind.BASIC: "", Kind.SUPPLEMENT: "Supplements: ", Kind.INDEX: "Indexes: "}
_ELEMENTS: dict[type[OpacPart], tuple[str, list[str]]] = {
    part: (name, [field.encode_name for field in fields(part)])
    for part, name in ((OpacHolding, "holding"), (Volume, "volume"), (OpacCirculation, "circulation"))
}


def holdings(title: Title) -> list[OpacHolding]:
    return list(map(_holding, title.holdings))


def xml(title: Title) -> str:
    """Return an <opacRecord>, in no namespace."""
    return (
        f"<opacRecord><bibliographicRecord>{marcxml.write(title.record)}</bibliographicRecord>"
        f"<holdings>{''.join(map(_element, holdings(title)))}</holdings></opacRecord>"
    )


def _holding(holding: Holding) -> OpacHolding:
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
        call_number=holding.call_number,
        shelving_data=holding.shelving_title,
        copy_number=holding.copy,
        public_note="; ".join([*public_notes(holding), *map(_link, holding.links)]),
        enum_and_chron="; ".join(map(_statement, holding.statements)),
        circulations=tuple(_circulation(item, holding) for item in holding.items),
    )


def _link(link: Link) -> str:
    return " ".join(filter(None, (link.materials, link.url, link.note)))


def _statement(statement: Statement) -> str:
    notes = (f"<{note}>" for note in statement.notes)
    return _KIND_LABELS[statement.kind] + " ".join(filter(None, (statement.text, *notes)))


def _circulation(item: Item, holding: Holding) -> OpacCirculation:
    """Describe an item. `availableNow` cannot say "unknown", so `restrictions` starts with the status."""
    restrictions = [
        item.status,
        *(["not lendable"] if lendable(item, holding) is False else []),
        *item.restrictions,
    ]
    return OpacCirculation(
        available_now=item.status is Status.AVAILABLE,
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
