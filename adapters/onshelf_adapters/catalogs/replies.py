"""What the Z39.50 and SRU adapters both do with the text and records that they exchange."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

from onshelf.holdings import opac
from onshelf.marc import charsets, marc8, marcxml
from onshelf.marc.record import BadRecord, Record
from onshelf.marc.xml import Element, local_name
from onshelf.query.tree import Query
from onshelf.search.remote.adapter import CatalogRecord, Unreadable
from onshelf.search.remote.routing import in_both_normal_forms

T = TypeVar("T")


@cache
def encoder(encoding: str) -> Callable[[str], bytes]:
    """Raises ValueError for an unknown name."""
    codec = charsets.codec(encoding) or "utf-8"
    return marc8.encode if codec == charsets.MARC8 else lambda text: text.encode(codec)


def spelt_for(query: Query, encoding: str, is_flat: bool) -> Query:
    """Only Unicode has two ways to write an accented letter. A flat catalog is asked for the one given."""
    return in_both_normal_forms(query) if charsets.codec(encoding) == "utf-8" and not is_flat else query


def check_encoding(key: str, encoding: str) -> None:
    try:
        charsets.codec(encoding)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def without_secrets(message: str, *secrets: str) -> str:
    """A server may quote our credentials back in its diagnostics, which clients get to see."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, "***")
    return message


def from_xml(element: Element) -> CatalogRecord | Unreadable:
    """MARCXML or OPAC XML, in any namespace and under any wrappers."""
    try:
        if (wrapper := next(element.iter("{*}opacRecord"), None)) is not None:
            bib, mfhd, holdings = opac.from_xml(wrapper)
            return CatalogRecord(bib, tuple(mfhd), tuple(holdings))
    except BadRecord as error:
        return Unreadable(str(error))
    found = [each for each in element.iter("{*}record") if each.find("{*}datafield") is not None]
    if not found:
        content = element[0] if local_name(element) == "recordData" and len(element) else element
        return Unreadable(f"it sent <{local_name(content)}>, not a MARC record")
    return family(found, marcxml.from_element)


def family(parts: Sequence[T], read: Callable[[T], Record]) -> CatalogRecord | Unreadable:
    """The records at one position: a bibliographic record, and any holdings records sent with it."""
    records, damage = [], ""
    for part in parts:
        try:
            records.append(read(part))
        except BadRecord as error:
            damage = str(error)
    bib = next((record for record in records if not record.is_holdings), None)
    if bib is None and (damage or not records):
        return Unreadable(damage or "it sent an empty record")
    main = bib or records[0]
    mfhd = tuple(record for record in records if record is not main and record.is_holdings)
    return CatalogRecord(main, mfhd, damage=damage)
