"""Federation over real Zebra servers, and the ways in which they can fail."""

import gzip
import time
from types import SimpleNamespace

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.errors import MEMBERS_FAILED, Refusal
from onshelf.model import State
from onshelf.net.deadline import gather, sleep, start
from onshelf.query.tree import Index
from tests.support.faults import FAULTS, FaultProxy, stub_resolver
from tests.support.federation import book, holders, isbn, member, numbers, searching, sru, word, z3950
from tests.support.needs import shared
from tests.support.records import record
from tests.support.zebra import zebra


def books(code):
    return [book(number, code, has_isbn=number % 5 > 0) for number in range(600)]


@pytest.fixture(scope="module")
def north(tmp_path_factory):
    with zebra(tmp_path_factory.mktemp("north"), books("n")) as server:
        yield server


@pytest.fixture(scope="module")
def south(tmp_path_factory):
    with zebra(tmp_path_factory.mktemp("south"), books("s")[::-1]) as server:
        yield server


@pytest.mark.parametrize(("protocol", "count"), [(z3950, 10), (sru, 50)])
@ensureDeferred
async def test_600_titles_in_opposite_order_show_both_holders_on_every_page(
    tmp_path, north, south, protocol, count
):
    async with searching(tmp_path, {"north": z3950(north), "south": protocol(south)}) as client:
        pages = await client.pages("dc.title=rivers", count)
    titles = [title for page in pages for title in page.titles]
    assert sorted(numbers(titles)) == list(range(600))
    assert numbers(titles)[:4] == [0, 599, 1, 598]
    assert {tuple(holders(title)) for title in titles} == {("north", "south")}
    assert all(each.holdings_complete for page in pages for each in page.members)
    totals = [page.total for page in pages]
    assert totals == sorted(totals, reverse=True)
    assert (totals[0], pages[0].total_is_exact) == (1200, False)
    assert (totals[-1], pages[-1].total_is_exact) == (600, True)


@ensureDeferred
async def test_real_records_in_opposite_order(tmp_path):
    """Most government documents have no ISBN, and this Zebra has no index of OCLC numbers."""
    with gzip.open(shared("data/bibs/gpo-monthly/monthly-1.mrc.gz")) as file:
        records = [raw + b"\x1d" for raw in file.read(2_000_000).split(b"\x1d")[:200]]
    with zebra(tmp_path / "a", records) as a, zebra(tmp_path / "b", records[::-1]) as b:
        async with searching(tmp_path, {"a": z3950(a), "b": z3950(b)}) as client:
            pages = await client.pages("cql.allRecords=1", 20)
    titles = [title for page in pages for title in page.titles]
    assert all({source.member for source in title.sources} == {"a", "b"} for title in titles)
    sources = [(source.member, source.id) for title in titles for source in title.sources]
    assert len(sources) == len(set(sources)) == 400


@ensureDeferred
async def test_titles_are_looked_up_by_words_that_any_catalog_can_search(tmp_path):
    """This Zebra finds nothing for a letter outside ASCII, and does not say so."""
    described = [
        ("Félice, Ph.", "L'autre monde, mythes et légendes"),
        ("Herra, R.", "El soñador"),
        ("Че, А.", "Чайка"),
    ]
    imprint = "260 ## $b Weir, $c 1990.\n300 ## $a 80 p."
    odd = [record(f"001 o{name}\n100 1# $a {name}\n245 10 $a {text}\n{imprint}") for name, text in described]
    filler = [book(number) for number in range(20)]
    with zebra(tmp_path / "a", odd + filler) as a, zebra(tmp_path / "b", filler + odd) as b:
        async with searching(tmp_path, {"a": z3950(a), "b": z3950(b)}, search={"merge_window": 5}) as client:
            report = await client.page("cql.allRecords=1", count=5)
    assert [holders(title) for title in report.titles[::2]] == [["a", "b"], ["a", "b"], ["a"]]
    assert member(report, "b").catalog.message.startswith("1 of these titles have no number or plain words")


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_composed_and_decomposed_letters_both_match(tmp_path, protocol):
    records = [record(f"001 {n}\n245 10 $a {title} {n}") for n, title in enumerate(("Caf\xe9", "Cafe\u0301"))]
    with zebra(tmp_path / "a", records, index_utf8=True) as peer:
        async with searching(tmp_path, {"a": protocol(peer)}) as client:
            assert (await client.page("caf\xe9")).total == 2


@ensureDeferred
async def test_a_page_costs_each_member_one_search_and_one_look_up(tmp_path, north, south):
    with FaultProxy(south.port) as proxy:
        async with searching(tmp_path, {"north": z3950(north), "south": z3950(proxy)}) as client:
            await client.page(isbn(1))
            proxy.requests.clear()
            await client.page("dc.title=rivers")
            assert (len(proxy.requests), proxy.connections) == (2, 1)


