"""A sweep's progress: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from damp_hpc.cli.output import tell
from damp_hpc.phrases import counted
from damp_hpc.problem.plan import Plan
from damp_hpc.run.sweep import Observer

# The gaps between a log's lines double from the first to the second.
_FIRST_GAP, _LONGEST_GAP = 2.0, 120.0


class Display(Observer):
    def __init__(self) -> None:
        self._bar: Progress | None = None

    def started(self, plan: Plan, done: int, workers: int) -> None:
        resumed = f", resuming after {done:,}" if done else ""
        way = f"{plan.settings.method} on the {plan.settings.engine} engine"
        tell(f"{counted(plan.rows, 'row')}{resumed}: {way}, {counted(workers, 'worker')}")
        self._total, self._before = plan.rows, done
        self._first: tuple[float, int] | None = None
        self._gap = _FIRST_GAP
        if sys.stderr.isatty():
            columns = BarColumn(), MofNCompleteColumn(), TextColumn("rows"), TimeRemainingColumn(), TextColumn("left")
            self._bar = Progress(*columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False)
            self._task = self._bar.add_task("", total=plan.rows, completed=done)
            self._bar.start()

    def advanced(self, done: int) -> None:
        if self._bar:
            self._bar.update(self._task, completed=done)
            if done == self._total:
                self.close()
            return
        now = time.monotonic()
        if self._first is None and done > self._before:
            self._first = now, done  # the rate is timed from here, after the workers' start-up
            self._due = now + self._gap
        if self._first and done > self._first[1] and now >= self._due:
            rate = (done - self._first[1]) / (now - self._first[0])
            speed = f"{rate:,.{0 if rate >= 100 else 2}f} a second"
            left = timedelta(seconds=round((self._total - done) / rate))
            tell(f"{done:,} of {self._total:,} rows ({done / self._total:.0%}), {speed}, {left} left")
            self._gap = min(2 * self._gap, _LONGEST_GAP)
            self._due = now + self._gap

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
