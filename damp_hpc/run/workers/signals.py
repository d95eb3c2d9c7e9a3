"""Signals, such as that of Ctrl-C, ask a run to stop. They only set a flag, so nothing is cut off half done."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from damp_hpc.common.system import STOP_SIGNALS
from damp_hpc.errors import SweepStoppedError

T = TypeVar("T")


class StopRequest:
    """Records the first signal that asks this process to stop."""

    def __init__(self) -> None:
        self.by: str | None = None  # the signal's name
        self._thread: threading.Thread | None = None

    def listen(self) -> dict[signal.Signals, object]:
        """Handle the signals from now on. Returns the handlers that this replaces."""
        if threading.current_thread() is not threading.main_thread():
            return {}
        return {number: signal.signal(number, self._handle) for number in STOP_SIGNALS}

    def _handle(self, number: int, frame: object) -> None:
        self.by = self.by or signal.Signals(number).name

    def during(self, work: Callable[[], T]) -> T:
        """Call `work` in a thread and return its result. A stop raises `SweepStoppedError` and leaves it running."""
        future: Future[T] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        self._thread = threading.Thread(target=run, daemon=True)
        self._thread.start()
        while not wait([future], timeout=0.05).done:
            if self.by:
                raise SweepStoppedError(f"stopped by {self.by}")
        return future.result()

    def settle(self, seconds: float) -> bool:
        """Wait up to `seconds` for the thread that `during` left running. Returns whether it has ended."""
        if self._thread:
            self._thread.join(seconds)
        return not (self._thread and self._thread.is_alive())


@contextmanager
def listening() -> Iterator[StopRequest]:
    """A `StopRequest` that handles the signals inside this block. The old handlers come back afterwards."""
    stop = StopRequest()
    replaced = stop.listen()
    try:
        yield stop
    finally:
        for number, handler in replaced.items():
            signal.signal(number, handler if handler is not None else signal.SIG_DFL)  # type: ignore[arg-type]
