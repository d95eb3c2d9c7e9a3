"""Stability, after §2.1 of Li and Tisseur: is any mode untouched by both internal damping and the dampers?"""

import numpy as np

from damp_hpc.common.arrays import Bools
from damp_hpc.model.structure import REPEATED, repeated_runs
from damp_hpc.problem.system import System

# A mode that moves a damper by less than this share of the most that any mode does is damped below rounding.
_UNTOUCHED = 1e-8


def missed_modes(system: System, acting: Bools) -> list[int]:
    """The modes, from 1, that are left undamped when only the `acting` dampers have ν > 0.

    Inside a repeated frequency, all its undamped modes are named if some combination of them is missed.
    """
    bare = np.flatnonzero(system.gamma == 0)
    if not len(bare):
        return []
    moves = system.R / np.sqrt(system.omega)[:, None]  # squared, the damping ratio that a unit damper adds
    reach = np.abs(moves).max(axis=0)
    acting = acting & (reach > 0)
    rows = moves[bare][:, acting] / reach[acting]
    missed = np.linalg.norm(rows, axis=1) <= _UNTOUCHED
    omega = system.omega[bare]
    close = np.flatnonzero(np.diff(omega) <= REPEATED * omega[1:])
    repeated = np.union1d(close, close + 1)
    for run in repeated_runs(omega[repeated]) if len(close) else ():
        own = repeated[run]
        if len(own) > rows.shape[1] or np.linalg.svd(rows[own], compute_uv=False)[-1] <= _UNTOUCHED:
            missed[own] = True
    return list((bare[missed] + 1).tolist())
