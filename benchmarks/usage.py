"""The CPU time and memory of a process and its descendants, read from Linux's /proc."""

from __future__ import annotations

import ctypes
import os
import re
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click

_LIBC = ctypes.CDLL(None)


class Memory(NamedTuple):
    """In bytes. Pages that several processes share count once."""

    own: int
    mapped: int


class Job(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak: int  # of its own memory


def cpu_seconds(pid: int) -> float:
    """User and system time, of all threads and of children living or dead."""
    total = 0.0
    for each in _family(pid):
        with suppress(OSError):
            dead_children = Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split()[13:15]
            total += sum(map(int, dead_children)) / os.sysconf("SC_CLK_TCK")
            # The process's own figure there is only good to a hundredth of a second.
            clock = ctypes.c_int()
            if _LIBC.clock_getcpuclockid(each, ctypes.byref(clock)) == 0:
                total += time.clock_gettime(clock.value)
    return total


def memory(pid: int) -> Memory:
    sizes = {"Anon": 0, "File": 0}
    for each in _family(pid):
        with suppress(OSError):
            rollup = Path(f"/proc/{each}/smaps_rollup").read_text()
            for kind, kib in re.findall(r"Pss_(Anon|File): +(\d+)", rollup):
                sizes[kind] += int(kib) << 10
    return Memory(sizes["Anon"], sizes["File"])


def run(command: Sequence[str], folder: Path) -> Job:
    """Run a command to its end."""
    log, peak, began = folder / "load.log", 0, time.perf_counter()
    with log.open("w") as output, subprocess.Popen(command, cwd=folder, stdout=output, stderr=output) as job:
        # Until it is reaped, an ended process's CPU time can still be read.
        while not os.waitid(os.P_PID, job.pid, os.WEXITED | os.WNOWAIT | os.WNOHANG):
            peak = max(peak, memory(job.pid).own)
            time.sleep(0.2)
        used = Job(time.perf_counter() - began, cpu_seconds(job.pid), peak)
    if job.returncode:
        raise click.ClickException(f"{' '.join(command)} failed:\n{log.read_text()[-2000:]}")
    return used


def _family(pid: int) -> list[int]:
    family = [pid]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            family += [each for child in children.read_text().split() for each in _family(int(child))]
    return family
