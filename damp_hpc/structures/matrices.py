"""A structure given by M and K, as finite-element programs export them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Bools, Floats, Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.phrases import counted
from damp_hpc.structures.eigenproblem import NotDefiniteError, lowest_modes
from damp_hpc.structures.structure import Basis, Structure, number_free

# A mode's strain is |φᵀKφ| / |φ|ᵀ|K||φ|. Rounding gives a rigid-body mode about 1e-15 in a full-precision file, and up
# to the rounding of K's entries in a short one, where true modes of slender structures also lie.
_RIGID, _DOUBTFUL = 1e-14, 1e-9
_SWAPPED = "mass and stiffness may be the wrong way round: the mass matrix looks like a stiffness matrix"


class Matrices(Structure):
    def __init__(
        self, mass: sparse.csr_array, stiffness: sparse.csr_array, fixed: Ints | None = None, rounded: bool = True
    ) -> None:
        """Symmetric M and K. `fixed` counts from 1. Penalty supports and DOFs with no entries are held as well.

        If `rounded`, short numbers in K are taken to have been rounded when they were saved.
        """
        self.size = mass.shape[0]
        held = _penalised(mass, stiffness) | (abs(mass).sum(axis=1) + abs(stiffness).sum(axis=1) == 0)
        if fixed is not None:
            held[fixed - 1] = True
        if held.all():
            raise InputError("no DOF is left free: every one is fixed, or has neither mass nor stiffness")
        self.slot = number_free(held)
        self.mass, self.stiffness = self.restrict(mass), self.restrict(stiffness)
        self._mass_rows = mass[np.flatnonzero(~held)]
        self._looks_swapped = _looks_swapped(self.mass, self.stiffness)
        self._check_diagonals()
        self._doubtful = max(_DOUBTFUL, _rounding(self.stiffness.data) * rounded)

        diagonal = self.stiffness.diagonal()
        self._scale = 1.0 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max()))

    @property
    def with_mass(self) -> int:
        return int(np.count_nonzero(self.mass.diagonal() > 0))

    def inertia(self, acceleration: Floats) -> Floats:
        """M times an acceleration of all DOFs, the held ones included, on the free DOFs."""
        return np.asarray(self._mass_rows @ acceleration)

    def basis(self, count: int) -> Basis:
        try:
            basis = self._modes(count)
        except NotDefiniteError:
            raise self._refusal(self._free_frequencies(1)[1]) from None
        strain = self._strain(basis.shapes[:, :50])
        if strain.min() < _RIGID:
            raise self._refusal(self._free_frequencies(1)[1])
        self._warn_of_doubts(basis, strain)
        return basis

    def frequencies(self, count: int) -> tuple[Floats, int]:
        try:
            basis = self._modes(count)
            strain = self._strain(basis.shapes[:, :50])
            if strain.min() >= _RIGID:
                self._warn_of_doubts(basis, strain)
                return basis.omega[:count], 0
        except NotDefiniteError:
            pass
        return self._free_frequencies(count)

    def _modes(self, count: int, shift: float = 0.0) -> Basis:
        """The modes of (K + shift M, M)."""
        scale = sparse.diags_array(self._scale)
        mass, stiffness = (sparse.csr_array(scale @ matrix @ scale) for matrix in (self.mass, self.stiffness))
        basis = lowest_modes(mass, stiffness + shift * mass, count)
        scaled = basis.remainder
        remainder = (lambda loads: scale @ scaled(scale @ loads)) if scaled else None
        return replace(basis, shapes=scale @ basis.shapes, remainder=remainder)

    def _strain(self, shapes: Floats) -> Floats:
        energy = np.abs((shapes * (self.stiffness @ shapes)).sum(axis=0))
        sizes = np.abs(shapes)
        # A mass on no spring at all has nothing to compare with but the stiffness of the rest.
        bound = np.maximum((sizes * (abs(self.stiffness) @ sizes)).sum(axis=0), (sizes.T**2 / self._scale**2).sum(1))
        return energy / bound

    def _free_frequencies(self, count: int) -> tuple[Floats, int]:
        """`frequencies` for a K that is singular, to rounding."""
        typical = 1.0 / np.mean(self.mass.diagonal() * self._scale**2)
        for shift in typical * np.array([1e-8, 1e-6, 1e-4, 1e-2]):
            try:
                basis = self._modes(max(count, 24), shift)
                while (
                    basis.truncated
                    and self._strain(basis.shapes[:, -1:])[0] < self._doubtful
                    and len(basis.omega) < 200
                ):
                    basis = self._modes(4 * len(basis.omega), shift)
            except NotDefiniteError:
                continue
            squares, strain = basis.omega**2 - shift, np.maximum(self._strain(basis.shapes), 1e-16)
            if (strain[squares < 0] > max(100 * _DOUBTFUL, self._doubtful)).any():
                break
            # The rigid-body modes end at the widest gap in strain that starts among the doubtful values.
            reached = np.maximum.accumulate(strain)
            gaps = np.append(reached[1:], 1.0) / reached
            rigid = int(np.argmax(np.where(reached < self._doubtful, gaps, 0.0))) + 1
            return np.sqrt(np.maximum(squares[:count], 0.0)), max(rigid, int(np.count_nonzero(squares < 0)))
        raise self._error(
            "the stiffness matrix is not positive definite: some motion has a negative stiffness, or neither "
            "stiffness nor mass. Check the export, or hold such DOFs with `fixed`"
        )

    def _refusal(self, rigid: int) -> InputError:
        return self._error(
            f"the model has {counted(rigid, 'rigid-body mode')} (the stiffness matrix is singular, not "
            "positive definite), so its energy never dies out. List the supported DOFs in `fixed`"
        )

    def _error(self, message: str) -> InputError:
        return InputError(f"{message}. Also, {_SWAPPED}" if self._looks_swapped else message)

    def _check_diagonals(self) -> None:
        dofs = np.flatnonzero(self.slot >= 0) + 1
        for name, matrix in (("mass", self.mass), ("stiffness", self.stiffness)):
            diagonal = matrix.diagonal()
            if diagonal.min() < -1e-12 * diagonal.max():
                raise self._error(
                    f"the {name} matrix is not positive definite: its diagonal is {diagonal.min():g} at DOF "
                    f"{dofs[diagonal.argmin()]}"
                )
            if diagonal.max() <= 0:
                raise self._error(f"the {name} matrix is not positive definite: it is zero on every free DOF")
        coupling = abs(self.mass).max(axis=1).toarray().ravel() * (self.mass.diagonal() <= 0)
        if coupling.max() > 1e-6 * self.mass.diagonal().max():
            raise self._error(
                f"the mass matrix is not positive definite: DOF {dofs[coupling.argmax()]} has no mass, yet its row "
                "is not zero"
            )

    def _warn_of_doubts(self, basis: Basis, strain: Floats) -> None:
        # In a model of any size, K's entries nearly cancel in some mode, and M's much less so in any.
        omega = basis.omega
        by_mass, by_stiffness = (
            np.einsum("d,dj,dj->j", matrix.diagonal(), basis.shapes, basis.shapes)
            for matrix in (self.mass, self.stiffness)
        )
        least = (omega**2 / by_stiffness).min()
        if self._looks_swapped or (self.free >= 50 and 0.01 < least < 0.9 and least * by_mass.max() > 30):
            warn(_SWAPPED)
        doubtful = np.flatnonzero(strain < self._doubtful)
        if len(doubtful):
            warn(
                f"{len(doubtful)} of the modes, up to {omega[doubtful[-1]] / (2 * np.pi):.4g} Hz, may be rigid-body "
                f"modes hidden by rounding: K's entries cancel to {strain.min():.0e} of their size in them. If the "
                "model is not supported, list the supported DOFs in `fixed`. If it is, these modes are only right "
                f"to about {1e-16 / strain.min():.0e}, and less if the file has short numbers"
            )


def _rounding(entries: Floats) -> float:
    """The most that saving can have changed these numbers, relatively, judged by their digits.

    Numbers of under five digits are taken to be exact: programs do not print so few.
    """
    sample = np.abs(entries[entries != 0][:: len(entries) // 2000 + 1]).tolist()
    digits = np.quantile([len(np.format_float_scientific(x).split("e")[0]) - 1 for x in sample], 0.9, method="higher")
    if digits > 9 and all(x < 1e38 and float(np.float32(x)) == x for x in sample):
        return 6e-8
    return 5.0 * 10.0**-digits if digits >= 5 else 0.0


def _penalised(mass: sparse.csr_array, stiffness: sparse.csr_array) -> Bools:
    """DOFs held by a huge diagonal entry, such as the 1e36 of Abaqus, that no huge mass makes up for."""
    diagonal, masses = stiffness.diagonal(), mass.diagonal()
    couplings = abs(sparse.triu(stiffness, k=1))
    if not couplings.count_nonzero() or masses.max() <= 0 or diagonal.max() <= 0:
        return diagonal >= 1e30
    usual = max(couplings.max(), diagonal[diagonal > 0].min())
    heaviness = np.maximum(masses / np.median(masses[masses > 0]), 1.0)
    return (diagonal >= 1e12 * usual) & ((diagonal >= 1e30) | (diagonal >= 1e10 * usual * heaviness))


def _looks_swapped(mass: sparse.csr_array, stiffness: sparse.csr_array) -> bool:
    """Springs cancel under a uniform motion and masses add up; and masses may be lumped, but springs couple."""

    def is_diagonal(matrix: sparse.csr_array) -> bool:
        return bool(matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()))

    cancels = mass.sum() < 0.5 * mass.trace() and stiffness.sum() >= 0.9 * stiffness.trace()
    return bool(
        cancels
        or mass.diagonal().max() >= 1e30 > stiffness.diagonal().max()
        or (is_diagonal(stiffness) and mass.sum() < 0.9 * mass.trace())
    )
