"""Each target takes any bytes, and may raise nothing. Its seeds are good input to start from."""

from __future__ import annotations

import io
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import msgspec
from twisted.internet.testing import MemoryReactorClock, StringTransport

from benchmarks.fuzz import port, seeds
from onshelf.availability.source import StatusSource
from onshelf.errors import OperatorError, Refusal
from onshelf.files.chunks import chunks_of
from onshelf.files.containers import documents
from onshelf.formats import json, marc
from onshelf.holdings.reader import HoldingsReader
from onshelf.holdings.serials import coverage, rewrite
from onshelf.marc import charsets, iso2709, marc8, marcxml, xml
from onshelf.marc.record import Field, Record
from onshelf.model import Origin, Title, WantedPart
from onshelf.net.deadline import Deadline, start
from onshelf.net.shared_state import SharedState
from onshelf.query import cql, plain, pqf
from onshelf.query.cql_writing import OWN_INDEXES
from onshelf.settings.limits import Limits
from onshelf.settings.member import Member
from onshelf.settings.output import OutputSettings
from onshelf.settings.reading import build_settings
from onshelf.z3950 import codec, opac
from onshelf.z3950.apdus import External
from onshelf.z3950.ber import ProtocolError, children
from onshelf.z3950.framing import Framer

_LIMITS = Limits()
_NOW = datetime(2026, 1, 1, tzinfo=UTC)


def apdu(data: bytes) -> None:
    """BER framing, and the codec, whose shortcuts must read what asn1tools does."""
    framer = Framer(_LIMITS.apdu_bytes, _LIMITS.ber_depth)
    framer.feed(data)
    with suppress(ProtocolError):
        for frame in iter(framer.take, None):
            quickly = codec.decode(frame)
            found = [each.record for each in getattr(quickly, "records", ())]
            structured = [each for each in found if isinstance(each, External) and each.structured]
            for record in structured:
                with suppress(ProtocolError):
                    opac.read(record)
            # Of a structured record asn1tools takes the first element, and the shortcut any stray ones too.
            if all(len(list(children(record.content))) == 1 for record in structured):
                assert quickly == codec.decode_in_full(frame)


def query(data: bytes) -> None:
    """CQL, plain words, and PQF, which goes through the reader of RPN."""
    text = data.decode(errors="replace")
    for parse in (cql.parse, plain.understand, pqf.parse):
        with suppress(Refusal):
            OWN_INDEXES.cql(parse(text, _LIMITS).query)
    for parse_part in (cql.parse_scan, cql.parse_sort, pqf.parse_scan):
        with suppress(Refusal):
            parse_part(text, _LIMITS)


def marc_file(data: bytes) -> None:
    """ISO 2709, MARCXML, JSON or .mrk. Whatever is read can be stored and written."""
    with suppress(OperatorError):
        for document in documents("file", io.BufferedReader(io.BytesIO(data)), _LIMITS):
            for chunk in chunks_of(document, "", _LIMITS):
                for record in chunk.records():
                    if isinstance(record, Record):
                        Record.unpack(record.pack())
                        xml.parse(marcxml.write(record).encode())
                        with suppress(iso2709.TooLong):
                            iso2709.write(record)


def charset(data: bytes) -> None:
    for encoding in ("", charsets.MARC8):
        marc8.encode(charsets.decode(data, encoding))


def holdings(data: bytes) -> None:
    """A dialect's name, then one field a line with `$` before each subfield."""
    dialect, *lines = data.decode(errors="replace").replace("$", "\x1f").split("\n")
    fields = [Field(line[:3], line[3:].ljust(2)) for line in lines if len(line) > 3]
    _show(dialect if dialect in seeds.ITEM_FIELDS else "marc21", fields)


def statement(data: bytes) -> None:
    """The text of an 866, and of an item's volume."""
    text = data.decode(errors="replace")
    piece = Field.of("876", "  ", [("a", "i1"), ("3", text)])
    _show("marc21", [Field.of("852", "  ", [("b", "MAIN")]), Field.of("866", "41", [("a", text)]), piece])
    coverage.read_wanted(WantedPart(volume=text[:64], issue=text[-64:]))


def _show(dialect: str, fields: list[Field]) -> None:
    record = Record.of("00000nas a2200000 a 4500", [Field("001", "b1"), Field("245", "00\x1faT"), *fields])
    rewrite.expand(rewrite.compress(record))
    entry = _reader(dialect).read(record, (), (), origin=Origin.FILE, as_of=_NOW)
    if entry:
        answered = (coverage.answer(each, WantedPart(volume="2", year="1991")) for each in entry.holdings)
        title = Title(id="t1", record=entry.record, sources=(entry.source,), holdings=tuple(answered))
        msgspec.json.encode(json.title(title))
        xml.parse(marc.xml(title, OutputSettings()).encode())


@cache
def _reader(dialect: str) -> HoldingsReader:
    return HoldingsReader(Member(code="north", dialect=dialect))


def sip2(data: bytes) -> None:
    """What a circulation system says to a login and to one item's look-up."""
    reactor = MemoryReactorClock()
    with port.no_logged_errors():
        source = StatusSource(_sip2_member(), _LIMITS, reactor, SharedState(reactor))
        reading = start(source.read(["31001"], Deadline(reactor, 1)))
        reactor.advance(0)
        connection = reactor.tcpClients[0][2].buildProtocol(None)
        connection.makeConnection(StringTransport())
        connection.dataReceived(data)
        reactor.pump([0.5] * 4)
        assert isinstance(reading.result, tuple), reading.result


@cache
def _sip2_member() -> Member:
    system = {"type": "sip2", "address": "127.0.0.1:1", "user": "u", "checksums": True}
    table = {"members": {"north": {"catalog": {"type": "marc"}, "availability": system}}}
    return build_settings(table, seeds.FILES).members["north"]


class Target(NamedTuple):
    run: Callable[[bytes], None]
    seeds: list[bytes]


TARGETS = {
    "http": Target(port.receive, seeds.HTTP),
    "z3950": Target(port.receive, seeds.SESSIONS),
    "apdu": Target(apdu, seeds.APDUS),
    "query": Target(query, seeds.QUERIES),
    "marc": Target(marc_file, seeds.MARC_FILES),
    "charset": Target(charset, seeds.TEXTS),
    "holdings": Target(holdings, seeds.HOLDINGS),
    "statement": Target(statement, seeds.STATEMENTS),
    "sip2": Target(sip2, seeds.SIP2),
}
