import json

import pytest
from openapi_spec_validator import validate

from tests.api.described import assert_described
from tests.support.consortium import ALMANACS, AWKWARD, ISBN, ISSN


@pytest.fixture(scope="module")
def description(server):
    return json.loads(server.get("/api/openapi.json")[2])


def test_the_description_is_openapi(description):
    validate(description)
    assert "/api/search" in description["paths"]


@pytest.mark.parametrize("params", [{"count": 50}, {"volume": "3", "count": 50}, {"count": 0}])
def test_every_key_is_described_and_present(server, description, params):
    assert_described(server.search("cql.allRecords=1", **params), description, "Report")


def test_a_merged_title_and_its_summary(server):
    report = server.search(ISBN, database="local")
    (title,) = report["titles"]
    assert (report["total"], report["total_is_exact"], report["holdings_complete"]) == (1, True, True)
    assert title["title"] == "Tides and shores : a field guide"
    assert sorted((one["member"], one["id"]) for one in title["sources"]) == [
        ("north", "n1"),
        ("river", "r1"),
    ]
    statuses = {
        item["barcode"]: (item["status"], item["due"]) for one in title["holdings"] for item in one["items"]
    }
    assert statuses == {
        "3001": ("unknown", None),
        "4001": ("available", None),
        "4002": ("on_loan", "2099-01-15"),
    }
    assert [copy["barcode"] for copy in title["summary"]["lendable"]] == ["4001", "4002", "3001"]
    assert "Staff secret" not in json.dumps(report)


@pytest.mark.parametrize(
    "query", ["Tides and shores: a field guide?", "0-306-40615-2", "dc.creator=marsh", "rec.id=r1"]
)
def test_words_identifiers_and_cql(server, query):
    assert [title["isbn"] for title in server.search(query)["titles"]] == [[ISBN]]


def test_text_stays_text(server):
    assert server.search("łódź")["titles"][0]["title"] == AWKWARD.replace("&amp;", "&")


def test_a_failed_member_is_named(server):
    report = server.search("tides")
    states = {
        member["code"]: (member["state"] == "ok", member["holdings_complete"]) for member in report["members"]
    }
    assert states == {"north": (True, True), "river": (True, True), "gone": (False, False)}
    assert report["total"] == 1 and not report["holdings_complete"]


def test_paging_and_sorting(server):
    years, start = [], 1
    while start:
        report = server.search("almanac", start=start, sort="date/descending", database="local")
        years += [title["year"] for title in report["titles"]]
        start = report["next"]
    assert years == list(range(1970 + ALMANACS, 1970, -1))
    assert server.search("almanac", start=999)["titles"] == []


@pytest.mark.parametrize(
    ("query", "params"),
    [(ISSN, {"volume": "3"}), (ISSN, {"year": "1992"}), (f"issn={ISSN} and volume=3", {})],
)
def test_who_has_this_volume(server, query, params):
    (title,) = server.search(query, **params)["titles"]
    answers = {
        one["member"]: (one["answer"], [p["barcode"] for p in one["pieces"]]) for one in title["holdings"]
    }
    assert answers == {"north": ("held", ["3003"]), "river": ("not_held", [])}


def test_a_serial_has_its_combined_run_and_gaps(server):
    run = server.search(ISSN)["titles"][0]["run"]
    assert [gap["text"] for gap in run["gaps"]] == ["v.4(1993)-v.5(1994)"]
    assert {member["member"] for member in run["members"]} == {"north", "river"}
    assert server.search(ISBN)["titles"][0]["run"] is None


@pytest.mark.parametrize(("query", "params"), [("*", {"available": "true"}), ("available=true", {})])
def test_limited_to_available_copies(server, query, params):
    report = server.search(query, database="local", **params)
    assert [title["isbn"] for title in report["titles"]] == [[ISBN]] and report["total"] == 1


@pytest.mark.parametrize(
    ("path", "params", "status", "cause"),
    [
        ("/api/search", {}, 400, "missing: q"),
        ("/api/search", {"q": "dc.title=("}, 400, "syntax"),
        ("/api/search", {"q": "dc.rights=a"}, 400, "dc.rights"),
        ("/api/search", {"q": "a", "start": "0"}, 400, "start"),
        ("/api/search", {"q": "a", "count": "²"}, 400, "count"),
        ("/api/search", {"q": "a", "count": "9" * 5000}, 400, "at most 1000"),
        ("/api/search", {"q": "a", "year": "soon"}, 400, "not a year"),
        ("/api/search", {"q": "a", "available": "maybe"}, 400, "available"),
        ("/api/search", {"q": "a", "sort": "colour"}, 400, "colour"),
        ("/api/search", {"q": "a", "database": "nowhere"}, 404, "nowhere"),
        ("/api/search", {"q": "a", "database": "gone"}, 502, "gone"),
        ("/api/other", {}, 404, "/api/search"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_errors_are_json(server, description, path, params, status, cause):
    found, headers, body = server.get(path, **params)
    assert (found, headers.get_content_type()) == (status, "application/json")
    assert cause in json.loads(body)["error"]
    assert_described(json.loads(body), description, "Error")


@pytest.mark.parametrize("path", ["/api/search", "/daia", "/local"])
def test_cors_by_setting(server, path):
    for origin, allowed in (
        ("https://opac.example", "https://opac.example"),
        ("https://other.example", None),
    ):
        assert server.get(path, {"Origin": origin})[1]["Access-Control-Allow-Origin"] == allowed
