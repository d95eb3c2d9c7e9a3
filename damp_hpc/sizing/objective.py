"""f of the unknowns, for one placement: groups, stability, fallbacks and counts."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.protocol import Engine, Point
from damp_hpc.problem.stability import missed_modes
from damp_hpc.problem.system import System
from damp_hpc.problem.variables import Variables
from damp_hpc.sizing.starts import natural_size, region_of

# Past this many times its natural size, a coefficient is beyond the engines' own checks.
_EXTREME, _EXTREME_IF_UNDAMPED = 1e13, 1e8


class PlacementObjective:
    """Each evaluation comes from the first of the engines `names` that can vouch for it."""

    def __init__(
        self,
        engines: Engines,
        names: Sequence[str],
        variables: Variables,
        placement: Ints,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        """`checkpoint` is called before every evaluation, and may raise to abandon the work."""
        self._engines, self._names, self._placement, self._checkpoint = engines, names, placement, checkpoint
        self._variables, self._model = variables, engines.model
        self.made: dict[str, Engine] = {}
        self.region = region_of(self._model, variables, self._model.devices.at(placement))
        self.scale = natural_size(self._model, variables, placement)
        self.n_eval = self.n_fallback = 0
        self.last_engine = names[0]

    @property
    def n_eig(self) -> int:
        return sum(engine.n_eig for engine in self.made.values())

    @cached_property
    def system(self) -> System:
        return self._model.system(self._placement)

    def missed(self, acting: Bools) -> list[int]:
        """The modes left undamped when only these coefficients are positive."""
        return [] if self._model.gamma.all() else missed_modes(self.system, acting[self._variables.group])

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
        if self.missed(unknowns > 0):
            return self.void(math.inf)
        limit = (_EXTREME if self._model.gamma.all() else _EXTREME_IF_UNDAMPED) * self.scale
        if (unknowns > limit)[: self._variables.coefficients].any():
            return self.void(math.nan)
        for name in self._names:
            if name not in self.made:
                self.made[name] = self._engines.make(name, self._placement)
            with np.errstate(all="ignore"):  # engines notice overflow in their results, and decline
                point = self.made[name].evaluate(unknowns[self._variables.source])
            if point is not None and 0 < point.f < math.inf and np.isfinite(point.gradient).all():
                self.n_fallback += name != self._names[0]
                self.last_engine = name
                return self._grouped(point)
        return self.void(math.nan)

    def _grouped(self, point: Point) -> Point:
        spread = self._variables.spread
        return Point(point.f, point.gradient @ spread, cache(lambda: spread.T @ point.hessian() @ spread), point.noise)

    def void(self, f: float) -> Point:
        """A point with no derivatives."""
        count = self._variables.size
        return Point(f, np.full(count, np.nan), np.full((count, count), np.nan).copy)
