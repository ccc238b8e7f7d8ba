"""The search service over loaded members and scripted catalogs."""

import gc

import pytest
from msgspec.structs import replace
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf import errors
from onshelf.availability.system import CirculationSystem, LiveItem, SystemSettings
from onshelf.errors import MemberFailure, Refusal
from onshelf.holdings.opac import OpacHolding
from onshelf.holdings.reader import HoldingsReader
from onshelf.model import Coverage, State, Status, WantedPart
from onshelf.net.deadline import Deadline, gather, sleep, start
from onshelf.query.tree import Index, terms
from onshelf.search.remote.abilities import Abilities
from onshelf.search.remote.adapter import CatalogRecord, Unreadable
from onshelf.search.remote.budget import ResultSetBudget
from onshelf.search.results import GONE, TOO_FAR
from onshelf.settings.member import Adapter
from onshelf.union.catalog import UnionCatalog
from tests.support.federation import Shelf, book, holders, isbn, member, numbers, searching, word, write
from tests.support.records import record

DOWN = MemberFailure("connection refused", State.UNREACHABLE)
NARROW = {"merge_window": 5, "cache_seconds": 0}
MFHD = "00000nx  a2200000 n 4500"


def books(code, listed):
    return [book(number, code) for number in listed]


def titles_of(pages):
    return [title for page in pages for title in page.titles]


async def refused(work):
    with pytest.raises(Refusal) as caught:
        await work
    return caught.value


# Counts and positions


@ensureDeferred
async def test_hits_that_fit_the_window_are_counted_exactly(tmp_path):
    members = {"a": Shelf(books("a", range(40))), "b": Shelf(books("b", range(30, 60)), page_size=7)}
    async with searching(tmp_path, members | {"home": books("h", range(55, 65))}) as client:
        report = await client.page("rivers", count=0)
    assert (report.total, report.total_is_exact, report.titles) == (65, True, ())
    assert [each.hits for each in report.members[:2]] == [40, 30]


@ensureDeferred
async def test_local_and_remote_members_mix_and_any_node_pages_alike(tmp_path):
    def members(delay):
        return {
            "a": Shelf(books("a", range(59, 19, -1)), delay=delay),
            "home": books("h", range(40)),
            "b": Shelf(books("b", range(0, 70, 2)), page_size=3),
        }

    async with searching(tmp_path / "one", members(0.002), search=NARROW) as client:
        titles = titles_of(await client.pages("rivers", 7))
    async with searching(tmp_path / "two", members(0), search=NARROW) as other:
        jumped = await other.page("rivers", 31, 20)
    assert sorted(numbers(titles)) == sorted({*range(60), *range(0, 70, 2)})
    for number, title in zip(numbers(titles), titles, strict=True):
        held = {"a": 20 <= number < 60, "b": number % 2 == 0, "home": number < 40}
        assert holders(title) == [code for code in held if held[code]]
    assert [title.id for title in jumped.titles] == [title.id for title in titles[30:50]]


@ensureDeferred
async def test_requests_at_once_on_one_result_set(tmp_path):
    members = {code: Shelf(books(code, range(n, 90, 2)), delay=0.002) for n, code in enumerate("ab")}
    async with searching(tmp_path, members, search=NARROW) as client:
        results = await client.search("rivers")
        pages = await gather(results.page(at, 30, client.deadline()) for at in (61, 1, 31))
        assert numbers(titles_of(pages)) == [*range(60, 90), *range(60)]
        assert (await results.page(91, 10, client.deadline())).titles == ()


@ensureDeferred
async def test_a_load_shows_in_new_searches_and_moves_nobodys_positions(tmp_path):
    async with searching(tmp_path, {"home": books("h", range(10, 30)), "a": Shelf([book(50)])}) as client:
        for members, total in ((("home",), 20), (("home", "a"), 21)):
            whole = numbers((await client.page("rivers", 1, 50, members)).titles)
            assert (await client.page("rivers", 1, 10, members, "ann")).total == total
            write(tmp_path / "home.mrc", books("h", range(30)))
            await client.load()
            assert (await client.page("rivers", 1, 10, members, "bob")).total == total + 10
            assert numbers((await client.page("rivers", 11, 50, members, "ann")).titles) == whole[10:]
            write(tmp_path / "home.mrc", books("h", range(10, 30)))
            await client.load()


