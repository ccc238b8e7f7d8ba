"""Keeps the calls to one system within its rate and its daily budget."""

from __future__ import annotations

from datetime import UTC, datetime

from onshelf.errors import MemberFailure
from onshelf.model import State
from onshelf.net.deadline import Deadline, sleep
from onshelf.net.shared_state import SharedState

_DAY = 24 * 3600


class RateLimiter:
    """`rate` is in calls a second, and the budget's day ends at midnight UTC. None means no limit."""

    def __init__(
        self, name: str, shared: SharedState, rate: float | None, daily_budget: int | None = None
    ) -> None:
        self._name = name
        self._shared = shared
        self._rate = rate
        self._daily_budget = daily_budget
        self._resumes = 0.0

    def pause(self, seconds: float) -> None:
        """Hold back every call, as a Retry-After asks."""
        self._resumes = max(self._resumes, self._shared.clock.seconds() + seconds)

    async def wait_turn(self, deadline: Deadline) -> None:
        """Return when one call may be made. Fail at once if that would be after the deadline."""
        clock = self._shared.clock
        if (paused := self._resumes - clock.seconds()) > 0:
            if paused >= deadline.remaining:
                raise MemberFailure(f"it asked us to wait; {paused:.0f} s remain", State.THROTTLED)
            await sleep(clock, paused)
        if self._rate:
            allowance = max(1, int(self._rate))
            wait = await self._shared.reserve(
                f"rate:{self._name}", allowance, allowance / self._rate, deadline.remaining
            )
            if wait is None:
                raise MemberFailure(f"its rate of {self._rate:g} calls a second is used up", State.THROTTLED)
            if wait:
                await sleep(clock, wait)
        if self._daily_budget:
            today = datetime.fromtimestamp(clock.seconds(), UTC).date()
            if await self._shared.count(f"budget:{self._name}:{today}", _DAY) > self._daily_budget:
                raise MemberFailure(
                    f"its daily budget of {self._daily_budget} calls is spent", State.THROTTLED
                )
