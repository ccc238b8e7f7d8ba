"""Reads an OAI-PMH reply. An ill-formed record is rejected, and the others are still read."""

from __future__ import annotations

import html
import re
from datetime import UTC, datetime
from itertools import pairwise

from msgspec import Struct

from onshelf.errors import MemberFailure
from onshelf.files import xml_records
from onshelf.marc import marcxml, xml
from onshelf.marc.record import BadRecord, Record
from onshelf.marc.xml import Element
from onshelf.settings.limits import Limits
from onshelf.union.load.feed import HarvestedRecord

# Catalogs hold control characters, and repositories pass them on although XML forbids them.
_FORBIDDEN = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:x0*1?[0-9a-fA-F]|0*[12]?\d|0*3[01]);")
_PREFIX = rb"(?:[\w.-]+:)?"
_RECORD_START = re.compile(rb"<%brecord\b[^<>]*>\s*<%bheader\b([^<>]*)>" % (_PREFIX, _PREFIX))
_RECORD_END = re.compile(rb".*</%brecord\s*>" % _PREFIX, re.DOTALL)
_IDENTIFIER = re.compile(rb"<%bidentifier\b[^<>]*>([^<>]*)" % _PREFIX)
# FOLIO reports its own failures as noRecordsMatch, with the exception's text. So that code is believed only
# with no text, or with words such as the protocol's own, "... results in an empty list".
_SAYS_NO_RECORDS = re.compile(
    r"empty (?:list|result|set)|\b(?:no|not|zero|0)\b.{0,30}\b(?:record|match|result|item|hit)"
    r"|norecordsmatch|\b(?:nothing|keine|aucun|ning[uú]n|nessun|nenhum|geen|inga|ingen)",
    re.IGNORECASE,
)
_SAYS_FAILURE = re.compile(r"exception|\bjava\.|\berror\b|fail|time(?:d )?out|cannot|could ?n|unable", re.I)


class Page(Struct):
    root: Element
    records: list[HarvestedRecord]

    def text(self, path: str) -> str:
        return _text(self.root, path)

    @property
    def has_error(self) -> bool:
        return self.root.find("{*}error") is not None

    @property
    def response_date(self) -> str:
        """The repository's time, or an empty string if it is unreadable."""
        try:
            moment = datetime.fromisoformat(self.text("responseDate"))
        except ValueError:
            return ""
        return f"{moment.astimezone(UTC) if moment.tzinfo else moment:%Y-%m-%dT%H:%M:%SZ}"

    @property
    def list_size(self) -> int:
        """How many records the whole list has, or 0 if the repository does not say."""
        token = self.root.find("{*}ListRecords/{*}resumptionToken")
        size = "" if token is None else token.get("completeListSize", "")
        return int(size) if size.isdecimal() and len(size) < 12 else 0

    def check(self, *, may_be_empty: bool = False) -> None:
        """Raise the reply's error, unless it plainly says that there are no records and that is possible."""
        for error in self.root.iterfind("{*}error"):
            code, said = error.get("code"), " ".join((error.text or "").split())[:200]
            is_plain = not said or (_SAYS_NO_RECORDS.search(said) and not _SAYS_FAILURE.search(said))
            if not (code == "noRecordsMatch" and may_be_empty and is_plain):
                raise MemberFailure(f"it answered {code}: {said or 'the list broke off'}")


def read_page(body: bytes, limits: Limits) -> Page:
    """Raises ValueError if the reply is ill-formed outside its records."""
    body = _FORBIDDEN.sub(b" ", body)
    try:
        root = xml.parse(body, limits.xml_depth)
    except ValueError:
        starts = [found.start() for found in _RECORD_START.finditer(body)]
        if not starts or not (last := _RECORD_END.match(body, starts[-1])):
            raise
        encoding = xml_records.declared_encoding(body)
        records = [_salvaged(body[a:b], encoding, limits) for a, b in pairwise([*starts, last.end()])]
        return Page(xml.parse(body[: starts[0]] + body[last.end() :], limits.xml_depth), records)
    return Page(root, list(map(_harvested, root.iterfind("{*}ListRecords/{*}record"))))


def _text(element: Element, path: str) -> str:
    return (element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()


def _harvested(record: Element) -> HarvestedRecord:
    label = _text(record, "header/identifier")
    if label and record.find("{*}header[@status='deleted']") is not None:
        return HarvestedRecord(label)
    # The metadata is one record, or a collection of a bibliographic record and its holdings records.
    found = [each for each in record.iterfind("{*}metadata//{*}record") if each.find("{*}record") is None]
    try:
        return _with_records(label, list(map(marcxml.from_element, found)))
    except BadRecord as error:
        return HarvestedRecord(label, fault=str(error))


def _salvaged(raw: bytes, encoding: str, limits: Limits) -> HarvestedRecord:
    """Read one record of an ill-formed page, with the repairs that an exported file would get."""
    header, identifier = _RECORD_START.match(raw), _IDENTIFIER.search(raw)
    label = html.unescape(identifier[1].decode(errors="replace")).strip() if identifier else ""
    if label and header and b"deleted" in header[1]:
        return HarvestedRecord(label)
    records: list[Record] = []
    try:
        for frame in xml_records.frames(iter([raw]), limits.record_bytes):
            if frame.fault:
                raise BadRecord(frame.reason)
            records += xml_records.records(frame.raw, encoding, limits)
    except BadRecord as error:
        return HarvestedRecord(label, fault=str(error))
    return _with_records(label, records)


def _with_records(label: str, records: list[Record]) -> HarvestedRecord:
    if not label:
        return HarvestedRecord("(no identifier)", fault="its header has no identifier")
    return HarvestedRecord(
        label, tuple(records), "" if records else "it holds no MARCXML; is metadata_prefix right?"
    )
