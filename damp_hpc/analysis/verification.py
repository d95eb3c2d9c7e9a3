"""Second looks at the best designs: f from an independent engine, and the error from leaving modes out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from damp_hpc.analysis import confirmation
from damp_hpc.analysis.checks import checks_of, governing
from damp_hpc.analysis.confirmation import larger_plan
from damp_hpc.analysis.design import Design
from damp_hpc.analysis.under_records import about_records
from damp_hpc.criteria.sum_of_squares import SumOfSquares
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.engines.pole_quadrature import integrate_about_poles
from damp_hpc.model.structure import whole_count
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.problem import Problem
from damp_hpc.problem.recorded import ACCURACY
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver

# Estimates above these draw a warning.
TRUNCATION_LIMIT, _DISAGREEMENT_LIMITS = 1e-4, {"f": 1e-6, "the values": 1e-4}
# A smaller error in f from the modes left out is less than that of any model of a real structure.
_SERIOUS_TRUNCATION = 0.01
# These checks take seconds with more modes than this, so only the best design then gets one.
_DENSE_CHECKS, _DENSE_CHECK_MODES = ("lyapunov", "state-space"), 400
# A check on the low modes alone is enough if it agrees to the accuracy that every engine vouches for.
_AGREEMENT = 1e-7
_SAME_KERNELS = {"lapack": "structured"}


class Look(NamedTuple):
    """One design again: its `f` on an independent `engine` ("" if there is none), and the estimated `truncation_error`.

    With cases, f is NaN. `gap` is then the largest relative difference in a value, and `utilisation` the largest on
    that engine or on a larger basis.
    """

    f: float
    engine: str
    truncation_error: float
    gap: float = math.nan
    utilisation: float = math.nan


@dataclass(frozen=True)
class Verification:
    """The second looks at some `designs`, best first. `doubts` are further reasons for distrust."""

    designs: Sequence[Design]
    looks: list[Look]
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, designs: Sequence[Design], fell_back: Sequence[bool], problem: Problem | None = None) -> "Verification":
        """`fell_back` says for each design whether another engine stood in for its own.

        With their `problem`, designs that have cases are confirmed on a larger basis.
        """
        looks = []
        larger = larger_plan(problem, designs[0].plan) if problem and designs and designs[0].plan.cases else None
        for design, stood_in in zip(designs, fell_back, strict=True):
            looks.append(_look_at_cases(design, larger) if design.plan.cases else _look_at_sum(design, stood_in))
            if looks[-1].engine in _DENSE_CHECKS and len(design.model.omega) > _DENSE_CHECK_MODES:
                break
        return cls(designs[: len(looks)], looks)

    @property
    def compared(self) -> int:
        """How many designs an independent engine could check."""
        return sum(bool(look.engine) for look in self.looks)

    @property
    def subject(self) -> str:
        """What was compared."""
        return "the values" if self.designs and self.designs[0].plan.cases else "f"

    @property
    def engines(self) -> str:
        return " and ".join(sorted({look.engine for look in self.looks} - {""}))

    @property
    def disagreement(self) -> float:
        """The largest relative difference from the designs' own numbers, or NaN if nothing was compared."""
        pairs = zip(self.looks, self.designs, strict=True)
        gaps = [look.gap if design.plan.cases else abs(look.f / design.f - 1) for look, design in pairs]
        return float(np.fmax.reduce(gaps, initial=np.nan))

    @property
    def truncation(self) -> float:
        return float(np.max([look.truncation_error for look in self.looks])) if self.designs else math.nan

    @property
    def advice(self) -> str | None:
        """What to do about the truncation error, if anything."""
        if not self.designs or self.truncation <= self._noise:
            return None
        return truncation_advice(self.designs[0].model, self.truncation, self.subject)

    @property
    def _step_error(self) -> float:
        return self.designs[0].step_error if self.designs else math.nan

    @property
    def _noise(self) -> float:
        """A relative change that says nothing. Two peaks under records may differ by the errors of both."""
        return TRUNCATION_LIMIT if math.isnan(self._step_error) else 2 * ACCURACY

    @property
    def serious_truncation(self) -> bool:
        return self.advice is not None and not self.truncation < _SERIOUS_TRUNCATION

    @property
    def gaps(self) -> list[str]:
        """What could not be checked."""
        best = self.designs[0] if self.designs else None
        if (
            not best
            or self.looks[0].engine
            or (best.plan.cases and {bool(own.records) for own in best.cases} == {True})
        ):
            return []
        return [f"no independent engine could check {self._counted(1 if self.compared else len(self.designs))}"]

    @property
    def faults(self) -> list[str]:
        """Reasons for distrust."""
        found = []
        if self.disagreement > _DISAGREEMENT_LIMITS[self.subject]:
            where = "on the best placements: do not trust them" if len(self.designs) > 1 else "here: do not trust it"
            found.append(f"an independent engine differs by {self.disagreement:.1e} in {self.subject} {where}")
        if self.designs and (best := self.designs[0]).plan.cases:
            if (best.utilisation or 0.0) <= 1 and (again := self.looks[0].utilisation) > 1 + self._noise:
                found.append(
                    f"a limit is not confirmed: on a second engine or a larger basis its utilisation is {again:.5f}"
                )
            if (
                any(case.check for case in best.cases)
                and (worst := governing(checks_of(best), True))
                and not worst.utilisation <= 1
            ):
                found.append(f"a check load fails: {worst.failure}")
            worst = governing(checks_of(best)) if best.plan.cases.minimise == "worst" else None
            if worst and best.responses[worst.response].read.quantity == "damping-ratio" and worst.value > 1:
                found.append(
                    f"{worst.place} is overdamped, and its damping ratio grows without end as the dampers lock: "
                    'limit quantity = "decay-rate" instead, or give the dampers an `upper`'
                )
        if self._step_error == math.inf:
            found.append("a step of a time history did not converge, so that record has no peaks")
        elif self._step_error > ACCURACY:
            found.append(f"some peaks had not settled at the shortest time step, and may err by {self._step_error:.1e}")
        return [*found, *self.doubts]

    @property
    def warnings(self) -> list[str]:
        return [*self.gaps, *self.faults, *filter(None, [self.advice])]

    @property
    def statements(self) -> list[str]:
        """How the result was checked, in words."""
        said = []
        if self.compared:
            which, agrees = self._counted(self.compared), "f agrees" if self.subject == "f" else "the values agree"
            said.append(
                f"Checked {which} on the independent {self.engines} engine: {agrees} to {self.disagreement:.1e}."
            )
        if self.designs and (cases := self.designs[0].plan.cases):
            said += about_records(cases)
        if math.isfinite(self._step_error):
            error = f"the largest error in a peak is estimated at {self._step_error:.1e}"
            said.append(f"Under records the structure itself stays linear. By halving the time step, {error}.")
        if self.designs and (model := self.designs[0].model).truncated:
            error = f"the estimated truncation error is {self.truncation:.1e}"
            said.append(f"The lowest {len(model.omega)} modes were kept: {error}.")
        if self.looks and math.isfinite(again := self.looks[0].utilisation):
            said.append(f"In those checks the largest utilisation is {again:.5f}.")
        return said

    @staticmethod
    def _counted(count: int) -> str:
        return "the best placement" if count == 1 else f"the best {count} placements"


