"""Deadlines, shared calls, the breaker, the cache, the pool and the rate limiter, on a test clock."""

import weakref
from collections import Counter
from contextlib import suppress
from functools import partial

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


def test_a_call_is_shared_and_lasts_while_anyone_waits():
    calls, shared = [], SharedCalls()

    def work():
        calls.append(Deferred())
        return calls[-1]

    first, second = shared.share("k", work), shared.share("k", work)
    left, stayed = begin(first), begin(second)
    first.cancel()
    calls[0].callback("answer")
    assert (len(calls), type(left[0]), stayed) == (1, CancelledError, ["answer"])

    last = shared.share("k", work)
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


class Connection:
    is_reusable = True
    is_stale = False

    def close(self):
        self.is_reusable = False


@pytest.fixture
def connections(clock):
    made = []

    async def connect():
        made.append(Connection())
        return made[-1]

    async def use(connection):
        if connection.is_stale:
            raise Disconnected
        await sleep(clock, 1)
        return made.index(connection)

    return made, Pool(clock, connect, 2, idle_seconds=30), use


def test_the_pool_caps_reuses_and_lets_go(clock, connections):
    made, pool, use = connections
    outcomes = [begin(pool.run(use)) for _ in range(6)]
    clock.pump([1] * 3)
    assert all(outcomes)
    assert len(made) == 2
    clock.advance(30)
    assert not any(connection.is_reusable for connection in made)
    assert not clock.getDelayedCalls()


def test_a_stale_connection_is_retried_once(clock, connections, monkeypatch):
    made, pool, use = connections
    finish(clock, pool.run(use))
    made[0].is_stale = True
    assert finish(clock, pool.run(use)) == 1
    monkeypatch.setattr(Connection, "is_stale", True)
    assert isinstance(finish(clock, pool.run(use)), Disconnected)
    assert len(made) == 3


def test_an_interrupted_connection_is_never_reused(clock, connections):
    made, pool, use = connections
    finish(clock, Deadline(clock, 0.5).run(pool.run(use)))
    assert not made[0].is_reusable


def pool_of_one_worker(clock, further):
    """A server that accepts one connection. `further` is what becomes of the others."""
    opened = []

    async def connect():
        opened.append(Connection())
        if len(opened) > 1:
            await further()
        return opened[-1]

    return Pool(clock, connect, 4, idle_seconds=1)


async def refuse():
    raise MemberFailure("connection refused", State.UNREACHABLE)


@pytest.mark.parametrize("further", [Deferred, refuse])
def test_a_waiting_request_takes_the_first_free_connection(clock, further):
    pool = pool_of_one_worker(clock, further)
    outcomes = [begin(Deadline(clock, 5).run(pool.run(lambda _: sleep(clock, 0.5)))) for _ in range(4)]
    clock.pump([0.5] * 4)
    assert outcomes == [[None]] * 4
    clock.pump([1, 1])
    assert not clock.getDelayedCalls()


def test_every_waiting_request_hears_that_the_system_is_unreachable(clock):
    pool = Pool(clock, refuse, 2)
    outcomes = [begin(pool.run(None)) for _ in range(2000)]
    clock.advance(0)
    assert {outcome[0].state for outcome in outcomes} == {State.UNREACHABLE}


def crowd(clock, seconds_to_answer, arrivals, size=4):
    """Send requests at these times, each with 4.25 s. Return their states, and whether the breaker opened."""

    async def connect():
        return Connection()

    breaker, pool, outcomes, opened = Breaker(clock), Pool(clock, connect, size), [], False

    def send():
        use = partial(pool.run, lambda _: sleep(clock, seconds_to_answer))
        outcomes.append(begin(breaker.call(use, Deadline(clock, 4.25))))

    for at in arrivals:
        clock.callLater(at, send)
    for _ in range(800):
        clock.advance(0.05)
        opened |= breaker.is_open
    return Counter(getattr(outcome[0], "state", State.OK) for outcome in outcomes), opened


def test_our_own_queue_is_throttled_and_does_not_open_the_breaker(clock):
    assert crowd(clock, 0.99, [0] * 24) == ({State.OK: 16, State.THROTTLED: 8}, False)


def test_a_system_keeps_answering_at_three_times_its_capacity(clock):
    states, opened = crowd(clock, 0.99, [n / 12 for n in range(360)])
    assert (set(states), opened) == ({State.OK, State.THROTTLED}, False)
    assert states[State.OK] >= 4 * 30


def test_a_request_that_the_queue_would_make_late_is_refused_at_once(clock, connections):
    _, pool, use = connections
    finish(clock, pool.run(use))
    outcomes = [begin(Deadline(clock, 3).run(pool.run(use))) for _ in range(8)]
    assert [outcome[0].state for outcome in outcomes if outcome] == [State.THROTTLED] * 2


def test_a_silent_system_opens_the_breaker_although_requests_queue_for_it(clock):
    states, opened = crowd(clock, 99, range(30), size=1)
    assert opened
    assert states[State.SKIPPED] > 15


def test_a_shared_call_lasts_until_its_latest_callers_deadline(clock):
    shared = SharedCalls()

    def ask(seconds):
        deadline = Deadline(clock, seconds)
        return begin(deadline.run(shared.share_within("k", lambda own: own.run(sleep(clock, 1)), deadline)))

    hurried, patient = ask(0.3), ask(5)
    clock.pump([0.3, 0.7])
    assert (hurried[0].state, patient) == (State.TIMEOUT, [None])


def test_all_callers_of_a_shared_call_that_is_queued_are_throttled(clock, connections):
    _, pool, use = connections
    shared = SharedCalls()
    for _ in range(2):
        begin(pool.run(use))
    deadline = Deadline(clock, 0.5)
    outcomes = [
        begin(deadline.run(shared.share_within("k", lambda _: pool.run(use), deadline))) for _ in "ab"
    ]
    clock.advance(0.5)
    assert [outcome[0].state for outcome in outcomes] == [State.THROTTLED] * 2


@pytest.mark.parametrize(
    ("rate", "workers", "times"),
    [(2, 1, [0, 0, 1, 1, 2]), (0.5, 1, [0, 2, 4, 6, 8]), (2, 2, [0, 1, 2, 3, 4])],
)
def test_calls_keep_to_the_rate(clock, rate, workers, times):
    limiter = RateLimiter("m", SharedState(clock, workers), rate)
    made = []
    for _ in times:
        finish(clock, limiter.wait_turn(Deadline(clock, 5)))
        made.append(clock.seconds())
    assert made == times


def test_a_wait_past_the_deadline_fails_at_once(clock):
    limiter = RateLimiter("m", SharedState(clock), None)
    limiter.pause(60)
    assert finish(clock, limiter.wait_turn(Deadline(clock, 5))).state is State.THROTTLED
    assert clock.seconds() == 0


def test_the_daily_budget_returns_at_midnight(clock):
    limiter = RateLimiter("m", SharedState(clock), None, daily_budget=2)
    outcomes = [finish(clock, limiter.wait_turn(Deadline(clock, 5))) for _ in range(3)]
    assert outcomes[:2] == [None, None]
    assert "daily budget of 2" in str(outcomes[2])
    clock.advance(24 * 3600)
    assert finish(clock, limiter.wait_turn(Deadline(clock, 5))) is None


def test_expired_entries_are_let_go_without_being_asked_for(clock):
    cache, value = Cache(clock, 10), Connection()
    cache.put("a", value, 5)
    watch = weakref.ref(value)
    del value
    cache.expire()
    assert watch()
    clock.advance(5)
    cache.expire()
    assert watch() is None
