"""Who can lend a title, and the grouping of editions into works."""

import json

import pytest

from onshelf.marc import iso2709
from tests.api.described import assert_described
from tests.support.consortium import SERIAL
from tests.support.records import record
from tests.support.server import free_port, serving
from tests.web.pages import Page

ISBN, SECOND_ISBN, FRENCH_ISBN, ISSN = "9780306406157", "9781999990107", "9781999990244", "0317-8471"
# Each member's settings, and its copy of the first edition as status, due date and holds.
MEMBERS = {
    "home": ("", "Checked out", "2099-01-01", ""),
    "unknown": ("tier = 0", "", "", ""),
    "late": ("", "Checked out", "2099-06-01", ""),
    "soon": ("", "Checked out", "2099-02-01", ""),
    "awaited": ("", "Checked out", "2099-01-02", "3"),
    "overdue": ("", "Checked out", "2001-01-01", ""),
    "far": ('tier = 2\nsymbol = "ISIL:US-FAR"', "Available", "", ""),
    "near": ("", "Available", "", ""),
    "paused": ("lends = false", "Available", "", ""),
    "reference": ("", "Library use only", "", ""),
    "lost": ("", "Missing", "", ""),
}
FIELDS = 'fields = { tag = "949", barcode = "i", status = "s", due = "d", holds = "h", volume = "v" }'


def edition(id, isbn, year, item, language="eng", title="245 10 $a Tides and shores."):
    return record(f"""001 {id}
        008 240115s{year}    xxu           000 0 {language} d
        020 ## $a {isbn}
        100 1# $a Marsh, Edith.
        {title}
        260 ## $b Lantern Press, $c {year}.
        949 ## $i {id} {item}""")


def review(id, holdings):
    return record(f"001 {id}\n022 ## $a {ISSN}\n245 00 $a Estuary review.\n{holdings}", SERIAL)


