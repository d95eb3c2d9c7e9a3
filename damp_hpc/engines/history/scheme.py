"""The constants of a time step that do not depend on the dampers' sizes.

Each mode obeys q̈ + γq̇ + ω²q = P − rᵀF. Over a step h, the load P is straight and the dampers' forces F are held at
their means, and for those the mode is stepped exactly. With u its displacement at h under a unit step force,

    Δq = u (P₀ − rᵀF − ω²q) + u̇ q̇ + ramp · ΔP        q̇₁ = u̇ (P₀ − rᵀF − ω²q) + ü q̇ + u ΔP/h

A mode that is too fast for the step would ring at the jumps in F. It follows the dampers statically instead, as part
of the residual flexibility, and is still stepped exactly under the load.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.history.drive import Drive, Outputs
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.probes import Probes

# A mode's entries in `Timing.modes`: u, u̇, ü, ramp, and the share of a jump in F that its acceleration is read with.
STEP, IMPULSE, DECAY, RAMP, JUMP = range(5)
MODE_ROWS = 5


class Shapes(NamedTuple):
    """What all records share. The modes that the dampers move come first, and the outputs are sorted by their order.

    A matrix of residual terms has no columns if it would be zero.
    """

    squares: Floats  # ω²
    gamma: Floats
    at_dampers: Floats  # dampers × modes
    pushed: Floats  # moved modes × dampers
    flexibility: Floats  # dampers × dampers: twice the residual flexibility
    at_outputs: Floats  # outputs × modes
    coupling: Floats  # outputs × dampers: minus the residual flexibility between them
    ends: Ints  # where the outputs of each order end


class Timing(NamedTuple):
    """What belongs to one record and its step h. The components are filled up with zeros to a common count."""

    substeps: int  # for each of the record's own
    step: float  # h
    modes: Floats  # modes × MODE_ROWS
    loads: Floats  # modes × components
    mobility: Floats  # dampers × dampers: the structure's part of B
    at_dampers: Floats  # dampers × components × 2: the load's residual displacement, and the ground's shaking
    at_outputs: Floats  # outputs × 3 × components: the factors on the load before, at and after the instant


def mode_steps(omega: Floats, gamma: Floats, h: float) -> Floats:
    """Modes × MODE_ROWS, for any damping, from the exponential of the mode's equation with its load as two states."""
    scale, x = np.maximum(omega * h, 1.0), gamma * h
    rates = np.zeros((len(omega), 4, 4))
    rates[:, 0, 1], rates[:, 1, 0], rates[:, 1, 1] = scale, -((omega * h) ** 2) / scale, -x
    rates[:, 1, 2] = rates[:, 2, 3] = 1.0
    flow = linalg.expm(rates)
    first = flow[:, 0].T * h / scale
    # Under a force that rises in stairs, this share makes a damped mass's acceleration that under the straight ramp.
    x = np.maximum(x, 1e-6)
    jump = 1 / x + np.exp(-x) / np.expm1(-x)
    return np.stack([first[2] * h, first[1], flow[:, 1, 1], first[3] * h, jump], axis=1)


def slowest_rates(omega: Floats, gamma: Floats) -> Floats:
    """|λ| of each mode's slower pole."""
    return np.asarray(omega**2 / np.maximum(omega, gamma / 2 + np.sqrt(np.maximum(gamma**2 / 4 - omega**2, 0.0))))


class Scheme:
    """For steps no longer than the longest of the records' own, over `substeps`. `outputs` are sorted by order."""

    def __init__(self, model: PlacedModel, drives: Sequence[Drive], outputs: Outputs, substeps: int) -> None:
        probes, longest = model.excitation, max(drive.step for drive in drives) / substeps
        assert isinstance(probes, Probes)
        fast = slowest_rates(model.omega, model.gamma) * longest > np.pi
        order, moved = np.argsort(fast, kind="stable"), int(np.count_nonzero(~fast))
        omega, gamma, R = model.omega[order], model.gamma[order], model.shapes[:, order]
        self._model, self._probes, self._outputs = model, probes, outputs
        self._order, self._components = order, max(len(drive.rows) for drive in drives)
        # A record's kinks would give the modes that were cut off an infinite acceleration, so they have none.
        self._residual = np.where(model.truncated & (outputs.orders == 2), 0.0, float(bool(model.residual)))[:, None]

        static, seen = R[:, moved:] / omega[moved:] ** 2, probes.shapes[outputs.rows][:, order]
        among = model.residual_flexibility(model.dampers[:, None], model.dampers) + static @ R[:, moved:].T
        coupling = self._residual * probes.coupling[outputs.rows] + seen[:, moved:] @ static.T
        flexibility, coupling = (own if own.any() else own[:, :0] for own in (2 * among, -coupling))
        matrices = omega**2, gamma, R, R[:, :moved].T, flexibility, seen, coupling
        ends = np.searchsorted(outputs.orders, np.arange(3), side="right")
        self.shapes = Shapes._make([*(np.array(own, dtype=float, order="C") for own in matrices), ends])

        self.timings: list[Timing] = []
        by_step: dict[float, tuple[Floats, Floats]] = {}
        for drive in drives:
            count = math.ceil(drive.step / longest * (1 - 1e-9))
            if (h := drive.step / count) not in by_step:
                modes = mode_steps(omega, gamma, h)
                by_step[h] = modes, (R[:, :moved] * modes[:moved, STEP] @ R[:, :moved].T + 2 * among) / h
            loads, at_dampers, at_outputs = self._load_terms(drive, h)
            self.timings.append(Timing(count, h, by_step[h][0], loads, by_step[h][1], at_dampers, at_outputs))

    def _load_terms(self, drive: Drive, h: float) -> tuple[Floats, Floats, Floats]:
        model, probes, (rows, orders), own = self._model, self._probes, self._outputs, len(drive.rows)
        loads = np.zeros((len(model.omega), self._components))
        at_dampers = np.zeros((len(model.shapes), self._components, 2))
        at_outputs = np.zeros((len(rows), 3, self._components))
        loads[:, :own] = probes.shapes[drive.rows].T[self._order]
        if model.residual:
            differences = np.array([[0.0, 1.0, 0.0], [-0.5 / h, 0.0, 0.5 / h], [h**-2, -2 * h**-2, h**-2]])
            flexibility = self._residual * probes.flexibility[np.ix_(rows, drive.rows)]
            at_dampers[:, :own, 0] = probes.coupling[drive.rows].T
            at_outputs[:, :, :own] = differences[orders, :, None] * flexibility[:, None]
        if drive.carried is not None and drive.outputs_carried is not None:
            at_dampers[:, :own, 1] = (drive.carried * model.devices.hanging).T
            at_outputs[:, 1, :own] += (drive.outputs_carried * (orders == 2)).T
        return loads, at_dampers, at_outputs
