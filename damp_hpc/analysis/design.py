"""One placement with its coefficients, and what an engineer reads off it."""

import math
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from damp_hpc.analysis.damping_ratios import damping_ratios
from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines import lyapunov
from damp_hpc.engines.choice import obstacle
from damp_hpc.engines.direct import DirectEngine
from damp_hpc.engines.frequency import rms as frequency
from damp_hpc.engines.protocol import SignalRms
from damp_hpc.errors import warn
from damp_hpc.problem.devices import Devices, power_law_coefficient
from damp_hpc.problem.load_checks import undamped_resonances
from damp_hpc.problem.loads import is_tabulated
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.system import System

# An infinite RMS grows by √10 or more when the highest frequency grows tenfold, unless finite parts hide it.
_GROWTH = 1.1


@dataclass(frozen=True)
class Design:
    """Dampers at the candidates `placement`, with the coefficients and springs `unknowns`, where the criterion is `f`.

    The other attributes are computed on first use.
    """

    plan: Plan
    placement: Ints
    unknowns: Floats
    f: float

    @property
    def labels(self) -> tuple[str, ...]:
        return self.plan.candidates.places.labels(self.placement)

    @property
    def parameters(self) -> Floats:
        """Each damper's ν, then each tuned mass's κ."""
        return self.unknowns[self.plan.variables.source]

    @cached_property
    def model(self) -> ModalModel:
        """The model whose candidates are the dampers."""
        return self.plan.model.at(self.placement)

    @cached_property
    def system(self) -> System:
        return self.model.system(np.arange(len(self.placement)))

    @cached_property
    def damping_ratios(self) -> Floats:
        """One for each chosen mode; NaN if they cannot be computed."""
        return damping_ratios(self.system, self.parameters)

    @cached_property
    def signals(self) -> SignalRms | None:
        """The RMS values under the load, or None without one. They are infinite where f is."""
        if self.model.load is None:
            return None
        return _signals(self.model, self.parameters) if math.isfinite(self.f) else _filled(self.model, self.f)

    @cached_property
    def rms_before(self) -> Floats | None:
        """Each response's RMS without the devices, or None without a load."""
        if (load := self.model.load) is None:
            return None
        bare = replace(self.model.at(np.zeros(1, dtype=np.int64)), devices=Devices.dashpots(1))
        undamped = bare.gamma == 0
        if not undamped.any():
            return _signals(bare, np.zeros(1)).responses
        infinite = undamped_resonances(bare, load, bare.shapes[:0]).any(axis=1)
        if infinite.all():
            return np.full(len(load.responses.weights), np.inf)
        # The other responses do not depend on the undamped modes, so any damping of those will do.
        damped = replace(bare, gamma=np.where(undamped, bare.omega, bare.gamma))
        return np.where(infinite, np.inf, _signals(damped, np.zeros(1)).responses)

    @property
    def f_before(self) -> float:
        """The criterion without the devices."""
        if self.model.load is None or self.rms_before is None:
            return self.model.energy_before
        weights = self.model.load.responses.weights
        return float(weights[weights > 0] @ self.rms_before[weights > 0] ** 2)

    @cached_property
    def power_law(self) -> Floats | None:
        """Each damper's C for its `exponent`, by equivalent linearisation; NaN where it has no exponent."""
        if self.signals is None:
            return None
        each = zip(self.parameters, self.signals.velocity, self.model.devices.exponent, strict=False)
        return np.array([math.nan if math.isnan(own[2]) else power_law_coefficient(*own) for own in each])


def _signals(model: ModalModel, parameters: Floats) -> SignalRms:
    """The RMS values. Massless DOFs are modelled at a high frequency, and a value that grows with it is infinite."""
    found, load = _computed(model, parameters), model.load
    if model.truncated or not model.residual or not load or is_tabulated(load):
        return found
    higher = _computed(model.with_fewer_modes(len(model.omega), 10 * model.residual.omega), parameters)
    pairs = zip(astuple(found), astuple(higher), strict=True)
    return SignalRms(*(np.where(other > _GROWTH * own, np.inf, own) for own, other in pairs))


def _computed(model: ModalModel, parameters: Floats) -> SignalRms:
    dampers, found = len(model.shapes), None
    with np.errstate(all="ignore"):
        if not obstacle("frequency", model, dampers):
            found = frequency.signal_rms(model, parameters)
        if found is None and not obstacle("lyapunov", model, dampers):
            found = lyapunov.signal_rms(model.system(np.arange(dampers)), parameters)
        elif found is None and is_tabulated(model.load):
            found = DirectEngine(model.system(np.arange(dampers))).signal_rms(parameters)
    if found is None:
        warn("no engine can compute the RMS values accurately, so they are left out")
    return found or _filled(model, math.nan)


def _filled(model: ModalModel, value: float) -> SignalRms:
    assert model.load is not None
    return SignalRms(np.full(len(model.load.responses.weights), value), *np.full((3, len(model.shapes)), value))
