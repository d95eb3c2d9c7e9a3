"""The progress of a sweep or a search: a bar on a terminal, and a line now and then in a log."""

import math
import sys
import time
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

from damp_hpc.cli.output import tell
from damp_hpc.phrases import counted
from damp_hpc.problem.plan import Plan
from damp_hpc.run.leader import Observer

# The gaps between a log's lines double from the first to the second.
_FIRST_GAP, _LONGEST_GAP = 2.0, 120.0


class Display(Observer):
    """Shows a run's progress on standard error."""

    def __init__(self) -> None:
        self._bar: Progress | None = None

    def started(self, plan: Plan, done: int, total: int, workers: int) -> None:
        self._noun = "row" if plan.seed is None else "round"
        resumed = f", resuming after {done:,}" if done else ""
        way = f"{plan.settings.method} on the {plan.settings.engine} engine"
        tell(f"{counted(total, self._noun)}{resumed}: {way}, {counted(workers, 'worker')}")
        self._total, self._before, self._began = total, done, time.monotonic()
        self._first: tuple[float, int] | None = None
        self._gap, self._due = _FIRST_GAP, self._began + _FIRST_GAP
        if sys.stderr.isatty():
            clock = (TimeRemainingColumn(), TextColumn("left")) if plan.seed is None else (TimeElapsedColumn(),)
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
        best = f"best f so far {best_f:.8g}" * math.isfinite(best_f)
        if self._bar:
            self._bar.update(self._task, completed=done, description=best)
            if done == self._total:
                self.close()
            return
        now = time.monotonic()
        if self._first is None and done > self._before:
            self._first = now, done  # the rate is timed from here, after the workers' start-up
            self._gap, self._due = _FIRST_GAP, now + _FIRST_GAP * (self._noun == "row")
        if now < self._due:
            return
        if self._noun == "round":
            tell(
                f"{done:,} of {counted(self._total, 'round')} after {now - self._began:.0f} s{', ' * bool(best)}{best}"
            )
        elif self._first and done > self._first[1]:
            rate = (done - self._first[1]) / (now - self._first[0])
            speed = f"{rate:,.{0 if rate >= 100 else 2}f} a second"
            left = timedelta(seconds=round((self._total - done) / rate))
            tell(f"{done:,} of {self._total:,} rows ({done / self._total:.0%}), {speed}, {left} left")
        else:
            return
        self._gap = min(2 * self._gap, _LONGEST_GAP)
        self._due = now + self._gap

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
