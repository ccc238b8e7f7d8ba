"""Writing a long page in turns, so that other clients are served meanwhile."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from onshelf.net.deadline import Reactor, sleep

T = TypeVar("T")
R = TypeVar("R")

_TURN_SECONDS = 0.01


async def in_turns(clock: Reactor, write: Callable[[T], R], parts: Iterable[T]) -> list[R]:
    written = []
    turn_ends = clock.seconds() + _TURN_SECONDS
    for part in parts:
        if clock.seconds() > turn_ends:
            await sleep(clock, 0)
            turn_ends = clock.seconds() + _TURN_SECONDS
        written.append(write(part))
    return written
