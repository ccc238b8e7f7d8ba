from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onshelf.holdings.opac import OpacCirculation, OpacHolding, Volume
from onshelf.query.rpn import Attribute, Operand, Operation, SetOperand, Unsupported
from onshelf.query.tree import Operator
from onshelf.z3950 import apdus, codec, negotiation, oids, opac
from onshelf.z3950.apdus import Diagnostic, External, Retrieved
from onshelf.z3950.ber import SEQUENCE, ProtocolError, children, context, element
from onshelf.z3950.diagnostics import describe
from onshelf.z3950.framing import Framer
from onshelf.z3950.schema import pack
from tests.support.z3950 import apdus_in, indefinite, operand


def some(strategy, least=0):
    return st.lists(strategy, min_size=least, max_size=3).map(tuple)


numbers = st.integers(-(2**40), 2**40)
texts = st.text(max_size=8)
octets = st.binary(max_size=8) | st.integers(120, 300).map(bytes)
references = st.none() | octets
syntaxes = st.sampled_from([oids.USMARC, oids.XML, oids.JSON, "1.3.6.1.4.1.99999"])
externals = st.builds(External, syntaxes, octets)
information = some(texts | externals)
diagnostics = st.builds(Diagnostic, numbers, texts)
elements = st.none() | texts | some(st.tuples(texts, texts), 1)
attributes = some(st.builds(Attribute, numbers, numbers | texts))
operands = st.builds(Operand, attributes, octets)
rpn = st.recursive(
    operands | st.builds(SetOperand, texts),
    lambda inner: st.builds(Operation, st.sampled_from(Operator), inner, inner),
    max_leaves=5,
)
records = some(st.builds(Retrieved, externals | diagnostics, texts))


def apdu(kind, **fields):
    return st.builds(kind, reference=references, **fields)


messages = st.one_of(
    apdu(
        apdus.InitRequest,
        options=st.sampled_from(apdus.Option),
        versions=st.sampled_from(apdus.Version),
        message_size=numbers,
        credentials=st.none() | st.builds(apdus.Credentials, texts, texts, texts),
        information=information,
    ),
    apdu(apdus.InitResponse, accepted=st.booleans(), objections=some(diagnostics), implementation_name=texts),
    apdu(
        apdus.SearchRequest,
        query=rpn | st.builds(apdus.Cql, octets),
        databases=some(texts),
        result_set=texts,
        replace=st.booleans(),
        small_elements=elements,
        medium_elements=elements,
        syntax=st.none() | syntaxes,
    ),
    apdu(
        apdus.SearchResponse,
        total=numbers,
        records=records,
        search_report=information,
        information=information,
    ),
    apdu(apdus.SearchResponse, succeeded=st.booleans(), set_status=numbers, failure=some(diagnostics)),
    apdu(
        apdus.PresentRequest,
        start=numbers,
        count=numbers,
        elements=elements,
        ranges=some(st.builds(apdus.Range, numbers, numbers)),
        composition=st.none() | st.builds(apdus.Composition, texts, texts, some(syntaxes)),
    ),
    apdu(apdus.PresentResponse, returned=numbers, records=records, information=information),
    apdu(apdus.ScanRequest, operand=operands, databases=some(texts), count=numbers, position=numbers),
    apdu(
        apdus.ScanResponse,
        listing=st.builds(
            apdus.Listing, some(st.builds(apdus.ScanEntry, octets, octets, numbers)), some(diagnostics)
        ),
    ),
    apdu(
        apdus.SortRequest,
        inputs=some(texts),
        result_set=texts,
        criteria=some(
            st.builds(
                apdus.SortCriterion,
                texts | attributes,
                numbers,
                numbers,
                st.sampled_from(["", "null", "value"]),
            )
        ),
    ),
    apdu(apdus.SortResponse, diagnostics=some(diagnostics), total=numbers),
    apdu(apdus.DeleteRequest, result_sets=some(texts)),
    apdu(apdus.DeleteResponse, deletions=some(st.builds(apdus.Deletion, texts, numbers))),
    apdu(apdus.Close, reason=numbers, message=texts),
)
holdings = st.builds(
    OpacHolding,
    nuc_code=texts.filter(lambda text: not text.endswith("\0")),
    enum_and_chron=st.sampled_from(["", "v.1" * 100]),
    volumes=some(st.builds(Volume, chronology=st.sampled_from(["", "1990"]))),
    circulations=some(st.builds(OpacCirculation, available_now=st.booleans(), on_hold=st.booleans())),
)

