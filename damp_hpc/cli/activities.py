"""Shows the slow steps of `common.activity` on standard error: in place on a terminal, now and then in a log."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from damp_hpc.cli.output import printable, tell
from damp_hpc.cli.streams import show_status
from damp_hpc.common.activity import Activity, under_way
from damp_hpc.run.workers.launch import launch

_POLL_SECONDS = 0.2
# A step is first shown after the first of these. In a log, the gaps between lines then double up to the second.
_FIRST_GAP, _LONGEST_GAP = 2.0, 120.0
# Activities with one text and shorter breaks than this count as one step, as when kernels compile one after another.
_BREAK_SECONDS = 1.0

_finished = threading.Event()


@dataclass
class _Step:
    began: float
    seen: float
    due: float  # the time of its next line in a log


class Watcher:
    """Turns the activities under way into lines. Times are in seconds on the clock of `Activity.began`."""

    def __init__(self) -> None:
        self._steps: dict[str, _Step] = {}

    def line(self, activities: list[Activity], now: float, in_place: bool) -> str:
        """The text to show now, or "" for none. It is about the innermost step that has lasted long enough."""
        for activity in activities:
            self._steps.setdefault(activity.text, _Step(activity.began, now, activity.began + _FIRST_GAP)).seen = now
        self._steps = {text: step for text, step in self._steps.items() if now - step.seen < _BREAK_SECONDS}
        for activity in reversed(activities):
            step = self._steps[activity.text]
            if (lasted := now - step.began) < _FIRST_GAP:
                continue
            if now < step.due and not in_place:
                return ""
            step.due = now + min(lasted, _LONGEST_GAP)
            detail = f": {activity.detail}" if activity.detail else ""
            return f"{activity.text}{detail} … {lasted:.0f} s"
        return ""


def _terminal_width() -> int:
    """The columns of standard error, or 0 if it is no terminal or a progress bar has taken it over."""
    if sys.stderr is not sys.__stderr__ or os.environ.get("TERM") == "dumb":
        return 0
    try:
        return os.get_terminal_size(2).columns or 80
    except OSError:
        return 0


def _watch() -> None:
    watcher = Watcher()
    while not _finished.wait(_POLL_SECONDS):
        width = _terminal_width()
        line = watcher.line(under_way(), time.monotonic(), in_place=bool(width))
        if width and launch().rank == 0:
            show_status(printable(line)[: width - 1])
        elif line:
            tell(line)


def stop_showing_activities() -> None:
    """Print no more lines, as when a run is stopped and the steps under way are abandoned."""
    _finished.set()


@contextmanager
def showing_activities() -> Iterator[None]:
    """Show slow steps, on rank 0, for as long as this block runs."""
    _finished.clear()
    thread = threading.Thread(target=_watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop_showing_activities()
        thread.join()
        show_status("")
