"""Waiting for several catalogs at once."""

from __future__ import annotations

from collections.abc import Awaitable, Iterable
from typing import TypeVar

from onshelf.net.deadline import start

T = TypeVar("T")


async def together(work: Iterable[Awaitable[T]]) -> list[T]:
    """The results, in order. If one raises, or the caller is cancelled, the rest are cancelled."""
    running = [start(each) for each in work]
    try:
        return [await each for each in running]
    except BaseException:
        for each in running:
            each.addErrback(lambda _: None).cancel()
        raise
