"""Masses joined by springs."""

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.model.matrices import Matrices
from damp_hpc.model.structure import ALL_MODES_DEFAULT


def _row(springs: Floats) -> sparse.csr_array:
    """K of masses in a row, with a spring before each and one after the last."""
    inner = -springs[1:-1]
    n = len(springs) - 1
    return sparse.diags_array([inner, springs[:-1] + springs[1:], inner], offsets=[-1, 0, 1], shape=(n, n)).tocsr()


def _exact_root(springs: Floats) -> sparse.csr_array | None:
    """The lower Cholesky factor of `_row(springs)`, or None if some mass is not tied to the ground.

    Each pivot is the next spring plus all earlier ones in series. That takes no subtraction, so a soft spring keeps
    its digits beside a stiff one, which it loses in K's diagonal.
    """
    with np.errstate(divide="ignore"):
        pivots = 1 / np.cumsum(1 / springs[:-1]) + springs[1:]
    if not pivots.all():
        return None
    roots = np.sqrt(pivots)
    return sparse.diags_array([-springs[1:-1] / roots[:-1], roots], offsets=[-1, 0], shape=(len(roots),) * 2).tocsr()


def chain(masses: Floats, springs: Floats) -> Matrices:
    """n masses in a row, and n + 1 springs of which the first and the last go to the ground."""
    uneven = springs.max() > 1e6 * springs[springs > 0].min(initial=np.inf)
    root = _exact_root(springs) if uneven and len(masses) <= ALL_MODES_DEFAULT else None
    return Matrices(sparse.diags_array(masses).tocsr(), _row(springs), imported=False, root=root)


def two_rows(masses: Floats, springs: Floats) -> Matrices:
    """Two rows of t masses from the ground to a last mass, which a third kind of spring joins to the ground."""
    t = len(masses) // 2
    stiffness = sparse.block_diag(
        [_row(np.full(t + 1, springs[0])), _row(np.full(t + 1, springs[1])), [[springs.sum()]]], format="lil"
    )
    for end, spring in ((t - 1, springs[0]), (2 * t - 1, springs[1])):
        stiffness[end, 2 * t] = stiffness[2 * t, end] = -spring
    return Matrices(sparse.diags_array(masses).tocsr(), sparse.csr_array(stiffness), imported=False)
