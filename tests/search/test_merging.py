"""The merger, with no I/O: whatever the catalogs hold, and however their hits arrive."""

from functools import cache
from math import inf
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from onshelf.match.profile import profile
from onshelf.search.remote.catalog_record import CatalogRecord
from onshelf.search.remote.hits import Fetched
from onshelf.search.remote.merge import HitQueue, Merger
from onshelf.settings.matching import MatchingSettings
from tests.support.federation import book
from tests.support.records import record

catalogs = st.lists(st.lists(st.integers(0, 25), max_size=20), min_size=1, max_size=4)
steps = st.lists(st.integers(1, 7), min_size=1, max_size=6)


def hit_of(marc, member, id):
    name = member, id
    return SimpleNamespace(key=name, profiles={name: profile(marc)}, size=1, number=id)


@cache
def hit(member, number):
    return hit_of(book(number), f"m{member}", number)


class Source:
    def __init__(self, queue):
        self.queue = queue

    def accept(self, hit):
        return True


class Run:
    def __init__(self, lists, sizes):
        self.hits = [[hit(member, number) for number in each] for member, each in enumerate(lists)]
        self.queues = [HitQueue() for _ in lists]
        self.sources = list(map(Source, self.queues))
        self.merger = Merger(self.sources, MatchingSettings())
        self.sizes, self.fetches = sizes, 0
        for at in range(len(lists)):
            self.fetch(at)

    def fetch(self, at):
        queue, size = self.queues[at], self.sizes[self.fetches % len(self.sizes)]
        self.fetches += 1
        batch = self.hits[at][queue.next - 1 :][:size]
        queue.receive(queue.next, Fetched(total=len(self.hits[at]), positions=len(batch), hits=batch))

    def fill(self, titles):
        while not self.merger.advance(titles):
            self.fetch(self.fetches % len(self.queues))
        return [hits[0].number for hits in self.merger.titles]

    @property
    def total(self):
        return len(self.merger.titles) + self.merger.left


def in_turn(lists):
    distinct = [list(dict.fromkeys(each)) for each in lists]
    ranks = range(max(map(len, distinct)))
    return list(dict.fromkeys(each[rank] for rank in ranks for each in distinct if rank < len(each)))


@given(catalogs, steps, steps)
def test_no_title_twice_none_skipped_positions_fixed_and_the_count_tightens(lists, sizes, pages):
    run, expected = Run(lists, sizes), in_turn(lists)
    totals, end = [run.total], 0
    for page in [*pages, inf]:
        end += page
        assert run.fill(end) == expected[: min(end, len(expected))]
        totals.append(run.total)
    assert totals == sorted(totals, reverse=True)
    assert (totals[-1], run.merger.left) == (len(expected), 0)
    merged = sorted(each.key for hits in run.merger.titles for each in hits)
    assert merged == sorted({each.key for hits in run.hits for each in hits})


@given(catalogs, steps, st.integers(1, 10))
def test_a_look_up_completes_a_page_and_moves_nothing(lists, sizes, count):
    run = Run(lists, sizes)
    page = run.fill(count)
    everything = [each for hits in run.hits for each in hits]
    completed = run.merger.completed(range(len(page)), everything * 2)
    for number, hits in zip(page, completed, strict=True):
        assert sorted(each.key for each in hits) == sorted({e.key for e in everything if e.number == number})
    assert run.fill(inf) == in_turn(lists)


def test_a_queue_that_cannot_be_fetched_is_passed_over_and_rejoins():
    run = Run([[0, 1, 2], [10, 11, 12]], [1, 3])
    assert run.merger.advance(inf, passing=[run.sources[0]])
    assert (len(run.merger.titles), run.merger.left) == (4, 2)
    assert run.fill(inf) == [0, 10, 11, 12, 1, 2]


def test_two_books_found_for_one_vague_record_do_not_both_join_it():
    vague = "245 10 $a Rivers of the north\n100 1# $a Ash, Ann.\n260 ## $b Weir Press, $c 1990.\n"
    vague += "020 ## $a 9780306406157\n"
    first, second = (hit_of(record(f"{vague}300 ## $a {pages} p."), "b", pages) for pages in ("100", "480"))
    queue = HitQueue()
    queue.receive(1, Fetched(total=1, positions=1, hits=[seed := hit_of(record(vague), "a", "1")]))
    merger = Merger([Source(queue)], MatchingSettings())
    merger.advance(1)
    assert merger.completed([0], [second]) == [[seed, second]]
    assert merger.completed([0], [first, second]) == [[seed, first]]


@pytest.mark.parametrize(
    "control", ["001 ocm00012345", "001 12345\n003 OCoLC", "001 (OCoLC)12345", "001 12345"]
)
def test_the_cached_profile_has_the_oclc_number_that_the_record_has(control):
    marc = record(f"{control}\n245 00 $a Rivers")
    assert CatalogRecord(marc).profile.oclc == profile(marc).oclc
