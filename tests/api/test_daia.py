import json

import pytest
from lxml import etree

from tests.support.consortium import ISBN, ISSN
from tests.support.schemas import assert_valid_daia


def documents(server, ids, path="/daia/local"):
    status, headers, body = server.get(path, id=ids, format="json")
    assert (status, headers["X-DAIA-Version"], headers.get_content_type()) == (
        200,
        "1.0.0",
        "application/json",
    )
    assert_valid_daia(response := json.loads(body))
    return response["document"]


def services(item, kind):
    return [one["service"] for one in item.get(kind, ())]


def test_every_members_items_with_their_services(server):
    (document,) = documents(server, f"isbn:{ISBN}")
    items = {item["id"].removeprefix("urn:onshelf:item:"): item for item in document["item"]}
    assert services(items["river:4001"], "available") == ["presentation", "loan"]
    assert {one["expected"] for one in items["river:4002"]["unavailable"]} == {"2099-01-15"}
    assert not items["north:3001"].keys() & {"available", "unavailable"}
    assert items["north:3001"]["department"]["content"] == "North College"


def test_vufind_finds_each_document_by_the_id_that_it_sent(server):
    ids = ["ppn:n1", "river:r2", "north:7", f"urn:issn:{ISSN}", "isbn:0-306-40615-2", "ppn:absent", "isbn:"]
    found = documents(server, "|".join(ids))
    assert [document["id"] for document in found] == ids[:5]
    assert all(item["id"] for document in found for item in document["item"])


@pytest.mark.parametrize("requested", [ISBN, ISSN, "n1"])
def test_an_id_that_is_no_uri_is_given_back_as_requested(server, requested):
    (document,) = documents(server, requested)
    assert document["requested"] == requested and document["id"].startswith("urn:")


def test_members_that_use_one_id_for_different_books_are_kept_apart(server):
    assert [document["about"] for document in documents(server, "river:7")] == ["Knots for beginners"]
    assert len({document["id"] for document in documents(server, "id:7")}) == 2


def test_a_failure_never_looks_like_not_held(server):
    found, unchecked = documents(server, "ppn:n1|ppn:absent", "/daia")
    assert "Gone Institute" in found["about"] and "Gone Institute" in unchecked["about"]
    assert server.get("/daia", id="ppn:absent")[0] == 502
    assert documents(server, "ppn:absent") == documents(server, "gone:", "/daia") == []


def test_one_failed_identifier_costs_only_itself(server):
    found, refused = documents(server, f"ppn:n1|id:{'a-' * 1100}")
    assert found["item"] and "item" not in refused
    assert "Too many words" in refused["about"]


def test_vufind_gets_a_link_to_an_e_book_and_a_label_for_each_volume(server):
    online, serial = documents(server, "north:7|north:n2")
    (item,) = online["item"]
    assert services(item, "available") == ["remote", "presentation"]
    assert item["href"] == item["department"]["href"] == "https://example.org/a%20b"
    assert [item["label"] for item in serial["item"]] == [
        "GC97 .E8 v.3(1992)",
        "GC97 .E8 (Library has: v.1(1990)-v.2(1991) v.3(1992))",
        "(Library has: v.6(1995)-v.9(1998))",
    ]


def test_the_xml_that_vufind_asks_for_by_default(server):
    status, headers, body = server.get(
        "/daia/local", {"Accept": "application/xml"}, id="ppn:r1", format="xml"
    )
    assert (status, headers.get_content_type()) == (200, "application/xml")
    (document,) = etree.fromstring(body).iterfind("{http://ws.gbv.de/daia/}document")
    assert document.get("id") == "ppn:r1" and document.prefix is None
    lent = document.find("{*}item[@id='urn:onshelf:item:river:4002']")
    assert (lent.findtext("{*}label"), lent.findtext("{*}department")) == ("551.46 MAR", "Riverside Library")
    assert lent.find("{*}unavailable[@service='loan']").get("expected") == "2099-01-15"


@pytest.mark.parametrize(
    ("params", "status", "error"),
    [
        ({}, 422, "invalid_request"),
        ({"id": "a", "format": "rdf"}, 422, "invalid_request"),
        ({"id": "|".join(map(str, range(300)))}, 422, "invalid_request"),
        ({"id": "a", "patron": "p"}, 501, "not_implemented"),
        ({"suppress_response_codes": ""}, 200, "invalid_request"),
    ],
    ids=["no id", "format", "too many", "patron", "suppressed"],
)
def test_errors(server, params, status, error):
    found, _, body = server.get("/daia", **params)
    assert (found, json.loads(body)["error"]) == (status, error)


def test_a_database_may_be_called_daia(server):
    assert b"numberOfRecords>1<" in server.get("/daia", query="knots")[2]
    assert len(documents(server, "river:7", "/daia/daia")) == 1
