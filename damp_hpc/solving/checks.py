"""Second looks at a result: another engine's f, and the error from leaving modes out."""

import math
from dataclasses import replace

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.engines.choice import Engines
from damp_hpc.models.coefficients import Coefficients
from damp_hpc.models.modal import ModalModel, Rest
from damp_hpc.models.structure import repeated_runs
from damp_hpc.settings import Settings
from damp_hpc.solving.objective import PlacementObjective
from damp_hpc.solving.solver import Solver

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
    """The relative change in f when the upper half of the modes is left out too. It is 0 with every mode kept.

    If the chosen modes reach into that half, the change from dropping the left-out modes' flexibility counts as well.
    """
    if not model.truncated:
        return 0.0
    kept, needed = len(model.omega), int(model.chosen[-1]) + 1
    fewer = next(run.stop for run in repeated_runs(model.omega) if run.stop >= max(kept // 2, needed))
    coarser = [_cut(model, fewer)] if fewer < kept else []
    if 2 * needed > kept or not coarser:
        coarser.append(replace(model, rest=None))
    dampers = np.arange(len(coefficients.group))
    values = [Solver(other, coefficients, Settings()).objective(dampers)(nu).f for other in coarser]
    return float(np.max(np.abs(np.array(values) / f - 1)))


def _cut(model: ModalModel, count: int) -> ModalModel:
    rest = None
    if model.rest:
        dropped, omega = model.shapes[:, count:] / model.omega[count:], 2 * float(model.omega[count - 1])
        ratio = float(model.gamma[count - 1] / model.omega[count - 1])
        rest = Rest(omega, max(ratio, 1e-9) * omega, model.rest.flexibility + dropped @ dropped.T)
    return ModalModel(model.omega[:count], model.gamma[:count], model.chosen, model.shapes[:, :count], rest, True)


def truncation_advice(model: ModalModel, error: float) -> str | None:
    if error <= TRUNCATION_LIMIT:
        return None
    kept = len(model.omega)
    # The error falls about as the square of the modes kept.
    factor = min(max(2.0, 1.3 * math.sqrt(error / TRUNCATION_LIMIT)), 8.0) if math.isfinite(error) else 2.0
    return (
        f"keeping only {kept} modes may leave an error of {error:.1e} in f: "
        f"try basis = {10 * math.ceil(kept * factor / 10)} under [model]"
    )
