from urllib.parse import parse_qsl

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from onshelf.errors import Refusal
from onshelf.model import WantedPart
from onshelf.query.openurl import read_date, read_openurl
from onshelf.query.tree import terms
from onshelf.settings.limits import Limits

ISBN = "9780306406157"


def read(query):
    return read_openurl(parse_qsl(query), Limits())


def tried(query):
    return [
        " ".join(f"{term.index}={term.text}" for term in terms(one.query)) for one in read(query).searches
    ]


@pytest.mark.parametrize(
    "query",
    [
        "sid=x&genre=article&issn=03178471&title=Tides&atitle=Mud&aulast=Ng&volume=5&issue=2&date=1954-03"
        "&spage=7&epage=9&id=doi:10.1/x",
        "url_ver=Z39.88-2004&rft_val_fmt=info:ofi/fmt:kev:mtx:journal&rft_id=urn:ISSN:0317-8471&rft.jtitle=Tides"
        "&rft.atitle=Mud&rft.au=Ng&rft.volume=5&rft.issue=2&rft.date=19540321&rft.pages=7-9"
        "&rft_id=info:doi/10.1/x&rfe.issn=0028-0836&rfe.volume=99",
        "title=Other&amp%3Brft.title=Tides&rft.eissn=0317-8471&atitle=Mud&au=Ng&volume=5&issue=2&year=1954"
        "&month=3&pages=7-9&rft_id=https://doi.org/10.1/x",
    ],
)
def test_both_versions_cite_an_article(query):
    citation = read(query)
    assert (citation.title, citation.part_title, citation.author) == ("Tides", "Mud", "Ng")
    assert (citation.is_serial, citation.pages, citation.doi) == (True, "7-9", "10.1/x")
    assert tried(query) == ["issn=0317-8471", "title=Tides format=serial"]
    assert {one.wanted for one in citation.searches} == {
        WantedPart(volume="5", issue="2", year="1954", month="3")
    }


@pytest.mark.parametrize(
    ("query", "searches"),
    [
        ("isbn=0-306-40615-2&rft_id=info:oclcnum/012", [f"isbn={ISBN}", "oclc=12"]),
        (
            "rft.btitle=The Mud: a life&rft.au=Ada B. Ng",
            [
                "title=The Mud: a life title=Mud: a life author=Ng",
                "title=The Mud title=Mud author=Ng",
                "title=The Mud: a life author=Ng",
            ],
        ),
        ("btitle=Mud&au=Ada Ng et al.", ["title=Mud author=Ng"] * 2),
        ("btitle=Mud, 2nd ed.", ["title=Mud, 2nd ed.", "title=Mud"]),
        ("genre=book&atitle=Mud", ["title=Mud"]),
        ("genre=bookitem&title=Mud&atitle=Silt&aulast=Ng", ["title=Mud author=Ng"] * 2 + ["title=Mud"]),
        (f"genre=proceeding&isbn={ISBN}&issn=0317-8471&volume=4321", [f"isbn={ISBN}", "issn=0317-8471"]),
        ("issn=0317-8471,1050-124x", ["issn=0317-8471 issn=1050-124X"]),
        ("pid=<accession number>77</accession number>", ["oclc=77"]),
    ],
)
def test_numbers_are_tried_before_titles(query, searches):
    assert tried(query) == searches


def test_a_books_date_and_series_number_name_no_part():
    assert read(f"isbn={ISBN}&date=1999&volume=4321").searches[0].wanted is None
    assert read(f"isbn={ISBN}&date=1999&volume=2").searches[0].wanted == WantedPart(volume="2")


@pytest.mark.parametrize(
    ("text", "date"),
    [
        ("1998", ("1998", "")),
        ("1998-05-21", ("1998", "5")),
        ("199805", ("1998", "5")),
        ("1998-01-01", ("1998", "")),
        ("1998-01-15", ("1998", "1")),
        ("21 May 1998", ("1998", "5")),
        ("Spring 1998", ("1998", "")),
        ("May-June 1998", ("1998", "")),
        ("05/06/1998", ("1998", "")),
        ("1998-1999", ("1998/1999", "")),
        ("soon", ("", "")),
    ],
)
def test_dates(text, date):
    assert read_date(text) == date


def test_a_part_that_cannot_be_read_is_named():
    warnings = read("issn=0317-8471&volume=abc&date=2000-13").warnings
    assert [warning.split()[0] for warning in warnings] == ['"2000-13"', '"abc"']


def test_what_cannot_be_used_is_named_while_the_rest_is_tried():
    citation = read("issn=1234-5678&jtitle=Tides&date=soon&issue=0")
    assert [warning.split(" is not ")[0] for warning in citation.warnings] == ['"1234-5678"', '"soon"']
    assert [one.wanted for one in citation.searches] == [None]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("", "nothing to search for"),
        ("title=???", "nothing to search for"),
        ("issn=1234-5678", '"1234-5678" is not a valid ISSN'),
        ("id=doi:10.1/x", "does not look up a DOI"),
        ("genre=article&atitle=Mud", "not where it appeared"),
        ("url_ctx_val=<ctx/>", "keys and values"),
        ("title=" + "long " * 5000, "Too many"),
    ],
)
def test_a_refusal_names_its_cause(query, cause):
    with pytest.raises(Refusal, match=cause):
        read(query)


@settings(max_examples=50)
@given(
    st.dictionaries(
        st.sampled_from(["genre", "issn", "isbn", "title", "atitle", "au", "volume", "date", "month", "id"]),
        st.sampled_from(["book", "0317-8471", ISBN, "²", ": ", "The ", "1998", "doi:"]) | st.text(max_size=9),
    )
)
def test_any_parameters_give_searches_or_a_refusal(parameters):
    try:
        assert read_openurl(parameters.items(), Limits()).searches
    except Refusal as refusal:
        assert refusal.detail