@ensureDeferred
async def test_records_deleted_at_a_member_during_paging_skip_nothing(tmp_path):
    shelf = Shelf(books("a", range(40)))
    async with searching(tmp_path, {"a": shelf}, search=NARROW) as client:
        first = await client.page("rivers")
        del shelf.records[2:5]
        rest = await client.page("rivers", 11, 50)
    assert numbers(first.titles + rest.titles) == list(range(40))


@ensureDeferred
async def test_a_member_that_fails_during_paging_is_named_and_catches_up(tmp_path):
    a, b = Shelf(books("a", range(30))), Shelf(books("b", range(100, 130)))
    async with searching(tmp_path, {"a": a, "b": b}, search=NARROW) as client:
        first = await client.page("rivers", 1, 10)
        b.failure = DOWN
        second = await client.page("rivers", 11, 50)
        assert (member(second, "b").catalog.state, second.total_is_exact) == (State.UNREACHABLE, False)
        assert (await refused(client.page("rivers", 36, 50))).problem is errors.MEMBERS_FAILED
        b.failure = None
        third = await client.page("rivers", 36, 50)
    assert sorted(numbers(titles_of([first, second, third]))) == [*range(30), *range(100, 130)]
    assert (third.total, third.total_is_exact, member(third, "b").catalog.state) == (60, True, State.OK)


@ensureDeferred
async def test_sorting_within_the_limit_and_beyond(tmp_path):
    members = {"a": Shelf(books("a", [5, 1, 9, 3])), "home": books("h", [4, 9, 2])}
    async with searching(tmp_path, members, limits={"sort_size": 7}, search=NARROW) as client:
        assert numbers((await client.page("rivers sortBy dc.date/sort.descending")).titles) == [
            9,
            5,
            4,
            3,
            2,
            1,
        ]
        by_title = numbers((await client.page("rivers sortBy dc.title")).titles)
        assert by_title == sorted(by_title, key=word)
        members["a"].records.append(book(6))
        assert (await refused(client.page("rivers sortBy dc.date"))).problem is errors.TOO_MANY_TO_SORT


@ensureDeferred
async def test_pages_and_result_sets_keep_within_their_limits(tmp_path):
    limits = {"page_size": 20, "result_set_bytes": 500_000}
    async with searching(tmp_path, {"a": Shelf(books("a", range(600)))}, limits=limits) as client:
        old = await client.search("rivers")
        assert len((await old.page(1, 1000, client.deadline())).titles) == 20
        await client.page("north", 41, 20)
        await client.page("the", 41, 20)
        assert numbers((await old.page(1, 1, client.deadline())).titles) == [0]
        await (await client.search("of")).page(71, 20, client.deadline())
        assert (await refused(old.page(1, 1, client.deadline()))).problem is GONE
        assert numbers((await client.page("north", 61, 2)).titles) == [60, 61]
        assert (await refused(client.page("rivers", 590))).problem is TOO_FAR


def test_the_budget_forgets_result_sets_that_their_clients_dropped():
    result_set, memory = type("ResultSet", (), {"can_be_remade": False}), ResultSetBudget(100)
    kept, dropped = result_set(), result_set()
    memory.charge(dropped, 60)
    del dropped
    gc.collect()
    memory.charge(kept, 50)
    memory.charge(kept, 70)
    assert memory.used == 70


# Complete holdings


@ensureDeferred
async def test_a_loaded_member_is_shown_although_its_record_is_no_hit(tmp_path):
    remote = record(f"001 a1\n020 ## $a {isbn(1)}\n245 10 $a {word(1)} rivers of the north : $b weirs")
    async with searching(tmp_path, {"a": Shelf([remote]), "home": [book(1)]}) as client:
        (title,) = (await client.page("dc.title=weirs")).titles
        assert holders(title) == ["a", "home"]
        assert holders((await client.page("dc.title=weirs", members=("a",))).titles[0]) == ["a"]


@ensureDeferred
async def test_a_members_second_record_of_a_title_is_on_its_page_however_far_down(tmp_path):
    listed = [book(n, has_isbn=False) for n in range(40)] + [book(0, "again", has_isbn=False)]
    async with searching(tmp_path, {"a": Shelf(listed)}, search=NARROW) as client:
        titles = titles_of(await client.pages("rivers"))
    assert ([source.id for source in titles[0].sources], len(titles)) == (["again0", "x0"], 40)


