"""Second looks at the best designs: f from an independent engine, and the error from leaving modes out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.sum_of_squares import SumOfSquares
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.engines.pole_quadrature import integrate_about_poles
from damp_hpc.problem.modal import ModalModel
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver

# Estimates above these draw a warning.
TRUNCATION_LIMIT, _DISAGREEMENT_LIMIT = 1e-4, 1e-6
# A smaller error in f from the modes left out is less than that of any model of a real structure.
_SERIOUS_TRUNCATION = 0.01
# These checks take seconds with more modes than this, so only the best design then gets one.
_DENSE_CHECKS, _DENSE_CHECK_MODES = ("lyapunov", "state-space"), 400
_SAME_KERNELS = {"lapack": "structured"}


@dataclass(frozen=True)
class Verification:
    """For each of the `designs`, best first: `f` from an independent `engine` (NaN and "" if there is none), and the
    estimated `truncation_error`. `doubts` are further reasons for distrust."""

    designs: Sequence[Design]
    f: Floats
    engine: list[str]
    truncation_error: Floats
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, designs: Sequence[Design], fell_back: Sequence[bool]) -> "Verification":
        """`fell_back` says for each design whether another engine stood in for its own."""
        found: list[tuple[float, str]] = []
        for design, stood_in in zip(designs, fell_back, strict=True):
            found.append(second_opinion(design, stood_in))
            if found[-1][1] in _DENSE_CHECKS and len(design.model.omega) > _DENSE_CHECK_MODES:
                break
        designs = designs[: len(found)]
        errors = np.array([truncation_error(design) for design in designs])
        return cls(designs, np.array([f for f, _ in found]), [engine for _, engine in found], errors)

    @property
    def compared(self) -> int:
        """How many designs an independent engine could check."""
        return int(np.count_nonzero(np.isfinite(self.f)))

    @property
    def engines(self) -> str:
        return " and ".join(sorted(set(filter(None, self.engine))))

    @property
    def disagreement(self) -> float:
        """The largest relative difference from the designs' own f, or NaN if nothing was compared."""
        return float(np.fmax.reduce(np.abs(self.f / [design.f for design in self.designs] - 1), initial=np.nan))

    @property
    def truncation(self) -> float:
        return float(self.truncation_error.max()) if self.designs else math.nan

    @property
    def advice(self) -> str | None:
        """What to do about the truncation error, if anything."""
        return truncation_advice(self.designs[0].model, self.truncation) if self.designs else None

    @property
    def serious_truncation(self) -> bool:
        return self.advice is not None and not self.truncation < _SERIOUS_TRUNCATION

    @property
    def gaps(self) -> list[str]:
        """What could not be checked."""
        if not self.designs or self.engine[0]:
            return []
        return [f"no independent engine could check {self._subject(1 if self.compared else len(self.designs))}"]

    @property
    def faults(self) -> list[str]:
        """Reasons for distrust."""
        if not self.disagreement > _DISAGREEMENT_LIMIT:
            return list(self.doubts)
        where = "on the best placements: do not trust them" if len(self.designs) > 1 else "here: do not trust it"
        differs = f"an independent engine differs by {self.disagreement:.1e} in f {where}"
        return [differs, *self.doubts]

    @property
    def warnings(self) -> list[str]:
        return [*self.gaps, *self.faults, *filter(None, [self.advice])]

    @property
    def statements(self) -> list[str]:
        """How the result was checked, in words."""
        said = []
        if self.compared:
            which = self._subject(self.compared)
            said.append(
                f"Checked {which} on the independent {self.engines} engine: f agrees to {self.disagreement:.1e}."
            )
        if self.designs and (model := self.designs[0].model).truncated:
            error = f"the estimated truncation error is {self.truncation:.1e}"
            said.append(f"The lowest {len(model.omega)} modes were kept: {error}.")
        return said

    @staticmethod
    def _subject(count: int) -> str:
        return "the best placement" if count == 1 else f"the best {count} placements"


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
        criterion = SumOfSquares(engines, names, model.dampers)
        f, name = criterion(design.parameters).f, criterion.last_engine
    elif model.excitation.tabulated and len(model.omega) <= MAX_DENSE_MODES:
        f, name = integrate_about_poles(design.system, design.parameters), "state-space"
    return (f, name) if math.isfinite(f) else (math.nan, "")


def truncation_error(design: Design) -> float:
    """An estimate of the relative error in f from the modes left out; 0 if there are none.

    It is the largest change in f over the excitation's `truncation_trials`.
    """
    model, changes = design.model, [0.0]
    for trial in model.excitation.truncation_trials(model):
        objective = Solver(model.with_fewer_modes(*trial), design.variables, Settings()).objective(model.dampers)
        changes.append(abs(objective(design.unknowns).f / design.f - 1))
    return float(np.max(changes))


def truncation_advice(model: ModalModel, error: float) -> str | None:
    """What to tell the user about this estimate, if it is too large."""
    if error <= TRUNCATION_LIMIT:
        return None
    if not model.truncated:
        return (
            f"f is uncertain by {error:.1e} or more, because the load drives a response at ever higher frequencies, "
            "as on a massless DOF. Give that DOF a mass, or end the spectrum with a table"
        )
    kept = len(model.omega)
    # On chains and frames the error falls about as the square of the modes kept; in solids more slowly.
    factor = min(max(2.0, 1.3 * math.sqrt(error / TRUNCATION_LIMIT)), 8.0) if math.isfinite(error) else 2.0
    return (
        f"keeping only {kept} modes may leave an error of {error:.1e} in f: "
        f"try basis = {10 * math.ceil(kept * factor / 10)} under [model] (all modes, if it has fewer)"
    )
