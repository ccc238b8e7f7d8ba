"""The holdings part of a Z39.50 OPAC record, and its XML form."""

from __future__ import annotations

from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import fields

from onshelf.marc import marcxml
from onshelf.marc.record import BadRecord, Record

if TYPE_CHECKING:
    from lxml.etree import _Element as Element


class OpacPart(Struct, frozen=True, kw_only=True, omit_defaults=True, rename="camel"):
    """Attributes are in the standard's order, and each one's `encode_name` is its XML name."""


class Volume(OpacPart, frozen=True, kw_only=True):
    enumeration: str = ""
    chronology: str = ""
    enum_and_chron: str = ""


class OpacCirculation(OpacPart, frozen=True, kw_only=True):
    available_now: bool | None = None  # None when a server leaves this required flag blank
    availability_date: str = ""  # the ASN.1 spells it availablityDate
    available_thru: str = ""
    restrictions: str = ""
    item_id: str = ""
    renewable: bool = False
    on_hold: bool = False
    enum_and_chron: str = ""
    midspine: str = ""
    temporary_location: str = ""


class OpacHolding(OpacPart, frozen=True, kw_only=True):
    """One holdingsAndCirc entry."""

    type_of_record: str = ""
    encoding_level: str = ""
    format: str = ""
    receipt_acq_status: str = ""
    general_retention: str = ""
    completeness: str = ""
    date_of_report: str = ""
    nuc_code: str = ""
    local_location: str = ""
    shelving_location: str = ""
    call_number: str = ""
    shelving_data: str = ""
    copy_number: str = ""
    public_note: str = ""
    reproduction_note: str = ""
    terms_use_repro: str = ""
    enum_and_chron: str = ""
    volumes: tuple[Volume, ...] = ()
    circulations: tuple[OpacCirculation, ...] = ()


_FLAGS = {"1": True, "true": True, "0": False, "false": False}
_TEXT_NAMES: dict[type[OpacPart], dict[str, str]] = {
    part: {field.encode_name: field.name for field in fields(part) if field.type is str}
    for part in (Volume, OpacCirculation, OpacHolding)
}
_TEXT_NAMES[OpacCirculation]["availablityDate"] = "availability_date"


def from_xml(element: Element) -> tuple[Record, list[Record], list[OpacHolding]]:
    """Return an <opacRecord>'s bibliographic record, MARC holdings records and holdingsAndCirc entries."""
    bib = element.find("{*}bibliographicRecord//{*}record")
    if bib is None:
        raise BadRecord("the OPAC record holds no MARCXML bibliographic record")
    mfhd = [marcxml.from_element(record) for record in element.iterfind("{*}holdings//{*}record")]
    holdings = [
        _holding(holding)
        for holding in element.iterfind("{*}holdings/{*}holding")
        if holding.find(".//{*}record") is None
    ]
    return marcxml.from_element(bib), mfhd, holdings


def _holding(element: Element) -> OpacHolding:
    volumes = [Volume(**_texts(volume, Volume)) for volume in element.iterfind("{*}volumes/{*}volume")]
    circulations = map(_circulation, element.iterfind("{*}circulations/{*}circulation"))
    return OpacHolding(
        volumes=tuple(volumes), circulations=tuple(circulations), **_texts(element, OpacHolding)
    )


def _circulation(element: Element) -> OpacCirculation:
    return OpacCirculation(
        available_now=_flag(element, "availableNow"),
        renewable=bool(_flag(element, "renewable")),
        on_hold=bool(_flag(element, "onHold")),
        **_texts(element, OpacCirculation),
    )


def _flag(parent: Element, name: str) -> bool | None:
    element = parent.find("{*}" + name)
    if element is None:
        return None
    return _FLAGS.get(element.get("value", element.text or "").strip().lower())


def _texts(parent: Element, part: type[OpacPart]) -> dict[str, str]:
    names = _TEXT_NAMES[part]
    return {
        name: child.text
        for child in parent.iterchildren("{*}*")
        if child.text and (name := names.get(str(child.tag).rpartition("}")[2]))
    }
