"""The speed benchmark's results, as Markdown."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from benchmarks.contest import CONNECTIONS, Tally
from benchmarks.rows import Goal
from benchmarks.usage import Job

_VERDICTS = ("Work", "Peer", "Onshelf", "Ratio", "Target", "Aim", "Result")
_LOADS = ("Load", "Seconds", "CPU seconds", "Records/s", "Peak MB")
_SEARCHES = (
    *("Work", "Server", "Connections", "Operations", "Records"),
    *("CPU ms", "Operations/s", "p50 ms", "p99 ms", "Own MB", "Mapped MB"),
)


class Tables:
    """Each method that adds a row returns it, so that it can be shown while the run goes on."""

    def __init__(self, records: int) -> None:
        self._records = records
        self._rows: dict[Sequence[str], list[str]] = {_VERDICTS: [], _LOADS: [], _SEARCHES: []}

    def add_load(self, goal: Goal, peer: Job, ours: Job) -> str:
        for name, job in zip(goal.names, (peer, ours), strict=True):
            rate = f"{self._records / job.seconds:,.0f}"
            self._add(_LOADS, name, f"{job.seconds:.1f}", f"{job.cpu_seconds:.1f}", rate, job.peak >> 20)
        return self.judge(goal, peer.seconds, ours.seconds, "{:.1f} s")

    def add_search(self, goal: Goal, results: Mapping[int, tuple[Tally, Tally]]) -> str:
        for count, tallies in results.items():
            for name, tally in zip(goal.names, tallies, strict=True):
                self._add(_SEARCHES, goal.title, name, count, *_figures(tally))
        if goal.is_throughput:
            peer, ours = results[max(CONNECTIONS)]
            return self.judge(goal, peer.rate, ours.rate, "{:,.0f}/s")
        peer, ours = results[min(CONNECTIONS)]
        return self.judge(goal, peer.cost * 1000, ours.cost * 1000, "{:.3f} ms")

    def add_unmeasured(self, goal: Goal, reason: str) -> str:
        reason = " ".join(reason.replace("|", "/").split())
        return self._add(_VERDICTS, goal.title, "", "", "", *_wanted(goal), f"not measured: {reason}")

    def __str__(self) -> str:
        setting = f"{self._records:,} records; {_machine()}; Python {platform.python_version()}."
        tables = [
            "\n".join([_line(head), "|---" * len(head) + "|", *rows])
            for head, rows in self._rows.items()
            if rows
        ]
        return "\n\n".join([setting, *tables])

    def judge(self, goal: Goal, peer: float, ours: float, form: str) -> str:
        ratio, result = ours / peer, ""
        if goal.target:
            result = (
                "aim met" if ratio <= goal.aim else "target met" if ratio <= goal.target else "**missed**"
            )
        figures = form.format(peer), form.format(ours), f"{ratio:.2f}x"
        return self._add(_VERDICTS, goal.title, *figures, *_wanted(goal), result)

    def _add(self, table: Sequence[str], *cells: object) -> str:
        self._rows[table].append(line := _line(cells))
        return line


def _figures(tally: Tally) -> list[object]:
    return [
        f"{len(tally.latencies):,}",
        f"{tally.records:,}",
        f"{tally.cost * 1000:.3f}",
        f"{tally.rate:,.0f}",
        *(f"{tally.latency(percentile) * 1000:.2f}" for percentile in (50, 99)),
        *(size >> 20 for size in tally.memory),
    ]


def _wanted(goal: Goal) -> list[str]:
    return [f"{ratio:g}x" if ratio else "" for ratio in (goal.target, goal.aim)]


def _line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(str, cells))} |"


def _machine() -> str:
    model = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / (1 << 30)
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores of {model[1] if model else platform.machine()}, {memory:.0f} GB"
