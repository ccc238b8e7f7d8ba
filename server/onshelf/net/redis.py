"""`SharedState` in Redis, for several nodes. While Redis is down, each node uses its own memory."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from onshelf.errors import MemberFailure, OperatorError
from onshelf.net.deadline import Deadline, Reactor
from onshelf.net.shared_state import SharedState
from onshelf.net.threads import ThreadPool
from onshelf.settings.root import Settings

log = logging.getLogger("onshelf")

_PREFIX = "onshelf:"
_TIMEOUT = 0.25
_SECONDS_BETWEEN_TRIES = 1.0

# SharedState.reserve, on Redis's clock so that the nodes' clocks need not agree.
_RESERVE = """
local allowance, window, longest_wait = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local time = redis.call('TIME')
local now = time[1] + time[2] / 1e6
local oldest = redis.call('LINDEX', KEYS[1], allowance - 1)
local wait = oldest and math.max(0, oldest + window - now) or 0
if wait > longest_wait then return '-1' end
redis.call('LPUSH', KEYS[1], string.format('%.6f', now + wait))
redis.call('LTRIM', KEYS[1], 0, allowance - 1)
redis.call('EXPIRE', KEYS[1], math.ceil(wait + window) + 1)
return tostring(wait)
"""


def open_shared(settings: Settings, reactor: Reactor) -> SharedState:
    if settings.cache.url:
        return RedisState(reactor, settings.server.workers, settings.cache.url)
    return SharedState(reactor, settings.server.workers)


def _milliseconds(seconds: float) -> int:
    return max(1, round(seconds * 1000))


class RedisState(SharedState):
    def __init__(self, reactor: Reactor, workers: int, url: str) -> None:
        super().__init__(reactor, workers)
        try:
            import redis
            from redis.backoff import NoBackoff
            from redis.retry import Retry
        except ImportError:
            raise OperatorError("cache.url needs the Redis client: install Onshelf with [redis]") from None
        self._outages = (redis.RedisError, OSError, MemberFailure)
        try:
            self._redis = redis.Redis.from_url(
                url, socket_timeout=_TIMEOUT, socket_connect_timeout=_TIMEOUT, retry=Retry(NoBackoff(), 0)
            )
        except ValueError:
            raise OperatorError('cache.url: write it like "redis://HOST:6379/0"') from None
        self._down_until = 0.0
        self._threads = ThreadPool(self.clock, 4)

    async def get(self, keys: Sequence[str]) -> list[bytes | None]:
        replies = await self._ask(lambda pipe: [pipe.get(_PREFIX + key) for key in keys])
        own = await super().get(keys)
        return [theirs or ours for theirs, ours in zip(replies, own, strict=True)] if replies else own

    async def put(self, values: Mapping[str, bytes], seconds: float) -> None:
        await super().put(values, seconds)
        life = _milliseconds(seconds)
        await self._ask(lambda pipe: [pipe.set(_PREFIX + key, values[key], px=life) for key in values])

    async def claim(self, keys: Sequence[str], seconds: float) -> list[bool]:
        life = _milliseconds(seconds)
        replies = await self._ask(
            lambda pipe: [pipe.set(f"{_PREFIX}claim:{key}", 1, nx=True, px=life) for key in keys]
        )
        return [bool(reply) for reply in replies] or await super().claim(keys, seconds)

    async def release(self, keys: Sequence[str]) -> None:
        await self._ask(lambda pipe: [pipe.delete(f"{_PREFIX}claim:{key}") for key in keys])

    async def count(self, key: str, seconds: float) -> int:
        name = _PREFIX + key
        replies = await self._ask(lambda pipe: (pipe.incr(name), pipe.pexpire(name, _milliseconds(seconds))))
        if not replies:
            return await super().count(key, seconds)
        # Redis may restart empty, and a budget must not start afresh when it does.
        counted = max(int(replies[0]), (self._counts.get(key) or 0) + 1)
        self._counts.put(key, counted, seconds)
        if counted > replies[0]:
            await self._ask(lambda pipe: pipe.set(name, counted, px=_milliseconds(seconds)))
        return counted

    async def reserve(self, key: str, allowance: int, window: float, longest_wait: float) -> float | None:
        replies = await self._ask(
            lambda pipe: pipe.eval(_RESERVE, 1, _PREFIX + key, allowance, window, longest_wait)
        )
        if not replies:
            return await super().reserve(key, allowance, window, longest_wait)
        wait = float(replies[0])
        return None if wait < 0 else wait

    def close(self) -> None:
        self._redis.close()

    async def _ask(self, commands: Callable[[Any], object]) -> list[Any]:
        """Run one pipeline of commands and return its replies, or no replies while Redis is down."""
        if self.clock.seconds() < self._down_until:
            return []
        pipe = self._redis.pipeline(transaction=False)
        commands(pipe)
        try:
            replies: list[Any] = await Deadline(self.clock, 2 * _TIMEOUT).run(self._threads.run(pipe.execute))
        except self._outages as error:
            if not self._down_until:
                log.warning("Redis is away; using this node's own cache (%s)", error)
            self._down_until = self.clock.seconds() + _SECONDS_BETWEEN_TRIES
            return []
        if self._down_until:
            log.info("Redis is back")
            self._down_until = 0.0
        return replies
