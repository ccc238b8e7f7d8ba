"""Records in an XML file. Each is cut out and parsed alone, so an ill-formed one spoils no other."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from onshelf.files.frames import Fault, Frame, cut_off, split, too_large
from onshelf.marc import charsets, marc8, marcxml, xml
from onshelf.marc.reading import record_from
from onshelf.marc.record import BadRecord, Record
from onshelf.settings.limits import Limits

SIGNATURE = re.compile(rb"\A\s*<")
NO_RECORDS = re.compile(rb"<(?:[\w.-]+:)?(?:collection|records|OAI-PMH|searchRetrieveResponse)[\s/>]")

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)""")
# Neither pattern matches past the start of another, so one left open cannot hide the rest of the file.
_COMMENT = r"!--(?:[^-]++|-(?!-))*+-->"
_CDATA = r"!\[CDATA\[(?:[^\]<]++|\](?!\]>)|<(?!!\[CDATA\[))*+\]\]>"
_ANY_PREFIX = r"(?:[\w.-]++:)?+"

_ROOT = re.compile(rf"<{_COMMENT}|<{_ANY_PREFIX}([A-Za-z_][\w.-]*+)[\s/>]".encode())
_BOUNDARY = (
    rf"<(?:{_COMMENT}|{_CDATA}"
    rf"|(?P<end>/?){_ANY_PREFIX}(?P<name>record|%b)(?=[\s/>])(?P<empty>[^<>]*/>|))"
).encode()
_MARC_CONTENT = re.compile(rb"(?:<|&lt;)(?:[\w.-]+:)?(?:leader|controlfield|datafield)\b")
_PREFIX = re.compile(r"[<\s]((?!xml)[A-Za-z_][\w.-]{0,40}):[A-Za-z_]", re.ASCII)
_BARE_AMPERSAND = re.compile(rf"(<{_CDATA})|&(?!#?\w+;)")
_ESCAPE = re.compile("\x1b|&#x0*1[bB];|&#0*27;")
_CONTROL = re.compile(
    "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#x0*1?[0-9a-fA-F];|&#0*(?:[12]?[0-9]|3[01]);"
)
_STANDS_FOR_ESCAPE = "\ufdd0"  # a noncharacter that XML lets through


def declared_encoding(head: bytes) -> str:
    found = _DECLARED.match(head)
    with suppress(ValueError):
        name = charsets.codec(found[1].decode() if found else "")
        # Files that say Latin-1 are nearly always in Windows' superset of it.
        return "" if name.startswith("utf") else "cp1252" if name == "iso8859-1" else name
    return ""


def frames(blocks: Iterator[bytes], limit: int) -> Iterator[Frame]:
    """Yield the innermost <record> elements that hold MARC. OAI-PMH and SRU wrap them in their own."""
    head = next(blocks, b"")
    root = next((found[1] for found in _ROOT.finditer(head) if found[1]), b"record")
    boundary = re.compile(_BOUNDARY % re.escape(root))
    is_export, in_root = bool(NO_RECORDS.search(head)), False
    offset = end = 0
    record: bytearray | None = None
    for stretch, tag in split(chain([head], blocks), boundary, limit):
        end = stretch.offset + len(stretch.raw)
        if record is not None:
            record += stretch.raw
            if stretch.fault or len(record) > limit:
                yield too_large(offset, bytes(record), limit)
                record = None
        if not tag or not tag["name"] or tag["empty"]:
            continue
        if tag["name"] != b"record":
            in_root = not tag["end"]
            if in_root:
                continue
        if record is not None and _MARC_CONTENT.search(record):
            is_export = True
            if tag["name"] == b"record" and tag["end"]:
                yield Frame(offset, bytes(record) + b">")
            else:
                yield Frame(offset, bytes(record[: -len(tag[0])]), Fault.RECORD, "the record has no end tag")
        record, offset = None if tag["end"] else bytearray(tag[0]), end - len(tag[0])
    if record is not None:
        yield cut_off(offset, bytes(record))
    elif in_root and is_export:
        yield cut_off(end, b"", f"before </{root.decode()}>")


def records(raw: bytes, encoding: str, limits: Limits) -> Iterator[Record]:
    try:
        yield _record(raw, encoding, limits)
    except BadRecord:
        # SRU may pack a record as a string.
        packed = "".join(_element(_text(raw, encoding), limits).itertext()).encode()
        inner = [frame.raw for frame in frames(iter([packed]), limits.record_bytes) if not frame.fault]
        if not inner:
            raise
        for each in inner:
            yield _record(each, "", limits)


def _text(raw: bytes, encoding: str) -> str:
    return raw.decode() if raw.isascii() else charsets.to_unicode(raw, encoding)


def _record(raw: bytes, encoding: str, limits: Limits) -> Record:
    text = _text(raw, encoding)
    with suppress(ValueError):
        return marcxml.from_element(_parse(text, text.partition(">")[0], limits))
    record = marcxml.from_element(_element(text, limits))
    data = [field.replace(_STANDS_FOR_ESCAPE, marc8.ESCAPE) for field in record.data]
    return record_from(record.leader, record.tags, data)


def _element(text: str, limits: Limits) -> xml.Element:
    """Parse after mending what exports commonly leave: control characters and bare ampersands."""
    text = _CONTROL.sub(" ", _ESCAPE.sub(_STANDS_FOR_ESCAPE, text))
    text = _BARE_AMPERSAND.sub(lambda found: found[1] or "&amp;", text)
    try:
        return _parse(text, text, limits)
    except ValueError as error:
        raise BadRecord(str(error)) from None


def _parse(text: str, prefixed: str, limits: Limits) -> xml.Element:
    """Prefixes were declared outside the record, so declare those found in `prefixed` again."""
    declarations = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in set(_PREFIX.findall(prefixed)))
    return xml.parse(f"<file{declarations}>{text}</file>".encode(), limits.xml_depth)[0]
