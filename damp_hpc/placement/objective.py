"""f of the coefficients, for one placement: groups, stability, fallbacks and counts."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from damp_hpc.arrays import Bools, Floats, Ints
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.protocol import Engine, Point
from damp_hpc.placement.starts import natural_size
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.stability import missed_modes
from damp_hpc.problem.system import System

# Past this many times its natural size, a coefficient is beyond the engines' own checks.
_EXTREME, _EXTREME_IF_UNDAMPED = 1e13, 1e8


class PlacementObjective:
    """Each evaluation comes from the first of the engines `names` that can vouch for it."""

    def __init__(
        self,
        engines: Engines,
        names: Sequence[str],
        coefficients: Coefficients,
        placement: Ints,
        checkpoint: Callable[[], None] = lambda: None,
    ) -> None:
        """`checkpoint` is called before every evaluation, and may raise to abandon the work."""
        self._engines, self._names, self._placement, self._checkpoint = engines, names, placement, checkpoint
        self._group, self._spread = coefficients.group, coefficients.spread
        self._made: dict[str, Engine] = {}
        self._compliance = engines.model.compliance[0, placement] @ self._spread
        self.lower, self.upper = coefficients.lower, coefficients.upper
        self.scale = natural_size(engines.model, coefficients, placement)
        self.n_eval = self.n_fallback = 0
        self.last_engine = names[0]

    @property
    def n_eig(self) -> int:
        return sum(engine.n_eig for engine in self._made.values())

    @cached_property
    def _system(self) -> System:
        return self._engines.model.system(self._placement)

    def missed(self, acting: Bools) -> list[int]:
        """The modes left undamped when only these coefficients are positive."""
        return [] if self._engines.model.gamma.all() else missed_modes(self._system, acting[self._group])

    def floor(self, nu: Floats) -> float:
        """V = ½ qᵀDq + qᵀq' has V' = |q'|² − qᵀKq, so the energy integral is at least V(0), whose average is this."""
        return float(self._compliance @ nu) / (4 * len(self._engines.model.chosen))

    def __call__(self, nu: Floats) -> Point:
        self._checkpoint()
        self.n_eval += 1
        if self.missed(nu > 0):
            return self.void(math.inf)
        if (nu > (_EXTREME if self._engines.model.gamma.all() else _EXTREME_IF_UNDAMPED) * self.scale).any():
            return self.void(math.nan)
        for name in self._names:
            if name not in self._made:
                self._made[name] = self._engines.make(name, self._placement)
            with np.errstate(all="ignore"):  # engines notice overflow in their results, and decline
                point = self._made[name].evaluate(nu[self._group])
            if point is not None and 0 < point.f < math.inf and np.isfinite(point.gradient).all():
                self.n_fallback += name != self._names[0]
                self.last_engine = name
                return self._grouped(point)
        return self.void(math.nan)

    def _grouped(self, point: Point) -> Point:
        spread = self._spread
        return Point(point.f, point.gradient @ spread, cache(lambda: spread.T @ point.hessian() @ spread))

    def void(self, f: float) -> Point:
        """A point with no derivatives."""
        count = len(self.lower)
        return Point(f, np.full(count, np.nan), np.full((count, count), np.nan).copy)
