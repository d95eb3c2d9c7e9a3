"""The outcomes of many minimisations, as arrays."""

from dataclasses import dataclass, field

import numpy as np

from damp_hpc.arrays import Bools, Floats, Ints
from damp_hpc.settings import Status


@dataclass
class Rows:
    nu0: Floats
    nu: Floats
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
    # What the user should be told: for each kind of remark, the first row it applies to and its text.
    notes: dict[str, tuple[int, str]] = field(default_factory=dict)

    @classmethod
    def pending(cls, nu0: Floats) -> "Rows":
        rows, count = nu0.shape
        unknown = (np.full(shape, np.nan) for shape in (rows, (rows, count), (rows, count, count), rows))
        f, gradient, hessian, residual = unknown
        status = np.full(rows, Status.pending, dtype=np.int64)
        counts = np.zeros((5, rows), dtype=np.int64)
        return cls(nu0, nu0.copy(), f, gradient, hessian, residual, np.zeros(rows, dtype=bool), status, *counts)

    def note(self, row: int, kind: str, text: str) -> None:
        self.notes.setdefault(kind, (row, text))
