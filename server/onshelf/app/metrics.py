"""Prometheus metrics. Workers keep theirs in files in one folder, so that any of them can report the sum."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

from onshelf.model import Outcome

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        own: Any = self._registry
        if os.environ.get(FOLDER_VARIABLE):
            MultiProcessCollector(self._registry)  # type: ignore[no-untyped-call]
            own = None
        else:
            ProcessCollector(registry=own)
        # Finding a series by its labels costs more than counting in it.
        self._requests = cache(
            Counter("onshelf_requests", "Requests, by outcome.", ["protocol", "outcome"], registry=own).labels
        )
        self._request_seconds = cache(
            Histogram(
                "onshelf_request_seconds", "Time to answer.", ["protocol"], buckets=_BUCKETS, registry=own
            ).labels
        )
        self._calls = cache(
            Counter(
                "onshelf_member_answers",
                "How members' systems answered.",
                ["member", "system", "state"],
                registry=own,
            ).labels
        )
        self._call_seconds = cache(
            Histogram(
                "onshelf_member_seconds",
                "Time that members' systems took.",
                ["member", "system"],
                buckets=_BUCKETS,
                registry=own,
            ).labels
        )

    def count_request(self, protocol: str, outcome: str, seconds: float) -> None:
        self._requests(protocol, outcome).inc()
        self._request_seconds(protocol).observe(seconds)

    def call_counts(self, member: str, system: str, outcome: Outcome) -> list[Callable[[], None]]:
        """Return the functions that count this outcome, so that they can be called again for its repeats."""
        counts: list[Callable[[], None]] = [self._calls(member, system, outcome.state).inc]
        if outcome.seconds:
            counts.append(partial(self._call_seconds(member, system).observe, outcome.seconds))
        return counts

    def text(self) -> bytes:
        return generate_latest(self._registry)
