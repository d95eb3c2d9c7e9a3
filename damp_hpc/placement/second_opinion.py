"""Second looks at a result: another engine's f, and the error from leaving modes out."""

import math

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.engines.choice import Engines
from damp_hpc.placement.objective import PlacementObjective
from damp_hpc.placement.solver import Solver
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel
from damp_hpc.settings import Settings
from damp_hpc.structures.structure import whole_count

# Estimates above these draw a warning.
TRUNCATION_LIMIT = 1e-4
DISAGREEMENT_LIMIT = 1e-6


def second_opinion(model: ModalModel, coefficients: Coefficients, nu: Floats, engine: str) -> tuple[float, str]:
    """f from an engine that shares no kernel with `engine`, and its name; NaN and "" if there is none.

    Here and below, the model's candidates are the dampers.
    """
    engines = Engines(model, len(coefficients.group))
    names = [name for name in engines.others(engine) if (engine, name) != ("lapack", "structured")]
    if not names:
        return math.nan, ""
    objective = PlacementObjective(engines, names, coefficients, np.arange(engines.dampers))
    f = objective(nu).f
    return (f, objective.last_engine) if math.isfinite(f) else (math.nan, "")


def truncation_error(model: ModalModel, coefficients: Coefficients, nu: Floats, f: float) -> float:
    """An estimate of the relative error in f from the modes left out; 0 if there are none.

    It is the largest change in f from cutting off the upper half of the modes too, and from moving the stand-in for
    those left out to either end of where they can be.
    """
    if not model.truncated or model.rest is None:
        return 0.0
    kept, variant = len(model.omega), model.with_fewer_modes
    fewer = whole_count(model.omega, max(kept // 2, int(model.chosen[-1]) + 1))
    top = float(model.omega[-1])
    variants = variant(fewer, 2 * float(model.omega[fewer - 1])), variant(kept, top), variant(kept, 60 * top)
    dampers = np.arange(len(coefficients.group))
    values = [Solver(other, coefficients, Settings()).objective(dampers)(nu).f for other in variants]
    return float(np.max(np.abs(np.array(values) / f - 1)))


def truncation_advice(model: ModalModel, error: float) -> str | None:
    if error <= TRUNCATION_LIMIT:
        return None
    kept = len(model.omega)
    # On chains and frames the error falls about as the square of the modes kept; in solids more slowly.
    factor = min(max(2.0, 1.3 * math.sqrt(error / TRUNCATION_LIMIT)), 8.0) if math.isfinite(error) else 2.0
    return (
        f"keeping only {kept} modes may leave an error of {error:.1e} in f: "
        f"try basis = {10 * math.ceil(kept * factor / 10)} under [model] (all modes, if it has fewer)"
    )
