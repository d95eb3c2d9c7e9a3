"""A structure in modal form: all that the engines and the workers ever see of it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from damp_hpc.arrays import Complexes, Floats, Ints


def poles(omega: Floats, gamma: Floats) -> Complexes:
    """Modes × 2: the roots of λ² + γλ + ω², without cancellation."""
    half = gamma / 2
    root = np.sqrt(((half - omega) * (half + omega)).astype(complex))
    return np.column_stack([np.where(half > omega, -(omega**2) / (half + root), root - half), -half - root])


@dataclass(frozen=True)
class System:
    """One placement: A(ν) = [[0, Ω], [−Ω, −Γ − R diag(ν) Rᵀ]], with R modes × dampers, and Z = diag(z, z)."""

    omega: Floats
    gamma: Floats
    z: Floats
    R: Floats

    def matrix(self, nu: Floats) -> Floats:
        """A(ν), dense."""
        n, modes = len(self.omega), np.arange(len(self.omega))
        A = np.zeros((2 * n, 2 * n))
        A[n:, n:] = -(self.R * nu) @ self.R.T
        A[modes, n + modes], A[n + modes, modes] = self.omega, -self.omega
        A[n + modes, n + modes] -= self.gamma
        return A

    def apply(self, nu: Floats, X: np.ndarray, transpose: bool = False) -> np.ndarray:
        """A(ν) X or A(ν)ᵀ X from A's parts, which is more accurate than from A when ν is large."""
        top, bottom = np.split(X, 2)
        omega = (-self.omega if transpose else self.omega)[:, None]
        damping = self.gamma[:, None] * bottom + (self.R * nu) @ (self.R.T @ bottom)
        return np.vstack([omega * bottom, -omega * top - damping])

    @property
    def U(self) -> Floats:
        return np.vstack([np.zeros_like(self.R), self.R])


@dataclass(frozen=True)
class ResidualModes:
    """What the kept modes leave out: modes that were cut off, or have no mass, still give way under a damper.

    `flexibility` is that static compliance between candidates (candidates × candidates, or only its diagonal when a
    placement has one damper). It acts as extra modes at one high frequency `omega`, damped by `gamma`.
    """

    omega: float
    gamma: float
    flexibility: Floats

    def between(self, first: Ints, second: Ints) -> Floats:
        return self.flexibility[first] if self.flexibility.ndim == 1 else self.flexibility[first, second]


@dataclass(frozen=True)
class ModalModel:
    """The modes, seen from the candidate positions. A placement is an array of candidate numbers, from 0."""

    omega: Floats
    gamma: Floats
    chosen: Ints  # the modes in the objective, from 0, ascending
    shapes: Floats  # candidates × modes
    rest: ResidualModes | None
    truncated: bool

    @property
    def f0(self) -> float:
        """f with internal damping alone."""
        omega, gamma = self.omega[self.chosen], self.gamma[self.chosen]
        return float(np.mean(1.0 / gamma + gamma / (4.0 * omega**2))) if gamma.all() else np.inf

    @cached_property
    def compliance(self) -> Floats:
        """Each candidate's static compliance Σ_j (r_j/ω_j)²: over the chosen modes, then over everything."""
        chosen = self.shapes[:, self.chosen] / self.omega[self.chosen]
        whole = np.einsum("pj,pj,j->p", self.shapes, self.shapes, self.omega**-2.0)
        candidates = np.arange(len(whole))
        rest = self.rest.between(candidates, candidates) if self.rest else 0.0
        return np.array([np.einsum("pj,pj->p", chosen, chosen), whole + rest])

    def system(self, placement: Ints) -> System:
        omega, gamma, R = self.omega, self.gamma, self.shapes[placement].T
        if self.rest:
            size = np.sqrt(np.maximum(self.compliance[1, placement], np.finfo(float).tiny))
            share = self.rest.between(placement[:, None], placement) / size / size[:, None]
            values, vectors = np.linalg.eigh(share)
            real = values > 1e-14
            R = np.vstack([R, self.rest.omega * (vectors[:, real] * np.sqrt(values[real])).T * size])
            omega = np.append(omega, np.full(np.count_nonzero(real), self.rest.omega))
            gamma = np.append(gamma, np.full(np.count_nonzero(real), self.rest.gamma))
        z = np.zeros(len(omega))
        z[self.chosen] = 0.5 / len(self.chosen)
        return System(omega, gamma, z, np.ascontiguousarray(R))

    def at(self, placement: Ints) -> "ModalModel":
        """The model whose candidates are this placement's dampers."""
        rest = self.rest and replace(self.rest, flexibility=self.rest.between(placement[:, None], placement))
        return replace(self, shapes=self.shapes[placement], rest=rest)
