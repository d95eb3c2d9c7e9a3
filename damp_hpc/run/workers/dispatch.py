"""The loop on the leading process: keep every worker busy, and store what comes back."""

import queue
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from damp_hpc.errors import SweepFailedError, warn
from damp_hpc.run.tasks import Notes
from damp_hpc.run.workers.chunks import Chunks
from damp_hpc.run.workers.local import WorkerPool
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.run.workers.work import Chunk

# After a stop or a failure, chunks under way get this long to come back.
_GRACE_SECONDS = 3.0
# Times that the local workers are started again after one of them died.
_RESTARTS = 3


@dataclass
class Tally:
    """What a run has computed, by which workers and when, with the remarks that they sent."""

    computed: int = 0  # tasks
    rows: int = 0
    began: float = np.inf
    ended: float = -np.inf
    workers: set[str] = field(default_factory=set)
    notes: Notes = field(default_factory=dict)

    @property
    def seconds(self) -> float:
        return max(self.ended - self.began, 0.0)

    def add(self, chunk: Chunk) -> None:
        self.computed += chunk.done.count
        self.rows += len(chunk.done.arrays["status"])
        self.began = min(self.began, time.perf_counter() - chunk.seconds)
        self.workers.add(chunk.worker)
        for kind, note in chunk.done.notes.items():
            self.notes[kind] = min(self.notes.get(kind, note), note)


class Store(Protocol):
    """Where finished chunks go: a results file."""

    def store(self, pieces: Sequence[tuple[int, Mapping[str, np.ndarray]]]) -> None:
        """Keep the arrays of finished chunks, each given with its first task."""


class Dispatcher:
    """Hands tasks to pools of workers and stores their results. `status` is 0 for those that are still to do."""

    def __init__(self, pools: Sequence[WorkerPool], status: np.ndarray, writer: Store, stop: StopRequest) -> None:
        self._writer, self._stop = writer, stop
        self._chunks = Chunks(status, sum(pool.size for pool in pools))
        # One entry for each chunk that may be under way. A large pool gets spares, for while rows are being stored.
        self._idle = [pool for pool in pools for _ in range(pool.size + pool.size // 8)]
        self._running: dict[Future[Chunk], tuple[WorkerPool, int, int]] = {}
        self._finished: queue.SimpleQueue[Future[Chunk]] = queue.SimpleQueue()
        self._failure: str | None = None
        self._deaths: set[BaseException] = set()
        self.tally = Tally()

    def run(self, progress: Callable[[int], None]) -> None:
        """Returns when the tasks are done or a stop was asked for. `progress` is told how many are computed so far."""
        deadline = np.inf
        self._hand_out()
        while self._running and time.perf_counter() < deadline:
            if self._ending:
                deadline = min(deadline, time.perf_counter() + _GRACE_SECONDS)
            arrived = self._collect()
            self._hand_out()
            if arrived:
                self._writer.store([(chunk.first, chunk.done.arrays) for chunk in arrived])
                self.tally.ended = time.perf_counter()
            progress(self.tally.computed)
        if self._failure:
            raise SweepFailedError(self._failure)

    @property
    def _ending(self) -> bool:
        return bool(self._stop.by or self._failure)

    def _hand_out(self) -> None:
        while self._idle and not self._ending and (rows := self._chunks.take()):
            pool = self._idle.pop()
            future = pool.submit(*rows)
            self._running[future] = pool, *rows
            future.add_done_callback(self._finished.put)

    def _collect(self) -> list[Chunk]:
        try:
            futures = [self._finished.get(timeout=0.1)]
        except queue.Empty:
            return []
        futures += [self._finished.get() for _ in range(self._finished.qsize())]
        arrived = []
        for future in futures:
            pool, first, last = self._running.pop(future)
            self._idle.append(pool)
            if (error := future.exception()) is not None:
                self._chunks.give_back(first, last)
                self._note_failure(error)
                continue
            chunk = future.result()
            self._chunks.give_back(first + chunk.done.count, last)
            self._chunks.observe(chunk.done.count, chunk.seconds)
            self._stop.by = self._stop.by or chunk.stopped_by
            if chunk.done.count:
                self.tally.add(chunk)
                arrived.append(chunk)
        return arrived

    def _note_failure(self, error: BaseException) -> None:
        if self._ending:
            return
        if not isinstance(error, BrokenExecutor | BrokenPipeError):
            self._failure = f"a worker failed with {type(error).__name__}: {error}"
        elif error not in self._deaths:
            self._deaths.add(error)
            if len(self._deaths) > _RESTARTS:
                self._failure = f"workers died {_RESTARTS + 1} times, perhaps for want of memory: try fewer --workers"
            else:
                warn(f"a worker died; its rows go to new workers (restart {len(self._deaths)} of at most {_RESTARTS})")
