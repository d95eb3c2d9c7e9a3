"""Supports as finite-element programs leave them in M and K, where they would pass for modes."""

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.errors import note, warn
from damp_hpc.readers import DofNames, name_dofs

_UNDO = ". If it is none, set detect_supports = false under [model]"


def couplings(matrix: sparse.csr_array) -> sparse.csr_array:
    """The sizes of the entries beside the diagonal."""
    return sparse.csr_array(abs(matrix - sparse.diags_array(matrix.diagonal())))


def find_supports(mass: sparse.csr_array, stiffness: sparse.csr_array, held: Bools, names: DofNames | None) -> Bools:
    """The DOFs that the matrices hold, beyond those `held` already. A note or a warning tells of each guess."""
    k, m = stiffness.diagonal(), mass.diagonal()
    k_coupling, m_coupling = (couplings(matrix).sum(axis=1) for matrix in (stiffness, mass))
    stiff = _stiffness_penalties(mass, stiffness) & ~held
    if (guessed := np.flatnonzero(stiff & (k < 1e30))).size:
        note(f"holding {name_dofs(guessed, names)} as if in `fixed`: K's diagonal there is a penalty support{_UNDO}")
    held = held | stiff
    if not (k_coupling > 1e-10 * np.abs(k)).any():  # modal coordinates
        return stiff

    both = _double_penalties(k, m, k_coupling) & ~held
    bare = (k_coupling == 0) & (k > 0) & ~held & ~both
    # The modal DOFs of a Craig-Bampton model also have a bare diagonal in K. Their unit masses are coupled.
    bare &= ~(np.isclose(m, 1, rtol=1e-5) & (m_coupling > 0)) & ~_relative_coordinates(mass, bare & (k != 1))
    ordinary = (k_coupling > 0) & ~held & ~both
    if not ordinary.any():
        return stiff
    marked, alike, doubtful = _bare_supports(k, m, m_coupling > 0, bare, float(np.median(k[ordinary])))
    if _look_modal(mass, marked | alike):
        marked, alike, doubtful = np.zeros_like(bare), np.zeros_like(bare), doubtful | marked | alike
    # One huge mass on a huge spring may be meant, if the rest of the model also vibrates at about 1 rad/s.
    if both.sum() == 1 and 0.01 * m[ordinary].sum() < k[ordinary].sum() < 100 * m[ordinary].sum():
        doubtful, both = doubtful | both, np.zeros_like(both)

    for found, tell, sign in (
        (both, note, "M and K have the same penalty there, as OpenSees writes a support"),
        (marked, note, "K has only a placeholder on the diagonal there, as FEniCS writes a support"),
        (alike, warn, "K has the same value on the diagonal there and nothing beside it, which marks a support"),
    ):
        if found.any():
            tell(f"holding {name_dofs(np.flatnonzero(found), names)} as if in `fixed`: {sign}{_UNDO}")
    if doubtful.any():
        warn(
            f"K leaves {name_dofs(np.flatnonzero(doubtful), names)} all but uncoupled from the other DOFs, as some "
            "programs write a support. Any such support adds a false mode: list it in `fixed`"
        )
    return np.asarray(stiff | both | marked | alike)


def _stiffness_penalties(mass: sparse.csr_array, stiffness: sparse.csr_array) -> Bools:
    """DOFs held by a huge diagonal entry, such as the 1e36 of Abaqus, that no huge mass makes up for."""
    diagonal, masses = stiffness.diagonal(), mass.diagonal()
    beside = couplings(stiffness)
    if not beside.count_nonzero() or masses.max() <= 0 or diagonal.max() <= 0:
        return diagonal >= 1e30
    usual = max(beside.max(), diagonal[diagonal > 0].min())
    heaviness = np.maximum(masses / np.median(masses[masses > 0]), 1.0)
    return (diagonal >= 1e12 * usual) & ((diagonal >= 1e30) | (diagonal >= 1e10 * usual * heaviness))


def _double_penalties(k: Floats, m: Floats, k_coupling: Floats) -> Bools:
    """DOFs with one penalty added to both diagonals, far above their couplings and the other masses."""
    found = (np.abs(k - m) < 0.05 * k) & (k > 30 * k_coupling)
    others = m[~found & (m > 0)]
    return found & (m > 1e4 * np.median(others)) if others.size else np.zeros_like(found)


def _relative_coordinates(mass: sparse.csr_array, bare: Bools) -> Bools:
    """Which `bare` DOFs are measured from another, or others from them, as with a tuned mass or a base isolator.

    One mass then moves with two DOFs, so their coupling in M equals one of their diagonals, which no element gives.
    """
    entries, m = couplings(mass).tocoo(), mass.diagonal()
    shared = np.isclose(entries.data, np.minimum(m[entries.row], m[entries.col]), rtol=1e-5, atol=0)
    return bare & np.isin(np.arange(len(m)), entries.row[shared & (entries.data > 0)])


def _look_modal(mass: sparse.csr_array, dofs: Bools) -> bool:
    """Whether these DOFs are like the modes of a substructure, in any scaling.

    Those have different masses and are orthogonal in M, but three or more are coupled to one DOF of the boundary.
    """
    m, rows = mass.diagonal()[dofs], couplings(mass)[np.flatnonzero(dofs)]
    if len(m) < 3 or len(np.unique(m)) < len(m) or rows[:, np.flatnonzero(dofs)].max() > 1e-6 * m.min():
        return False
    return bool((rows > 0).sum(axis=0).max() >= 3)


def _bare_supports(k: Floats, m: Floats, m_coupled: Bools, bare: Bools, usual: float) -> tuple[Bools, Bools, Bools]:
    """Of the DOFs with a `bare` diagonal in K: certain supports, likely ones, and those that may be oscillators.

    `usual` is the size of K's other diagonal entries.
    """
    # Assembling cell by cell gives the number of cells at a node in place of 1.
    counts = bare & (k <= 64) & (k % 1 == 0) & (usual > 1e4)
    placeholder_mass = ~m_coupled & ((m == 0) | (m == 1) | (m == k))
    marked = (bare & (k == 1)) | (counts & (m_coupled | placeholder_mass) & (counts.sum() > 1))
    if marked.sum() == 1 and len(k) < 20 and 0.01 < usual < 100:  # a small model in round numbers may mean it
        return np.zeros_like(bare), np.zeros_like(bare), marked & (m > 0)
    others = bare & ~marked
    one_value = others.sum() > 1 and np.ptp(k[others]) == 0
    alike = others & ((one_value & (m_coupled | placeholder_mass)) | ((m == k) & ~m_coupled & (usual > 1e4)))
    odd = m_coupled | one_value | (len(k) >= 50) | (k < 1e-4 * usual)
    return marked, alike, others & ~alike & (m > 0) & ((m != 1) | counts) & odd
