"""Constraints between DOFs that an export has left in M and K: Lagrange multipliers and penalty ties."""

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools
from damp_hpc.errors import InputError
from damp_hpc.model.supports import couplings
from damp_hpc.readers import DofNames, name_dofs

_ELIMINATE = "the constraints eliminated (in OpenSees, `constraints Transformation`)"


def refuse_constraints(
    mass: sparse.csr_array, stiffness: sparse.csr_array, held: Bools, names: DofNames | None
) -> None:
    """Refuse multipliers, and ties whose penalty is in M as well as K, unless their DOFs are all `held`."""
    _refuse_multipliers(mass, stiffness, held, names)
    _refuse_ties(mass, stiffness, held, names)


def _refuse_multipliers(
    mass: sparse.csr_array, stiffness: sparse.csr_array, held: Bools, names: DofNames | None
) -> None:
    """A multiplier is coupled in K, but has nothing on the diagonals of M and K, or only a placeholder."""
    beside, k, m = couplings(stiffness), stiffness.diagonal(), mass.diagonal()
    coupling = beside.max(axis=1).toarray().ravel()
    massless = (m <= 1e-10 * m.max()) | ((m == 1) & (k == 0) & (couplings(mass).sum(axis=1) == 0))
    multipliers = massless & (k <= 1e-10 * coupling) & (coupling > 0)
    if (multipliers & ~held).any() and (k[~massless] >= 0).all():
        rows = np.flatnonzero(multipliers)
        acts_on = (beside[rows] @ sparse.diags_array(1.0 * ~multipliers)) != 0
        touched = np.flatnonzero(acts_on.sum(axis=0))
        supports = ". These only hold supports, so listing both sets of DOFs in `fixed` also works"
        raise InputError(
            f"the model has Lagrange multipliers at {name_dofs(rows, names)} (no mass, and no positive stiffness), "
            f"which constrain {name_dofs(touched, names)}. Export the matrices with {_ELIMINATE}"
            + (supports if acts_on.sum(axis=1).max() == 1 else "")
        )


def _refuse_ties(mass: sparse.csr_array, stiffness: sparse.csr_array, held: Bools, names: DofNames | None) -> None:
    """A tie is the same coupling in M and K, far above K's other couplings or the other DOFs' masses."""
    entries = sparse.triu(stiffness, 1, format="coo")
    if not entries.nnz:
        return
    sizes = np.abs(entries.data)
    shared = np.abs(mass[entries.row, entries.col] - entries.data) < 0.01 * sizes
    others = np.delete(mass.diagonal(), np.union1d(entries.row[shared], entries.col[shared]))
    usual = min(sizes[~shared].max(initial=0), others.max() if others.any() else np.inf)
    tied = shared & (sizes > 100 * usual) & ~(held[entries.row] & held[entries.col])
    if tied.any() and not shared.all():
        dofs = name_dofs(np.union1d(entries.row[tied], entries.col[tied]), names)
        raise InputError(
            f"the model has penalty ties between {dofs}: the penalty of {sizes[tied].max():.3g} is in M as well as K, "
            f"where it swamps the masses and adds false modes. Export the matrices with {_ELIMINATE}"
        )


def tie_advice(stiffness: sparse.csr_array, held: Bools, names: DofNames | None) -> str:
    """A sentence on the couplings in K that swamp all else at both their DOFs, or nothing if there are none."""
    entries, k = sparse.triu(stiffness, 1, format="coo"), np.abs(stiffness.diagonal())
    if not entries.nnz:
        return ""
    sizes = np.abs(entries.data)
    tied = (sizes > 0.3 * np.maximum(k[entries.row], k[entries.col])) & ~held[entries.row] & ~held[entries.col]
    tied &= sizes > 1e5 * np.median(sizes)
    tied &= sizes > 1e3 * sizes[~tied].max(initial=0)
    if not tied.any():
        return ""
    dofs = name_dofs(np.union1d(entries.row[tied], entries.col[tied]), names)
    return f". The cause may be the penalty ties between {dofs}: if so, export the matrices with {_ELIMINATE}"
