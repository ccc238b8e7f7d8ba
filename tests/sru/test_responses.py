"""The real server's responses, against the standard's schemas."""

import json
from urllib.parse import urlencode

import pymarc
import pytest
from lxml import etree

from tests.support.consortium import ALMANACS, AWKWARD, ISBN, ISSN
from tests.support.schemas import assert_valid_xml
from tests.support.server import fetch

VERSIONS = ("1.1", "1.2", "2.0")
MARCXML = "marcxml/MARC21slim.xsd"


def ask(server, version="1.2", database="local", **params):
    status, headers, body = server.get(f"/{database}", version=version, **params)
    assert (status, headers.get_content_type()) == (200, "text/xml")
    return etree.fromstring(body)


def valid(response):
    assert_valid_xml(response, "sru-1/srw-types.xsd" if "zing" in response.tag else "sru-2.0/sruResponse.xsd")
    return response


def texts(response, path):
    return [
        element.text for element in response.iterfind(".//" + "/".join("{*}" + n for n in path.split("/")))
    ]


def diagnostics(response):
    return [int(uri.rpartition("/")[2]) for uri in texts(response, "diagnostic/uri")]


def data(response):
    return response.find(".//{*}recordData")[0]


def values(record, tag, code):
    return [
        one.text for one in record.iterfind(f".//{{*}}datafield[@tag='{tag}']/{{*}}subfield[@code='{code}']")
    ]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_hit_is_one_merged_title(server, version):
    response = valid(ask(server, version, query=f"bath.isbn={ISBN}"))
    assert texts(response, "numberOfRecords") == ["1"]
    assert texts(response, "version") == ([] if version == "2.0" else [version])
    assert sorted(values(data(response), "852", "a")) == ["north", "river"]
    assert not diagnostics(response) and not texts(response, "nextRecordPosition")
    assert_valid_xml(data(response), MARCXML)


@pytest.mark.parametrize("version", VERSIONS)
def test_no_hit_has_no_records_element(server, version):
    response = valid(ask(server, version, query="zyzzyva"))
    assert texts(response, "numberOfRecords") == ["0"]
    assert response.find("{*}records") is None and not diagnostics(response)


def test_paging_loses_and_repeats_nothing_when_the_page_is_capped(server):
    seen, start = [], ["1"]
    while start:
        response = ask(server, query="almanac", startRecord=start[0], maximumRecords=10**20)
        seen += zip(texts(response, "recordPosition"), values(response, "245", "a"), strict=True)
        start = texts(response, "nextRecordPosition")
    assert [position for position, _ in seen] == [str(n) for n in range(1, ALMANACS + 1)]
    assert len({title for _, title in seen}) == ALMANACS


def test_a_count_alone_and_a_start_past_the_end(server):
    count = valid(ask(server, query="almanac", maximumRecords=0))
    past = valid(ask(server, query="almanac", startRecord=ALMANACS + 1))
    assert texts(count, "numberOfRecords") == texts(past, "numberOfRecords") == [str(ALMANACS)]
    assert (diagnostics(count), diagnostics(past)) == ([], [61])
    assert not texts(count, "record") and not texts(past, "record")


@pytest.mark.parametrize(
    ("params", "number"),
    [
        ({"operation": "update"}, 4),
        ({"query": "a", "version": "9.9"}, 5),
        ({"query": "a", "startRecord": "0"}, 6),
        ({"query": "a", "maximumRecords": "-1"}, 6),
        ({"query": "a", "queryType": "xquery"}, 6),
        ({"operation": "searchRetrieve"}, 7),
        ({"operation": "scan"}, 7),
        ({"query": "a", "colour": "red"}, 8),
        ({"query": 'a "<\x01'}, 10),
        ({"query": "dc.rights=a"}, 16),
        ({"scanClause": "bath.isbn=1"}, 16),
        ({"query": "a", "facetLimit": "5:dc.title"}, 16),
        ({"query": "a", "recordSchema": "mods"}, 66),
        ({"query": "a", "recordPacking": "zip"}, 71),
        ({"query": "a", "recordXPath": "/"}, 72),
        ({"query": "a sortBy title", "sortKeys": "date"}, 96),
        ({"scanClause": "dc.title=a", "responsePosition": "22"}, 120),
        ({"scanClause": "dc.title=a", "maximumTerms": "999"}, 121),
        ({"query": "a", "database": "nowhere"}, 235),
        ({"operation": "explain", "database": "nowhere"}, 235),
    ],
    ids=str,
)
def test_diagnostics(server, params, number):
    for version in ("1.2", "2.0"):
        assert diagnostics(valid(ask(server, **{"version": version, **params}))) == [number]


