"""What `EigenEngine` needs of an eigendecomposition A T = T Λ, whichever solver made it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.problem.system import System


@dataclass(frozen=True)
class Projection:
    """Tᵀ times a thin matrix, with each eigenvector's tᵀJt and ‖t‖²."""

    product: Complexes
    signature: Complexes
    length: Floats


class Decomposition(Protocol):
    """λ = anchor + offset. `uncertainty` is each one's error over its real part, where that is above rounding."""

    @property
    def anchor(self) -> Complexes: ...

    @property
    def offset(self) -> Complexes: ...

    @property
    def uncertainty(self) -> Floats: ...

    @property
    def mirrored(self) -> int:
        """The first so many eigenpairs are the exact conjugates of the next so many."""

    def project(self, thin: Floats) -> Projection: ...

    def resolvent_sums(self, which: slice) -> Complexes:
        """The rows of `resolvent.resolvent_sums_in_numpy` for some roots."""

    def vectors(self, which: slice) -> tuple[Complexes, Complexes]:
        """The upper and lower halves of some eigenvectors, one in each row."""


class Eigensolver(Protocol):
    """Decomposes one placement's state matrix A(ν)."""

    system: System

    def decompose(self, nu: Floats) -> Decomposition | None:
        """None if the solver fails."""


def with_conjugates(rows: Complexes, mirrored: int) -> Complexes:
    """A row for every eigenvalue, from those for all but the first `mirrored`."""
    return np.concatenate([rows[:mirrored].conj(), rows])
