"""Local searches end at their deadline, and heavy ones can only delay one another."""

from threading import Event

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf import errors
from onshelf.errors import MemberFailure, Refusal
from onshelf.model import State
from onshelf.net.deadline import Deadline, gather, start
from onshelf.query.tree import Index, SortKey, Term
from onshelf.union.index import query, queues
from tests.support.union import Union, shelf_of_books, title_words

HEAVY = Term(Index.ANY, "*o* c*", masked=True)


@pytest.fixture(scope="module")
def union(tmp_path_factory):
    union = Union(tmp_path_factory.mktemp("queues"))
    union.table["limits"] = {"search_queue": 2}
    union.load("north", shelf_of_books(5))
    return union


@pytest.fixture
def stalled(monkeypatch):
    """Heavy searches do not end until this is set."""
    release = Event()
    monkeypatch.setattr(query.PreparedQuery, "_try_masks", lambda *_: release.wait(30))
    yield release
    release.set()


@ensureDeferred
async def test_heavy_searches_fill_only_their_own_queue(union, stalled):
    with union.catalog() as catalog:
        admitted = [start(catalog.search(HEAVY, ["north"])) for _ in range(3)]
        refused = start(catalog.search(HEAVY, ["north"]))
        assert refused.called
        with pytest.raises(Refusal) as raised:
            await refused
        assert raised.value.problem is errors.TOO_BUSY

        truncated = await catalog.search(title_words("coas*", masked=True), ["north"], [SortKey(Index.DATE)])
        assert truncated.total == 5
        assert not any(each.called for each in admitted)
        stalled.set()
        assert [each.total for each in await gather(admitted)] == [5, 5, 5]
        assert (await catalog.search(HEAVY, ["north"])).total == 5


@ensureDeferred
async def test_a_search_fails_at_its_deadline_whether_it_runs_or_waits(union, stalled):
    async def state():
        with pytest.raises(MemberFailure) as raised:
            await catalog.search(HEAVY, ["north"], deadline=Deadline(reactor, 0.2))
        return raised.value.state

    with union.catalog() as catalog:
        assert await gather([state(), state()]) == [State.TIMEOUT, State.THROTTLED]


@ensureDeferred
async def test_masks_that_would_outlast_the_deadline_are_never_run_together(union, monkeypatch):
    seconds = iter(range(0, 1000, 2))
    monkeypatch.setattr(query, "monotonic", lambda: next(seconds))
    with union.catalog() as catalog, pytest.raises(MemberFailure, match="needs more than 5 s"):
        await catalog.search(HEAVY, ["north"])
    assert next(seconds) == 8  # it stopped at the third of twelve masks


@ensureDeferred
async def test_a_search_that_could_not_end_in_time_is_refused_before_the_queue_is_full(
    union, monkeypatch, stalled
):
    seconds = iter(range(0, 1000, 20))
    monkeypatch.setattr(queues, "monotonic", lambda: next(seconds))
    with union.catalog() as catalog:
        stalled.set()
        await catalog.search(HEAVY, ["north"])
        stalled.clear()
        running = start(catalog.search(HEAVY, ["north"]))
        with pytest.raises(Refusal, match="too many searches"):
            await catalog.search(HEAVY, ["north"])
        stalled.set()
        assert (await running).total == 5
