"""The codec against YAZ's and Zebra's encoders and decoders."""

import pytest

from onshelf.marc import iso2709
from onshelf.query.rpn_writing import AttributeMap
from onshelf.query.tree import AllRecords, Boolean, Index, Match, Operator, Term
from onshelf.z3950 import apdus, negotiation, oids, opac
from onshelf.z3950.apdus import Option
from onshelf.z3950.diagnostics import describe
from tests.support.records import record
from tests.support.z3950 import Client, operand
from tests.support.zebra import zebra, ztest

TITLES = ["Pride and prejudice", "Prejudice and pride", "Persuasion", "Emma"]


def search(client, query, **more):
    return client.ask(apdus.SearchRequest(query=query, **{"databases": ("Default",), **more}))


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    records = [record(f"001 b{n}\n245 10 $a {title}") for n, title in enumerate(TITLES)]
    with zebra(tmp_path_factory.mktemp("zebra"), records) as server, Client(server.port) as client:
        assert client.ask(apdus.InitRequest()).accepted
        yield client


@pytest.fixture
def yaz(tmp_path):
    with ztest(tmp_path) as server, Client(server.port) as client:
        proposal = negotiation.propose(negotiation.Charsets((negotiation.UTF8,)))
        options = Option.SEARCH | Option.PRESENT | Option.SCAN | Option.NEGOTIATION
        client.init = client.ask(apdus.InitRequest(options=options, information=(proposal,)))
        yield client


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        (Term(Index.TITLE, "prejudice pride"), "b0 b1"),
        (Term(Index.TITLE, "pride and prejudice", Match.PHRASE), "b0"),
        (Term(Index.TITLE, "p*", masked=True), "b0 b1 b2"),
        (Term(Index.TITLE, "*sion", masked=True), "b2"),
        (Term(Index.TITLE, "em?a", masked=True), "b3"),
        (Term(Index.TITLE, "p*n", masked=True), "b2"),
        (Boolean(Operator.NOT, AllRecords(), Term(Index.TITLE, "pride")), "b2 b3"),
    ],
)
def test_zebra_understands_our_rpn(catalog, query, ids):
    response = search(catalog, AttributeMap().rpn(query), small_set=10, large_set=11, syntax=oids.USMARC)
    assert [iso2709.parse(each.record.content).id for each in response.records] == ids.split()


def test_zebras_diagnostics(catalog):
    response = search(catalog, operand("1=9999", "emma"))
    assert not response.succeeded
    assert describe(response.failure[0]) == "unsupported use attribute: 9999 (Bib-1 diagnostic 114)"
    search(catalog, operand("1=4", "emma"))
    assert catalog.ask(apdus.PresentRequest(start=5, count=1)).failure[0].code == 13


def test_yaz_negotiates_scans_and_closes(yaz):
    assert negotiation.read(yaz.init.information).names
    scanned = yaz.ask(
        apdus.ScanRequest(operand=operand("1=4", "BETA"), databases=("Default",), count=2, position=1)
    )
    assert [(entry.term, entry.occurrences) for entry in scanned.listing.entries] == [
        (b"BETA", 2),
        (b"GAMMA", 1),
    ]
    assert yaz.ask(apdus.Close()).reason == apdus.CloseReason.FINISHED


def test_yazs_opac_records_and_surrogates(yaz):
    assert search(yaz, operand("1=4", "12")).total == 12
    first, _ = yaz.ask(apdus.PresentRequest(start=1, count=2, syntax=oids.OPAC)).records
    bibliographic, _, (holding,) = opac.read(first.record)
    assert iso2709.parse(bibliographic.content).value("245", "a") == "How to program a computer"
    assert (holding.nuc_code, holding.circulations[0].available_now) == ("s-FM/GC", True)
    (missing,) = yaz.ask(apdus.PresentRequest(start=1, count=1, syntax="1.2.840.10003.5.105")).records
    assert missing.record.code == 14