@ensureDeferred
async def test_a_title_too_common_to_look_up_is_found_among_the_searchs_hits(tmp_path):
    def report(n, subject):
        imprint = f"260 ## $b Weir, $c {1500 + n}.\n300 ## $a {100 + n} p."
        return record(f"001 r{n}\n245 00 $a Annual report of the board : $b {subject}\n{imprint}")

    wanted, others = report(400, "rivers"), [book(n) for n in range(40)]
    b = Shelf([*(report(n, "roads") for n in range(300)), *others, wanted])
    async with searching(tmp_path, {"a": Shelf([wanted]), "b": b}, search=NARROW) as client:
        page = await client.page("rivers", count=1)
    assert (holders(page.titles[0]), member(page, "b").holdings_complete) == (["a", "b"], True)
    assert len(b.asked) == 3


@ensureDeferred
async def test_an_index_that_a_member_lacks_is_learnt_and_the_title_used(tmp_path):
    def documents(code):
        return [book(n, code, has_isbn=False, more=f"035 ## $a (OCoLC){n + 1}") for n in range(40)]

    b = Shelf(documents("b")[::-1], lacks=[Index.OCLC])
    async with searching(tmp_path, {"a": Shelf(documents("a")), "b": b}, search=NARROW) as client:
        assert {tuple(holders(title)) for title in (await client.page("rivers")).titles} == {("a", "b")}
        b.asked.clear()
        assert member(await client.page("north"), "b").holdings_complete
    assert len(b.asked) == 2


@pytest.mark.parametrize("keys", [{"batch_terms": 6}, {"most_terms": 6}])
@ensureDeferred
async def test_a_look_up_is_split_for_a_member_that_takes_few_terms(tmp_path, keys):
    b = Shelf(books("b", range(39, -1, -1)), **keys)
    async with searching(tmp_path, {"a": Shelf(books("a", range(40))), "b": b}, search=NARROW) as client:
        report = await client.page("rivers")
    assert {tuple(holders(title)) for title in report.titles} == {("a", "b")}
    assert member(report, "b").holdings_complete


@ensureDeferred
async def test_the_report_says_when_a_look_up_could_not_be_done(tmp_path):
    listed = [book(n, has_isbn=False) for n in range(40)]
    members = {"a": Shelf(listed), "b": Shelf(listed[::-1], lacks=[Index.TITLE])}
    async with searching(tmp_path, members, search=NARROW) as client:
        report = await client.page("rivers")
    assert [each.holdings_complete for each in report.members] == [True, False]
    assert "5 of these titles" in member(report, "b").catalog.message


@ensureDeferred
async def test_a_corrupt_record_costs_only_itself_and_is_reported(tmp_path):
    members = {"a": Shelf([book(1), Unreadable("no fields"), book(2)]), "b": Shelf([Unreadable("not MARC")])}
    async with searching(tmp_path, members) as client:
        report = await client.page("rivers")
    a, b = report.members
    assert (numbers(report.titles), a.catalog.state, a.holdings_complete) == ([1, 2], State.OK, False)
    assert "no fields" in a.catalog.message
    assert (b.catalog.state, b.catalog.message) == (State.ERROR, "its records cannot be read: not MARC")


@ensureDeferred
async def test_deleted_repeated_and_holdings_records_are_not_titles(tmp_path):
    deleted = book(3)
    deleted.leader = "00000dam a2200000 a 4500"
    twin = book(4)
    twin.data[0] = "x1"
    mfhd = record("001 h1\n004 x2\n245 00 $a rivers\n852 ## $b annex", MFHD)
    async with searching(tmp_path, {"a": Shelf([mfhd, book(1), deleted, book(2), book(1), twin])}) as client:
        report = await client.page("rivers")
    assert (numbers(report.titles), report.total, report.members[0].hits) == ([1, 2, 4], 3, 3)
    locations = [sorted(holding.location for holding in title.holdings) for title in report.titles]
    assert locations == [["stacks"], ["annex", "stacks"], ["stacks"]]


@ensureDeferred
async def test_a_member_whose_holdings_are_all_suppressed_is_no_source(tmp_path):
    hiding = {"catalog": Shelf([book(1, "b")]), "rules": [{"locations": ["stacks"], "hidden": True}]}
    async with searching(tmp_path, {"a": Shelf([book(1, "a")]), "b": hiding}) as client:
        (title,) = (await client.page("rivers")).titles
    assert [source.member for source in title.sources] == holders(title) == ["a"]


