"""The progress of a sweep or a search: a bar on a terminal, and a line now and then in a log."""

import math
import sys
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from damp_hpc.cli.output import tell
from damp_hpc.common.phrases import counted
from damp_hpc.run.leader import Observer
from damp_hpc.run.tasks import Tasks
from damp_hpc.settings import Settings

# The gaps between a log's lines double from the first to the second.
_FIRST_GAP, _LONGEST_GAP = 2.0, 120.0


class Display(Observer):
    """Shows a run's progress on standard error."""

    def __init__(self) -> None:
        self._bar: Progress | None = None

    def started(self, tasks: Tasks, settings: Settings, done: int, total: int, workers: int) -> None:
        self._noun, self._brief = tasks.noun, tasks.brief
        resumed = f", resuming after {done:,}" if done else ""
        way = f"{settings.method} on the {settings.engine} engine"
        tell(f"{counted(total, self._noun)}{resumed}: {way}, {counted(workers, 'worker')}")
        self._total, self._before, self._began = total, done, time.monotonic()
        self._first: tuple[float, int] | None = None
        self._gap, self._due = _FIRST_GAP, self._began + _FIRST_GAP
        if sys.stderr.isatty():
            clock = (TimeRemainingColumn(), TextColumn("left")) if tasks.brief else (TimeElapsedColumn(),)
            columns = (
                BarColumn(),
                MofNCompleteColumn(),
                TextColumn(f"{self._noun}s"),
                *clock,
                TextColumn("{task.description}"),
            )
            self._bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
            self._task = self._bar.add_task("", total=total, completed=done)
            self._bar.start()

    def advanced(self, done: int, best_f: float) -> None:
        best = f"best f so far {best_f:.8g}" if math.isfinite(best_f) else ""
        if self._bar:
            self._bar.update(self._task, completed=done, description=best)
            if done == self._total:
                self.close()
            return
        now = time.monotonic()
        if self._first is None and done > self._before:
            self._first = now, done  # the rate is timed from here, after the workers' start-up
            self._gap, self._due = _FIRST_GAP, now + (_FIRST_GAP if self._brief else 0.0)
        if now < self._due:
            return
        if not self._brief:
            so_far = f"{done:,} of {counted(self._total, self._noun)} after {now - self._began:.0f} s"
            tell(f"{so_far}, {best}" if best else so_far)
        elif self._first and done > self._first[1]:
            rate = (done - self._first[1]) / (now - self._first[0])
            speed = f"{rate:,.{0 if rate >= 100 else 2}f} a second"
            left = timedelta(seconds=round((self._total - done) / rate))
            tell(f"{done:,} of {self._total:,} {self._noun}s ({done / self._total:.0%}), {speed}, {left} left")
        else:
            return
        self._gap = min(2 * self._gap, _LONGEST_GAP)
        self._due = now + self._gap

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
