"""The chosen modes' damping ratios and decay rates.

The roots come from the dense eigenvalues of a small condensed system, matched to the modes as in
`engines.damping_ratios`. A root solves D(λ)x = 0, where D = λ² + λΓ + Ω² + λRΣRᵀ is symmetric. So with u = Rᵀx,

    λ ← λ − xᵀDx / xᵀD'x      ∂λ/∂a = −λ u_i² (∂Σ_i/∂a) / xᵀD'x

and the first, with x extended to all modes, removes the error of condensing.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.criteria.criterion import NONE, Criterion, Values
from damp_hpc.devices.table import FORCE, PLACE, POWERS
from damp_hpc.engines.damping_ratios import Roots, roots_with_devices
from damp_hpc.engines.state_space import free_vibration
from damp_hpc.problem.condensation import condensed
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.system import poles

MEASURES: dict[str, Callable[[Roots], Floats]] = {
    "damping-ratio": lambda roots: roots.ratios,
    "decay-rate": lambda roots: roots.decay_rates,
}
# Modes above the chosen ones that are not condensed.
_MARGIN = 6


class Poles(Criterion):
    """Each mode has a piece for its own root and one for each tuned device, in the order of their frequencies."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        model = self.situation.fitted
        self._modes, self._slots = model.chosen, 1 + int(model.devices.tuned.sum())
        self._whole = self._small = replace(model, excitation=FreeVibration()).system(model.dampers)
        self._kept = min(int(self._modes[-1]) + 1 + _MARGIN, len(self._whole.omega))
        if len(model.dampers):
            self._small = condensed(self._whole, slice(0, self._kept), (0.0, float(model.omega[self._modes[-1]])))
        each = [(NONE, 0, number, mode) for number in self.responses for mode in range(len(self._modes))]
        self.labels = np.repeat(each, self._slots, axis=0)

    def __call__(self, sizes: Floats, varied: int) -> Values:
        present, modes = self.situation.present, self._modes
        slopes = np.zeros((len(self.responses), len(modes) * self._slots, varied, len(present)))
        if present.any():
            found = self._roots(sizes[:, present])
        else:
            found = (
                Roots(*poles(self._whole.omega, self._whole.gamma)[modes].T),
                np.zeros((2, len(modes), 3, 0), complex),
            )
        if found is None:
            return Values(np.full(len(self.labels), np.nan), np.concatenate(list(slopes)))
        roots, changes = found
        values = []
        for own, number in zip(slopes, self.responses, strict=True):
            quantity = self.cases.responses[number].read.quantity
            values.append(MEASURES[quantity](roots))
            by_root = _ratio_slopes(roots) if quantity == "damping-ratio" else _decay_slopes(roots)
            own[..., present] = np.einsum("rp,rpad->pad", by_root, changes[:, :, :varied]).real
        return Values(np.concatenate(values), np.concatenate(list(slopes)))

    def _roots(self, sizes: Floats) -> tuple[Roots, Complexes] | None:
        """The pieces' roots, and their derivatives: 2 × pieces × 3 × dampers."""
        whole, devices = self._whole, replace(self._small.devices, inertia=sizes[2])
        small = replace(self._small, devices=devices)
        model = free_vibration(small, devices.parameters(*sizes[:2]), 1e-6 / whole.omega[self._modes[-1]])
        self.seconds += 6e-4 + 4e-7 * len(model.A0) ** 2
        if (found := roots_with_devices(small, model, self._modes)) is None:
            return None
        order = np.argsort(np.abs(found[0].first), axis=1, kind="stable")
        pieces = np.arange(len(order))[:, None], order
        root, x = np.array(found[0].at(pieces)).reshape(-1, 1), found[1][:, *pieces].reshape(2 * order.size, -1)

        polynomials, powers = whole.devices.with_slopes(sizes), root ** np.arange(POWERS)
        N, D = (np.einsum("dap,rp->rad", polynomials[:, :, which], powers) for which in (FORCE, PLACE))
        rates = np.arange(POWERS) * powers @ polynomials[:, 0, [FORCE, PLACE]].transpose(1, 2, 0)  # λN' and λD'
        with np.errstate(all="ignore"):
            impedance, delta = N[:, 0] / D[:, 0], root**2 + root * whole.gamma + whole.omega**2
            if len(small.omega) < len(whole.omega):
                others = -(root * impedance * (x @ small.R)) @ whole.R[self._kept :].T / delta[:, self._kept :]
                x = np.hstack([x[:, : self._kept], others])
            squares = (x @ whole.R) ** 2
            stiffening = impedance + (rates[0] - impedance * rates[1]) / D[:, 0]
            slope = (x**2 * (2 * root + whole.gamma)).sum(axis=1) + (stiffening * squares).sum(axis=1)
            step = ((x**2 * delta).sum(axis=1) + (root * impedance * squares).sum(axis=1)) / slope
            changes = (
                (N[:, 1:] - impedance[:, None] * D[:, 1:]) / D[:, :1] * (-root * squares / slope[:, None])[:, None]
            )
        # Near a double root, Newton's step is no correction.
        corrected = root[:, 0] - np.where(np.abs(step) < 0.02 * np.abs(root[:, 0].real), step, 0.0)
        return Roots(*corrected.reshape(2, -1)), np.nan_to_num(changes, posinf=0.0, neginf=0.0).reshape(
            2, -1, *sizes.shape
        )


def _ratio_slopes(roots: Roots) -> Complexes:
    """2 × pieces: the derivatives of −(λ1 + λ2)/(2√(λ1 λ2)) in the two roots."""
    with np.errstate(all="ignore"):
        return np.asarray(
            np.nan_to_num(-(1 / np.sqrt(np.abs(roots.first * roots.second)) + roots.ratios / np.array(roots)) / 2)
        )


def _decay_slopes(roots: Roots) -> Floats:
    slower = roots.first.real >= roots.second.real
    return -np.array([slower, ~slower], dtype=float)
