"""The requests that other programs send, as read in their source, against loaded and Zebra members."""

import json
from contextlib import ExitStack

import pytest
from lxml import etree

from onshelf.marc import iso2709, marcxml
from tests.clients.perl import catmandu, zoom
from tests.support.records import record
from tests.support.server import free_port, serving
from tests.support.zebra import zebra

ISBN, ISSN = "9780306406157", "0317-8471"
SURVEYS, ALMANACS = 160, 636
WHALE = f"""008 180115s2018    xxu           000 1 eng d
    020 ## $a {ISBN}
    100 1# $a Melville, Herman.
    245 10 $a Moby Dick.
    264 #1 $a Harbourton : $b Lantern Press, $c 2018.
    300 ## $a 600 pages"""
KOHA_ITEM = "952 ## $0 0 $1 0 $9 1 $a Central $b Central $c Fiction $o 813.3 MEL $y BOOK"
PLACEHOLDER = "[No title at this position]"


def numbered(word, count, more=""):
    lines = "001 {0}{1}\n035 ## $a (OCoLC){2}\n245 10 $a {0} {1}\n{3}"
    return [record(lines.format(word, n, len(word) * 1000 + n, more)) for n in range(count)]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    north = [
        record(f"001 7\n{WHALE}\n852 ## $b Reserve\n876 ## $a i1 $p 3001"),
        record(f"001 n2\n022 ## $a {ISSN}\n245 00 $a Estuary review.", "00000nas a2200000 a 4500"),
        record("001 n3\n245 10 $a Who goes there?"),
        *numbered("Almanac", ALMANACS),
    ]
    river = [
        record(f"001 r1\n{WHALE}\n{KOHA_ITEM} $7 0 $p 4001\n999 ## $c 12"),
        record(f"001 12\n245 10 $a Knots.\n{KOHA_ITEM} $7 0 $p 4002\n999 ## $c 13".replace("813.3", "623")),
    ]
    for name, records in (("north", north), ("river", river)):
        (folder / f"{name}.mrc").write_bytes(b"".join(map(iso2709.write, records)))
    with ExitStack() as stack:
        remote = [
            record(f"001 z1\n{WHALE}\n852 ## $b Stacks"),
            *numbered("Survey", SURVEYS, "852 ## $b Maps"),
        ]
        peer = stack.enter_context(zebra(folder / "zebra", remote, index_numbers=True))
        toml = f"""
            [members.north]
            symbol = "ISIL:US-N"
            catalog = {{ type = "marc", files = ["north.mrc"] }}
            rules = [{{ locations = ["Reserve"], lendable = false }}]
            [members.river]
            symbol = "ISIL:US-R"
            dialect = "koha"
            catalog = {{ type = "marc", files = ["river.mrc"] }}
            [members.hill]
            catalog = {{ type = "z3950", address = "{peer.address}" }}
            [members.dale]
            catalog = {{ type = "z3950", address = "{peer.address}" }}
            [members.gone]
            catalog = {{ type = "z3950", address = "127.0.0.1:{free_port()}" }}
            [groups]
            local = ["north", "river"]
            [databases.reshare]
            holdings = "reshare"
            diagnostics = "fatal"
            [databases.german]
            holdings = "924"
            diagnostics = "fatal"
            """
        running = stack.enter_context(serving(folder, toml))
        yield running
        assert "Traceback" not in running.log


def titles(elements):
    return [marcxml.from_element(each).value("245", "a") for each in elements]


def by_z3950(server, query, database="local", **options):
    options = {"preferredRecordSyntax": "usmarc", "elementSetName": "F"} | options
    return zoom(f"{server.address}/{database}", "pqf", query, **options)


def by_sru(server, query, database="local", **options):
    return zoom(f"{server.url}/{database}", "cql", query, sru="get", schema="marcxml", **options)


def as_the_broker(server, database, **query):
    """Return the response and its records. The broker stops at any diagnostic or unexpected schema."""
    _, _, body = server.get(f"/{database}", maximumRecords=1000, recordSchema="marcxml", **query)
    response = etree.fromstring(body)
    assert response.find(".//{*}diagnostic") is None
    assert {each.text for each in response.iter("{*}recordSchema")} <= {"marcxml"}
    return response, [marcxml.from_element(each[0]) for each in response.iter("{*}recordData")]