@pytest.mark.parametrize("version", ["1.2", "2.0"])
def test_a_failed_member_is_named_beside_the_records(server, version):
    response = valid(ask(server, version, "all", query="tides"))
    assert len(texts(response, "recordData")) == 1
    assert (diagnostics(response), texts(response, "details")) == ([59], ["gone"])
    assert response.find(".//{*}report/{*}member").get("holdingsComplete") == "false"


def test_when_every_member_fails_that_is_an_error(server):
    assert diagnostics(valid(ask(server, database="gone", query="tides"))) == [2, 59]


@pytest.mark.parametrize(
    ("database", "params", "precision"),
    [
        ("local", {"query": "almanac"}, "exact"),
        ("all", {"query": "almanac"}, "minimum"),
        ("local", {"query": "almanac and available=true", "maximumRecords": 0}, "maximum"),
    ],
)
def test_result_count_precision(server, database, params, precision):
    response = valid(ask(server, "2.0", database, **params))
    assert texts(response, "resultCountPrecision") == [
        f"info:srw/vocabulary/resultCountPrecision/1/{precision}"
    ]


@pytest.mark.parametrize("name", ["MARCXML", "MARC21-xml", "info:srw/schema/1/marcxml-v1.1"])
def test_the_schema_is_named_as_the_client_named_it(server, name):
    assert texts(ask(server, query="tides", recordSchema=name), "recordSchema") == [name]


def test_holdings_records_and_opac_xml_are_valid(server):
    collection = data(valid(ask(server, query=f"bath.issn={ISSN}", recordSchema="mfhd")))
    assert_valid_xml(collection, MARCXML)
    assert [leader[6] in "uvxy" for leader in texts(collection, "leader")] == [False, True, True]
    assert_valid_xml(data(valid(ask(server, query="tides", recordSchema="opacxml"))), "opacxml/opacxml.xsd")


@pytest.mark.parametrize("schema", ["marcxml", "mfhd", "opacxml", "isohold", "dc", "marcjson"])
def test_every_schema_keeps_staff_notes_out_and_packs_as_a_string(server, schema):
    response = ask(server, query="tides or tags", recordSchema=schema, recordPacking="string")
    records = texts(response, "recordData")
    parsed = [json.loads(text) if schema == "marcjson" else etree.fromstring(text) for text in records]
    assert len(parsed) == 2 and "Staff secret" not in "".join(records)


def test_awkward_text_survives(server):
    assert texts(valid(ask(server, "2.0", query="lodz", recordSchema="dc")), "dc/title") == [
        AWKWARD.replace("&amp;", "&")
    ]
    response = valid(ask(server, "2.0", query="Łódź", recordXMLEscaping="string"))
    assert values(etree.fromstring(texts(response, "recordData")[0]), "245", "a") == [AWKWARD]


def test_a_stylesheet_stays_in_its_instruction(server):
    response = ask(server, query="tides", stylesheet='a.xsl"?><x/>')
    assert response.getprevious().target == "xml-stylesheet" and response.getprevious().getprevious() is None


@pytest.mark.parametrize(
    "params", [{"query": "almanac sortBy dc.date/sort.descending"}, {"sortKeys": "date,dc,0"}]
)
def test_sorting(server, params):
    response = ask(server, **{"query": "almanac", "recordSchema": "dc", "maximumRecords": 3, **params})
    assert texts(response, "date") == ["1993", "1992", "1991"]


