"""Spreads a load's batches over all cores, once there are enough to repay starting processes."""

from __future__ import annotations

import ctypes
import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from itertools import chain
from typing import Any, TypeVar

from onshelf.errors import OperatorError

Batch = TypeVar("Batch")
Result = TypeVar("Result")

SMALL_JOB = 5000  # records
# One process writes the store, and it cannot keep more than these busy.
MOST_WORKERS = 8
_MOST_AHEAD = 200  # batches, which hold few records if the records are huge


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    gc.set_threshold(100_000)  # a batch makes many objects and no cycles


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)


def give_back_memory() -> None:
    """Return freed memory to the system. Otherwise glibc keeps it for as long as the server runs."""
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


class ProcessPool:
    def __init__(self) -> None:
        self.size = min(_cores(), MOST_WORKERS)
        self._pool: ProcessPoolExecutor | None = None

    def map(
        self, work: Callable[[Batch], Result], batches: Iterable[Batch], size: Callable[[Any], int] = len
    ) -> Iterator[Result]:
        """Yield the results in order. Only a few batches are taken ahead, which bounds the memory used."""
        remaining = iter(batches)
        first, records = [], 0
        for batch in remaining:
            first.append(batch)
            records += size(batch)
            if records > SMALL_JOB or len(first) > _MOST_AHEAD:
                break
        else:
            if self._pool is None or len(first) == 1:
                yield from map(work, first)
                return
        if self.size == 1:
            yield from map(work, chain(first, remaining))
            return
        if self._pool is None:
            # Forking is not safe: a server has threads, and so has the index.
            self._pool = ProcessPoolExecutor(self.size, multiprocessing.get_context("spawn"), _start_worker)
        running: deque[Future[Result]] = deque()
        try:
            for batch in chain(first, remaining):
                running.append(self._pool.submit(work, batch))
                if len(running) > 2 * self.size:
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
