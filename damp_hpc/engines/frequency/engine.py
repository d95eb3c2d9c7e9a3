"""f and its derivatives by Parseval's theorem and Woodbury's identity, with no eigendecomposition.

The k × k matrices of the integrand do not depend on the dampers' coefficients. They are built once for a placement,
and every evaluation then costs O(nodes · k³), whatever n is.
"""

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency import adaptive
from damp_hpc.engines.frequency.demands import FINE_TARGET
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.engines.protocol import Point


class FrequencyEngine:
    """f and its derivatives for one placement. The panels that an evaluation adds stay for the later ones."""

    n_eig = 0

    def __init__(
        self, quadrature: Quadrature, placement: Ints, target: float = FINE_TARGET, unrolled: bool = True
    ) -> None:
        self._target = target
        self._devices = quadrature.model.devices.at(placement)
        self.evaluator = quadrature.new_evaluator(len(placement), unrolled)
        flexibility = quadrature.flexibilities(placement[None])[0]
        self._placed = adaptive.Placed(placement.copy(), *quadrature.pairs.alone(placement), flexibility)
        self._used = self._devices.used
        adaptive.begin(self.evaluator)

    def evaluate(self, parameters: Floats) -> Point | None:
        sums, grid = self.evaluator.integrand, self.evaluator.grid
        if 2 * (grid.used[0] - grid.shared) > len(self.evaluator.added):  # most were for points long left behind
            adaptive.begin(self.evaluator)
        sums.sizes[:] = self._devices.sizes(parameters)[:2]
        if adaptive.evaluate(self.evaluator, self._placed, 2, self._target) == adaptive.DECLINED:
            return None
        hessian = sums.hessian[np.ix_(self._used, self._used)]
        return Point(float(sums.value[0]), sums.gradient[self._used], hessian.copy, float(grid.rounding[0]))
