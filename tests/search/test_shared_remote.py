"""One remote catalog that several members share."""

import pytest
from pytest_twisted import ensureDeferred

from onshelf import errors
from onshelf.errors import MemberFailure, Refusal
from onshelf.model import RelatedTitle, Relationship, State
from onshelf.query.tree import Index
from tests.support.faults import FaultProxy
from tests.support.federation import Shelf, book, holders, isbn, member, numbers, searching, sru, word, z3950
from tests.support.records import record
from tests.support.zebra import zebra

MEMBERS = {
    "ashby": {"system": "county", "libraries": ["ASH", "ASH-*"]},
    "birch": {"system": "county", "libraries": ["BIR"]},
}


def county_book(number, *libraries, more=""):
    fields = "\n".join(f"852 ## $a {code} $b stacks $h GB{number}" for code in libraries)
    return book(number, "c").without({"852"}).extended(record(f"001 x\n{fields}\n{more}").fields[1:])


def county(count):
    """Ashby has every third book, Birch every second, and a library that is no member has them all."""
    return [county_book(n, "CED", *["ASH-1"] * (n % 3 == 0), *["BIR"] * (n % 2 == 0)) for n in range(count)]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with zebra(tmp_path_factory.mktemp("county"), county(420)) as peer:
        yield peer


@ensureDeferred
async def test_it_is_searched_once_and_each_member_has_its_own_holdings_and_count(tmp_path):
    shelf = Shelf(county(10))
    async with searching(tmp_path, MEMBERS, systems={"county": shelf}) as client:
        report = await client.page("rivers")
    assert len(shelf.asked) == 1
    assert (numbers(report.titles), report.total, report.total_is_exact) == ([0, 2, 3, 4, 6, 8, 9], 7, True)
    assert list(map(holders, report.titles[:3])) == [["ashby", "birch"], ["birch"], ["ashby"]]
    assert [(each.code, each.hits) for each in report.members] == [("ashby", 4), ("birch", 5)]
    assert report.titles[0].id == "county:c0"


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_a_member_is_a_database_with_an_exact_count_and_whole_pages(tmp_path, server, protocol):
    systems = {"county": protocol(server)}
    async with searching(tmp_path, MEMBERS, systems=systems, server={"deadline": 60}) as client:
        pages = [await client.page("rivers", start, 50, ("ashby",)) for start in (1, 51, 101)]
    assert {(page.total, page.total_is_exact, page.members[0].hits) for page in pages} == {(140, True, 140)}
    titles = [title for page in pages for title in page.titles]
    assert numbers(titles) == list(range(0, 420, 3))
    assert {(source.member, *holders(title)) for title in titles for source in title.sources} == {
        ("ashby",) * 2
    }


@ensureDeferred
async def test_past_the_window_the_count_is_an_upper_bound_and_pages_are_still_whole(tmp_path):
    systems = {"county": Shelf(county(90))}
    async with searching(tmp_path, MEMBERS, systems=systems, search={"merge_window": 5}) as client:
        first, last = [await client.page("rivers", start, 20, ("ashby",)) for start in (1, 21)]
    assert (first.total_is_exact, first.members[0].hits, last.total, last.total_is_exact) == (
        False,
        None,
        30,
        True,
    )
    assert numbers(first.titles + last.titles) == list(range(0, 90, 3))


@ensureDeferred
async def test_a_catalog_that_can_search_by_library_is_asked_only_for_the_members_records(tmp_path):
    systems = {"county": Shelf(county(90), search_by_library=True)}
    async with searching(tmp_path, MEMBERS, systems=systems, search={"merge_window": 1}) as client:
        assert (await client.page("rivers", members=("ashby",))).total == 30


@ensureDeferred
async def test_each_member_is_named_when_the_system_fails_and_they_share_one_breaker(tmp_path):
    shelf = Shelf([])
    shelf.failure = MemberFailure("connection refused", State.UNREACHABLE)
    async with searching(tmp_path, MEMBERS | {"home": [book(1)]}, systems={"county": shelf}) as client:
        report = await client.page("rivers")
        for code in ("ashby", "ashby", "birch"):
            last = await client.page("rivers", members=(code, "home"))
        health = [(each.code, each.breaker_is_open) for each in client.service.health()]
    assert [each.catalog.state for each in report.members] == [State.UNREACHABLE] * 2 + [State.OK]
    assert (member(last, "birch").catalog.state, len(shelf.asked)) == (State.SKIPPED, 3)
    assert health == [("ashby", True), ("birch", True), ("home", False)]


