"""f and its derivatives by Parseval's theorem and Woodbury's identity, with no eigendecomposition.

The k × k matrices of the integrand do not depend on ν. They are built once for a placement, and every evaluation then
costs O(nodes · k³), whatever n is.
"""

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.engines.frequency import integrand as frequency
from damp_hpc.engines.frequency.pairs import PairStore
from damp_hpc.engines.protocol import Point
from damp_hpc.kernels.lanes import WIDTH, aligned

# The largest error estimate accepted. It measures a grid of twice the step, so the error itself is near its square.
ACCEPTED_ESTIMATE = 3e-6


class FrequencyEngine:
    """It refines its grid until the estimate accepts f, and keeps the finer grid for later evaluations."""

    n_eig = 0

    def __init__(self, store: PairStore, placement: Ints) -> None:
        self._store, self._placement = store, placement
        self._level = 0
        self._built: tuple[int, Floats, Ints] | None = None

    def evaluate(self, nu: Floats) -> Point | None:
        if self._store.too_stiff(self._placement, nu):
            return None
        k, level = len(nu), self._level
        unrolled, work = frequency.specialisation(k), aligned(frequency.work_rows(k))
        gradient, hessian = np.empty(k), np.empty((k, k))
        while (tables := self._store.tables(level)) is not None:
            if self._built is None or self._built[0] != level:
                self._built = level, *self._store.alone(tables, self._placement)
            blocks = tables.nodes // WIDTH
            terms = aligned(blocks)
            frequency.integrate(unrolled, *self._built[1:], tables.weights, blocks, nu, work, terms, gradient, hessian)
            f, estimate = frequency.checked(terms, tables.probes, self._store.model.energy_before)
            if f > 0 and estimate <= ACCEPTED_ESTIMATE:
                self._level = level
                return Point(f, gradient, hessian.copy)
            level += 1
        return None