@pytest.mark.parametrize(
    ("pqf", "cql"),
    [
        ('@attr 1=1003 "Herman Melville"', 'dc.creator="Herman Melville"'),
        ('@attr 1=1016 "melville moby"', 'cql.serverChoice="melville moby"'),
        ('@attr 1=16 "813.3"', 'onshelf.callNumber="813.3"'),
        ('@and @attr 1=31 "c2018" @attr 1=4 "moby dick"', 'dc.date="c2018" and dc.title="moby dick"'),
        (f'@attr 1=7 @attr 5=1 "{ISBN}"', f'bath.isbn="{ISBN}"'),
    ],
)
def test_koha(server, pqf, cql):
    assert titles(by_z3950(server, pqf)) == titles(by_sru(server, cql)) == ["Moby Dick."]


def test_an_explicit_phrase_stays_a_phrase(server):
    assert by_z3950(server, '@attr 1=1003 @attr 4=1 "Herman Melville"') == []
    assert by_sru(server, 'dc.creator adj "Herman Melville"') == []


def test_a_pasted_question_finds_its_title(server):
    assert titles(by_sru(server, 'title="Who goes there?"')) == ["Who goes there?"]


@pytest.mark.parametrize(
    ("query", "title"),
    [
        ('@attr 1=4 @attr 4=6 @attr 5=0 "dick moby"', "Moby Dick."),  # Evergreen, with a new source
        ('@attr 1=31 @attr 4=1 @attr 5=1 "2018"', "Moby Dick."),  # and as it asks LC
        (f"@attr 1=7 {ISSN}", "Estuary review."),  # ILLiad
        ("@attr 1=4 @attr 3=2 estuary", "Estuary review."),  # EndNote
    ],
)
def test_evergreen_illiad_and_endnote(server, query, title):
    assert titles(by_z3950(server, query, elementSetName="FI")) == [title]


def test_the_broker_finds_suppliers_while_a_member_is_down(server):
    response, (bib,) = as_the_broker(server, "reshare", query=f"rec.id = absent or isbn = {ISBN}")
    assert [(f.get("s"), f.get("l"), f.get("p")) for f in bib.find("999") if f.ind2 == "1"] == [
        ("ISIL:US-R", "12", "LOANABLE"),
        ("dale", "z1", "LOANABLE"),
        ("hill", "z1", "LOANABLE"),
        ("ISIL:US-N", "7", "UNLOANABLE"),
    ]
    assert [each.get("code") for each in response.iterfind("{*}extraResponseData//{*}member")] == ["gone"]
    _, (bib,) = as_the_broker(server, "german", **{"x-pquery": f'@attr 1=12 "{bib.id}"'})
    codes = {each.get("b"): each.get("d") for each in bib.find("924")}
    assert (codes["US-R"], codes["hill"]) == ("c", "c") and codes["US-N"] != "c"


def test_the_broker_gets_no_diagnostic_without_hits_either(server):
    response, records = as_the_broker(server, "reshare", query="isbn = 9781999990107")
    assert not records and response.find(".//{*}member").get("code") == "gone"


@pytest.mark.parametrize("database", ["all", "reshare"])
@pytest.mark.parametrize("query", [f"@attr 1=7 {ISBN}", '@attr 1=4 "survey 17"'])
def test_the_ids_in_a_record_find_that_title_alone(server, database, query):
    (bib,) = map(marcxml.from_element, by_z3950(server, query, database))
    ids = [each.get("a") for each in bib.find("035") if "OCoLC" not in each.get("a")]
    ids.append(bib.id if database == "reshare" else f"{bib.control('003')}:{bib.id}")
    for id in ids:
        assert titles(by_z3950(server, f'@attr 1=12 "{id}"', database)) == [bib.value("245", "a")]


def test_kohas_own_record_number_outranks_another_records_001(server):
    assert titles(by_sru(server, "rec.id=river:12"))[0] == "Moby Dick."
    (document,) = json.loads(server.get("/daia/local", id="river:12")[2])["document"]
    assert (document["id"], document["about"]) == ("river:12", "Moby Dick")


@pytest.mark.parametrize(("search", "query"), [(by_z3950, "@attr 1=4 survey"), (by_sru, "title=survey")])
def test_every_position_up_to_the_first_count_has_a_record(server, search, query):
    found = titles(search(server, query, "reshare", presentChunk=50))
    assert sorted(found[:SURVEYS]) == sorted(f"Survey {n}" for n in range(SURVEYS))
    assert set(found[SURVEYS:]) == {PLACEHOLDER}


def test_catmandu_gets_every_record_with_a_large_page(server):
    records = catmandu(
        "SRU", base=f"{server.url}/local", query="title=almanac", recordSchema="dc", limit=1000
    )
    assert len(records) == ALMANACS
