"""`Design`: one placement with its sizes, and what an engineer reads off it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from damp_hpc.analysis import rms_values
from damp_hpc.analysis.captions import Captions
from damp_hpc.analysis.decay import Decay, energy_decay
from damp_hpc.analysis.readings import (
    Case,
    as_built,
    largest_utilisation,
    of_random_loads,
    power_laws,
    read_cases,
    worst_of_dampers,
    worst_values,
)
from damp_hpc.analysis.sites import Sites
from damp_hpc.analysis.under_records import RecordedCase, TimeHistory
from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.criteria.assessment import situations_of
from damp_hpc.criteria.criterion import Situation
from damp_hpc.devices.table import Devices, Sizes
from damp_hpc.engines.damping_ratios import OVERDAMPED, damping_ratios
from damp_hpc.errors import InputError
from damp_hpc.problem.cases import AS_GIVEN, ModalResponse
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.system import System

if TYPE_CHECKING:
    from damp_hpc.analysis.verification import Verification


def log_decrement(ratios: Floats) -> Floats:
    """δ = 2πζ/√(1 − ζ²): the logarithm of the ratio of one peak of a free vibration to the next."""
    with np.errstate(divide="ignore"):
        return np.asarray(2 * np.pi * ratios / np.sqrt(np.maximum(1 - ratios**2, 0.0)))


class Design:
    """Dampers at their places, with their sizes. `solve`, `evaluate` and `results.best()` each return one.

    The attributes in `KEYS` are public. All but the first four are computed on first use.
    """

    KEYS: ClassVar = (
        "labels", "nu", "spring", "f", "mass", "inertance", "tuned_hz", "damping_ratios", "log_decrements",
        "utilisation", "values", "values_before", "cases",
        "rms", "rms_before", "force", "stroke", "velocity", "power_law",
    )  # fmt: skip

    # The second looks that `solve` and `evaluate` take at a design with cases.
    confirmation: "Verification | None" = None
    # What those two warned of, besides the study and the second looks.
    doubts: tuple[str, ...] = ()

    def __init__(self, plan: Plan, placement: Ints, unknowns: Floats, f: float, optimised: bool = True) -> None:
        """The dampers stand at the candidates `placement`, with the `unknowns` of `plan.variables`.

        Those were either `optimised`, or given by the user.
        """
        self.plan, self.variables, self.outline = plan, plan.variables, plan.outline
        self.placement, self.unknowns, self.f, self.optimised = placement, unknowns, f, optimised
        self.labels = plan.candidates.places.labels(placement)
        self.nu, self.spring = unknowns[: self.variables.coefficients].copy(), self.variables.springs(unknowns)

    def __repr__(self) -> str:
        return f"<Design: {', '.join(self.labels)}; f = {self.f:.6g}>"

    def described(self) -> dict[str, Any]:
        """The public attributes that apply to its study, by name, as JSON has them."""
        found = {key: value for key in self.KEYS if (value := getattr(self, key)) is not None or key == "utilisation"}
        return found | {"cases": [case.described() for case in self.cases]}

    @cached_property
    def damping_ratios(self) -> Floats:
        """Each chosen mode's damping ratio, with the devices in place; NaN if it cannot be computed.

        Power-law dampers that were designed for records have none.
        """
        if self.nonlinear:
            return np.full(len(self.model.chosen), np.nan)
        return damping_ratios(self.system, self.parameters)

    @property
    def log_decrements(self) -> Floats:
        """Each chosen mode's logarithmic decrement, from its damping ratio. It is infinite from critical damping on."""
        return log_decrement(self.damping_ratios)

    @property
    def mass(self) -> Floats:
        """Each coefficient's tuned mass, or NaN."""
        return self._inertia("mass")

    @property
    def inertance(self) -> Floats | None:
        """Each coefficient's inertance, or NaN. None if there is no inerter."""
        return self._inertia("inertance") if self.model.devices.given_by("inertance").any() else None

    def _inertia(self, key: str) -> Floats:
        return self.variables.by_coefficient(np.where(self.model.devices.given_by(key), self.sizes.inertia, np.nan))

    @property
    def tuned_hz(self) -> Floats:
        """The frequency of each coefficient's tuned device, as `own_hz`; or NaN."""
        return self.variables.by_coefficient(self.own_hz)

    @property
    def utilisation(self) -> float | None:
        """The largest, over all but `check` loads. None with no limits."""
        return largest_utilisation(self.cases, self.responses) if self.plan.cases else None

    @property
    def values(self) -> list[Floats | None]:
        """For each `[[response]]`, the worst case's value at each of its places, dampers or modes."""
        return [worst_values(self.cases, *own) for own in enumerate(self.responses)]

    @property
    def values_before(self) -> list[Floats | None]:
        """The same without the devices. It may be infinite."""
        return [worst_values(self.cases_before, *own) for own in enumerate(self.responses)]

    @cached_property
    def cases(self) -> list[Case]:
        """Every load on every scenario, with its values."""
        if self.plan.cases:
            return read_cases(self.plan.cases, self.situations, np.array(self.sizes))
        if not self.load:
            return []
        own = self.model, self.load
        found = rms_values.signals(*own, self.parameters) if math.isfinite(self.f) else rms_values.filled(*own, self.f)
        return [Case("load 1", AS_GIVEN, [found.responses], found.force, found.stroke, found.velocity)]

    @property
    def rms(self) -> Floats | None:
        """The RMS of each motion, unweighted, in its worst random load. This and the next are None without one."""
        return self._rms_of(self.cases)

    @property
    def rms_before(self) -> Floats | None:
        """The same without the devices. It may be infinite."""
        return self._rms_of(self.cases_before)

    def _rms_of(self, cases: list[Case]) -> Floats | None:
        motions = (own for own in enumerate(self.responses) if own[1].read.of == "place")
        each = [
            values
            for own in motions
            if (values := worst_values(of_random_loads(self.plan.cases, cases), *own)) is not None
        ]
        return np.concatenate(each) if each else None

    @property
    def force(self) -> Floats | None:
        """Each damper's force on the structure, in its worst case. This and the next two are None without a load."""
        return worst_of_dampers(self.cases, -3)

    @property
    def stroke(self) -> Floats | None:
        """Each dashpot's stroke."""
        return worst_of_dampers(self.cases, -2)

    @property
    def velocity(self) -> Floats | None:
        """The velocity across each dashpot."""
        return worst_of_dampers(self.cases, -1)

    @cached_property
    def power_law(self) -> Floats | None:
        """Each damper's C in the force C |v|^exponent; NaN without an `exponent`.

        If it was designed for records that is its `nu`. Under a random load it is an equivalent linearisation.
        """
        return power_laws(self.plan.cases, self.cases, self.sizes.nu, self.model.devices.exponent)

    def time_history(self, record: int = 1, case: int | None = None) -> TimeHistory:
        """The motion under one `record` of one of its `cases`, both counted from 1. By default it is the first."""
        recorded = [number for number, own in enumerate(self.cases, 1) if own.records]
        if not recorded:
            raise InputError("a time history needs a [load] with `records`")
        if (case := recorded[0] if case is None else case) not in recorded:
            raise InputError(f"case = {case!r} is not the number of a case with records, as {recorded[0]} is")
        records = self.cases[int(case) - 1].records
        assert records is not None
        if record not in range(1, len(records.names) + 1):
            raise InputError(f"record = {record!r}: give a number from 1 to {len(records.names)}")
        return self.under_records(int(case) - 1).history(int(record) - 1)

    # What follows serves the terminal, the page and the plots.

    def situation_of(self, case: int) -> Situation:
        """That of one of its `cases`, from 0."""
        return self.situations[case * len(self.situations) // len(self.cases)]

    def under_records(self, case: int, bare: bool = False) -> RecordedCase:
        """One of its `cases` that has records, from 0; or the same on the `bare` structure."""
        cases, own, situation = self.plan.cases, self.cases[case], self.situation_of(case)
        assert cases is not None
        load = [one.name for one in cases.loads].index(str(own.load))
        sizes = as_built(cases, self.cases, np.array(self.sizes), self.model.devices.exponent)
        situation = replace(situation, present=situation.present & (not bare))
        return RecordedCase(cases, situation, load, cases.loads[load].parts.index(own.part), sizes)

    def fitted_in(self, situation: Situation) -> tuple[PlacedModel, Floats]:
        """A situation's structure with the devices that are present, and their `parameters` as they act there."""
        assert self.plan.cases is not None
        present = situation.present
        if not present.any():
            return replace(situation.model, devices=Devices.alike(len(present))), np.zeros(len(present))
        model = replace(situation.fitted, devices=self.model.devices.at(np.flatnonzero(present)))
        nu = self.sizes.nu * self.plan.cases.scenarios[situation.scenario].nu
        return model, model.devices.parameters(nu[present], self.sizes.spring[present])

    @property
    def nonlinear(self) -> bool:
        """As in `Problem`."""
        return self.plan.nonlinear

    @property
    def step_error(self) -> float:
        """The largest estimated relative error in a peak from the time step. NaN without records."""
        errors = [case.records.error for case in self.cases if case.records] if self.plan.cases else []
        return max(errors, default=math.nan)

    @property
    def parameters(self) -> Floats:
        """Each damper's ν, then each tuned device's κ."""
        return self.unknowns[self.variables.source]

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes(*self.variables.sizes(self.unknowns, self.plan.model.devices.inertia[self.placement]))

    @cached_property
    def model(self) -> PlacedModel:
        model = self.plan.model.at(self.placement)
        return replace(model, devices=replace(model.devices, inertia=self.sizes.inertia))

    @cached_property
    def situations(self) -> list[Situation]:
        return situations_of(self.plan.cases, self.plan.model, self.placement) if self.plan.cases else []

    @property
    def responses(self) -> Sequence[ModalResponse]:
        """The study's `[[response]]` tables."""
        if self.plan.cases or not self.load:
            return self.plan.cases.asked if self.plan.cases else ()
        count = len(self.load.responses.weights)
        return [
            ModalResponse("", self.load.responses, np.arange(count), np.zeros((1, count)), (0,), np.full(count, np.nan))
        ]

    @cached_property
    def cases_before(self) -> list[Case]:
        if self.plan.cases:
            absent = {own.scenario: replace(own, present=np.zeros_like(own.present)) for own in self.situations}
            return read_cases(self.plan.cases, list(absent.values()), np.array(self.sizes), len(self.responses))
        before = [rms_values.responses_before(self.model, self.load)] if self.load else []
        return [Case("load 1", AS_GIVEN, [values], None, None, None) for values in before]

    @cached_property
    def system(self) -> System:
        return self.model.system(self.model.dampers)

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.outline, self.plan.candidates.places, self.placement)

    @cached_property
    def captions(self) -> Captions:
        return Captions(self.outline, self.variables.group, self.load, self.plan.cases, self.sites)

    @property
    def load(self) -> RandomLoad | None:
        """The one random load of a problem without cases, if it has one."""
        excitation = self.model.excitation
        return excitation if isinstance(excitation, RandomLoad) and not self.plan.cases else None

    @property
    def loaded(self) -> bool:
        """Whether its study has any load."""
        return bool(self.plan.cases.loads if self.plan.cases else self.load)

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
        """Of the structure as given. None in a study with a load, and where it is not accurate."""
        return None if self.loaded else energy_decay(self.system, self.parameters)

    @property
    def rms_both(self) -> Floats:
        """2 × responses: the RMS values before and after."""
        return np.array([self.rms_before, self.rms])

    @property
    def f_before(self) -> float:
        """f without the devices. NaN for a problem with cases, whose f may be a cost."""
        if self.plan.cases:
            return math.nan
        if self.load is None or self.rms_before is None:
            return self.model.energy_before
        weights = self.load.responses.weights
        return float(weights[weights > 0] @ self.rms_before[weights > 0] ** 2)

    @property
    def least_f(self) -> float:
        """The floor that no dampers can pass, or NaN if none is known."""
        return math.nan if self.plan.cases else self.model.least_energy

    @property
    def presentable(self) -> bool:
        """Whether it is an answer to report: it has values, and no optimiser gave up on it."""
        status = getattr(self, "status", None)
        return math.isfinite(self.f) if status is None else status in ("converged", "infeasible")

    def showable(self) -> "Design":
        """Itself, or `InputError` if it has no values."""
        if not math.isfinite(self.f) and not math.isfinite(self.utilisation or math.inf):
            reason = "some mode never comes to rest" if self.f > 0 else "f could not be computed"
            raise InputError(f"there is no design to show, because {reason}")
        return self


class DesignView(Design):
    """The base of a frozen dataclass that is a `Design` with more to say. Its last argument is that design."""

    def __post_init__(self, design: Design) -> None:
        vars(self).update(vars(design))
