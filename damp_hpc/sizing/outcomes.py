"""The outcomes of many minimisations, as arrays with one row for each."""

from dataclasses import dataclass, field, fields

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.optimizers.program import INFEASIBLE
from damp_hpc.settings import Status

# The status, never stored, of a run that was given up because it would not beat its ceiling. Its f is only an estimate.
BEATEN = -1


def scores(status: np.ndarray, f: Floats, utilisation: Floats) -> Floats:
    """By which rows are ranked: f where they converged, far more where they cannot meet their limits, and else +∞."""
    failing = np.where(status == Status.infeasible, INFEASIBLE * np.minimum(utilisation, 1e100), np.inf)
    return np.where(status == Status.converged, f, failing)


@dataclass
class Outcomes:
    """`start`, `unknowns` and the derivatives cover every ν and then the springs, as in `Unknowns`."""

    start: Floats
    unknowns: Floats
    f: Floats
    gradient: Floats
    hessian: Floats
    residual: Floats
    strict_minimum: Bools
    status: Ints
    n_iter: Ints
    n_eval: Ints
    n_eig: Ints
    n_line_search: Ints
    n_fallback: Ints
    utilisation: Floats  # the largest, or NaN without limits
    price: Floats  # −df/d(the budget)
    pressure: np.ndarray  # under limits: each row's `Pressure`
    # What the user should be told: for each kind of remark, the first row it applies to and its text.
    notes: dict[str, tuple[int, str]] = field(default_factory=dict)

    @classmethod
    def pending(cls, start: Floats) -> "Outcomes":
        """Rows that are still to be minimised, from these starts: rows × unknowns."""
        rows, count = start.shape
        unknown = (np.full(shape, np.nan) for shape in (rows, (rows, count), (rows, count, count), rows))
        f, gradient, hessian, residual = unknown
        status = np.full(rows, Status.pending, dtype=np.int64)
        counts = np.zeros((5, rows), dtype=np.int64)
        more = np.full(rows, np.nan), np.zeros(rows), np.full(rows, None)
        found = start.copy(), start.copy(), f, gradient, hessian, residual, np.zeros(rows, dtype=bool), status
        return cls(*found, counts[0], counts[1], counts[2], counts[3], counts[4], *more)

    @classmethod
    def gathered(cls, rows: list[tuple["Outcomes", int]]) -> "Outcomes":
        """New outcomes from pairs of outcomes and the index of one of their rows. Notes are dropped."""
        return cls(*(np.array([getattr(own, column.name)[row] for own, row in rows]) for column in fields(cls)[:-1]))  # type: ignore[arg-type]

    @property
    def converged_f(self) -> Floats:
        """f, and +∞ where a row did not converge."""
        return np.where(self.status == Status.converged, self.f, np.inf)

    @property
    def score(self) -> Floats:
        return scores(self.status, self.f, self.utilisation)

    def note(self, row: int, kind: str, text: str) -> None:
        self.notes.setdefault(kind, (row, text))

    def copy_rows(self, rows: Ints | slice, other: "Outcomes", theirs: Ints | slice = slice(None)) -> None:
        """Replace these rows by those rows of `other`."""
        for column in fields(self)[:-1]:
            getattr(self, column.name)[rows] = getattr(other, column.name)[theirs]

    def keep_better(self, rows: Ints, other: "Outcomes", margin: float) -> None:
        """Replace these rows, which may repeat, where `other` has converged to an f that is lower by this share."""
        f = other.converged_f
        order = np.lexsort([np.round(np.log(f) * 1e9), rows])  # of equal minima, the earlier start's
        best = order[np.unique(rows[order], return_index=True)[1]]
        best = best[f[best] < (1 - margin) * self.converged_f[rows[best]]]
        self.copy_rows(rows[best], other, best)
