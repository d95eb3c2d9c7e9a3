"""The average energy of free vibration, as a criterion among others."""

from dataclasses import replace
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import NONE, Criterion, Values
from damp_hpc.criteria.sum_of_squares import SumOfSquares
from damp_hpc.engines.choice import Engines
from damp_hpc.problem.excitation import FreeVibration

# The relative step of the central differences in a mass, which the engines of a sum of squares hold fixed.
_STEP = 1e-4


class Energy(Criterion):
    """One piece: the root of the energy integral, so that a sum squares it like any other value."""

    labels = np.array([[NONE, 0, NONE, 0]])

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._model = replace(self.situation.fitted, excitation=FreeVibration())
        self._made: tuple[bytes, SumOfSquares, float] | None = None

    def __call__(self, sizes: Floats, varied: int) -> Values:
        present, slopes = self.situation.present, np.zeros((3, sizes.shape[1]))
        if not present.any():
            return Values(np.sqrt([self._model.energy_before]), slopes[None, :varied])
        own, devices, gradient = sizes[:, present], self._model.devices, np.zeros((3, present.sum()))
        f, gradient.flat[devices.used] = self._at(own)
        for damper in np.flatnonzero(devices.tuned) if varied == 3 else ():
            step = np.zeros(own.shape)
            step[2, damper] = _STEP * own[2, damper]
            gradient[2, damper] = (self._at(own + step)[0] - self._at(own - step)[0]) / (2 * step[2, damper])
        slopes[:, present] = gradient / (2 * np.sqrt(f))
        return Values(np.sqrt([f]), slopes[None, :varied])

    def _at(self, sizes: Floats) -> tuple[float, Floats]:
        if self._made is None or self._made[0] != sizes[2].tobytes():
            model = replace(self._model, devices=replace(self._model.devices, inertia=sizes[2]))
            engines = Engines(model, len(model.dampers))
            name = engines.choose("auto", "spg", 1)
            criterion = SumOfSquares(engines, engines.chain(name), model.dampers)
            self._made = sizes[2].tobytes(), criterion, engines.seconds(name, "spg", 1) / 30
            self.seconds += 20 * self._made[2]
        self.seconds += self._made[2]
        point = self._made[1](self._model.devices.parameters(*sizes[:2]))
        return point.f, point.gradient
