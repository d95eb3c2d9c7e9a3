"""The unknowns: which dampers share a coefficient, and the bounds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from damp_hpc.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.phrases import counted
from damp_hpc.problem.modal import ModalModel

MAX_DAMPERS = 100


def per_coefficient(name: str, value: ArrayLike, count: int, infinite: bool = False) -> Floats:
    """One number for all coefficients, or one for each, checked."""
    try:
        values = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers, not {value!r}") from None
    if values.ndim > 1 or len(values) not in (1, count):
        raise InputError(f"{name} has {values.size} values for {counted(count, 'coefficient')}")
    if np.isnan(values).any() or (np.isinf(values).any() and not infinite):
        raise InputError(f"{name} must be finite, not NaN or infinite")
    if (values < 0).any():
        raise InputError(f"{name} is negative ({values.min():g}): damping coefficients are zero or more")
    return np.broadcast_to(values, count).copy()


@dataclass(frozen=True)
class Coefficients:
    group: Ints  # each damper's coefficient, from 0
    lower: Floats
    upper: Floats

    @property
    def count(self) -> int:
        return len(self.lower)

    @cached_property
    def spread(self) -> Floats:
        """The 0/1 matrix, dampers × coefficients, that hands each damper its coefficient."""
        return np.eye(self.count)[self.group]

    def scale(self, model: ModalModel, placements: Ints) -> Floats:
        """The natural size of each coefficient, Σ(1/ω_j) / Σ(r_j/ω_j)² over the chosen modes, for each placement."""
        chosen, whole = model.compliance[:, placements] @ self.spread
        # A damper on a node of every chosen mode takes its size from the other modes.
        compliance = np.where(chosen > 1e-8 * whole, chosen, whole)
        return np.sum(1.0 / model.omega[model.chosen]) / np.where(compliance > 0, compliance, 1.0)
