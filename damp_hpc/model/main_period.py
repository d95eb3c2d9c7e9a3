"""The period that matters most under a ground motion."""

import math

from damp_hpc.common.arrays import Floats
from damp_hpc.model.mode_choice import check_size, lowest_modes
from damp_hpc.model.structure import Structure, repeated_runs

_MODES = 100


def main_period(structure: Structure, inertia: Floats) -> float:
    """The period, in seconds, of the mode with the largest effective mass among the lowest 100.

    `inertia` is Mι on the free DOFs. The modes of a repeated frequency count as one, since their split is arbitrary.
    """
    count = min(_MODES, structure.with_mass)
    check_size(structure, count)
    basis = lowest_modes(structure, count)
    masses = (inertia @ basis.shapes) ** 2
    largest = max(repeated_runs(basis.omega, 1e-6), key=lambda run: masses[run].sum())
    return 2 * math.pi / float(basis.omega[largest.start])
