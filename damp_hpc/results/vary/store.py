"""Fills the file of a parameter study.

The numbers of a batch are written and synced first, then its rows' `status`, then its rounds' `done`, and last its
points' `stage`. So whatever is marked is whole after any crash. Plans and remarks, whose size nobody knows beforehand,
are appended to a heap of bytes, as a search's rows are to spare rows. When either runs out, the file is made anew.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.system import sync
from damp_hpc.problem.plan import Plan
from damp_hpc.results.reader import BLOCK
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.results.vary.layout import PointsHeader, Stage, blank, lay_out
from damp_hpc.results.vary.packing import pack
from damp_hpc.results.writer import Writer, making, writing
from damp_hpc.settings import Status

Arrays = Mapping[str, np.ndarray]
# A dataset's name, the first row to write, and the rows.
Put = tuple[str, int, np.ndarray]

HEAP_PER_POINT = 2000
_SPARE_ROWS = 2000
_MARKS = ("results/status", "search/done", "points/stage")


@dataclass
class Progress:
    """What some work added to one `point`. `parts` holds rows by column, each with their first row or their round.

    A point that has ended has a `stage`, its entries of /points as `best`, and `remarks` as in `PointsFile.remarks`.
    """

    point: int
    plan: Plan | None = None
    parts: list[tuple[int, Arrays]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stage: Stage | None = None
    best: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, Any] = field(default_factory=dict)


class _PointsWriter(Writer):
    def put(self, name: str, first: int, values: np.ndarray) -> None:
        self._put(f"/{name}", first, values)

    def flush(self) -> None:
        with writing(self._path):
            sync(self._descriptor)

    def commit(self, puts: Sequence[Put]) -> None:
        """Write the numbers, then each kind of mark once all before it is on disk."""
        with writing(self._path):
            for mark in (None, *_MARKS):
                own = [put for put in puts if (put[0] if put[0] in _MARKS else None) == mark]
                if own and mark:
                    sync(self._descriptor)
                for put in own:
                    self.put(*put)


class PointsStore(ABC):
    """The file of a parameter study that is under way. Subclasses know where rows go."""

    def __init__(self, path: Path, header: PointsHeader, earlier: PointsFile | None) -> None:
        self._path, self.header = path, header
        self._known: dict[bytes, int] = {}  # where the heap has large arrays, by their digest
        self._warnings: dict[int, list[str]] = {}  # of points that have not ended
        self._heap_used = earlier.heap_used if earlier else 0
        if earlier:
            self._file = earlier
        else:
            self._remake(None, int(header.first_rows[-1]) or _SPARE_ROWS, HEAP_PER_POINT * header.grid.size)

    def reopened(self) -> PointsFile:
        """The file as it is now."""
        self._file = PointsFile(self._path)
        return self._file

    def store(self, pieces: Sequence[tuple[int, Arrays]]) -> None:
        """Store finished chunks, whose array `progress` holds a `Progress` for each point that they worked on."""
        batch: list[Progress] = [own for _, arrays in pieces for own in arrays["progress"]]
        heap, first = bytearray(), self._heap_used

        def append(data: bytes) -> int:
            heap.extend(data)
            return first + len(heap) - len(data)

        def append_once(data: bytes) -> int:
            if (digest := hashlib.sha256(data).digest()) not in self._known:
                self._known[digest] = append(data)
            return self._known[digest]

        puts: list[Put] = []
        for own in batch:
            for name, record in self._records(own).items():
                data = pack(record, append_once)
                puts.append((f"points/{name}", own.point, np.array([append(data), len(data)])))
            puts += self._row_puts(own)
            puts += [(f"points/{name}", own.point, np.asarray(value)) for name, value in own.best.items()]
            if own.stage or own.plan:
                puts.append(("points/stage", own.point, np.array(own.stage or Stage.begun)))
        rows = self._rows_needed()
        if rows > len(self._file.status) or first + len(heap) > self._file.heap_size:
            enough = first + len(heap) <= self._file.heap_size
            self._remake(self.reopened(), rows, self._file.heap_size if enough else 2 * (first + len(heap)))
        with _PointsWriter(self._file) as writer:
            self._before(writer, batch)
            writer.commit([*puts, ("points/heap", first, np.frombuffer(heap, dtype=np.uint8))])
        self._heap_used += len(heap)

    def _records(self, own: Progress) -> dict[str, Any]:
        """What goes to the heap. A point's warnings wait for its end."""
        records: dict[str, Any] = {"plan": own.plan} if own.plan else {}
        warnings = list(dict.fromkeys(self._warnings.pop(own.point, []) + own.warnings))
        if own.stage:
            records["remarks"] = own.remarks | {"warnings": warnings}
        elif warnings:
            self._warnings[own.point] = warnings
        return records

    def _columns(self, point: int, first: int, arrays: Arrays) -> list[Put]:
        """Rows of one point, with blanks in the columns that only other points have."""
        count = len(arrays["status"])
        given = {**arrays, "point": np.full(count, point)}
        return [
            (f"results/{name}", first, given[name] if name in given else blank(kind, (count, *shape)))
            for name, (kind, shape) in self.header.columns.items()
        ]

    @abstractmethod
    def _row_puts(self, own: Progress) -> list[Put]:
        """Where a point's new rows go."""

    @abstractmethod
    def close(self) -> None:
        """Leave the file as that of a finished run."""

    def _rows_needed(self) -> int:
        return len(self._file.status)

    def _before(self, writer: _PointsWriter, batch: list[Progress]) -> None:
        """Write what must be on disk before a batch is."""
        return

    def _contents(self, earlier: PointsFile | None, rows: int) -> Iterator[Put]:
        """What a new file with so many rows starts with: all that the `earlier` one holds, and blanks."""
        for name, (kind, shape) in self.header.datasets(rows, 0).items():
            old = earlier.datasets[name] if earlier else np.empty(0)
            kept = self._heap_used if name == "points/heap" else min(len(old), shape[0])
            for first in range(0, kept, BLOCK):
                yield name, first, old[first : min(first + BLOCK, kept)]
            if not name.startswith("results/") or name in ("results/f", "results/status"):
                for first in range(kept, shape[0], BLOCK):
                    yield name, first, blank(kind, (min(BLOCK, shape[0] - first), *shape[1:]))

    def _remake(self, earlier: PointsFile | None, rows: int, heap: int, puts: Iterator[Put] | None = None) -> None:
        """Make the file anew with so much room. It holds these `puts`, or else the `_contents`."""
        header = self.header
        with (
            making(self._path, header.file_bytes(rows, heap), lambda file: lay_out(file, header, rows, heap)) as new,
            _PointsWriter(new) as writer,
        ):
            for put in puts or self._contents(earlier, rows):
                writer.put(*put)
        self.reopened()


