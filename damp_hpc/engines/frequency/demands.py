"""What the frequency engine promises, and what it takes of nodes and memory. Knowing that needs no kernel."""

import math

import numpy as np

from damp_hpc.engines.frequency.rule import POINTS
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.random_load import RandomLoad
from damp_hpc.problem.spectra import Tabulated

# No f is given whose estimated relative error, from the quadrature or from rounding, is above this.
TOLERANCE = 5e-8
# The estimated relative error that one placement on its own is refined to. Its derivatives are then accurate too.
FINE_TARGET = 1e-11
# One placement's entries may take this much on the shared grid, and as much again on the panels that it adds.
MAX_PLACEMENT_BYTES = 256 << 20
# The real numbers of one entry of `entries.py`.
ENERGY_COMPONENTS, LOAD_COMPONENTS = 6, 8


def node_bytes(model: ModalModel, dampers: int) -> int:
    """What one placement's entries take at one node."""
    components = LOAD_COMPONENTS if isinstance(model.excitation, RandomLoad) else ENERGY_COMPONENTS
    return 4 * dampers * (dampers + 1) * components


def expected_nodes(model: ModalModel) -> int:
    """About how many nodes a placement needs, from the resonances that can be told apart. The model must have γ > 0."""
    omega, gamma = model.omega, model.gamma
    spectrum, top = model.excitation.density(model), model.excitation.leading_modes(model)
    gaps = np.diff(np.log(omega), prepend=math.log(omega[0]) - 1)
    each = np.minimum(4 * gaps / (gamma / (2 * omega)), 50.0)
    panels = len(spectrum.hz) if isinstance(spectrum, Tabulated) else 12
    return int(POINTS * panels + each[: top + 1].sum() + 0.3 * each[top + 1 : 3 * top + 20].sum())