@ensureDeferred
async def test_a_database_shows_no_local_data_of_other_members(tmp_path):
    notes = "500 ## $a Signed. $5 BIR\n500 ## $a Water damage. $5 ASH"
    systems = {"county": Shelf([county_book(1, "ASH", "BIR", more=notes)])}
    async with searching(tmp_path, MEMBERS, systems=systems) as client:
        own, both = [(await client.page("rivers", members=m)).titles[0] for m in (("ashby",), None)]
    assert [field.get("a") for field in own.record.find("500")] == ["Water damage."]
    assert len(both.record.find("500")) == 2


@ensureDeferred
async def test_it_merges_with_a_loaded_shared_system(tmp_path):
    members = MEMBERS | {code: {"system": "city", "libraries": [code.upper()]} for code in ("east", "west")}
    systems = {"county": Shelf([county_book(1, "ASH", "BIR")]), "city": [county_book(1, "EAST", "WEST")]}
    async with searching(tmp_path, members, systems=systems) as client:
        (whole,) = (await client.page("rivers")).titles
        (part,) = (await client.page("rivers", members=("birch", "west"))).titles
    assert holders(whole) == ["ashby", "birch", "east", "west"]
    assert [(source.member, source.system) for source in part.sources] == [
        ("west", "city"),
        ("birch", "county"),
    ]
    assert holders(part) == ["birch", "west"]


@ensureDeferred
async def test_a_holding_member_in_the_query_selects_titles(tmp_path):
    async with searching(tmp_path, MEMBERS, systems={"county": Shelf(county(10))}) as client:
        report = await client.page("dc.title=rivers and bath.possessingInstitution=ashby")
        with pytest.raises(Refusal) as refused:
            await client.page("dc.title=rivers not bath.possessingInstitution=ashby")
    assert (numbers(report.titles), holders(report.titles[0])) == ([0, 3, 6, 9], ["ashby", "birch"])
    assert refused.value.problem is errors.UNSUPPORTED_QUERY


@ensureDeferred
async def test_an_id_is_found_under_the_system_or_under_a_member_that_holds_it(tmp_path):
    async with searching(tmp_path, MEMBERS, systems={"county": Shelf(county(4))}) as client:
        ids = ("county:c2", "birch:c2", "c2", "ashby:c2", "county:c1")
        found = [numbers((await client.page(f"rec.id={id}")).titles) for id in ids]
    assert found == [[2], [2], [2], [], []]


@ensureDeferred
async def test_a_scan_lists_and_counts_only_the_members_titles(tmp_path):
    with zebra(tmp_path / "zebra", county(30)) as peer, FaultProxy(peer.port) as proxy:
        async with searching(tmp_path, MEMBERS, systems={"county": z3950(proxy)}) as client:
            scan = client.service.scan
            own = await scan(Index.TITLE, word(24), ("ashby",), 2, 20, client.deadline())
            proxy.requests.clear()
            await scan(Index.TITLE, word(24), ("ashby", "birch"), 2, 20, client.deadline())
            assert len(proxy.requests) == 2, "one for whole headings, which it lacks, and one for words"
    expected = sorted(
        [*((word(n), 1) for n in range(0, 30, 3)), *((each, 10) for each in ("north", "of", "rivers", "the"))]
    )
    assert [(each.key, each.count) for each in own.headings] == expected[expected.index((word(24), 1)) - 2 :]
    assert (own.before, own.members[0].catalog.message) == (2, "")


@ensureDeferred
async def test_facets_count_only_the_members_titles(tmp_path):
    async with searching(tmp_path, MEMBERS, systems={"county": Shelf(county(10))}) as client:
        await client.page("rivers", members=("ashby",))
        search = client.understand("rivers", ("ashby",))
        facets = await client.service.facets(search, [Index.MEMBER, Index.DATE, Index.LANGUAGE], 3)
    assert [[(each.key, each.count) for each in values] for values in facets.values()] == [
        [("ashby", 4)],
        [("1900", 1), ("1903", 1), ("1906", 1)],
        [("eng", 4)],
    ]