class SweepStore(PointsStore):
    """Each row has its place from the start."""

    def _contents(self, earlier: PointsFile | None, rows: int) -> Iterator[Put]:
        yield from super()._contents(earlier, rows)
        for first in range(0, 0 if earlier else rows, BLOCK):
            numbers = np.arange(first, min(first + BLOCK, rows))
            yield "results/point", first, np.searchsorted(self.header.first_rows, numbers, side="right") - 1

    def _row_puts(self, own: Progress) -> list[Put]:
        start = int(self.header.first_rows[own.point])
        return [put for first, arrays in own.parts for put in self._columns(own.point, start + first, arrays)]

    def _before(self, writer: _PointsWriter, batch: list[Progress]) -> None:
        """Rows that will be replaced become pending first. A point that has failed gets rows that say so."""
        withdrawn: list[Put] = []
        for own in batch:
            start, end = self.header.first_rows[own.point : own.point + 2].tolist()
            for first, arrays in own.parts:
                if (stored := self._file.status[start + first :][: len(arrays["status"])]).any():
                    withdrawn.append(("results/status", start + first, np.zeros_like(stored)))
            for first in range(start, end, BLOCK) if own.stage == Stage.failed else ():
                status = np.full(min(BLOCK, end - first), Status.error)
                writer.commit(self._columns(own.point, first, {"status": status}))
        if withdrawn:
            writer.commit(withdrawn)
            writer.flush()

    def close(self) -> None:
        """Give back the heap's spare room, if that is worth copying the file for."""
        if 4 * (self._file.heap_size - self._heap_used) > self._path.stat().st_size:
            self._remake(self.reopened(), len(self._file.status), self._heap_used)


class SearchStore(PointsStore):
    """Rows are appended. A finished file has each point's distinct placements in order, and no spare row."""

    def __init__(self, path: Path, header: PointsHeader, earlier: PointsFile | None) -> None:
        super().__init__(path, header, earlier)
        self._used = int(np.flatnonzero(self._file.status).max(initial=-1)) + 1
        if earlier and header.rounds > earlier.header.rounds:
            rows = self._used + _SPARE_ROWS
            self._remake(earlier, rows, earlier.heap_size, self._with_more_rounds(earlier, rows))

    def _with_more_rounds(self, earlier: PointsFile, rows: int) -> Iterator[Put]:
        yield from self._contents(earlier, rows)
        yield "points/stage", 0, np.where(earlier.stage == Stage.finished, Stage.begun, earlier.stage)
        for name in ("search/done", "search/f", "search/by_count"):
            old, points = earlier.datasets[name][()], self.header.grid.size
            new = blank(old.dtype, (points, self.header.rounds, *old.shape[1:]))
            new[:, : earlier.header.rounds] = old.reshape(points, -1, *old.shape[1:])
            yield name, 0, new

    def _row_puts(self, own: Progress) -> list[Put]:
        puts: list[Put] = []
        for number, arrays in own.parts:
            at, by_count = own.point * self.header.rounds + number, arrays["by_count"]
            puts += self._columns(own.point, self._used, arrays)
            puts += [
                ("search/f", at, by_count[-1:]),
                ("search/by_count", at, by_count),
                ("search/done", at, np.ones(1)),
            ]
            self._used += len(arrays["status"])
        return puts

    def _rows_needed(self) -> int:
        """One row always stays spare, by which a file that is not yet in order is known."""
        return len(self._file.status) if self._used < len(self._file.status) else 3 * self._used

    def close(self) -> None:
        file = self.reopened()
        if file.status.all() or not file.status.any():
            return

        def each() -> Iterator[tuple[int, Arrays]]:
            for point in range(file.grid.size):
                if rows := file.rows(point):
                    yield point, {name: rows.read(name) for name in rows.columns}

        def in_order() -> Iterator[Put]:
            yield from self._contents(file, 0)
            first = 0
            for point, arrays in each():
                yield from self._columns(point, first, arrays)
                first += len(arrays["status"])

        if count := sum(len(arrays["status"]) for _, arrays in each()):
            self._remake(file, count, self._heap_used, in_order())
