"""One placement on the modes, with the residual modes written out as modes like any other."""

from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.devices.table import Devices
from damp_hpc.problem.excitation import Excitation, FreeVibration


def poles(omega: Floats, gamma: Floats) -> Complexes:
    """Modes × 2: the roots of λ² + γλ + ω², without cancellation."""
    half = gamma / 2
    root = np.sqrt(((half - omega) * (half + omega)).astype(complex))
    return np.column_stack([np.where(half > omega, -(omega**2) / (half + root), root - half), -half - root])


@dataclass(frozen=True)
class System:
    """q'' + Γq' + Ω²q + R·(the devices' forces) = loads, with R modes × dampers.

    With bare dashpots the state matrix is A(ν) = [[0, Ω], [−Ω, −Γ − R diag(ν) Rᵀ]]. The energy criterion starts from
    the covariance Z = diag(z, z). The `excitation`'s shapes include the residual modes, so its flexibilities are 0.
    """

    omega: Floats
    gamma: Floats
    z: Floats
    R: Floats
    devices: Devices
    excitation: Excitation

    @property
    def free(self) -> "System":
        """The same in free vibration."""
        return replace(self, excitation=FreeVibration())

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
        """[0; R], so that A(ν) = A(0) − U diag(ν) Uᵀ."""
        return np.vstack([np.zeros_like(self.R), self.R])
