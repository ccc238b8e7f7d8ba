"""Related titles, citations by ISSN and OpenURLs, with loaded members and with a remote one."""

import json

import pytest

from onshelf.marc import iso2709
from tests.api.described import assert_described
from tests.support.consortium import HOLDINGS, SERIAL
from tests.support.records import record
from tests.support.server import free_port, serving
from tests.support.zebra import zebra
from tests.web.pages import Page

OLD, NEW, NEWEST, ONLINE, UNHELD = "0317-8471", "1050-124X", "0028-0836", "2049-3630", "0036-8075"
PRINT_ISBN, ONLINE_ISBN = "9780306406157", "9781999990107"


def serial(id, issn, title, years, more, form=" "):
    fixed = f"900101{'c' if years.endswith('9999') else 'd'}{years}nyuqr p{form}      0   a0eng d"
    return record(f"001 {id}\n008 {fixed}\n022 ## $a {issn}\n245 00 $a {title}.\n{more}", SERIAL)


ESTUARY = serial(
    "old",
    OLD,
    "Estuary studies",
    "19501969",
    f"""362 0# $a Vol. 1 (1950)-v. 20 (1969).
    785 00 $t Coastal research $x {NEW}
    852 0# $b Stacks $h GC1
    866 41 $8 0 $a v.1(1950)-v.10(1959)""",
)
COASTAL = serial(
    "new",
    NEW,
    "Coastal research",
    "19701999",
    f"""785 00 $t Shelf seas $x {UNHELD}
    852 0# $b Annex $h GC2
    866 41 $8 0 $a v.21(1970)-v.50(1999)
    876 ## $a i30 $3 v.30(1979) $p 30""",
)
OTHERS = [
    # Nobody holds the title between this one and the one before.
    serial(
        "newest",
        NEWEST,
        "Ocean margins",
        "20109999",
        f"780 00 $t Shelf seas $x {UNHELD}\n852 0# $b Annex\n866 41 $8 0 $a v.61(2010)-v.70(2019)",
    ),
    serial(
        "online",
        f"{ONLINE} $l {OLD}",
        "Estuary studies online",
        "19501969",
        "856 40 $3 v.1(1950)-v.12(1961) $u https://example.org/early\n"
        "856 40 $3 v.13(1962)-v.20(1969) $u https://example.org/late",
        form="o",
    ),
    record(f"""001 ebook
        020 ## $a {ONLINE_ISBN} $z {PRINT_ISBN}
        100 1# $a Marsh, Edith.
        245 10 $a Tides and shores.
        338 ## $a online resource
        856 40 $u https://example.org/tides"""),
]


def configuration(folder, records, more=""):
    (folder / "north.mrc").write_bytes(b"".join(map(iso2709.write, records)))
    return f'members.north.catalog = {{ type = "marc", files = ["north.mrc"] }}\n{more}'


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("citations")
    gone = f'members.gone.catalog = {{ type = "z3950", address = "127.0.0.1:{free_port()}", database = "x" }}'
    with serving(folder, configuration(folder, [ESTUARY, COASTAL, *OTHERS], gone)) as running:
        yield running
    assert "Traceback" not in running.log


def best(title):
    found = {holding["answer"] for holding in title["holdings"]}
    return next(answer for answer in ("held", "possibly", "not_held", None) if answer in found)


def answers(report):
    return [(title["sources"][0]["id"], title["found_as"], best(title)) for title in report["titles"]]


def related(entry):
    return [(one["relation"], one["title"]) for one in entry["related"]]


def openurl(server, **params):
    status, _, body = server.get("/api/openurl", format="json", **params)
    return status, json.loads(body)


def test_a_link_in_either_record_relates_two_titles_without_merging_them(server):
    (old,) = server.search(OLD)["titles"]
    (new,) = server.search(NEW)["titles"]
    assert related(old) == [("succeeding", "Coastal research"), ("other_format", "Estuary studies online")]
    assert ("preceding", "Estuary studies") in related(new)
    assert old["related"][0]["id"] == new["id"]


@pytest.mark.parametrize(
    ("issn", "part", "expected"),
    [
        (OLD, {"volume": "5"}, [("old", None, "held"), ("online", "other_format", "held")]),
        (OLD, {"volume": "15"}, [("old", None, "not_held"), ("online", "other_format", "held")]),
        (OLD, {"volume": "30"}, [("old", None, "not_held"), ("new", "succeeding", "held")]),
        (
            OLD,
            {"volume": "65", "year": "2014"},
            [("old", None, "not_held"), ("newest", "succeeding", "held")],
        ),
        (OLD, {"volume": "99"}, [("old", None, "not_held")]),
        (UNHELD, {"year": "1979"}, [("new", "preceding", "held")]),
    ],
)
def test_a_citation_finds_its_part_under_a_related_title(server, issn, part, expected):
    assert answers(server.search(issn, **part)) == expected