SEARCH = apdus.SearchRequest(query=operand("1=4", "emma"), databases=("all",))


def frame(data, **limits):
    framer = Framer(**{"max_bytes": 1000, "max_depth": 10, **limits})
    framer.feed(data)
    return framer.take()


def edited(apdu, old, new):
    """The APDU with bytes swapped inside it, which indefinite lengths allow."""
    loose = indefinite(codec.encode(apdu))
    assert old in loose
    return apdus_in(loose.replace(old, new, 1))[0]


@settings(max_examples=300)
@given(messages)
def test_every_apdu_reads_back_with_either_kind_of_length(message):
    encoded = codec.encode(message)
    assert apdus_in(encoded + indefinite(encoded)) == [message, message]
    assert codec.decode_in_full(encoded) == message


@given(st.lists(messages, max_size=3), st.integers(1, 9))
def test_framing_does_not_depend_on_how_the_bytes_arrive(sent, size):
    stream = b"".join(indefinite(codec.encode(message)) for message in sent)
    framer, read = Framer(1 << 20, 200), []
    for at in range(0, len(stream), size):
        framer.feed(stream[at : at + size])
        read += map(codec.decode, iter(framer.take, None))
    assert read == sent


@settings(max_examples=300)
@given(messages, st.booleans(), st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=4))
def test_damage_gives_an_apdu_or_a_protocol_error(message, loose, changes):
    data = bytearray(indefinite(codec.encode(message)) if loose else codec.encode(message))
    for at, byte in changes:
        data[at % len(data)] = byte
    with suppress(ProtocolError):
        if whole := frame(bytes(data), max_bytes=1 << 20, max_depth=200):
            quickly = codec.decode(whole)
            with suppress(ProtocolError):
                assert quickly == codec.decode_in_full(whole)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"<html>", "not Z39.50"),
        (b"\xb6\x84\x7f\xff\xff\xff", "larger than the limit of 1,000"),
        (b"\xb6\x80" + b"\x04\x01x" * 400, "larger than the limit of 1,000"),
        (b"\xb6\x80" + b"\xa1\x80" * 10, "deeper than the limit of 10"),
        (b"\xb6\x16" + b"".join(bytes([0xA1, size]) for size in range(20, -1, -2)), "deeper than"),
        (b"\xbf" + b"\xff" * 9, "tag is too long"),
        (b"\xb6\x80\x04\x80", "primitive"),
        (b"\xb6\x03\x04\x7f\x80", "longer than the one around it"),
        (b"\xb6\x02\xa1\x80", "cut short"),
    ],
)
def test_bad_framing_is_refused_without_waiting_for_more(data, reason):
    with pytest.raises(ProtocolError, match=reason):
        frame(data)


def test_a_heap_of_tiny_elements_is_refused():
    with pytest.raises(ProtocolError, match="more than 50 elements"):
        frame(element(b"\xb6", b"\x05\x00" * 51), max_elements=50)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b"\x06\x83\0\0\x07", b"\x06\x83\x0f\0\x07" + b"\xff" * 0x0F0000, "object identifier"),
        (b"\x8d\x83\0\0\x01", b"\x8d\x83\x01\0\x01" + b"\x7f" * 0x010000, "integer is too large"),
    ],
    ids=["oid", "integer"],
)
def test_giant_numbers_are_refused(old, new, reason):
    with pytest.raises(ProtocolError, match=reason):
        edited(SEARCH, old, new)


