"""Each member of a shared system is a database, which sees no local data of the members outside it."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf.query.tree import Index, Match, Term
from tests.support.union import EVERYTHING, Union, book

ANY, SUBJECT = Index.ANY, Index.SUBJECT
EVERYONE = ("ash", "birch", "north")


def copy(library, barcode):
    return f"852 0# $a {library} $b Stacks $h {library}12 .T5\n876 ## $a i{barcode} $p {barcode}\n"


COUNTY = [
    book(
        "both",
        "Tides",
        copy("ASH", "a1")
        + copy("BIR", "b1")
        + """590 1# $a County bequest.
        500 ## $a Signed by Quillfeather. $5 ASH
        650 #0 $a Oceans.
        690 ## $a Ashby authors $5 ASH
        690 ## $a Local interest $5 ASH
        690 ## $a Local interest $5 BIR""",
    ),
    book("ash-only", "Dunes", copy("ASH", "a2") + "650 #0 $a Local interest."),
    *(book(f"birch-{n}", f"Marsh walk {n}", copy("BIR", f"b2{n}"), year=1900 + n) for n in range(5)),
]
NORTH = [book("n1", "Tides", "590 1# $a Gift of Zanzibar Trust.\n690 ## $a Northern prize\n852 0# $b Annex")]


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    union = Union(tmp_path_factory.mktemp("county"))
    union.table["systems"] = {"county": {"catalog": {"type": "marc"}}}
    union.table["members"] = {
        "ash": {"system": "county", "libraries": ["ASH"]},
        "birch": {"system": "county", "libraries": ["BIR"]},
        "north": {"catalog": {"type": "marc"}},
    }
    union.load("county", COUNTY)
    union.load("north", NORTH)
    return union


@ensureDeferred
async def test_a_member_counts_and_pages_only_what_it_holds(county):
    with county.catalog() as catalog:
        totals = [(await catalog.search(EVERYTHING, [code])).total for code in EVERYONE]
        hits = await catalog.search(EVERYTHING, ["birch"], prefetch=2)
        paged = [title for start in (1, 3, 5) for title in await hits.titles(start, 2)]
    assert totals == [2, 6, 1]
    assert len({title.id for title in paged}) == 6
    assert {holding.member for title in paged for holding in title.holdings} == {"birch"}


@pytest.mark.parametrize(
    ("query", "finders"),
    [
        (Term(ANY, "quillfeather"), "ash"),
        (Term(ANY, "tides quillfeather"), "ash"),
        (Term(ANY, "signed by quillfeather", Match.PHRASE), "ash"),
        (Term(ANY, "quill*", masked=True), "ash"),
        (Term(ANY, "by quill*", Match.PHRASE, masked=True), "ash"),
        (Term(SUBJECT, "Ashby authors", Match.EXACT), "ash"),
        (Term(ANY, "bequest"), "ash birch"),
        (Term(ANY, "zanzibar"), "north"),
        (Term(ANY, "*zibar*", masked=True), "north"),
        (Term(SUBJECT, "oceans"), "ash birch north"),
        (Term(Index.BARCODE, "b1"), "birch"),
        (Term(Index.CALL_NUMBER, "ASH12"), "ash"),
        (Term(Index.RECORD_ID, "n1"), "north"),
        (Term(Index.RECORD_ID, "both"), "ash birch"),
        (Term(Index.RECORD_ID, "county:both"), "ash birch"),
        (Term(Index.RECORD_ID, "ash:both"), "ash"),
    ],
    ids=str,
)
@ensureDeferred
async def test_only_a_database_that_includes_its_owner_finds_by_local_data(county, query, finders):
    assert [code for code in EVERYONE if await county.titles(query, [code])] == finders.split()
    assert await county.titles(query, EVERYONE)


@ensureDeferred
async def test_a_member_does_not_answer_to_the_id_of_a_record_that_it_does_not_hold(county):
    assert await county.ids(Term(Index.RECORD_ID, "birch:ash-only"), EVERYONE) == []


@pytest.mark.parametrize(
    ("members", "expected"),
    [
        (["ash"], {"Ashby authors": 1, "Local interest": 2, "Oceans": 1}),
        (["birch"], {"Local interest": 1, "Oceans": 1}),
        (["north"], {"Northern prize": 1, "Oceans": 1}),
        (EVERYONE, {"Ashby authors": 1, "Local interest": 2, "Northern prize": 1, "Oceans": 1}),
    ],
)
@ensureDeferred
async def test_scans_and_facets_count_each_visible_heading_once_for_a_title(county, members, expected):
    with county.catalog() as catalog:
        scanned = await catalog.scan(SUBJECT, "", members, 0, 20)
        facets = await catalog.facets(EVERYTHING, members, [SUBJECT, Index.MEMBER], 20)
    assert [(each.text, each.count) for each in scanned] == list(expected.items())
    assert {each.text: each.count for each in facets[SUBJECT]} == expected
    assert {each.key for each in facets[Index.MEMBER]} == set(members)


@ensureDeferred
async def test_a_suggestion_comes_only_from_what_the_database_may_see(county):
    async def suggested(typed, member):
        return await catalog.suggestion(typed, Term(ANY, typed), [member])

    with county.catalog() as catalog:
        assert [await suggested("dunez", code) for code in EVERYONE] == ["dunes", None, None]
        assert await suggested("zanzibor", "ash") is None
