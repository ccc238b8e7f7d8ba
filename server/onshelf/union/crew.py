"""Spreads a load's batches over all cores, once there are enough to repay starting processes."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from itertools import chain, islice
from typing import TypeVar

from onshelf.errors import OperatorError

Batch = TypeVar("Batch")
Result = TypeVar("Result")

SMALL_JOB = 10  # batches
# One process writes the store, and it cannot keep more than these busy.
MOST_WORKERS = 8


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    gc.set_threshold(100_000)  # a batch makes many objects and no cycles


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


class Crew:
    def __init__(self) -> None:
        self._size = min(_cores(), MOST_WORKERS)
        self._pool: ProcessPoolExecutor | None = None

    def map(self, work: Callable[[Batch], Result], batches: Iterable[Batch]) -> Iterator[Result]:
        """Results in order. Only a few batches are taken ahead, so memory does not grow with the job."""
        remaining = iter(batches)
        first = list(islice(remaining, SMALL_JOB + 1))
        if self._size == 1 or (self._pool is None and len(first) <= SMALL_JOB):
            yield from map(work, chain(first, remaining))
            return
        if self._pool is None:
            # Forking is not safe: a server has threads, and so has the index.
            self._pool = ProcessPoolExecutor(self._size, multiprocessing.get_context("spawn"), _start_worker)
        running: deque[Future[Result]] = deque()
        try:
            for batch in chain(first, remaining):
                running.append(self._pool.submit(work, batch))
                if len(running) > 2 * self._size:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except BrokenExecutor:
            self.close()
            raise OperatorError("a worker process was killed, perhaps for lack of memory") from None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
            self._pool = None