def test_a_later_title_that_starts_its_numbering_again_is_not_surely_the_one_cited(tmp_path):
    first = serial(
        "a", OLD, "Tide tables", "19uu19uu", f"785 00 $x {NEW}\n852 0# $b A\n866 41 $8 0 $a v.1-v.3"
    )
    second = serial("b", NEW, "Tidal tables", "19uu9999", "852 0# $b B\n866 41 $8 0 $a v.1-v.20")
    with serving(tmp_path, configuration(tmp_path, [first, second])) as running:
        for group in "none", "work":
            found = answers(running.search(OLD, volume="7", group=group))
            assert found == [("a", None, "not_held"), ("b", "succeeding", "possibly")]


def test_what_only_looks_related_held_or_online_is_not_called_so(tmp_path):
    def in_series(id, isbn, title, more):
        return record(f"001 {id}\n020 ## $a {isbn}\n022 ## $a {NEW}\n245 10 $a {title}.\n{more}")

    records = [
        in_series("graphs", PRINT_ISBN, "Graphs", "852 ## $b Stacks"),
        in_series(
            "knots", ONLINE_ISBN, "Knots", "338 ## $a online resource\n856 40 $u https://example.org/k"
        ),
        serial("weeded", OLD, "Weeded", "19501969", "852 ## $b A\n876 ## $a w1 $3 v.1 $j withdrawn"),
        record("001 printed\n245 00 $a Printed thing."),
        record(
            "001 h\n004 printed\n852 ## $b A\n856 40 $3 Table of contents $u https://example.org/c", HOLDINGS
        ),
    ]
    with serving(tmp_path, configuration(tmp_path, records)) as running:
        assert running.search("graphs")["titles"][0]["related"] == []
        assert Page(running, "/api/openurl", issn=OLD).texts("//h2[@id='found']") == [
            "No library has a copy to use"
        ]
        assert Page(running, "/", q="printed").texts("//ul[@class='holders']/li") == ["north Held"]


def test_a_number_of_another_format_is_offered_and_is_no_hit(server):
    report = server.search(PRINT_ISBN)
    assert (report["total"], report["titles"]) == (0, [])
    assert related(report) == [("other_format", "Tides and shores")]
    assert "Other format: Tides and shores" in Page(server, "/", q=PRINT_ISBN).text


def test_a_remote_members_later_title_is_found(tmp_path):
    with zebra(tmp_path / "hill", [COASTAL]) as hill:
        remote = (
            f'members.hill.catalog = {{ type = "z3950", address = "{hill.address}", database = "Default" }}'
        )
        with serving(tmp_path, configuration(tmp_path, [ESTUARY], remote)) as running:
            report = running.search(OLD, volume="30")
    assert answers(report) == [("old", None, "not_held"), ("new", "succeeding", "held")]
    assert related(report["titles"][0]) == [("succeeding", "Coastal research")]


@pytest.mark.parametrize(
    ("params", "found_by"),
    [
        ({"genre": "article", "issn": OLD, "volume": "30", "date": "1979-05"}, "number"),
        ({"url_ver": "Z39.88-2004", "rft_id": f"urn:ISSN:{OLD}", "rft.volume": "30"}, "number"),
        ({"rft.genre": "article", "rft.jtitle": "Estuary studies", "rft.volume": "30"}, "title"),
    ],
)
def test_an_openurl_as_json(server, params, found_by):
    status, report = openurl(server, database="north", **params)
    assert (status, report["citation"]["found_by"]) == (200, found_by)
    assert answers(report) == [("old", None, "not_held"), ("new", "succeeding", "held")]
    assert_described(report, json.loads(server.get("/api/openapi.json")[2]), "CitationReport")


def test_the_page_leads_with_the_link_that_has_the_volume(server):
    page = Page(server, "/api/openurl", issn=OLD, volume="15", atitle="Salt <b>wedges</b>")
    assert page.texts("//h1") == ["Salt <b>wedges</b>"]
    assert page.root.xpath("//ol[@class='best']//a/@href") == ["https://example.org/late"]
    assert "Other format: Estuary studies online" in page.texts("//ol[@class='best']/li")[0]


def test_online_comes_before_print_and_a_print_isbn_finds_the_e_book(server):
    first, second = Page(server, "/api/openurl", issn=OLD, volume="5").texts("//ol[@class='best']/li")
    assert first.startswith("Read it online")
    assert "Stacks GC1" in second
    assert answers(openurl(server, isbn=PRINT_ISBN)[1]) == [("ebook", "other_format", None)]


def test_nothing_is_called_not_held_while_a_member_is_down(server):
    page = Page(server, "/api/openurl", issn=OLD, volume="99")
    assert page.texts("//h2[@id='found']") == ["No library that answered has volume 99"]
    assert Page(server, "/api/openurl", issn=OLD, volume="99", database="north").texts(
        "//h2[@id='found']"
    ) == ["No library has volume 99"]


def test_an_unusable_citation_is_refused_with_its_cause(server):
    status, body = openurl(server, issn="1234")
    assert status == 400
    assert "not a valid ISSN" in body["error"]
    assert "not a valid ISSN" in Page(server, "/api/openurl", issn="1234").text


def test_the_title_page_links_related_titles_and_says_which_has_the_volume(server):
    assert Page(server, "/title/old").follow("Coastal research").texts("//h1") == ["Coastal research"]
    (line,) = Page(server, "/title/old", volume="30").texts("//p[@class='elsewhere']")
    assert line.startswith("Later title: Coastal research Volume 30:")
