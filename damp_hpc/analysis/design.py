"""`Design`: one placement with its sizes, and what an engineer reads off it."""

import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from damp_hpc.analysis import rms_values
from damp_hpc.analysis.captions import Captions
from damp_hpc.analysis.damping_ratios import OVERDAMPED, damping_ratios
from damp_hpc.analysis.decay import Decay, energy_decay
from damp_hpc.analysis.sites import Sites
from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.devices.dashpot import power_law_coefficient
from damp_hpc.devices.table import Sizes
from damp_hpc.engines.protocol import SignalRms
from damp_hpc.errors import InputError
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.system import System


class Design:
    """Dampers at their places, with their sizes. `solve`, `evaluate` and `results.best()` each return one.

    The attributes in `KEYS` are public. All but the first four are computed on first use.
    """

    KEYS: ClassVar = (
        "labels", "nu", "spring", "f", "damping_ratios", "inertance",
        "rms", "rms_before", "force", "stroke", "velocity", "power_law",
    )  # fmt: skip

    def __init__(self, plan: Plan, placement: Ints, unknowns: Floats, f: float) -> None:
        """The dampers stand at the candidates `placement`, with the `unknowns` of `plan.variables`."""
        self.plan, self.variables, self.outline = plan, plan.variables, plan.outline
        self.placement, self.unknowns, self.f = placement, unknowns, f
        self.labels = plan.candidates.places.labels(placement)
        self.nu, self.spring = unknowns[: self.variables.coefficients].copy(), self.variables.springs(unknowns)

    def __repr__(self) -> str:
        return f"<Design: {', '.join(self.labels)}; f = {self.f:.6g}>"

    def described(self) -> dict[str, Any]:
        """The public attributes that apply to its study, by name."""
        return {key: value for key in self.KEYS if (value := getattr(self, key)) is not None}

    @cached_property
    def damping_ratios(self) -> Floats:
        """Each chosen mode's damping ratio, with the devices in place; NaN if it cannot be computed."""
        return damping_ratios(self.system, self.parameters)

    @property
    def inertance(self) -> Floats | None:
        """Each coefficient's inertance, or NaN. None if there is no inerter."""
        own = self.model.devices.given_by("inertance")
        return self.variables.by_coefficient(np.where(own, self.sizes.inertia, np.nan)) if own.any() else None

    @property
    def rms(self) -> Floats | None:
        """Each response's RMS, unweighted. This and the next five are None without a load."""
        return self.signals.responses if self.signals else None

    @cached_property
    def rms_before(self) -> Floats | None:
        """Each response's RMS without the devices, which may be infinite."""
        return rms_values.responses_before(self.model, self.load) if self.load else None

    @property
    def force(self) -> Floats | None:
        """The RMS of each damper's force on the structure."""
        return self.signals.force if self.signals else None

    @property
    def stroke(self) -> Floats | None:
        """The RMS of each dashpot's stroke."""
        return self.signals.stroke if self.signals else None

    @property
    def velocity(self) -> Floats | None:
        """The RMS of the velocity across each dashpot."""
        return self.signals.velocity if self.signals else None

    @cached_property
    def power_law(self) -> Floats | None:
        """Each damper's C in the force C |v|^exponent, by equivalent linearisation; NaN without an `exponent`."""
        if self.velocity is None:
            return None
        each = zip(self.sizes.nu, self.velocity, self.model.devices.exponent, strict=True)
        return np.array([math.nan if math.isnan(own[2]) else power_law_coefficient(*own) for own in each])

    # What follows serves the terminal, the page and the plots.

    @property
    def parameters(self) -> Floats:
        """Each damper's ν, then each tuned device's κ."""
        return self.unknowns[self.variables.source]

    @cached_property
    def sizes(self) -> Sizes:
        return self.model.devices.sizes(self.parameters)

    @cached_property
    def model(self) -> PlacedModel:
        return self.plan.model.at(self.placement)

    @cached_property
    def system(self) -> System:
        return self.model.system(self.model.dampers)

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.outline, self.plan.candidates.places, self.placement)

    @cached_property
    def captions(self) -> Captions:
        return Captions(self.outline, self.variables.group, self.load)

    @property
    def load(self) -> RandomLoad | None:
        return self.model.excitation if isinstance(self.model.excitation, RandomLoad) else None

    @property
    def acting(self) -> Bools:
        """Which dampers are needed. A dashpot with ν = 0 is not."""
        return (self.sizes.nu > 0) | self.model.devices.tuned

    @property
    def own_hz(self) -> Floats:
        """Each tuned device's frequency on a still base, with its brace in series with its spring; else NaN."""
        (_, spring, inertia), devices = self.sizes, self.model.devices
        return np.sqrt(spring / (1 + spring / devices.brace) / np.where(devices.tuned, inertia, np.nan)) / (2 * np.pi)

    @property
    def hz(self) -> Floats:
        """The chosen modes' undamped frequencies."""
        return self.model.omega[self.model.chosen] / (2 * np.pi)

    @property
    def ratios(self) -> Floats:
        """2 × chosen modes: the damping ratios before and after."""
        return np.array([(self.model.gamma / (2 * self.model.omega))[self.model.chosen], self.damping_ratios])

    @property
    def made_overdamped(self) -> Bools:
        before, after = self.ratios > OVERDAMPED
        return after & ~before

    @cached_property
    def decay(self) -> Decay | None:
        """None under a load, where f is not the area of this curve, and where it cannot be computed accurately."""
        return None if self.load else energy_decay(self.system, self.parameters)

    @cached_property
    def signals(self) -> SignalRms | None:
        """The RMS values under the load. They are infinite where f is."""
        if self.load and not math.isfinite(self.f):
            return rms_values.filled(self.model, self.load, self.f)
        return rms_values.signals(self.model, self.load, self.parameters) if self.load else None

    @property
    def rms_both(self) -> Floats:
        """2 × responses: the RMS values before and after."""
        return np.array([self.rms_before, self.rms])

    @property
    def f_before(self) -> float:
        """f without the devices."""
        if self.load is None or self.rms_before is None:
            return self.model.energy_before
        weights = self.load.responses.weights
        return float(weights[weights > 0] @ self.rms_before[weights > 0] ** 2)

    def showable(self) -> "Design":
        """Itself, or `InputError` if it has no f."""
        if not math.isfinite(self.f):
            reason = "some mode never comes to rest" if self.f > 0 else "f could not be computed"
            raise InputError(f"there is no design to show, because {reason}")
        return self


class DesignView(Design):
    """The base of a frozen dataclass that is a `Design` with more to say. Its last argument is that design."""

    def __post_init__(self, design: Design) -> None:
        vars(self).update(vars(design))
