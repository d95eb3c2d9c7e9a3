"""The steady response to a unit harmonic load, without the devices or with them.

With the transfer matrices of `engines.frequency.entries` and the devices' impedances Σ, the responses are
T_ob − T_od Σ (I + T_dd Σ)⁻¹ T_db.
"""

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.frequency.products import ground_terms
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.random_load import RandomLoad

# Numbers in one intermediate array.
_PIECE = 2_000_000


class UnitResponse:
    """Of a `model` whose excitation has the forces and the responses. Without `parameters` the structure is bare."""

    def __init__(self, model: PlacedModel, parameters: Floats | None) -> None:
        self.model, self._parameters, self._system = model, parameters, model.system(model.dampers)
        assert isinstance(model.excitation, RandomLoad)
        assert isinstance(self._system.excitation, RandomLoad)
        self._load, self._ground = self._system.excitation, ground_terms(model, model.excitation)

    def __call__(self, x: Floats) -> Floats:
        """Frequencies x (rad/s) × responses: each one's largest amplitude under any one of the forces."""
        step = max(1, _PIECE // (len(self._system.omega) * (self._system.R.shape[1] + self._load.forces)))
        pieces = (self._transfer(x[first : first + step]) for first in range(0, len(x), step))
        return np.vstack([np.abs(piece).max(axis=2) for piece in pieces])

    def _transfer(self, x: Floats) -> Complexes:
        """Frequencies × responses × forces."""
        system, load, s, (offset, missed) = self._system, self._load, 1j * x[:, None, None], self._ground
        dampers = system.R.T[: 0 if self._parameters is None else None]
        forces, outputs = np.split(load.shapes, [load.forces])
        count, omega, gamma, at = len(dampers), system.omega[:, None, None], system.gamma[:, None, None], x[:, None]
        modal = 1j * at / ((omega - at) * (omega + at) + 1j * gamma * at)
        driven = np.ascontiguousarray(modal * np.vstack([dampers, forces]).T[:, None])  # modes × frequencies × inputs
        summed = np.vstack([dampers, outputs]) @ driven.reshape(len(driven), -1).view(float)
        mobility = summed.view(complex).reshape(-1, *driven.shape[1:]).swapaxes(0, 1)

        seen = s ** (load.responses.order - 1) * mobility[:, count:]
        direct = seen[..., count:] + offset[:, None] - missed[:, None] * (s / (s + load.cutoff)) ** 2
        if self._parameters is None:
            return direct
        impedance = system.devices.impedance(self._parameters, x)[0]
        free = mobility[:, :count, count:] + load.shaking(system.devices)[:, None] / s
        moving = np.linalg.solve(np.eye(count) + mobility[:, :count, :count] * impedance[:, None], free)
        return direct - seen[..., :count] @ (impedance[..., None] * moving)