@ensureDeferred
async def test_a_record_sent_once_for_each_holding_keeps_them_all(tmp_path):
    sent = [
        CatalogRecord(record("001 1\n245 00 $a Rivers"), opac=(OpacHolding(call_number=n),)) for n in "ABA"
    ]
    async with searching(tmp_path, {"a": Shelf(sent)}) as client:
        (title,) = (await client.page("rivers")).titles
    assert [holding.call_number for holding in title.holdings] == ["A", "B"]


@ensureDeferred
async def test_an_operator_can_forbid_a_merge_of_remote_records(tmp_path):
    members = {"a": Shelf([book(1, "a")]), "home": [book(1, "h")]}
    async with searching(tmp_path, members, matching={"forbid": [["a:a1", "home:h1"]]}) as client:
        assert list(map(holders, (await client.page("rivers")).titles)) == [["home"], ["a"]]


# Ids


@ensureDeferred
async def test_any_node_finds_a_title_by_its_id_or_by_a_members(tmp_path):
    odd = book(3, 'b 7/"~%é')

    def members():
        return {"home": [book(1, "h")], "a": Shelf(books("a", [1, 2])), "b": Shelf([book(2, "b"), odd])}

    async with searching(tmp_path / "one", members()) as client:
        titles = (await client.page("rivers")).titles
    async with searching(tmp_path / "two", members()) as other:
        for title in titles:
            (found,) = (await other.page(f"rec.id={title.id}")).titles
            assert (found.id, holders(found)) == (title.id, holders(title))
        for id, expected in (("h1", ["a", "home"]), ("a1", ["a", "home"]), ("b2", ["a", "b"])):
            assert list(map(holders, (await other.page(f"rec.id={id}")).titles)) == [expected]
        assert (await other.page("rec.id=a:a2", members=("b",))).total == 0
    assert len(titles) == 3


@ensureDeferred
async def test_a_title_is_found_again_at_a_catalog_without_an_id_index(tmp_path):
    shelf = Shelf(books("a", [1, 2]), lacks=[Index.RECORD_ID])
    async with searching(tmp_path, {"a": shelf, "home": [book(9)]}) as client:
        assert (await refused(client.page("rec.id=a:a2"))).problem is errors.UNSUPPORTED_QUERY
        await client.page("rivers")
        assert numbers((await client.page("rec.id=a:a2")).titles) == [2]
        (loaded,) = (await client.page(isbn(9))).titles
        assert member(await client.page(f"rec.id={loaded.id}"), "a").catalog.state is State.OK


@ensureDeferred
async def test_the_member_index_is_answered_without_asking_about_it(tmp_path):
    members = {"a": Shelf(books("a", [1, 2])), "b": Shelf(books("b", [2, 3])), "home": books("h", [3, 4])}
    async with searching(tmp_path, members) as client:
        report = await client.page("dc.title=rivers and bath.possessingInstitution=b")
        excluding = await client.page("dc.title=rivers not bath.possessingInstitution=b")
    assert list(map(holders, report.titles)) == [["a", "b"], ["b", "home"]]
    assert member(excluding, "a").catalog.state is State.UNSUPPORTED


# Failures, sharing and rates


@ensureDeferred
async def test_strict_makes_any_failure_an_error(tmp_path):
    shelf = Shelf([book(1)])
    async with searching(tmp_path, {"a": shelf, "home": [book(1)]}, search={"strict": True}) as client:
        assert (await client.page("north")).total == 1
        shelf.failure = DOWN
        refusal = await refused(client.page("rivers"))
    assert (refusal.problem, refusal.detail) == (errors.MEMBERS_FAILED, "a: connection refused")


@ensureDeferred
async def test_a_broken_adapter_costs_only_its_member(tmp_path):
    shelf = Shelf([])
    shelf.failure = KeyError("secret")
    async with searching(tmp_path, {"a": shelf, "home": [book(1)]}) as client:
        report = await client.page("rivers")
    assert (report.total, member(report, "a").catalog.state) == (1, State.ERROR)
    assert "secret" not in member(report, "a").catalog.message


@ensureDeferred
async def test_loaded_members_fail_when_never_loaded_or_when_the_store_is_down(tmp_path, monkeypatch):
    async def outage(*_):
        raise MemberFailure("the store is down", State.UNREACHABLE)

    async with searching(tmp_path, {"a": Shelf([book(1)]), "home": [book(2)]}, load=False) as client:
        assert member(await client.page("rivers"), "home").catalog.state is State.ERROR
        await client.load()
        monkeypatch.setattr(UnionCatalog, "search", outage)
        monkeypatch.setattr(UnionCatalog, "failure", DOWN)
        report = await client.page("rivers")
        assert (numbers(report.titles), member(report, "home").catalog.message) == ([1], "the store is down")
        assert (await refused(client.page("rivers", members=("home",)))).problem is errors.MEMBERS_FAILED
        assert client.service.health()[1].state is State.UNREACHABLE


