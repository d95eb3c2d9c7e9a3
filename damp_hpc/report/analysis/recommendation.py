"""The design that a page recommends, on its structure and with its units."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from damp_hpc.analysis.damping_ratios import OVERDAMPED
from damp_hpc.analysis.decay import Decay, energy_decay
from damp_hpc.analysis.design import Design
from damp_hpc.api import Evaluation, Solution
from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.errors import InputError
from damp_hpc.model.model import Outline
from damp_hpc.report.analysis.sites import Sites
from damp_hpc.report.analysis.units import MODEL_UNITS, frequency_unit, time_unit
from damp_hpc.report.wording import NEVER_RESTS, damper_names

if TYPE_CHECKING:  # `solve` prints a design too, and need not wait for h5py
    from damp_hpc.results.reader import ResultsFile


class Recommendation:
    """A design with all that is needed to show it. `nu`, `spring` (0 if none) and `names` are by damper."""

    def __init__(self, design: Design, outline: Outline) -> None:
        self.design, self.outline = design, outline
        self.model, self.variables, self.f = design.model, design.plan.variables, design.f
        self.sites = Sites(outline, design.plan.candidates.places, design.placement)
        self.nu, self.spring = self.model.devices.split(design.parameters)
        self.names = [damper_names([damper]) for damper in range(len(self.nu))]
        self.time_unit, self.frequency_unit = time_unit(outline), frequency_unit(outline)

    @classmethod
    def of_run(cls, results: "ResultsFile") -> "Recommendation":
        """The best converged row of a sweep or a search."""
        return cls(results.best_design(), results.header.outline)

    @classmethod
    def of_solution(cls, found: Solution | Evaluation) -> "Recommendation":
        if not np.isfinite(found.f):
            reason = f"some mode {NEVER_RESTS}" if found.f > 0 else "f could not be computed"
            raise InputError(f"there is no design to show, because {reason}")
        return cls(found._design, found._study.problem.model.outline)

    @property
    def acting(self) -> Bools:
        """Which dampers are needed. A dashpot with ν = 0 is not."""
        return (self.nu > 0) | self.model.devices.tuned

    @property
    def hz(self) -> Floats:
        """The chosen modes' undamped frequencies."""
        return self.model.omega[self.model.chosen] / (2 * np.pi)

    @cached_property
    def ratios(self) -> Floats:
        """2 × chosen modes: the damping ratios before and after."""
        before = self.model.gamma / (2 * self.model.omega)
        return np.array([before[self.model.chosen], self.design.damping_ratios])

    @property
    def made_overdamped(self) -> Bools:
        before, after = self.ratios > OVERDAMPED
        return after & ~before

    @property
    def tuned_hz(self) -> Floats:
        """Each tuned mass's frequency on a still base, with its brace in series with its spring; NaN for a dashpot."""
        devices = self.model.devices
        stiffness = self.spring / (1 + self.spring / devices.brace)
        return np.sqrt(stiffness / np.where(devices.tuned, devices.mass, np.nan)) / (2 * np.pi)

    @cached_property
    def decay(self) -> Decay | None:
        """None under a load, where f is not the area of this curve, and where it cannot be computed accurately."""
        return None if self.model.load else energy_decay(self.design.system, self.design.parameters)

    @cached_property
    def responses(self) -> Sites:
        """The places where the responses to the load are read."""
        if self.model.load is None:
            raise InputError("the study has no [load], so there are no responses")
        places = self.model.load.responses.places
        return Sites(self.outline, places, np.arange(len(places)))

    @property
    def rms(self) -> Floats:
        """2 × responses: the RMS values before and after."""
        assert self.design.signals is not None
        return np.array([self.design.rms_before, self.design.signals.responses])

    @property
    def response_name(self) -> str:
        """The responses' quantity as an engineer calls it."""
        assert self.model.load is not None
        quantity = self.model.load.responses.quantity
        if quantity == "displacement" and self.responses.storeys is not None:
            return "storey drift"
        if np.isfinite(self.responses.ends[:, 1]).all() or self.responses.given_by("between").all():
            return f"relative {quantity}"
        return f"absolute {quantity}" if self.model.load.absolute else quantity

    @property
    def response_unit(self) -> str:
        assert self.model.load is not None
        return self.responses.unit(self.model.load.responses.quantity)

    @property
    def amplitude_unit(self) -> str:
        """The unit of a response to a unit harmonic load."""
        assert self.model.load is not None
        if self.response_unit == MODEL_UNITS:
            return MODEL_UNITS
        return f"{self.response_unit} per {'m/s²' if self.model.load.ground else 'unit load'}"

    @cached_property
    def f_unit(self) -> str:
        """The energy criterion is a time. Under a load, f is a sum of squared responses."""
        return self.responses.unit(f"{load.responses.quantity}²") if (load := self.model.load) else self.time_unit

    def sharing(self, coefficient: int) -> str:
        """The names of the dampers that have this coefficient."""
        return damper_names(np.flatnonzero(self.variables.group == coefficient).tolist())
