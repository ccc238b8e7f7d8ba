"""The search page, its results and its errors."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.marc import iso2709
from tests.support.consortium import ALMANACS, ISBN
from tests.support.members import NORTH
from tests.support.server import free_port, serving
from tests.support.union import book
from tests.web.pages import Page

TITLES = "//ol/li//h2"


def test_the_front_page_offers_every_database(page):
    front = page("/")
    assert front.root.xpath("//option/@value") == ["all", "local", "north", "river", "gone", "odd"]
    assert front.root.xpath("//option[@selected]/@value") == ["all"]


def test_the_front_pages_examples_are_searches_that_work(demo):
    examples = Page(demo, "/").texts("//kbd")
    found = {example: Page(demo, "/", q=example) for example in examples}
    assert {one.status for one in found.values()} == {200}
    assert [example for example, one in found.items() if not one.texts(TITLES)] == ["0-306-40615-2"]


def test_a_result_says_how_many_copies_are_where(demo):
    results = Page(demo, "/", q="moby dick")
    assert "3 of 5 copies available at 2 libraries" in results.text
    assert results.texts("//ul[@class='holders']/li") == [
        "North College 1 of 2 available",
        "Riverside Public Library 2 of 2 available",
        "Hill Institute On loan",
    ]
    assert "incomplete" not in results.text


def test_paging_keeps_the_sort_and_loses_nothing(page):
    first = page("/", q="almanac", database="local").follow("Newest")
    second = first.follow("Next")
    letters = [title[-1] for title in first.texts(TITLES) + second.texts(TITLES)]
    assert letters == [chr(64 + number) for number in range(ALMANACS, 0, -1)]
    assert not first.has_link("Previous")
    assert not second.has_link("Next")
    assert second.follow("Previous").texts(TITLES) == first.texts(TITLES)


@pytest.mark.parametrize("sort", ["Oldest", "Title", "Author"])
def test_every_sort_offered_works(page, sort):
    results = page("/", q="almanac", database="local", sort="date/descending").follow(sort)
    assert results.texts(TITLES)[0] == "Almanac of harbour AAA"
    assert sort in results.texts("//a[@aria-current]")


def test_available_now_leaves_out_what_is_lent(page):
    everything = page("/", q="knots or tides", database="river")
    assert len(everything.texts(TITLES)) == 2
    assert "first due back 2099-02-01" in everything.text
    assert everything.follow("Available now").texts(TITLES) == ["Tides and shores : a field guide"]


def test_an_upper_bound_is_not_put_as_a_count(demo):
    results = Page(demo, "/", q="*", available="true", group="none")
    assert re.search(r"At most \d+ titles found", results.text)
    assert "of at most" in results.texts("//nav[@class='pager']")[0]


def test_a_failed_member_is_named(page):
    results = page("/", q=ISBN)
    assert (results.status, len(results.texts(TITLES))) == (200, 1)
    assert "Gone Institute: the catalog" in results.text


def test_no_hits_is_not_final_while_a_member_is_down(page):
    assert page("/", q="zzyzx").texts("//*[@id='found']") == [
        "No titles found at the libraries that answered"
    ]
    assert page("/", q="zzyzx", database="local").texts("//*[@id='found']") == ["No titles found"]


def test_nothing_available_is_not_final_while_a_circulation_system_is_down(tmp_path):
    down = f'availability = {{ type = "sip2", address = "127.0.0.1:{free_port()}" }}'
    with serving(tmp_path, NORTH + down) as server:
        results = Page(server, "/", q="walden", available="true")
    assert "North College: the circulation system" in results.text
    assert "No titles found with a copy available at the libraries that answered" in results.text


def test_no_hits_offers_to_widen_the_search(page):
    assert page("/", q="knots", database="north").follow("Search the other").texts(TITLES)
    assert page("/", q="knots", available="true").follow("Include titles").texts(TITLES)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/?q=title%3D(", 400, "Query syntax error"),
        ("/?q=dc.colour%3Dred", 400, "Unsupported index"),
        ("/?q=tides&sort=colour", 400, "Unsupported sort key"),
        ("/?q=tides&start=x", 400, "start"),
        ("/?q=tides&start=99&database=local", 400, "There are no more titles"),
        ("/?q=tides&database=nowhere", 404, "No such database"),
        ("/?database=nowhere", 404, "No such database"),
        ("/?q=tides&database=gone", 502, "Gone Institute"),
        ("/title/nothing?database=local", 404, "No such title"),
        ("/title/nothing", 502, "Gone Institute"),
        ("/title/n2?year=soon", 400, "soon is not a year"),
        ("/title/", 404, "No such page"),
        ("/static/../page.py", 404, "No such page"),
    ],
)
def test_an_error_is_a_page_with_its_status(page, path, status, words):
    error = page(path)
    assert (error.status, words in error.text) == (status, True)
    assert "default-src 'none'" in error.headers["Content-Security-Policy"]


def test_a_password_parameter_is_not_carried_into_links(page):
    assert b"s3cret" not in page("/?q=almanac&x-username=a&x-password=s3cret").body


@pytest.mark.parametrize(
    ("path", "kind"),
    [("/robots.txt", "text/plain"), ("/favicon.ico", "image/svg+xml"), ("/static/onshelf.css", "text/css")],
)
def test_the_fixed_files_are_served(server, path, kind):
    status, headers, _ = server.get(path)
    assert (status, headers.get_content_type()) == (200, kind)


@given(
    st.sampled_from(["/", "/title/n2"]),
    st.dictionaries(
        st.sampled_from(["q", "sort", "available", "start", "volume", "issue", "year", "library"]),
        st.text(max_size=12) | st.sampled_from(["0", "3", "1991", "9" * 30, "north", '"><script>', "tides"]),
        max_size=3,
    ),
)
def test_any_parameters_give_a_page(server, path, params):
    reply = Page(server, path, database="local", **params)
    assert reply.status in (200, 400, 404)
    assert not reply.root.xpath("//script")


def test_available_works_are_shown_although_the_titles_after_them_have_no_copy(tmp_path):
    def almanac(number):
        status = "Available" if number < 2 else "Checked out"
        return book(
            f"a{number}", f"Almanac {chr(97 + number) * 3}", f"949 ## $i {number} $s {status}", 1900 + number
        )

    (tmp_path / "north.mrc").write_bytes(b"".join(iso2709.write(almanac(number)) for number in range(20)))
    toml = """limits.page_size = 5
        members.north.catalog = { type = "marc", files = ["north.mrc"] }
        members.north.fields = { tag = "949", barcode = "i", status = "s" }"""
    with serving(tmp_path, toml) as server:
        results = Page(server, "/", q="almanac", sort="date", available="true")
    assert results.texts(TITLES) == ["Almanac aaa", "Almanac bbb"]
