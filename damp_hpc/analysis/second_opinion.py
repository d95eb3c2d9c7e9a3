"""Second looks at a result: f from an independent engine, and the error from leaving modes out.

Here the model's candidates are the dampers.
"""

import math

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.engines.pole_quadrature import integrate_about_poles
from damp_hpc.model.structure import whole_count
from damp_hpc.problem.loads import is_tabulated
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.spectra import KanaiTajimi
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import Settings
from damp_hpc.sizing.objective import PlacementObjective
from damp_hpc.sizing.solver import Solver

# Estimates above these draw a warning.
TRUNCATION_LIMIT = 1e-4
DISAGREEMENT_LIMIT = 1e-6
# The checks whose time grows as the cube of the modes.
DENSE_CHECKS = ("lyapunov", "state-space")

_SAME_KERNELS = {"lapack": "structured"}


def second_opinion(
    model: ModalModel, variables: Variables, unknowns: Floats, engine: str, fell_back: bool
) -> tuple[float, str]:
    """f from an engine that shares no kernel with the one that gave it, and its name; NaN and "" if there is none.

    `engine` is the run's own. If the row `fell_back`, an engine that stands in for it here does not check it either.
    """
    engines, dampers = Engines(model, len(variables.group)), np.arange(len(variables.group))
    used = {engine}
    if fell_back:
        again = PlacementObjective(engines, engines.chain(engine), variables, dampers)
        again(unknowns)
        used.add(again.last_engine)
    used |= {_SAME_KERNELS.get(name, name) for name in used}
    f, name = math.nan, ""
    if names := [name for name in engines.others(engine) if name not in used]:
        objective = PlacementObjective(engines, names, variables, dampers)
        f, name = objective(unknowns).f, objective.last_engine
    elif is_tabulated(model.load) and len(model.omega) <= MAX_DENSE_MODES:
        f, name = integrate_about_poles(model.system(dampers), unknowns[variables.source]), "state-space"
    return (f, name) if math.isfinite(f) else (math.nan, "")


def truncation_error(model: ModalModel, variables: Variables, unknowns: Floats, f: float) -> float:
    """An estimate of the relative error in f from the modes left out; 0 if there are none.

    It is the largest change in f from cutting off the upper half of the modes too, and from moving the residual modes
    to either end of where they can be. Massless DOFs have theirs at infinity, which a load may tell from any finite
    frequency, so under a load those are moved up too.
    """
    kept, top = len(model.omega), float(model.omega[-1])
    if model.truncated and (model.residual or model.load):
        fewer = whole_count(model.omega, max(kept // 2, 1 if model.load else int(model.chosen[-1]) + 1))
        variants = [(fewer, 2 * float(model.omega[fewer - 1])), (kept, top), (kept, _highest_residual(model) * top)]
    elif model.load and (model.residual or model.load.absolute):
        variants = [(kept, 10 * model.load.cutoff)]
    else:
        return 0.0
    dampers = np.arange(len(variables.group))
    others = (Solver(model.with_fewer_modes(*variant), variables, Settings()) for variant in variants)
    return float(np.max(np.abs(np.array([other.objective(dampers)(unknowns).f for other in others]) / f - 1)))


def _highest_residual(model: ModalModel) -> float:
    """How far above the kept modes the residual modes are tried.

    Their flexibility stays as they move up. Under a load that does not fall off faster than the response rises, their
    own resonance then grows as ω³ or more, far beyond what the real modes can hold.
    """
    load = model.load
    if load is None or is_tabulated(load):
        return 60.0
    return 4.0 if load.responses.order > isinstance(load.spectrum, KanaiTajimi) else 60.0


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