def _look_at_sum(design: Design, fell_back: bool) -> Look:
    return Look(*second_opinion(design, fell_back), truncation_error(design))


def _look_at_cases(design: Design, larger: Plan | None) -> Look:
    if not design.cases:
        return _look_at_energy(design)
    (gap, first), (error, second) = confirmation.on_second_engine(design), confirmation.on_larger_basis(design, larger)
    engine, cases = "" if math.isnan(gap) else confirmation.ENGINE, design.plan.cases
    if cases and cases.minimise == "sum" and not cases.designed:  # f is the energy, which is in no case's values
        energy = _look_at_energy(design)
        gap, error = float(np.fmax(gap, energy.gap)), float(np.fmax(error, energy.truncation_error))
    return Look(math.nan, engine, error, gap, float(np.fmax(first, second)))


def _look_at_energy(design: Design) -> Look:
    """That of the structure as given, for a design with cases."""
    alone = replace(
        design.plan, cases=None, model=design.model, settings=Settings(), variables=design.variables.apart()
    )
    solver = Solver(alone.model, alone.variables, alone.settings)
    f = solver.objective(design.model.dampers)(design.parameters).f
    look = _look_at_sum(
        Design(replace(alone, settings=solver.settings), design.model.dampers, design.parameters, f), True
    )
    return look._replace(f=math.nan, gap=abs(look.f / f - 1))