def test_coverage_answers(server):
    response = valid(ask(server, query=f"bath.issn={ISSN} and onshelf.volume=3"))
    answers = {one.get("member"): one.get("answer") for one in response.iterfind(".//{*}coverage/{*}holding")}
    assert answers == {"north": "held", "river": "not_held"}
    assert [piece.get("barcode") for piece in response.iterfind(".//{*}piece")] == ["3003"]


@pytest.mark.parametrize("version", ["1.2", "2.0"])
def test_each_facet_query_finds_its_count(server, version):
    response = valid(ask(server, version, query="almanac", maximumRecords=0, facetLimit="1,5:dc.language"))
    facets = {one.findtext("{*}index"): texts(one, "count") for one in response.iterfind(".//{*}facet")}
    assert facets["dc.language"] == ["19", "4"] and len(facets) == 6
    for query, count in zip(texts(response, "term/query"), texts(response, "term/count"), strict=True):
        assert texts(ask(server, query=f"almanac and {query}", maximumRecords=0), "numberOfRecords") == [
            count
        ]


@pytest.mark.parametrize("version", ["1.2", "2.0"])
@pytest.mark.parametrize(("position", "first"), [(0, "e"), (1, "d"), (3, "b"), (4, "a")])
def test_scan(server, version, position, first):
    clause = 'dc.creator="Keeper, D."'
    response = valid(ask(server, version, scanClause=clause, responsePosition=position, maximumTerms=3))
    assert texts(response, "value") == [f"keeper {chr(ord(first) + step)}" for step in range(3)]


@pytest.mark.parametrize("version", ["1.2", "2.0"])
def test_explain_is_valid(server, version):
    record = data(valid(ask(server, version, "north", operation="explain")))
    assert_valid_xml(record, "zeerex/zeerex-2.0.xsd")
    assert texts(record, "databaseInfo/title") == ["North College"]
    assert texts(record, "port") == [str(server.port)]


def test_everything_that_explain_lists_works(server):
    record = data(etree.fromstring(server.get("/local")[2]))
    requests = [
        {"query": "tides", "recordSchema": one.get("identifier")} for one in record.iterfind(".//{*}schema")
    ]
    for index in record.iterfind(".//{*}index"):
        for name in (f"{one.get('set')}.{one.text}" for one in index.iterfind(".//{*}name")):
            requests.append({"query": f"tides and {name}={1 if 'available' in name else 1990}"})
            requests += [{"scanClause": f"{name}=a"}] * (index.get("scan") == "true")
            requests += [{"query": f"tides sortBy {name}"}] * (index.get("sort") == "true")
    for kind, query in (("relation", 'dc.date {} "1990"'), ("relationModifier", "dc.title =/{} tides")):
        named = [one.text for one in record.iterfind(f".//{{*}}supports[@type='{kind}']")]
        requests += [{"query": query.format(one).replace('within "', 'within "1980 ')} for one in named]
    assert len(requests) > 60
    assert [params for params in requests if diagnostics(ask(server, **params))] == []


def test_a_posted_form_and_the_root_path(server):
    _, _, body = fetch(server.url + "/", urlencode({"query": "Łódź", "x-anything": "1"}).encode())
    assert texts(etree.fromstring(body), "numberOfRecords") == ["1"]


def test_a_wrong_address_without_parameters_is_not_found(server):
    assert server.get("/nowhere")[0] == 404


def test_pymarc_reads_marc_in_json(server):
    (text,) = texts(valid(ask(server, query="tides", recordSchema="marcjson")), "recordData")
    (record,) = pymarc.JSONReader(text)
    assert sorted(field["a"] for field in record.get_fields("852")) == ["north", "river"]


def test_a_scanned_term_finds_its_count(server):
    response = ask(server, scanClause='dc.title="estuary"')
    listed = list(zip(texts(response, "value"), texts(response, "term/numberOfRecords"), strict=True))
    assert listed[0] == ("estuary review", "1") and len(listed) > 3
    for value, count in listed:
        assert texts(ask(server, query=f'dc.title == "{value}"'), "numberOfRecords") == [count]


def test_srus_own_media_type_on_request(server):
    _, headers, _ = server.get("/local", {"Accept": "application/sru+xml"}, query="tides")
    assert headers.get_content_type() == "application/sru+xml"
