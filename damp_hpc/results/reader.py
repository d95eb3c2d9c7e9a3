"""Reading a results file, finished or not, even while a sweep writes it."""

import os
import sys
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import InitVar, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from damp_hpc.analysis.design import Design, DesignView
from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.common.system import open_shared
from damp_hpc.errors import InputError
from damp_hpc.problem.plan import Plan
from damp_hpc.results.header import FORMAT_VERSION, read_header
from damp_hpc.results.layout import Columns, columns
from damp_hpc.settings import Status
from damp_hpc.sizing.outcomes import scores

if TYPE_CHECKING:
    from damp_hpc.results.vary.public import PointResults

# Rows, or a row's dampers, handled at a time.
BLOCK = 1 << 17


@dataclass(frozen=True)
class RankedDesign(DesignView):
    """The `Design` in one `row` of a results file, with its dampers' `positions` and `partners` as stored there."""

    row: int
    positions: Floats
    partners: Ints
    labels: tuple[str, ...]
    nu: Floats
    f: float
    spring: Floats
    status: str
    design: InitVar[Design]


@dataclass(frozen=True)
class Rounds:
    """A search's rounds. `f` is each one's best, and `by_count` its best with 1, 2, … dampers; NaN if not known."""

    done: Bools
    f: Floats
    by_count: Floats

    def agreeing(self, tolerance: float) -> int:
        """How many rounds ended within this share of the best f."""
        f = self.f[self.done]
        return int(np.count_nonzero(f <= np.fmin.reduce(f, initial=np.inf) * (1 + tolerance)))


