"""`group=work`: one entry for each work, with its matching editions."""

import pytest
from msgspec.structs import replace
from pytest_twisted import ensureDeferred

from onshelf.errors import Refusal
from onshelf.query.plain import narrowed
from onshelf.query.tree import Index, SortKey
from onshelf.search.scan import decades
from tests.support.federation import Shelf, searching, word
from tests.support.records import record


def edition(work, number):
    return record(
        f"""001 w{work}e{number}
        008 200101s{1900 + 10 * work + number}    xx            000 0 eng d
        100 1# $a {word(work + 7).title()}, Ann.
        245 10 $a {word(work).title()} rivers
        260 ## $a Leeds : $b Weir Press, $c {1900 + 10 * work + number}.
        300 ## $a {100 + 50 * number} p.
        852 ## $b stacks"""
    )


# Work 1 has one edition, work 2 has two, and so on.
EDITIONS = [edition(work, number) for number in range(5) for work in range(number + 1, 6)]
BY_DATE = (SortKey(Index.DATE),)


async def works(client, start=1, count=10, sort=()):
    search = replace(client.understand("rivers"), by_work=True, sort=sort)
    return await client.service.report(search, start, count, client.deadline())


def shown(report):
    """Each work's count of editions, and how many of them are on the page."""
    order = [title.work for title in report.titles]
    assert order == sorted(order, key=[work.id for work in report.works].index)
    return [(work.editions, order.count(work.id)) for work in report.works]


@ensureDeferred
async def test_loaded_members_give_exact_counts_and_pages(tmp_path):
    async with searching(tmp_path, {"north": EDITIONS[:9], "south": EDITIONS[7:]}) as client:
        first, second = await works(client, 1, 3, BY_DATE), await works(client, 4, 3, BY_DATE)
        counted = await works(client, 1, 0)
    assert (first.total, first.total_is_exact, counted.total, counted.titles) == (5, True, 5, ())
    assert shown(first) + shown(second) == [(n, n) for n in range(1, 6)]
    assert all(work.is_complete for work in first.works)


@ensureDeferred
async def test_a_full_page_cuts_the_largest_works_and_still_counts_their_editions(tmp_path):
    async with searching(tmp_path, {"north": EDITIONS}, limits={"page_size": 12}) as client:
        assert shown(await works(client, sort=BY_DATE)) == [(1, 1), (2, 2), (3, 3), (4, 3), (5, 3)]


@ensureDeferred
async def test_past_the_grouping_limit_the_total_is_an_upper_bound(tmp_path, monkeypatch):
    monkeypatch.setattr("onshelf.union.index.results.MOST_GROUPED", 6)
    async with searching(tmp_path, {"north": EDITIONS}) as client:
        report = await works(client, sort=BY_DATE)
        assert (report.total, report.total_is_exact, len(report.works)) == (3 + 9, False, 3)
        with pytest.raises(Refusal, match="narrow the search"):
            await works(client, 4, sort=BY_DATE)


@ensureDeferred
async def test_remote_editions_join_the_loaded_ones(tmp_path):
    async with searching(tmp_path, {"north": EDITIONS[:9], "far": Shelf(EDITIONS[7:])}) as client:
        pages = [await works(client, start, 2) for start in (1, 3, 5)]
    assert [(page.total, page.total_is_exact) for page in pages] == [(5, True)] * 3
    assert sorted(each for page in pages for each in shown(page)) == [(n, n) for n in range(1, 6)]


@ensureDeferred
async def test_unread_remote_hits_make_the_counts_inexact(tmp_path):
    many = [edition(work, 0) for work in range(40)] + [edition(0, 1)]
    async with searching(tmp_path, {"far": Shelf(many)}, search={"merge_window": 5}) as client:
        first = await works(client, 1, 5)
        last = await works(client, 36, 10)
    assert (first.total, first.total_is_exact, first.works[0].is_complete) == (41, False, False)
    assert (last.total, last.total_is_exact, len(last.works)) == (40, True, 5)


@ensureDeferred
async def test_each_facet_value_narrows_the_search_to_its_count(tmp_path):
    async with searching(tmp_path, {"north": EDITIONS[:9], "south": EDITIONS[7:]}) as client:
        search = client.understand("rivers")
        facets = await client.service.facets(search, [Index.MEMBER, Index.FORMAT, Index.DATE], 100)
        facets[Index.DATE] = decades(facets[Index.DATE])
        assert [(each.key, each.count) for each in facets[Index.DATE][:2]] == [
            ("1950-1959", 5),
            ("1940-1949", 4),
        ]
        for index, values in facets.items():
            for each in values:
                results = await client.service.search(narrowed(search, {index: each.key}), client.deadline())
                assert results.total == each.count
