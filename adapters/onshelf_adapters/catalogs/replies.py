"""The handling of queries, messages and records that the Z39.50 and SRU adapters share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TypeVar

from onshelf.errors import Refusal
from onshelf.holdings import opac
from onshelf.marc import charsets, marc8, marcxml
from onshelf.marc.record import BadRecord, Record
from onshelf.marc.xml import Element, local_name
from onshelf.query.tree import Query
from onshelf.search.remote.adapter import CatalogRecord, CatalogSettings, Unreadable
from onshelf.search.remote.spellings import in_both_normal_forms
from onshelf.settings.limits import Limits

T = TypeVar("T")


@cache
def encoder(encoding: str) -> Callable[[str], bytes]:
    """Raises ValueError for an unknown name."""
    codec = charsets.codec(encoding) or "utf-8"
    return marc8.encode if codec == charsets.MARC8 else lambda text: text.encode(codec)


def in_encoding(query: Query, encoding: str, is_flat: bool) -> Query:
    """Add Unicode's second way of writing accented letters, unless the catalog takes only flat queries."""
    return in_both_normal_forms(query) if charsets.codec(encoding) == "utf-8" and not is_flat else query


def check_encoding(key: str, encoding: str) -> None:
    try:
        charsets.codec(encoding)
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def check_fixed_clause(settings: CatalogSettings, parse: Callable[[str, Limits], object]) -> None:
    """Raise ValueError if the clause is malformed, or if the server would lose its grouping."""
    if settings.fixed_clause and settings.flat_queries:
        raise ValueError("fixed_clause: a server with flat_queries would apply it to only part of a query")
    try:
        if settings.fixed_clause:
            parse(settings.fixed_clause, Limits())
    except Refusal as refusal:
        raise ValueError(f"fixed_clause: {refusal}") from None


def without_secrets(message: str, *secrets: str) -> str:
    """Blank out credentials, which a server may quote in a diagnostic that our clients then see."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        message = message.replace(secret, "***")
    return message


def from_xml(element: Element) -> CatalogRecord | Unreadable:
    """Read MARCXML or OPAC XML, in any namespace and under any wrappers."""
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
    return with_holdings(found, marcxml.from_element)


def with_holdings(parts: Sequence[T], read: Callable[[T], Record]) -> CatalogRecord | Unreadable:
    """Read the records at one position: a bibliographic record, and any holdings records sent with it."""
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
