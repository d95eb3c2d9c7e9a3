"""The automatic start."""

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel


def natural_size(model: ModalModel, coefficients: Coefficients, placements: Ints) -> Floats:
    """Σ(1/ω_j) / Σ(r_j/ω_j)² over the chosen modes, for each coefficient of each placement."""
    chosen, whole = model.compliance[:, placements] @ coefficients.spread
    # A damper on a node of every chosen mode takes its size from the other modes.
    compliance = np.where(chosen > 1e-8 * whole, chosen, whole)
    return np.sum(1.0 / model.omega[model.chosen]) / np.where(compliance > 0, compliance, 1.0)