@ensureDeferred
async def test_answers_are_shared_and_cached_but_failures_are_not(tmp_path):
    shelf = Shelf([book(1)], delay=0.01)
    async with searching(tmp_path, {"a": shelf, "home": [book(1)]}) as client:
        shelf.failure = DOWN
        await gather(client.page("rivers") for _ in range(5))
        shelf.failure = None
        reports = [*await gather(client.page("rivers") for _ in range(5)), await client.page("rivers")]
    assert len(shelf.asked) == 2
    assert [holders(report.titles[0]) for report in reports] == [["a", "home"]] * 6


@ensureDeferred
async def test_shared_work_is_cancelled_only_when_the_last_client_leaves(tmp_path):
    shelves = {"a": Shelf([book(1)], delay=30), "b": Shelf([book(1)], delay=30)}
    async with searching(tmp_path, shelves) as client:
        requests = [start(client.page("rivers")).addErrback(lambda _: None) for _ in range(2)]
        for request, cancelled in zip(requests, (0, 1), strict=True):
            request.cancel()
            await sleep(reactor, 0)
            assert [shelf.cancelled for shelf in shelves.values()] == [cancelled] * 2


@ensureDeferred
async def test_a_dead_member_stops_being_asked_and_is_probed_back(tmp_path, monkeypatch):
    shelf = Shelf([book(1)])
    shelf.failure = DOWN
    async with searching(tmp_path, {"a": shelf, "home": [book(1)]}) as client:
        states = [member(await client.page("rivers"), "a").catalog.state for _ in range(5)]
        assert (states[-1], len(shelf.asked)) == (State.SKIPPED, 3)
        remote, local = client.service.health()
        assert (remote.breaker_is_open, local.state, local.records) == (True, State.OK, 1)
        shelf.failure, now = None, reactor.seconds
        with monkeypatch.context() as patch:
            patch.setattr(reactor, "seconds", lambda: now() + 60)
            assert holders((await client.page("rivers")).titles[0]) == ["a", "home"]
        remote = client.service.health()[0]
    assert (remote.breaker_is_open, remote.state, remote.latency is None) == (False, State.OK, False)


@ensureDeferred
async def test_a_members_rate_is_kept(tmp_path):
    shelf = Shelf([book(1)], rate=2)
    async with searching(tmp_path, {"a": shelf, "home": [book(1)]}, server={"deadline": 0.5}) as client:
        reports = await gather(client.page(word(number)) for number in range(4))
    assert [member(each, "a").catalog.state for each in reports] == [State.OK] * 2 + [State.THROTTLED] * 2
    assert len(shelf.asked) == 2


# Live status and coverage


def lending(count, is_in):
    """A member's books, each with one copy, and a circulation system that takes a moment to answer."""

    class Circulation(CirculationSystem):
        batch_size = 50

        async def fetch(self, keys, deadline):
            await sleep(reactor, 0.01)
            statuses = {key: Status.AVAILABLE if is_in(int(key[1:])) else Status.ON_LOAN for key in keys}
            return {key: [LiveItem(barcode=f"B{key[1:]}", status=statuses[key])] for key in keys}

    shelf = Shelf([book(n, more=f"876 ## $a i{n} $p B{n}") for n in range(count)])
    return {"catalog": shelf, "availability": Adapter("scripted", Circulation, SystemSettings())}


@ensureDeferred
async def test_a_silent_catalog_leaves_time_for_live_status(tmp_path):
    members = {"a": lending(1, lambda n: False), "b": Shelf([], delay=30)}
    async with searching(tmp_path, members, server={"deadline": 1}) as client:
        deadline = client.deadline()
        report = await client.service.report(client.understand("rivers"), 1, 10, deadline)
        assert deadline.remaining > 0
    assert report.titles[0].holdings[0].items[0].status is Status.ON_LOAN
    assert (report.members[0].availability.state, report.members[1].catalog.state) == (
        State.OK,
        State.TIMEOUT,
    )


