"""Which tasks a free worker gets next."""

from collections.abc import Iterator

import numpy as np

# An executor moves about a thousand tasks a second, so a chunk is sized by time.
CHUNK_SECONDS = 1.0
_SHORTEST_SECONDS = 0.05
_MOST_TASKS = 100_000
_BLOCK = 1 << 17  # tasks looked through at a time


def _pending_runs(status: np.ndarray) -> Iterator[tuple[int, int]]:
    for first in range(0, len(status), _BLOCK):
        edges = np.flatnonzero(np.diff(status[first : first + _BLOCK] == 0, prepend=False, append=False)) + first
        yield from zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)


class Chunks:
    """Hands out the pending tasks in order: about a second's worth at a time, and less towards the end."""

    def __init__(self, status: np.ndarray, workers: int) -> None:
        self._runs, self._returned = _pending_runs(status), list[tuple[int, int]]()
        self._workers, self._left = workers, len(status) - int(np.count_nonzero(status))
        self._rate, self._proven = 0.0, 0

    def take(self) -> tuple[int, int] | None:
        run = self._returned.pop() if self._returned else next(self._runs, None)
        if run is None:
            return None
        share = max(self._left / (2 * self._workers), self._rate * _SHORTEST_SECONDS)
        size = max(1, int(min(self._rate * CHUNK_SECONDS, share, 16 * self._proven, _MOST_TASKS)))
        first, last = run
        self._left -= last - first
        self.give_back(first + size, last)
        return first, min(first + size, last)

    def give_back(self, first: int, last: int) -> None:
        if first < last:
            self._returned.append((first, last))
            self._left += last - first

    def observe(self, tasks: int, seconds: float) -> None:
        """Learn from a finished chunk. A longer one says more about the rate."""
        if tasks:
            trust = 1.0 if tasks > self._proven else min(0.5, seconds / CHUNK_SECONDS)
            self._rate += trust * (tasks / seconds - self._rate)
            self._proven = max(self._proven, tasks)
