"""Deadlines, shared flights, the breaker, the cache, the pool and the pace, on a test clock."""

import weakref
from contextlib import suppress

import pytest
from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.task import Clock

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.breaker import Breaker
from onshelf.net.cache import Cache
from onshelf.net.deadline import Deadline, sleep
from onshelf.net.pool import Pool
from onshelf.net.rate_limit import RateLimiter
from onshelf.net.shared_state import SharedState
from onshelf.net.single_flight import SharedCalls
from onshelf.net.stream import Disconnected
from tests.support.clock import begin, finish


@pytest.fixture
def clock():
    return Clock()


def test_a_deadline_holds_even_when_the_work_ignores_cancellation(clock):
    async def stubborn():
        with suppress(CancelledError):
            await sleep(clock, 100)
        await sleep(clock, 100)

    assert finish(clock, Deadline(clock, 2).run(stubborn())).state is State.TIMEOUT
    assert clock.seconds() == 2


def test_leaving_cancels_the_work_and_its_timer(clock):
    waiting = Deadline(clock, 2).run(sleep(clock, 1))
    outcome = begin(waiting)
    waiting.cancel()
    assert isinstance(outcome[0], CancelledError)
    assert not clock.getDelayedCalls()


def test_a_flight_is_shared_and_lasts_while_anyone_waits():
    calls, flights = [], SharedCalls()

    def work():
        calls.append(Deferred())
        return calls[-1]

    first, second = flights.share("k", work), flights.share("k", work)
    left, stayed = begin(first), begin(second)
    first.cancel()
    calls[0].callback("answer")
    assert (len(calls), type(left[0]), stayed) == (1, CancelledError, ["answer"])

    last = flights.share("k", work)
    begin(last)
    last.cancel()
    assert len(calls) == 2
    assert calls[1].called


def ask(clock, breaker, seconds):
    began = clock.seconds()
    result = finish(clock, breaker.call(lambda: sleep(clock, seconds), Deadline(clock, 5)))
    return getattr(result, "state", State.OK), pytest.approx(clock.seconds() - began)


def test_a_dead_system_stops_costing_time_and_is_probed_back(clock):
    breaker = Breaker(clock, failures=2, pause=10)
    assert [ask(clock, breaker, 99) for _ in range(3)] == [(State.TIMEOUT, 5)] * 2 + [(State.SKIPPED, 0)]
    clock.advance(10)
    assert ask(clock, breaker, 99) == (State.SKIPPED, 0.5)
    assert ask(clock, breaker, 0.1) == (State.SKIPPED, 0), "one probe at a time"
    clock.pump([5, 10])
    assert ask(clock, breaker, 0.1) == (State.OK, 0.1)
    assert not breaker.is_open


def test_a_slow_probe_closes_the_breaker_after_its_request_has_gone(clock):
    breaker = Breaker(clock, failures=1, pause=1)
    ask(clock, breaker, 99)
    clock.advance(1)
    assert ask(clock, breaker, 2) == (State.SKIPPED, 0.5)
    clock.advance(2)
    assert ask(clock, breaker, 2) == (State.OK, 2)


def test_a_refused_query_does_not_open_the_breaker(clock):
    async def refuse():
        raise MemberFailure("no such index", State.UNSUPPORTED)

    breaker = Breaker(clock, failures=1)
    states = [finish(clock, breaker.call(refuse, Deadline(clock, 1))).state for _ in range(3)]
    assert states == [State.UNSUPPORTED] * 3


def test_the_cache_expires_and_drops_the_least_used(clock):
    cache = Cache(clock, 10)
    cache.put("a", 1, 5, weight=4)
    cache.put("b", 2, 50, weight=4)
    cache.get("a")
    cache.put("c", 3, 50, weight=4)
    assert [cache.get(key) for key in "abc"] == [1, None, 3]
    clock.advance(5)
    assert [cache.get(key) for key in "abc"] == [None, None, 3]


class Line:
    is_reusable = True
    is_stale = False

    def close(self):
        self.is_reusable = False


@pytest.fixture
def lines(clock):
    made = []

    async def connect():
        made.append(Line())
        return made[-1]

    async def use(line):
        if line.is_stale:
            raise Disconnected
        await sleep(clock, 1)
        return made.index(line)

    return made, Pool(clock, connect, 2, idle_seconds=30), use


def test_the_pool_caps_reuses_and_lets_go(clock, lines):
    made, pool, use = lines
    outcomes = [begin(pool.run(use)) for _ in range(6)]
    clock.pump([1] * 3)
    assert all(outcomes)
    assert len(made) == 2
    clock.advance(30)
    assert not any(line.is_reusable for line in made)
    assert not clock.getDelayedCalls()


def test_a_stale_connection_is_retried_once(clock, lines, monkeypatch):
    made, pool, use = lines
    finish(clock, pool.run(use))
    made[0].is_stale = True
    assert finish(clock, pool.run(use)) == 1
    monkeypatch.setattr(Line, "is_stale", True)
    assert isinstance(finish(clock, pool.run(use)), Disconnected)
    assert len(made) == 3


def test_an_interrupted_connection_is_never_reused(clock, lines):
    made, pool, use = lines
    finish(clock, Deadline(clock, 0.5).run(pool.run(use)))
    assert not made[0].is_reusable


@pytest.mark.parametrize(
    ("rate", "workers", "times"),
    [(2, 1, [0, 0, 1, 1, 2]), (0.5, 1, [0, 2, 4, 6, 8]), (2, 2, [0, 1, 2, 3, 4])],
)
def test_calls_keep_to_the_rate(clock, rate, workers, times):
    pace = RateLimiter("m", SharedState(clock, workers), rate)
    made = []
    for _ in times:
        finish(clock, pace.wait_turn(Deadline(clock, 5)))
        made.append(clock.seconds())
    assert made == times


def test_a_wait_past_the_deadline_fails_at_once(clock):
    pace = RateLimiter("m", SharedState(clock), None)
    pace.pause(60)
    assert finish(clock, pace.wait_turn(Deadline(clock, 5))).state is State.THROTTLED
    assert clock.seconds() == 0


def test_the_daily_budget_returns_at_midnight(clock):
    pace = RateLimiter("m", SharedState(clock), None, daily_budget=2)
    outcomes = [finish(clock, pace.wait_turn(Deadline(clock, 5))) for _ in range(3)]
    assert outcomes[:2] == [None, None]
    assert "daily budget of 2" in str(outcomes[2])
    clock.advance(24 * 3600)
    assert finish(clock, pace.wait_turn(Deadline(clock, 5))) is None


def test_expired_entries_are_let_go_without_being_asked_for(clock):
    cache, value = Cache(clock, 10), Line()
    cache.put("a", value, 5)
    watch = weakref.ref(value)
    del value
    cache.expire()
    assert watch()
    clock.advance(5)
    cache.expire()
    assert watch() is None