MORE = {
    "lost": [edition("second", SECOND_ISBN, 2020, "$s Available")],
    "reference": [
        edition(
            "fr",
            FRENCH_ISBN,
            2021,
            "$s Available",
            "fre",
            "240 10 $a Tides and shores. $l French\n245 10 $a Marées.",
        )
    ],
    "near": [
        review("r1", "949 ## $i v1 $v v.1 $s Available\n949 ## $i v2 $v v.2 $s Checked out $d 2099-01-01")
    ],
    "far": [review("r2", "949 ## $i w2 $v v.2 $s Available")],
    "unknown": [review("r3", "852 ## $b Annex\n866 41 $8 0 $a v.1-v.2")],
    "late": [review("r4", "856 40 $3 v.1-v.9 $u https://example.org/review")],
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder, toml = tmp_path_factory.mktemp("lenders"), f"groups.up = {json.dumps(list(MEMBERS))}\n"
    gone = f'{{ type = "z3950", address = "127.0.0.1:{free_port()}", database = "x" }}'
    toml += f"members.gone.catalog = {gone}\n"
    for code, (settings, *facts) in MEMBERS.items():
        item = " ".join(f"${name} {fact}" for name, fact in zip("sdh", facts, strict=True) if fact)
        records = [edition(f"{code}1", ISBN, 2014, item), *MORE.get(code, ())]
        (folder / f"{code}.mrc").write_bytes(b"".join(map(iso2709.write, records)))
        toml += (
            f'[members.{code}]\ncatalog = {{ type = "marc", files = ["{code}.mrc"] }}\n{FIELDS}\n{settings}\n'
        )
    with serving(folder, toml) as running:
        yield running
    assert "Traceback" not in running.log


def ask(server, q=ISBN, borrower="home", database="up", **params):
    status, _, body = server.get("/api/lenders", q=q, database=database, **{"for": borrower}, **params)
    assert status == 200, body
    return json.loads(body)


def codes(answer):
    return [lender["member"] for lender in answer["lenders"]]


def test_lenders_come_by_availability_tier_holds_and_due_date_with_unknown_last(server):
    answer = ask(server)
    assert codes(answer) == ["near", "far", "soon", "late", "overdue", "awaited", "unknown"]
    far, unknown = answer["lenders"][1], answer["lenders"][-1]
    assert (far["symbol"], far["record_id"], far["items"][0]["barcode"]) == ("ISIL:US-FAR", "far1", "far1")
    assert (unknown["symbol"], unknown["status"]) == ("unknown", "unknown")
    assert server.search(f"rec.id={far['title_id']}", database="up")["titles"][0]["isbn"] == [ISBN]
    assert_described(answer, json.loads(server.get("/api/openapi.json")[2]), "Lenders")


@pytest.mark.parametrize(
    ("borrower", "at_home"),
    [
        ("home", False),
        ("near", True),
        ("ISIL:US-FAR", True),
        ("reference", True),
        ("unknown", None),
        ("gone", None),
    ],
)
def test_whether_a_copy_is_at_home(server, borrower, at_home):
    answer = ask(server, borrower=borrower)
    assert answer["at_home"] is at_home
    assert borrower not in codes(answer)
    assert answer["holdings_complete"] is (borrower != "gone")


def test_any_edition_adds_other_editions_but_no_translation(server):
    answer = ask(server, editions="any")
    assert codes(answer)[:3] == ["near", "lost", "far"]
    assert answer["lenders"][1]["record_id"] == "second"
    assert "reference" not in codes(answer)


def test_a_volume_is_lent_by_those_who_have_it_on_paper(server):
    offers = [
        (one["member"], one["status"], [item["barcode"] for item in one["items"]])
        for one in ask(server, ISSN, volume="2")["lenders"]
    ]
    assert offers == [("far", "available", ["w2"]), ("near", "on_loan", ["v2"]), ("unknown", "unknown", [])]
    assert ask(server, ISSN, "late", volume="2")["at_home"] is True


@pytest.mark.parametrize("params", [{}, {"for": "nobody"}, {"for": "home", "editions": "some"}])
def test_a_bad_parameter_is_named(server, params):
    status, _, body = server.get("/api/lenders", q=ISBN, **params)
    assert status == 400
    assert ("editions" if "editions" in params else "for") in json.loads(body)["error"]


def test_the_title_page_shows_lenders_and_other_editions(server):
    page = Page(server, "/title/home1", database="up", **{"for": "home"})
    assert page.texts("//ol[@class='lenders']//strong") == codes(ask(server))
    assert "home has no copy on its shelves" in page.text
    assert sorted(page.texts("//ul[@class='editions']//a")) == ["Marées", "Tides and shores"]
    assert "paused" not in Page(server, "/title/home1").texts("//ol[@class='best']//h3")


def test_a_work_is_one_entry_led_by_an_edition_on_the_shelf(server):
    report = server.search("author=marsh", database="up", group="work")
    (work,) = report["titles"]
    assert (report["total"], report["next"], work["editions_complete"]) == (1, None, True)
    assert sorted(one["language"] for one in work["editions"]) == ["eng", "eng", "fre"]
    assert {title["work"] for title in server.search("author=marsh", database="up")["titles"]} == {
        work["work"]
    }
    assert work["summary"]["available"]
    assert_described(report, json.loads(server.get("/api/openapi.json")[2]), "Report")


def test_the_page_groups_editions_and_its_facets_narrow_them(server):
    page = Page(server, "/", q="author=marsh", database="up")
    assert (page.texts("//p[@id='found']"), len(page.texts("//ol/li"))) == (["1 work found."], 1)
    assert "In 3 editions" in page.text
    assert page.texts("//nav[@id='facets']//h2") == ["Library", "Language", "Date"]
    french = page.follow("French")
    assert french.texts("//ol/li//h2") == ["Marées"]
    assert "In 3 editions" in french.follow("Remove").text
    assert "In 2 editions" in page.follow("2020–2029").text
    assert len(page.follow("Editions").texts("//ol/li")) == 3


def test_a_misspelt_search_gets_a_suggestion(server):
    assert server.search("tides shoers", database="up")["suggestion"] == "tides shores"
    assert server.search("tides", database="up")["suggestion"] is None
    assert (
        "Tides and shores" in Page(server, "/", q="tides shoers", database="up").follow("tides shores").text
    )
