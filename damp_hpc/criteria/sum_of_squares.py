"""The energy of free vibration, or the weighted sum of squared RMS responses: f with its gradient and Hessian."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.protocol import Engine, Point
from damp_hpc.problem.stability import missed_modes
from damp_hpc.problem.system import System


class SumOfSquares:
    """f of one placement. Each evaluation comes from the first of the engines `names` that can vouch for it."""

    def __init__(self, engines: Engines, names: Sequence[str], placement: Ints) -> None:
        self._engines, self._names, self._placement = engines, names, placement
        self.made: dict[str, Engine] = {}
        self._missed: dict[bytes, list[int]] = {}
        self.n_fallback, self.last_engine = 0, names[0]

    @property
    def n_eig(self) -> int:
        return sum(engine.n_eig for engine in self.made.values())

    @cached_property
    def system(self) -> System:
        return self._engines.model.system(self._placement)

    def missed(self, acting: Bools) -> list[int]:
        """The modes left undamped when only these dampers have ν > 0."""
        if (key := acting.tobytes()) not in self._missed:
            self._missed[key] = [] if self._engines.model.gamma.all() else missed_modes(self.system, acting)
        return self._missed[key]

    def __call__(self, parameters: Floats) -> Point:
        """f is +∞ where some mode never comes to rest, and NaN where no engine is accurate."""
        if self.missed(parameters[: len(self._placement)] > 0):
            return Point.void(math.inf, len(parameters))
        for name in self._names:
            if name not in self.made:
                self.made[name] = self._engines.make(name, self._placement)
            with np.errstate(all="ignore"):  # engines notice overflow in their results, and decline
                point = self.made[name].evaluate(parameters)
            if point is not None and 0 < point.f < math.inf and np.isfinite(point.gradient).all():
                self.n_fallback += name != self._names[0]
                self.last_engine = name
                return point
        return Point.void(math.nan, len(parameters))