@pytest.mark.parametrize("fault", FAULTS)
@ensureDeferred
async def test_a_bad_member_is_named_and_the_others_answer_in_time(tmp_path, north, fault):
    with FaultProxy(north.port) as proxy:
        members = {"good": z3950(north), "z": z3950(proxy), "s": sru(proxy)}
        sections = {"server": {"deadline": 0.6}, "limits": {"reply_bytes": 1 << 20}}
        async with searching(tmp_path, members, **sections) as client:
            assert holders((await client.page(isbn(1))).titles[0]) == ["good", "s", "z"]
            proxy.fault = fault
            for _ in range(2):
                deadline = client.deadline()
                report = await client.service.report(client.understand(isbn(2)), 1, 10, deadline)
                assert deadline.remaining > 0
                assert [holders(title) for title in report.titles] == [["good"]]
                for code in "zs":
                    assert member(report, code).catalog.state is not State.OK
                    assert member(report, code).catalog.message
            proxy.fault = None
            assert holders((await client.page(isbn(2))).titles[0]) == ["good", "s", "z"]


@pytest.mark.parametrize(("answer", "state"), [("unknown", State.UNREACHABLE), ("never", State.TIMEOUT)])
@ensureDeferred
async def test_a_name_that_does_not_resolve_costs_only_its_member(tmp_path, north, answer, state):
    named = SimpleNamespace(
        address=f"north.invalid:{north.port}", url=f"http://north.invalid:{north.port}/Default"
    )
    members = {"good": z3950(north), "z": z3950(named), "s": sru(named)}
    with stub_resolver(answer) as resolver:
        async with searching(tmp_path, members, server={"deadline": 0.6}) as client:
            for _ in range(2):
                report = await client.page(isbn(2))
                assert holders(report.titles[0]) == ["good"]
                assert [member(report, code).catalog.state for code in "zs"] == [state] * 2
            resolver.answer = "loopback"
            assert holders((await client.page(isbn(2))).titles[0]) == ["good", "s", "z"]


@ensureDeferred
async def test_all_members_failing_is_an_error(tmp_path, north):
    with FaultProxy(north.port, "html") as proxy:
        async with searching(tmp_path, {"z": z3950(proxy), "s": sru(proxy)}) as client:
            with pytest.raises(Refusal) as refused:
                await client.page("rivers")
    assert refused.value.problem is MEMBERS_FAILED
    assert "z: its reply is not Z39.50; it looks like a web server" in refused.value.detail
    assert "s: it sent a web page" in refused.value.detail


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_paging_survives_stale_connections(tmp_path, north, protocol):
    with FaultProxy(north.port) as proxy:
        async with searching(tmp_path, {"north": protocol(proxy)}) as client:
            await client.page("rivers")
            proxy.forget_connections()
            report = await client.page("rivers", 11)
    assert numbers(report.titles) == list(range(10, 20))
    assert (report.members[0].catalog.state, proxy.connections) == (State.OK, 2)


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_connections_are_capped_and_reused(tmp_path, north, protocol):
    with FaultProxy(north.port, delay=0.005) as proxy:
        async with searching(tmp_path, {"north": protocol(proxy, connections=2)}) as client:
            reports = await gather(client.page(word(number)) for number in range(100, 120))
    assert all(100 + n in numbers(report.titles) for n, report in enumerate(reports))
    assert proxy.connections == 2


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_a_client_that_leaves_frees_the_connection(tmp_path, north, protocol):
    with FaultProxy(north.port, "silent") as proxy:
        async with searching(tmp_path, {"north": protocol(proxy)}) as client:
            request = start(client.page("rivers")).addErrback(lambda _: None)
            while not proxy.requests:
                await sleep(reactor, 0.01)
            request.cancel()
            give_up = time.monotonic() + 3
            while proxy.open and time.monotonic() < give_up:
                await sleep(reactor, 0.01)
            assert proxy.open == 0
            assert client.service.health()[0].state is None


@ensureDeferred
async def test_a_query_that_one_member_cannot_run_is_its_failure(tmp_path, north):
    members = {
        "home": [book(3, "h")],
        "z": z3950(north),
        "s": sru(north),
        "m": z3950(north, profile="evergreen"),
    }
    async with searching(tmp_path, members) as client:
        report = await client.page("dc.publisher=weir and dc.date=1903")
    assert numbers(report.titles) == [3]
    assert [member(report, code).catalog.state for code in "zsm"] == [State.UNSUPPORTED] * 3
    assert "unsupported use attribute" in member(report, "z").catalog.message


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_terms_stay_text(tmp_path, north, protocol):
    async with searching(tmp_path, {"north": protocol(north)}) as client:
        for text in (
            r'dc.title adj "x\" or dc.title=\"rivers"',
            'dc.title adj "@or rivers x"',
            r'dc.title="river\*"',
        ):
            assert (await client.page(text)).total == 0
        assert (await client.page("dc.title=river*")).total == 600


