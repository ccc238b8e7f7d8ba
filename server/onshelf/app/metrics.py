"""Prometheus metrics. Workers keep theirs in files in one folder, so that any of them can report the sum."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import cache
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from onshelf.model import MemberReport, Outcome
from onshelf.search.health import MemberHealth

FOLDER_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_GAUGES = {
    "export_age_seconds": "The age of the member's latest export or harvest.",
    "export_stale": "1 if that export is older than stale_days.",
    "load_failed": "1 if the member's last load was refused or failed.",
    "status_file_age_seconds": "The age of the member's status file.",
    "status_file_stale": "1 if that file is older than stale_days.",
}
_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30)


def outcomes(report: MemberReport) -> list[tuple[str, Outcome]]:
    """Return how each of a member's systems answered, by the name that the log and the metrics give it."""
    live = [("availability", report.availability)] if report.availability else []
    return [("catalog", report.catalog), *live]


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._reports: tuple[MemberReport, ...] = ()
        self._repeats = 0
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

    def count_request(
        self, protocol: str, outcome: str, seconds: float, reports: tuple[MemberReport, ...]
    ) -> None:
        self._requests(protocol, outcome).inc()
        self._request_seconds(protocol).observe(seconds)
        if not reports:
            return
        # Requests to loaded members share one tuple of reports, whose repeats are added up and counted later.
        if reports is not self._reports:
            self.flush()
            self._reports = reports
        self._repeats += 1

    def flush(self) -> None:
        """Count the members' answers that are waiting. Call it about once a second, for other workers."""
        repeats, self._repeats = self._repeats, 0
        for report in self._reports if repeats else ():
            for system, outcome in outcomes(report):
                self._calls(report.code, system, outcome.state).inc(repeats)
                for _ in range(repeats if outcome.seconds else 0):
                    self._call_seconds(report.code, system).observe(outcome.seconds)

    def text(self, health: Sequence[MemberHealth], now: float) -> bytes:
        self.flush()
        return generate_latest(self._registry) + generate_latest(_DataAges(health, now))


class _DataAges(Collector):
    """These gauges are worked out at each scrape, since every worker sees the same store and files."""

    def __init__(self, health: Sequence[MemberHealth], now: float) -> None:
        self._health = health
        self._now = now

    def collect(self) -> list[GaugeMetricFamily]:
        gauges = {
            name: GaugeMetricFamily(f"onshelf_{name}", text, labels=["member"])
            for name, text in _GAUGES.items()
        }
        for member in self._health:
            values: dict[str, float] = {"load_failed": member.load_failed}
            if member.exported_at:
                values["export_age_seconds"] = max(0.0, self._now - member.exported_at.timestamp())
                values["export_stale"] = member.export_is_stale
            if member.status_file:
                values["status_file_age_seconds"] = member.status_file.seconds
                values["status_file_stale"] = member.status_file.is_stale
            for name, value in values.items():
                gauges[name].add_metric([member.code], float(value))
        return list(gauges.values())