@ensureDeferred
async def test_available_only_pages_through_the_titles_with_a_free_copy(tmp_path):
    async with searching(tmp_path, {"a": lending(60, lambda n: n % 4 == 0)}) as client:
        search = replace(client.understand("rivers"), available_only=True)
        pages = [await client.service.report(search, at, 5, client.deadline()) for at in (1, 6, 11, 16, 3)]
    assert numbers(titles_of(pages[:4])) == list(range(0, 60, 4))
    assert numbers(pages[4].titles) == list(range(8, 28, 4))
    assert (pages[0].total_is_exact, pages[0].total > 15) == (False, True)
    assert (pages[3].total_is_exact, pages[3].total) == (True, 15)


@ensureDeferred
async def test_available_only_looks_at_a_bounded_number_of_titles(tmp_path):
    members = {"a": lending(60, lambda n: n == 59)}
    async with searching(tmp_path, members, limits={"page_size": 20}) as client:
        search = replace(client.understand("rivers"), available_only=True)
        refusal = await refused(client.service.report(search, 1, 5, client.deadline()))
    assert "0 of the first 20 titles" in refusal.detail


@ensureDeferred
async def test_each_holding_answers_for_the_wanted_volume(tmp_path):
    def serial(text):
        return Shelf([CatalogRecord(book(1), (record(f"004 x1\n852 ## $b per\n866 40 $a {text}", MFHD),))])

    async with searching(tmp_path, {"a": serial("v.1-v.4"), "b": serial("v.5-v.9")}) as client:
        search = replace(client.understand("rivers"), wanted=WantedPart(volume="12"))
        report = await client.service.report(search, 1, 1, client.deadline())
    assert report.wanted == search.wanted
    assert {each.answer for each in report.titles[0].holdings if each.statements} == {Coverage.NOT_HELD}


# One odd record


@ensureDeferred
async def test_a_record_whose_holdings_cannot_be_read_costs_only_itself(tmp_path, monkeypatch):
    read = HoldingsReader.read

    def faulty(reader, bib, *more, **keys):
        if bib.id == "a2":
            raise KeyError
        return read(reader, bib, *more, **keys)

    monkeypatch.setattr(HoldingsReader, "read", faulty)
    async with searching(tmp_path, {"a": Shelf(books("a", [1, 2, 3]))}) as client:
        report = await client.page("rivers")
    assert (numbers(report.titles), report.members[0].holdings_complete) == ([1, 3], False)


@ensureDeferred
async def test_an_id_that_a_catalog_refuses_costs_neither_the_other_titles_nor_the_index(tmp_path):
    class Fussy(Shelf):
        def find(self, query):
            if any(term.text == "a0" for term in terms(query)):
                raise MemberFailure("malformed term", State.UNSUPPORTED)
            return super().find(query)

    shelf = Fussy([*books("a", range(40)), book(9, "again")])
    async with searching(tmp_path, {"a": shelf}, search=NARROW) as client:
        report = await client.page("rivers")
        assert [source.id for source in report.titles[9].sources] == ["a9", "again9"]
        shelf.asked.clear()
        await client.page("rivers", 11)
    assert any(term.index is Index.RECORD_ID for query, _, _ in shelf.asked for term in terms(query))


@ensureDeferred
async def test_a_search_that_joins_a_shared_request_keeps_its_own_deadline(tmp_path):
    shelf = Shelf([book(1)], delay=0.3)
    async with searching(tmp_path, {"a": shelf, "home": [book(2)]}) as client:
        search = client.understand("rivers")
        hurried, patient = await gather(
            client.service.report(search, 1, 10, Deadline(reactor, seconds)) for seconds in (0.2, 30)
        )
    assert [member(each, "a").catalog.state for each in (hurried, patient)] == [State.TIMEOUT, State.OK]
    assert len(shelf.asked) == 1


@ensureDeferred
async def test_a_server_that_refuses_every_trial_is_not_thought_to_lack_its_indexes_for_long(
    tmp_path, monkeypatch
):
    shelves = {"down": Shelf([book(1)], lacks=list(Index)), "plain": Shelf([book(1)], lacks=[Index.OCLC])}
    async with searching(tmp_path, shelves) as client:
        client.service.start_trials()
    now = reactor.seconds
    monkeypatch.setattr(reactor, "seconds", lambda: now() + 3600)
    kept = {code: Abilities(reactor) for code in shelves}
    for code, abilities in kept.items():
        abilities.keep_in(tmp_path / "data/remote", client.settings.systems[code])
    assert [abilities.refused for abilities in kept.values()] == [set(), {Index.OCLC}]