@ensureDeferred
async def test_an_alma_network_is_divided_by_institution_each_with_its_own_record_id(tmp_path):
    def ava(institution, id):
        return (
            f"AVA ## $0 {id} $8 22{id[2:]} $a {institution} $b MAIN $j stacks $d GB1 $e available $f 1 $g 0"
        )

    network = Shelf([county_book(1, more=f"{ava('41X_A', '9911005503')}\n{ava('41X_B', '9922005504')}")])
    network.records[0].data[0] = "991000000000005501"
    members = {code: {"system": "nz", "libraries": [f"41X_{code}"]} for code in "ab"}
    async with searching(
        tmp_path, members, systems={"nz": {"catalog": network, "dialect": "alma"}}
    ) as client:
        (title,) = (await client.page("rivers")).titles
        assert numbers((await client.page("rec.id=b:9922005504")).titles) == [1]
        assert (await client.page("rec.id=a:9922005504")).total == 0
    assert [(each.member, each.circulation_id) for each in title.sources] == [
        ("a", "9911005503"),
        ("b", "9922005504"),
    ]


# One member's own remote catalog


@pytest.mark.parametrize(("meaning", "expected"), [("held", [1, 2]), ("not_held", [2])])
@ensureDeferred
async def test_bare_records_are_hits_only_if_they_mean_held(tmp_path, meaning, expected):
    table = {"catalog": Shelf([county_book(1), book(2)]), "bare_records": meaning}
    async with searching(tmp_path, {"a": table}) as client:
        report = await client.page("rivers")
    assert (numbers(report.titles), report.total, report.members[0].hits) == (expected, *[len(expected)] * 2)


@ensureDeferred
async def test_a_member_with_kbart_files_has_one_report(tmp_path):
    columns = "publication_title\tprint_identifier\tonline_identifier\tdate_first_issue_online\ttitle_url"
    (tmp_path / "e.txt").write_text(f"{columns}\nRivers review\t0028-0836\t\t1990\thttps://example.org/r\n")
    shelf = Shelf([book(1)])
    members = {"a": {"catalog": shelf, "kbart": ["e.txt"]}}
    async with searching(tmp_path, members, search={"cache_seconds": 0}) as client:
        both = await client.page("rivers")
        shelf.failure = MemberFailure("connection refused", State.UNREACHABLE)
        online = await client.page("rivers")
    assert (both.total, [each.catalog.state for each in both.members]) == (2, [State.OK])
    assert (online.total, [each.catalog.state for each in online.members]) == (1, [State.UNREACHABLE])


@ensureDeferred
async def test_a_system_number_and_a_001_both_come_back(tmp_path):
    def koha(number, control, own):
        fields = f"001 {control}\n245 10 $a Book {control} {own}\n300 ## $a {100 + number} p."
        return record(f"{fields}\n952 ## $a ASH $b ASH $p 3{number}\n999 ## $c {own} $d {own}")

    table = {"catalog": Shelf([koha(1, "ocm55", "12"), koha(2, "ocm66", "77")]), "dialect": "koha"}
    async with searching(tmp_path, {"a": table}) as client:
        found = [numbers((await client.page(f"rec.id=a:{id}")).titles) for id in ("12", "ocm66", "Book")]
    assert found == [[1], [2], []]


@ensureDeferred
async def test_a_number_only_in_020_z_is_another_format(tmp_path):
    online = record(f"001 e\n020 ## $a {isbn(2)} $z {isbn(1)}\n245 10 $a Elsewhere\n300 ## $a 102 p.")
    async with searching(tmp_path, {"a": Shelf([online, book(1)])}) as client:
        for query in (isbn(1), f"rec.id=zz or bath.isbn={isbn(1)}"):
            report = await client.page(query)
            assert (numbers(report.titles), report.total) == ([1], 1)
            assert report.related == (
                RelatedTitle(relation=Relationship.OTHER_FORMAT, id="a:e", title="Elsewhere"),
            )
        assert numbers((await client.page(isbn(2))).titles) == [2]
