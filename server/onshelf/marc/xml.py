"""Safe XML: no entity is expanded, nothing outside the document is read, and depth is limited."""

from __future__ import annotations

import re
from functools import cache

from lxml import etree

Element = etree._Element

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FALSE_DECLARATION = re.compile(
    rb"""<\?xml(?=[^>]{0,200}encoding\s*=\s*["']utf-?(?:16|32))[^>]*>""", re.IGNORECASE
)
_PARSER = etree.XMLParser(
    resolve_entities=False, load_dtd=False, no_network=True, remove_comments=True, remove_pis=True
)


def parse(data: bytes, max_depth: int = 64) -> Element:
    """Return the root element. Raises ValueError, with the cause."""
    data = data.removeprefix(b"\xef\xbb\xbf").lstrip(b" \t\r\n")
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    if declaration := _FALSE_DECLARATION.match(data):
        data = data[declaration.end() :]
    try:
        root = etree.fromstring(data, _PARSER)
    except etree.XMLSyntaxError as error:
        raise ValueError(f"ill-formed XML: {error.msg}") from None
    dtd = root.getroottree().docinfo.internalDTD
    if dtd is not None and dtd.entities():
        raise ValueError("XML that declares entities is refused")
    if _deeper_than(max_depth)(root):
        raise ValueError(f"XML nested more than {max_depth} deep (limits.xml_depth)")
    return root


@cache
def _deeper_than(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/*' * (depth + 1)})")


def local_name(element: Element) -> str:
    """Return an element's name without its namespace."""
    tag = element.tag
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""


def escape(text: str) -> str:
    """Escape text for an element or a double-quoted attribute, without the characters that XML forbids."""
    return escape_markup(text if text.isprintable() else _FORBIDDEN.sub("", text)).replace('"', "&quot;")


def escape_markup(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
