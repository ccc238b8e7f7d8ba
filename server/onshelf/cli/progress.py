"""A load's progress, shown on a terminal and left out of a log."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from onshelf.union.load.summary import LoadProgress


class _ProgressBar(LoadProgress):
    def __init__(self, bar: Progress) -> None:
        self._bar = bar
        self._task = bar.add_task("starting", total=None)

    def progress(self, step: str, done: int, total: int) -> None:
        if total:
            # Never quite complete, or the clock would stop between steps.
            self._bar.update(self._task, description=step, completed=done, total=total + 0.001)
        else:
            self._bar.update(self._task, description=f"{step}, {done:,} so far")

    def inform(self, message: str) -> None:
        self.warn(message)

    def warn(self, message: str) -> None:
        self._bar.console.print(f"onshelf: {message}", markup=False, highlight=False, soft_wrap=True)


@contextmanager
def progress_bar() -> Iterator[LoadProgress]:
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        yield _ProgressBar(bar)
