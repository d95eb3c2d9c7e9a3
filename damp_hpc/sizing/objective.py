"""A sum of squares as the methods see it: a function of the unknowns, within a region."""

import math
from collections.abc import Callable
from functools import cache

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.criteria.sum_of_squares import SumOfSquares
from damp_hpc.engines.protocol import Point
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables
from damp_hpc.sizing.starts import natural_size, region_of

# Past this many times its natural size, a coefficient is beyond the engines' own checks.
_EXTREME, _EXTREME_IF_UNDAMPED = 1e13, 1e8


class PlacementObjective:
    """The `criterion` of one placement. `checkpoint` is called before every evaluation, and may raise."""

    def __init__(
        self,
        criterion: SumOfSquares,
        model: ModalModel,
        variables: Variables,
        placement: Ints,
        checkpoint: Callable[[], None],
    ) -> None:
        self.criterion, self._model, self._variables = criterion, model, variables
        self._placement, self._checkpoint = placement, checkpoint
        self.region = region_of(model, variables, model.devices.at(placement))
        self.scale = natural_size(model, variables, placement)
        self.n_eval = 0

    def missed(self, acting: Bools) -> list[int]:
        """The modes left undamped when only these coefficients are positive."""
        return self.criterion.missed(acting[self._variables.group])

    def floor(self, unknowns: Floats) -> float:
        """A lower bound on f. It is 0 unless f is the energy and the dampers are bare dashpots.

        V = ½ qᵀDq + qᵀq' has V' = |q'|² − qᵀKq, so the energy integral is at least V(0), whose average this is.
        """
        if not self._model.plain:
            return 0.0
        creep = self._model.compliance[0, self._placement] @ unknowns[self._variables.group]
        return float(creep) / (4 * len(self._model.chosen))

    def __call__(self, unknowns: Floats) -> Point:
        self._checkpoint()
        self.n_eval += 1
        limit = (_EXTREME if self._model.gamma.all() else _EXTREME_IF_UNDAMPED) * self.scale
        if (unknowns > limit)[: self._variables.coefficients].any():
            return Point.void(math.inf if self.missed(unknowns > 0) else math.nan, len(unknowns))
        point, spread = self.criterion(unknowns[self._variables.source]), self._variables.spread
        return Point(point.f, point.gradient @ spread, cache(lambda: spread.T @ point.hessian() @ spread), point.noise)