@ensureDeferred
async def test_scan_merges_local_and_remote_terms(tmp_path, north):
    """This Zebra has no index of whole headings, so it lists words."""
    members = {"home": [record("001 h1\n245 10 $a Rivers")], "z": z3950(north), "s": sru(north)}
    async with searching(tmp_path, members) as client:
        result = await client.service.scan(Index.TITLE, "Rivers", tuple(members), 1, 3, client.deadline())
    assert [each.catalog.message for each in result.members] == [""] * 3
    assert [(each.key, each.count) for each in result.headings] == [
        ("of", 1200),
        ("rivers", 1201),
        ("the", 1200),
    ]
    assert (result.before, result.headings[1].text) == (1, "Rivers")


@ensureDeferred
async def test_a_hundred_members(tmp_path, north):
    async with searching(
        tmp_path, {f"m{n}": z3950(north) for n in range(100)}, server={"deadline": 30}
    ) as client:
        exact, inexact = await client.page(isbn(7)), await client.page("rivers", count=3)
    assert (exact.total, exact.total_is_exact, len(exact.titles[0].holdings)) == (1, True, 100)
    assert [len(title.holdings) for title in inexact.titles] == [100] * 3


@pytest.mark.parametrize("protocol", [z3950, sru])
@ensureDeferred
async def test_a_catalog_that_folds_nothing_is_sent_the_spelling_that_it_has(tmp_path, protocol):
    recorded = {
        "children\u2019s games": "245 10 $a Children's games",
        "bread and circuses": "245 10 $a Bread & circuses",
        "the wuthering heights": "245 10 $a Wuthering heights",
        "on-line learning": "245 10 $a Online learning",
        'dc.creator="Herman Melville"': "100 1# $a Melville, Herman.\n245 10 $a Typee",
        "9780306406157": "020 ## $a 0-306-40615-2\n245 10 $a Coding",
        'cql.anywhere="978-1-85326-041-4"': "020 ## $a 185326041X\n245 10 $a Gatsby",
    }
    records = [record(f"001 {n}\n{fields}") for n, fields in enumerate(recorded.values())]
    with zebra(tmp_path / "a", records) as peer:
        async with searching(tmp_path, {"a": protocol(peer)}) as client:
            found = [[title.id for title in (await client.page(typed)).titles] for typed in recorded]
    assert found == [[f"a:{n}"] for n in range(len(records))]


@ensureDeferred
async def test_overlapping_members_with_over_a_hundred_hits_are_counted_exactly(tmp_path):
    with zebra(tmp_path / "a", books("a")[:130]) as a, zebra(tmp_path / "b", books("b")[20:150]) as b:
        async with searching(tmp_path, {"a": z3950(a), "b": sru(b)}, server={"deadline": 60}) as client:
            report = await client.page("rivers", count=1)
    assert (report.total, report.total_is_exact, report.promised) == (150, True, 150)


@ensureDeferred
async def test_a_small_set_comes_whole_with_its_search(tmp_path):
    with zebra(tmp_path / "a", books("a")[:25]) as peer, FaultProxy(peer.port) as proxy:
        async with searching(tmp_path, {"a": z3950(proxy, syntax="usmarc")}) as client:
            report = await client.page("rivers")
    assert (report.total, report.total_is_exact, len(proxy.requests)) == (25, True, 2), "Init and Search"


@ensureDeferred
async def test_what_a_server_refuses_is_learnt_ahead_of_clients_and_kept_for_the_next_process(tmp_path):
    """This Zebra has neither OPAC records nor an index of OCLC numbers."""
    documents = [book(n, has_isbn=False, more=f"035 ## $a (OCoLC){n + 1}") for n in range(40)]
    with zebra(tmp_path / "a", documents) as peer, FaultProxy(peer.port) as proxy:
        members, narrow = {"a": z3950(proxy)}, {"merge_window": 5}
        async with searching(tmp_path, members, search=narrow) as client:
            client.service.start_trials()
            saved, give_up = tmp_path / "data/remote/a.json", time.monotonic() + 30
            while time.monotonic() < give_up and not (saved.exists() and "opac" in saved.read_text()):
                await sleep(reactor, 0.01)
            assert client.service.health()[0].state is None
        async with searching(tmp_path, members, search=narrow) as client:
            await sleep(reactor, 0.05)
            proxy.requests.clear()
            report = await client.page("rivers")
    assert (len(proxy.requests), report.members[0].holdings_complete) == (3, True), (
        "Init, Search and a look-up"
    )