def test_unknown_elements_at_the_end_are_skipped():
    loose = indefinite(codec.encode(SEARCH))
    assert apdus_in(loose[:-2] + b"\xbf\x87\x00\x80\x04\x01x\0\0" + loose[-2:]) == [SEARCH]


def test_unread_constructs_leave_the_request_answerable():
    assert edited(SEARCH, b"\xb5\x80\xa1", b"\xb5\x80\xa2").query == Unsupported("query type", "2")
    assert edited(SEARCH, b"\x9f\x2d", b"\x9f\x81\x5a").query == Unsupported("term type", "time")


def test_other_term_types_are_read_as_text():
    assert edited(SEARCH, b"\x9f\x2d", b"\x9f\x81\x58") == SEARCH
    assert edited(SEARCH, b"\x9f\x2d\x83\0\0\x04emma", b"\x9f\x81\x57\x02\x07\xc6").query.term == b"1990"


def test_a_diagnostic_in_an_external_is_read():
    diag1 = pack("Diag1", [{"diagnostic": ("explicit", {}), "message": b"too busy"}])
    external = pack("External", {"syntax": oids.write(oids.DIAG1), "content": ("structured", diag1)})
    fixed = b"\x98\x01\0\x99\x01\0\x9b\x01\x05"
    (response,) = apdus_in(element(b"\xb9", fixed + element(context(205, constructed=True), external)))
    assert describe(response.failure[0]) == "unspecified error: too busy (Bib-1 diagnostic 100)"


def test_version_2_diagnostics_are_visible_strings():
    sent = apdus.PresentResponse(failure=(Diagnostic(235, "bibliothèque\n", version2=True),))
    assert codec.encode(sent).endswith(b"\x1a\x0dbiblioth?que?")


def test_a_password_is_not_in_a_repr():
    assert "sesame" not in repr(apdus.InitRequest(credentials=apdus.Credentials("ali", "sesame")))


def test_negotiation_reads_back():
    proposal = negotiation.Charsets(("MARC-8", "UTF-8"))
    assert negotiation.read(("note", negotiation.propose(proposal))) == proposal
    assert negotiation.read((negotiation.respond(negotiation.Charsets(())),)).names == ()
    assert negotiation.read(("note",)) is None


@given(st.builds(opac.OpacRecord, st.none() | externals, some(externals), some(holdings)))
def test_opac_records_read_back_from_inside_an_apdu(record):
    sent = apdus.PresentResponse(records=(Retrieved(opac.write(record)),))
    (response,) = apdus_in(indefinite(codec.encode(sent)))
    assert opac.read(response.records[0].record) == record


def test_opac_as_careless_servers_write_it():
    circulation = element(SEQUENCE, b"\x85\x02i1")  # none of the three required flags
    holding = b"\x89\x06Caf\xe9\0\0" + b"\x9f\x63\x01?" + element(b"\xb3", circulation)
    bib = pack("External", {"syntax": oids.write(oids.USMARC), "content": ("octets", b"marc")})
    content = element(SEQUENCE, element(b"\xa1", bib) + element(b"\xa2", element(b"\xa2", holding)))
    assert opac.read(External(oids.OPAC, content, True)) == (
        External(oids.USMARC, b"marc"),
        (),
        (OpacHolding(local_location="Café", circulations=(OpacCirculation(item_id="i1"),)),),
    )


@given(holdings, st.integers(0, 999), st.integers(0, 255))
def test_a_damaged_opac_record_gives_a_record_or_a_protocol_error(holding, at, byte):
    content = bytearray(opac.write(opac.OpacRecord(External(oids.USMARC, b"x"), (), (holding,))).content)
    content[at % len(content)] = byte
    with suppress(ProtocolError):
        assert isinstance(opac.read(External(oids.OPAC, bytes(content), True)), opac.OpacRecord)


@given(st.integers(0, 70_000))
def test_lengths_read_back(size):
    assert list(children(element(b"\x04", bytes(size)))) == [(b"\x04", bytes(size))]