def second_opinion(design: Design, fell_back: bool) -> tuple[float, str]:
    """f from an engine that shares no kernel with the design's own, and its name; NaN and "" if there is none.

    If its own engine `fell_back`, one that stands in for it here does not check it either.
    """
    model, engine = design.model, design.plan.settings.engine
    engines, used = Engines(model, len(model.dampers)), {engine}
    if fell_back:
        again = SumOfSquares(engines, engines.chain(engine), model.dampers)
        again(design.parameters)
        used.add(again.last_engine)
    used |= {_SAME_KERNELS.get(name, name) for name in used}
    f, name = math.nan, ""
    if names := [name for name in engines.others(engine) if name not in used]:
        if names[0] == "lyapunov" and abs((f := _on_low_modes(design)) / design.f - 1) < _AGREEMENT:
            return f, "lyapunov"
        criterion = SumOfSquares(engines, names, model.dampers)
        f, name = criterion(design.parameters).f, criterion.last_engine
    elif model.excitation.tabulated and len(model.omega) <= MAX_DENSE_MODES:
        f, name = integrate_about_poles(design.system, design.parameters), "state-space"
    return (f, name) if math.isfinite(f) else (math.nan, "")


def _on_low_modes(design: Design) -> float:
    """f from `lyapunov` on a large model's low modes and residual flexibility, or NaN.

    That takes a hundredth of the time, and mostly agrees. Where it does not, all modes decide.
    """
    model = design.model
    count = max(_DENSE_CHECK_MODES // 2, 3 * model.excitation.leading_modes(model) // 2)
    if len(model.omega) <= 2 * count or 2 * (count := whole_count(model.omega, count)) >= len(model.omega):
        return math.nan
    fewer = Engines(model.with_fewer_modes(count, 2 * model.omega[count]), len(model.dampers))
    return SumOfSquares(fewer, ["lyapunov"], model.dampers)(design.parameters).f


def truncation_error(design: Design) -> float:
    """An estimate of the relative error in f from the modes left out; 0 if there are none.

    It is the largest change in f over the excitation's `truncation_trials`.
    """
    model, changes = design.model, [0.0]
    for trial in model.excitation.truncation_trials(model):
        objective = Solver(model.with_fewer_modes(*trial), design.variables, Settings()).objective(model.dampers)
        changes.append(abs(objective(design.unknowns).f / design.f - 1))
    return float(np.max(changes))


def truncation_advice(model: ModalModel, error: float, subject: str = "f") -> str | None:
    """What to tell the user about this estimate, if it is too large."""
    if error <= TRUNCATION_LIMIT:
        return None
    if not model.truncated:
        doubt = "f is uncertain" if subject == "f" else f"{subject} are uncertain"
        return (
            f"{doubt} by {error:.1e} or more, because the load drives a response at ever higher frequencies, "
            "as on a massless DOF. Give that DOF a mass, or end the spectrum with a table"
        )
    kept = len(model.omega)
    # On chains and frames the error falls about as the square of the modes kept; in solids more slowly.
    factor = min(max(2.0, 1.3 * math.sqrt(error / TRUNCATION_LIMIT)), 8.0) if math.isfinite(error) else 2.0
    return (
        f"keeping only {kept} modes may leave an error of {error:.1e} in {subject}: "
        f"try basis = {10 * math.ceil(kept * factor / 10)} under [model] (all modes, if it has fewer)"
    )
