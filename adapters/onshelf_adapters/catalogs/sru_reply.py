"""Reads an SRU response of any version, by local names, since servers get the namespaces wrong."""

from __future__ import annotations

import re

from msgspec import Struct

from onshelf.marc import charsets, xml
from onshelf.marc.xml import Element
from onshelf.search.remote.adapter import CatalogRecord, Unreadable
from onshelf.search.scan import Heading, heading
from onshelf_adapters.catalogs import replies

_DECLARATION = re.compile(r"\A\ufeff?\s*<\?xml[^>]*\?>")
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:x0*1?[0-9a-fA-F]|0*[12]?\d|0*3[01]);")
_STANDARD_DIAGNOSTIC = re.compile(r"info:srw/diagnostic/1/(\d{1,4})")


class SruDiagnostic(Struct, frozen=True):
    number: int  # 0 unless it is a standard one
    words: str


def parse(body: bytes, encoding: str, max_depth: int) -> Element:
    """Parse a reply, mending a wrong charset and stray control characters. Raises ValueError."""
    try:
        return xml.parse(body, max_depth)
    except ValueError:
        text = _DECLARATION.sub("", charsets.to_unicode(body, encoding))
        return xml.parse(_FORBIDDEN.sub(" ", text).encode(), max_depth)


def number(parent: Element, name: str) -> int | None:
    text = _text(parent, name)
    return int(text) if text.isascii() and text.isdecimal() and len(text) < 19 else None


def diagnostics(root: Element) -> list[SruDiagnostic]:
    return [_diagnostic(each) for each in root.iterfind("{*}diagnostics/{*}diagnostic")]


def records(root: Element) -> list[tuple[int | None, Element | None]]:
    """Return each record's position, if stated, and its <recordData>."""
    found = root.iterfind("{*}records/{*}record")
    return [(number(each, "recordPosition"), each.find("{*}recordData")) for each in found]


def read_record(data: Element | None, max_depth: int) -> CatalogRecord | SruDiagnostic | Unreadable:
    if data is None:
        return Unreadable("it sent an empty record")
    if not len(data):
        try:
            data = xml.parse(_DECLARATION.sub("", data.text or "").encode(), max_depth)  # string packing
        except ValueError as error:
            return Unreadable(str(error))
    surrogate = data if xml.local_name(data) == "diagnostic" else data.find("{*}diagnostic")
    return replies.from_xml(data) if surrogate is None else _diagnostic(surrogate)


def headings(root: Element) -> list[Heading]:
    return [
        heading(_text(term, "value"), number(term, "numberOfRecords") or 0, _text(term, "displayTerm"))
        for term in root.iterfind("{*}terms/{*}term")
    ]


def schemas(root: Element) -> list[str]:
    """Return the names of the record schemas that an explain record lists."""
    return [name for each in root.iterfind(".//{*}schemaInfo/{*}schema") if (name := each.get("name"))]


def _diagnostic(element: Element) -> SruDiagnostic:
    uri = _text(element, "uri")
    standard = _STANDARD_DIAGNOSTIC.fullmatch(uri)
    words = ": ".join(filter(None, (_text(element, "message"), _text(element, "details"))))
    label = f"SRU diagnostic {standard[1] if standard else uri}"
    return SruDiagnostic(int(standard[1]) if standard else 0, f"{label}: {words}" if words else label)


def _text(parent: Element, name: str) -> str:
    return " ".join((parent.findtext("{*}" + name) or "").split())