class OpenFile:
    """A results file of any kind and of a known format, held open."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        try:
            # Through our own handle HDF5 takes no lock, and a later --overwrite cannot change what we read.
            self._handle = open_shared(self.path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot read the results file: {error.strerror}") from None
        weakref.finalize(self, self._handle.close)
        with self.opened() as file:
            version = file.attrs["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{self.path} has results format {version}, and this version of damp_hpc reads up to format "
                    f"{FORMAT_VERSION}. Upgrade damp_hpc"
                )
            self.has_points = "points" in file

    @contextmanager
    def opened(self) -> Iterator[h5py.File]:
        try:
            with h5py.File(self._handle, "r") as file:
                yield file
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise InputError(f"{self.path} is not a damp_hpc results file, or it is damaged ({error})") from None


class RankedRows(ABC):
    """The rows of one study, wherever they are kept, and their ranking."""

    plan: Plan
    columns: Columns
    rounds: Rounds | None
    status: np.ndarray
    _designs: dict[int, RankedDesign]  # by row, so that what each has computed is kept

    @abstractmethod
    def read(self, name: str, rows: slice | Ints = slice(None)) -> np.ndarray:
        """Rows of one column. A list of rows must ascend."""

    @property
    def starts(self) -> int:
        """How many neighbouring rows belong to one placement. A search keeps only the best start of each."""
        return 1 if self.rounds else len(self.plan.starts)

    @property
    def finished(self) -> bool:
        return bool(self.status.all() and (self.rounds is None or self.rounds.done.all()))

    def value(self, name: str, row: int) -> np.ndarray:
        return self.read(name, slice(row, row + 1))[0]

    def candidates(self, rows: slice | Ints) -> Ints:
        """The placements of these rows, which must be done: rows × dampers. A list of rows must ascend."""
        if "candidates" in self.columns:
            return self.read("candidates", rows).astype(np.int64)
        numbers = np.arange(*rows.indices(len(self.status))) if isinstance(rows, slice) else rows
        return self.plan.at(numbers)[0]  # format 1 has only sweeps, whose row numbers tell

    def placement(self, row: int) -> Ints:
        return self.candidates(slice(row, row + 1))[0]

    def blocks(self) -> Iterator[slice]:
        """The rows in pieces that keep a placement's starts together, leaving out pieces that are all pending."""
        starts = self.starts
        size = max(1, BLOCK // len(self.plan.variables.group) // starts) * starts
        pieces = (slice(first, min(first + size, len(self.status))) for first in range(0, len(self.status), size))
        return (piece for piece in pieces if self.status[piece].any())

    @cached_property
    def counts(self) -> dict[Status, int]:
        found = np.zeros(len(Status), dtype=np.int64)
        for piece in self.blocks():
            found += [np.count_nonzero(self.status[piece] == status) for status in Status]
        found[Status.pending] = len(self.status) - found[1:].sum()
        return dict(zip(Status, found.tolist(), strict=True))

    def converged_f(self, rows: slice) -> Floats:
        """f, and +∞ where a row did not converge."""
        return np.where(self.status[rows] == Status.converged, self.read("f", rows), np.inf)

    def utilisations(self, rows: slice | Ints) -> Floats:
        """NaN without limits."""
        return self.read("utilisation", rows) if self.plan.cases else np.full(len(self.status[rows]), np.nan)

    def scores(self, rows: slice | Ints) -> Floats:
        """As `Outcomes.score`."""
        return scores(self.status[rows], self.read("f", rows), self.utilisations(rows))

    def best(self, count: int) -> list[RankedDesign]:
        """The best distinct placements, then those nearest to their limits. Swapping like dampers makes no new one."""
        wanted = count
        while True:
            rows, f = self._lowest(wanted)
            if not len(rows):
                return []
            ascending = np.sort(rows)
            order = np.searchsorted(ascending, rows)
            candidates = self.candidates(ascending)[order]
            kept = self._distinct(candidates, f)[:count]
            if len(kept) == count or len(rows) < wanted:
                break
            wanted *= 4
        places, nu = self.plan.candidates.places, self.read("nu", ascending)[order]
        more = (
            self.read(name, ascending)[order] if name in self.columns else np.nan * nu for name in ("spring", "mass")
        )
        unknowns = self.plan.variables.joined(nu, *more)
        for i, row in zip(kept, rows[kept].tolist(), strict=True):
            if row not in self._designs:
                status = Status(self.status[row])
                own = Design(
                    self.plan, candidates[i], unknowns[i], float(f[i]) if status == Status.converged else np.inf
                )
                ends = places.positions[candidates[i]], places.partners[candidates[i]]
                self._designs[row] = RankedDesign(row, *ends, own.labels, own.nu, own.f, own.spring, status.name, own)
        return [self._designs[row] for row in rows[kept].tolist()]

    def _distinct(self, candidates: Ints, f: Floats) -> list[int]:
        """Which of these placements, best first, repeat no earlier one."""
        places, kept, exact = self.plan.candidates.places, [], set()
        alike: dict[object, list[float]] = {}
        for i, own in enumerate(candidates):
            ends = np.sort([places.positions[own], places.partners[own]], axis=0)
            seen = alike.setdefault(tuple(sorted(map(tuple, ends.T.tolist()))), [])
            if own.tobytes() not in exact and not any(abs(f[i] - other) <= 1e-6 * other for other in seen):
                seen.append(f[i])
                kept.append(i)
            exact.add(own.tobytes())
        return kept

    def _lowest(self, count: int) -> tuple[Ints, Floats]:
        """The rows of the `count` best placements, each from its best start, and their f."""
        starts = self.starts
        rows, f = np.empty(0, dtype=np.int64), np.empty(0)
        for piece in self.blocks():
            by_start = self.scores(piece).reshape(-1, starts)
            best = np.arange(len(by_start)) * starts + _rank(by_start).argmin(axis=1)
            rows, f = np.append(rows, piece.start + best), np.append(f, by_start.ravel()[best])
            rank = _rank(f)
            near = np.flatnonzero(
                (rank <= np.partition(rank, min(count, len(f) - 1))[min(count, len(f) - 1)]) & (f < np.inf)
            )
            order = near[np.argsort(rank[near], kind="stable")[:count]]
            rows, f = rows[order], f[order]
        return rows, f


class ResultsFile(RankedRows, OpenFile):
    """The file as it was when opened: `status` is read first, so every row that it calls done has its numbers."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        self._designs = {}
        if self.has_points:
            raise InputError(f"{self.path} holds a parameter study, and this study has no [vary]")
        with self.opened() as file:
            self.header = read_header(file)
            self.plan = self.header.plan
            self.columns = columns(self.plan.variables, bool(self.header.rounds), self.header.version)
            for name, (_, shape) in self.columns.items():
                if file["results"][name].shape != (self.header.rows, *shape):
                    raise ValueError(f"/results/{name} has the wrong shape")
            self.rounds = None
            if self.header.rounds:
                done = file["search/done"][()] > 0
                self.rounds = Rounds(done, file["search/f"][()], file["search/by_count"][()])
            self.status = file["results/status"][()].view(np.int8)

    def read(self, name: str, rows: slice | Ints = slice(None)) -> np.ndarray:
        """Rows of a dataset of /results. A list of rows must ascend."""
        if name == "status":
            return self.status[rows]
        with self.opened() as file:
            return np.asarray(file["results"][name][rows])

    def best_design(self) -> RankedDesign:
        """The best placement with its coefficients. Raises `InputError` if no row has converged."""
        if not (found := self.best(1)):
            raise InputError(f"{self.path} has no converged row, so there is no best placement")
        return found[0]


def _rank(f: Floats) -> Floats:
    """f to ten digits. Mirror images tie but for rounding, and the earlier row must win everywhere."""
    return np.round(np.log(f + 1e-300) * 1e10)


class Arrays:
    """Each dataset of a file's /results as an array: `results.f` or `results["f"]`."""

    _file: Any
    _arrays: dict[str, np.ndarray]

    def keys(self) -> list[str]:
        return list(self._file.columns)

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self:
            raise KeyError(f"no array {name!r}: choose from {', '.join(self.keys())}")
        if name not in self._arrays:
            self._arrays[name] = self._file.read(name).copy() if name == "status" else self._file.read(name)
        return self._arrays[name]

    def __getattr__(self, name: str) -> np.ndarray:
        if name.startswith("_") or name not in self:
            raise AttributeError(name)
        return self[name]

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each of the file's rows, and a column for each key of `[vary]`."""
        from damp_hpc.results.frames import dataframe

        return dataframe(self._file)

    def to_xarray(self) -> Any:
        """An xarray dataset of each point's best design, on the axes of `[vary]`. Without those it has one design."""
        from damp_hpc.results.frames import dataset

        return dataset(self._file)


class Results(Arrays):
    """The rows of a sweep or a search. Each dataset of /results is an array: `results.f` or `results["f"]`.

    A search also has `placements`, `rounds`, `agreeing` and `by_count`.
    """

    def __init__(self, file: ResultsFile) -> None:
        self._file = file
        self._arrays = {}
        self.done = len(file.status) - file.counts[Status.pending]
        self.total = self.done if file.rounds else len(file.status)  # an unfinished search has spare rows
        self.infeasible = file.counts[Status.infeasible]
        self.failed = self.done - file.counts[Status.converged]
        if rounds := file.rounds:
            self.placements = float(min(file.plan.candidates.total, sys.float_info.max))
            self.rounds = int(rounds.done.sum())
            self.agreeing = rounds.agreeing(file.plan.settings.f_tolerance)
            best = np.fmin.reduce(rounds.by_count[rounds.done], initial=np.nan)
            self.by_count = best if len(file.plan.candidates.sizes) == 1 else None

    def __repr__(self) -> str:
        failed = f"{self.failed - self.infeasible:,} failed"
        failed += f", {self.infeasible:,} infeasible" if self.infeasible else ""
        return f"<Results {self._file.path}: {self.done:,} of {self.total:,} rows done, {failed}>"

    def best(self, count: int = 10) -> list[RankedDesign]:
        """The best distinct placements among the converged rows, best first; then any infeasible ones."""
        if count < 0:
            raise InputError(f"count must be zero or more, not {count}")
        return self._file.best(count)


def load_results(path: str | os.PathLike[str]) -> "Results | PointResults":
    """Open a results file, finished or not. Arrays are read when first used."""
    from damp_hpc.results.vary.file import open_results  # these two build on this module
    from damp_hpc.results.vary.public import PointResults

    file = open_results(path)
    return Results(file) if isinstance(file, ResultsFile) else PointResults(file)
