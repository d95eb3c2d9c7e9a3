"""The engines by name: what each supports, which is fastest, and which stands in for which.

Those with kernels are imported when they are made, since Numba takes longer to import than a small problem to solve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.engines.direct import DirectEngine
from damp_hpc.engines.frequency import demands
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES, LyapunovEngine
from damp_hpc.engines.protocol import Engine
from damp_hpc.errors import InputError
from damp_hpc.problem.excitation import FreeVibration
from damp_hpc.problem.modal import ModalModel

if TYPE_CHECKING:
    from damp_hpc.engines.frequency.quadrature import Quadrature

# Below this damping ratio, rounding in the undamped resonances defeats the frequency engine too often.
_LEAST_RATIO = 1e-7
# With more dampers than this, the engines' costs differ so much that the cheapest stands in first.
_MANY_DAMPERS = 32
# With more dampers than this, so many roots leave their discs that `undamped` gains nothing on `structured`.
_MOST_IF_UNDAMPED = 16
# What kernels must save to be worth loading. It is far less than that takes, since a program may solve many problems.
_LOADING_SECONDS = 0.01


@dataclass(frozen=True)
class Support:
    """What an engine can serve, beyond the energy criterion with bare dashpots on a damped model of modest size."""

    devices: bool = False
    loads: bool = False
    tabulated_spectra: bool = False
    undamped_modes: bool = True
    many_modes: bool = True


# In the order in which they are tried, for a fallback or a second opinion.
SUPPORT = {
    "frequency": Support(devices=True, loads=True, tabulated_spectra=True, undamped_modes=False),
    "structured": Support(),
    "lapack": Support(many_modes=False),
    "lyapunov": Support(devices=True, loads=True, many_modes=False),
}


def size_obstacle(name: str, modes: int) -> str | None:
    """Why this engine cannot take so many modes, if it cannot."""
    if name in SUPPORT and modes > MAX_DENSE_MODES and not SUPPORT[name].many_modes:
        return f"it is dense, and takes at most {MAX_DENSE_MODES:,} modes"
    return None


def refuse(name: str, reason: str | None) -> None:
    """Raise `InputError` if there is a `reason` why this engine cannot serve."""
    if reason:
        raise InputError(f"the {name} engine cannot serve this problem: {reason}. Use engine auto")


def obstacle(name: str, model: ModalModel, dampers: int) -> str | None:
    """Why this engine cannot serve so many dampers on this model, if it cannot."""
    support, (omega, gamma) = SUPPORT[name], model.spectrum
    if not isinstance(model.excitation, FreeVibration) and not support.loads:
        return "it computes only the energy, not the response to a [load]"
    if not model.devices.bare and not support.devices:
        return "it takes only bare dashpots, with no `brace`, spring or inertia"
    if model.excitation.tabulated and not support.tabulated_spectra:
        return "it needs a spectrum that a linear filter can make, and a table is none"
    if not support.undamped_modes:
        ratio = gamma / (2 * omega)
        if not gamma.all():
            return f"it needs internal damping in every mode, and mode {int(np.argmin(gamma)) + 1} has none"
        if ratio[model.chosen].min() < _LEAST_RATIO:
            return f"it needs internal damping ratios of at least {_LEAST_RATIO:g}"
        nodes = demands.expected_nodes(model)
        if nodes * demands.node_bytes(model, dampers) > demands.MAX_PLACEMENT_BYTES:
            return f"a damping ratio of {ratio.min():.1e} takes about {nodes:,} nodes, too many for {dampers} dampers"
    return size_obstacle(name, len(model.omega))


class Engines:
    """Makes engines for placements of so many dampers on one model."""

    def __init__(self, model: ModalModel, dampers: int, grid: Callable[[], "Quadrature | None"] | None = None) -> None:
        """`grid` makes the frequency engine's shared grid when it is first needed. Otherwise that has wide panels."""
        self.model, self.dampers, self._grid = model, dampers, grid
        self.obstacles = {name: obstacle(name, model, dampers) for name in SUPPORT}

    @cached_property
    def quadrature(self) -> "Quadrature":
        from damp_hpc.engines.frequency.quadrature import Quadrature

        grid, self._grid = self._grid, None  # it refers to this object's owner, and a cycle would hold the storage
        return (grid and grid()) or Quadrature(self.model)

    def forget(self) -> None:
        """Drop what earlier placements left, so that even the rounding of later ones does not depend on them."""
        if "quadrature" in vars(self):
            self.quadrature.entries.forget()
            self.quadrature.pairs.forget()

    def make(self, name: str, placement: Ints) -> Engine:
        """The engine of this name, set up for one placement."""
        if name == "frequency":
            from damp_hpc.engines.frequency.engine import FrequencyEngine

            return FrequencyEngine(self.quadrature, placement)
        system = self.model.system(placement)
        if name == "direct":
            return DirectEngine(system)
        if name == "lyapunov":
            return LyapunovEngine(system)
        if name == "undamped":
            from damp_hpc.engines.undamped.engine import UndampedEngine

            return UndampedEngine(system)
        from damp_hpc.engines.eigen.engine import EigenEngine
        from damp_hpc.engines.eigen.lapack import LapackSolver
        from damp_hpc.engines.eigen.structured import StructuredSolver

        return EigenEngine(LapackSolver(system) if name == "lapack" else StructuredSolver(system))

    def others(self, name: str) -> list[str]:
        """The engines that can stand in for this one. `lapack` fails where `structured` does, so it is not tried."""
        return [other for other in SUPPORT if other not in (name, "lapack") and not self.obstacles[other]]

    def chain(self, name: str) -> list[str]:
        """The engines to try in turn for an evaluation: this one, then those that stand in when it declines."""
        others = self.others(name)
        if self.dampers > _MANY_DAMPERS:
            others.sort(key=lambda other: self.seconds(other, "newton", 1))
        return [name, *others, "direct"] if self.model.excitation.tabulated else [name, *others]

    def takes_undamped(self, name: str, method: str, placements: int) -> bool:
        """Whether `undamped` goes ahead of this engine. Its rough Hessian suits only `newton` among many placements."""
        fitting = (name, method) == ("structured", "newton") and placements > 1 and self.dampers <= _MOST_IF_UNDAMPED
        return fitting and not self.model.spectrum[1].any()

    def choose(self, name: str, method: str, placements: int) -> str:
        """The engine asked for, or for `auto` the fastest at solving so many placements by this method."""
        able = [other for other in SUPPORT if not self.obstacles[other]]
        if not able:
            reasons = "; ".join(f"not {other}, as {self.obstacles[other]}" for other in ("frequency", "lyapunov"))
            raise InputError(f"no engine can serve this problem: {reasons}")
        if name == "auto":
            # For one small placement, waiting for kernels to load or compile is most of the time.
            waiting = _LOADING_SECONDS * (placements == 1 and method == "newton")
            return min(able, key=lambda own: self.seconds(own, method, placements) + waiting * (own != "lyapunov"))
        refuse(name, self.obstacles[name])
        return name

    def seconds(self, name: str, method: str, placements: int) -> float:
        """The estimated time to optimise one placement on one core.

        The constants are fixed, so that every machine makes the same choice.
        """
        model, k = self.model, self.dampers
        n, evaluations = len(model.omega) + (k if model.residual else 0), 5 + 1.5 * k**0.5 if method == "newton" else 30
        evaluations += min(k, int(model.devices.tuned.sum())) ** 2 / 4  # they share the modes out slowly
        if name == "lyapunov":
            n += 0 if model.devices.bare else k
            return evaluations * (5e-4 + n**2 * (2.8e-6 + 1.3e-8 * n + 3e-8 * k + 3e-10 * k**2))
        if name == "lapack":
            return evaluations * (6e-4 + n**2 * (1.7e-6 + 5.3e-9 * n + 7e-10 * k**2))
        if self.takes_undamped(name, method, placements):
            return evaluations * (4e-4 + n * (1e-6 + 2.5e-7 * k**2)) + 3e-10 * n**2 * k**2
        if name == "structured":
            return evaluations * (
                5.5e-4 + n * (2e-6 + 1e-7 * k**2 + 2.5e-8 * k**3) + n**2 * (7e-9 + 3e-9 * k + 5.6e-10 * k**2)
            )
        nodes = demands.expected_nodes(model)
        setting_up = 0.01 + nodes * n * 1.5e-8
        node = (1e-8 + 1e-9 * k**3 * (1 + k / 20)) * (1.0 if model.plain else 1.6)
        return setting_up / placements + nodes * node * evaluations * (0.5 if method == "newton" else 1.5)
