"""Two nodes' view of one real Redis."""

import signal

import pytest
from pytest_twisted import ensureDeferred
from twisted.internet import reactor

from onshelf.net.deadline import sleep
from onshelf.net.redis import RedisState
from tests.support.redis import Redis


@pytest.fixture
def nodes(tmp_path, monkeypatch):
    monkeypatch.setattr("onshelf.net.redis._SECONDS_BETWEEN_TRIES", 0.05)
    monkeypatch.setattr("onshelf.net.redis._TIMEOUT", 1.0)
    with Redis(tmp_path) as redis:
        one, two = RedisState(reactor, 1, redis.url), RedisState(reactor, 1, redis.url)
        yield redis, one, two
        one.close()
        two.close()


@ensureDeferred
async def test_values_claims_rates_and_budgets_are_shared(nodes):
    _, one, two = nodes
    await one.put({"a": b"1"}, 60)
    assert await two.get(["a", "b"]) == [b"1", None]

    assert await one.claim(["a"], 60) == [True]
    assert await two.claim(["a", "b"], 60) == [False, True]
    await one.release(["a"])
    assert await two.claim(["a"], 60) == [True]

    assert [await node.count("budget", 60) for node in (one, two, one)] == [1, 2, 3]

    assert [await node.reserve("rate", 2, 100, 1) for node in (one, two, one)] == [0, 0, None]
    assert 50 < await two.reserve("rate", 2, 100, 200) <= 100


@ensureDeferred
async def test_nodes_carry_on_without_redis_and_reconnect(nodes):
    redis, one, two = nodes
    await one.put({"a": b"1"}, 60)
    await one.count("budget", 60)
    redis.kill()
    assert (await one.get(["a"]), await two.get(["a"])) == ([b"1"], [None])
    assert await one.claim(["a"], 60) == [True]
    assert await one.count("budget", 60) == 2

    redis.start()
    await sleep(reactor, 0.1)
    assert await one.count("budget", 60) == 3, "an empty Redis does not renew the budget"
    assert await two.count("budget", 60) == 4


@ensureDeferred
async def test_a_frozen_redis_is_an_absent_one(nodes):
    redis, one, _ = nodes
    await one.put({"a": b"1"}, 60)
    redis.process.send_signal(signal.SIGSTOP)
    assert await one.get(["a"]) == [b"1"]
