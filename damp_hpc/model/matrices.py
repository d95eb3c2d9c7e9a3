"""A structure given by M and K, as finite-element programs export them."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, warn
from damp_hpc.model.constraints import refuse_constraints, tie_advice
from damp_hpc.model.eigenproblem import NotDefiniteError, count_below, lowest_modes
from damp_hpc.model.ground_checks import note_missing_support_mass, warn_of_ones_on_rotations
from damp_hpc.model.rounding import eigenvalue_errors, find_rounding
from damp_hpc.model.structure import Basis, Structure, number_free
from damp_hpc.model.supports import find_supports
from damp_hpc.readers import DofNames, name_dofs

# A mode's strain is |φᵀKφ| / |φ|ᵀ|K||φ|. Rounding gives a rigid-body mode about 1e-15 in a full-precision file, and up
# to the rounding of K's entries in a short one, where true modes of slender structures also lie.
_RIGID, _DOUBTFUL = 1e-14, 1e-9
_SWAPPED = "mass and stiffness may be the wrong way round: the mass matrix looks like a stiffness matrix"


class Matrices(Structure):
    """A structure with sparse M and K. `mass` and `stiffness` are those of its free DOFs."""

    def __init__(
        self,
        mass: sparse.csr_array,
        stiffness: sparse.csr_array,
        fixed: Ints | None = None,
        names: DofNames | None = None,
        imported: bool = True,
        root: sparse.csr_array | None = None,
        detect_supports: bool = True,
    ) -> None:
        """Symmetric M and K. `fixed` counts from 1, and DOFs with no entries are held as well.

        If `imported`, the matrices are searched for constraints and, with `detect_supports`, for supports, and short
        numbers in K are taken to have been rounded. `root` is an exact lower Cholesky factor of K, if one is known.
        """
        self.size = mass.shape[0]
        held = abs(mass).sum(axis=1) + abs(stiffness).sum(axis=1) == 0
        if fixed is not None:
            held[fixed - 1] = True
        if imported:
            refuse_constraints(mass, stiffness, held, names)
        if imported and detect_supports:
            held |= find_supports(mass, stiffness, held, names)
        if held.all():
            raise InputError("no DOF is left free: every one is fixed, or has neither mass nor stiffness")
        self.slot = number_free(held)
        self.mass, self.stiffness = self.restrict(mass), self.restrict(stiffness)
        self._mass_rows = mass[np.flatnonzero(~held)]
        self._looks_swapped = _looks_swapped(self.mass, self.stiffness)
        self._imported, self._names, self._root = imported, names, root
        self._ties = tie_advice(stiffness, held, names) if imported else ""
        self._check_diagonals()
        self._rounding = find_rounding(self.stiffness.data) if imported else None
        printed = self._rounding.relative if self._rounding and self._rounding.digits > 4 else 0.0
        self._doubtful = max(_DOUBTFUL, printed)

        diagonal = self.stiffness.diagonal()
        self._scale = 1.0 / np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max()))

    @property
    def with_mass(self) -> int:
        return int(np.count_nonzero(self.mass.diagonal() > 0))

    def inertia(self, acceleration: Floats) -> Floats:
        """M times an acceleration of all DOFs, the held ones included, on the free DOFs. It warns of doubts."""
        if self._imported:
            free = self.slot >= 0
            warn_of_ones_on_rotations(self.mass, self.stiffness, acceleration, free, self._names)
            if not (self._mass_rows @ (acceleration * ~free)).any():
                note_missing_support_mass(self.mass, self.stiffness, acceleration[free])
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
        if not (self._imported or basis.truncated) and len(basis.omega) < self.with_mass:
            warn(
                f"only {len(basis.omega)} of the {self.with_mass} modes are kept: the others are over 1e14 times as "
                "high as the first, and act as rigid links"
            )
        return basis

    def modes_below(self, omega: float) -> int | None:
        return count_below(self.mass, self.stiffness, omega)

    def warn_of_rounding(self, basis: Basis, modes: Ints) -> None:
        if self._rounding is None:
            return
        modes = modes[modes < len(basis.omega)][:20]
        shares = eigenvalue_errors(self.stiffness, self._rounding, basis.shapes[:, modes]) / basis.omega[modes] ** 2
        # The true ω² may be (1 − share) of the one found.
        change = max(1 - shares.max(initial=0), 0.01) ** -0.5 - 1
        if change > self._rounding.tolerance:
            mode = modes[shares.argmax()]
            extent = f"up to {100 * change:.{2 + (change > 0.1)}g} %" if change < 1 else "100 % or more"
            warn(
                f"K was saved with {self._rounding}, and that rounding can move the frequency of mode {mode + 1} "
                f"({basis.omega[mode] / (2 * np.pi):.4g} Hz) by {extent}. Unless these entries are exact, export K "
                f"with 15 digits or more{self._ties}"
            )

    def frequencies(self, count: int) -> tuple[Floats, int]:
        try:
            basis = self._modes(count)
            strain = self._strain(basis.shapes[:, :50])
            if strain.min() >= _RIGID:
                self._warn_of_doubts(basis, strain)
                self.warn_of_rounding(basis, np.arange(count))
                return basis.omega[:count], 0
        except NotDefiniteError:
            pass
        return self._free_frequencies(count)

    def _modes(self, count: int, shift: float = 0.0) -> Basis:
        """The modes of (K + shift M, M)."""
        scale = sparse.diags_array(self._scale)
        mass, stiffness = (sparse.csr_array(scale @ matrix @ scale) for matrix in (self.mass, self.stiffness))
        root = None if self._root is None or shift else (scale @ self._root).toarray()
        basis = lowest_modes(mass, stiffness + shift * mass, count, root)
        scaled = basis.remainder
        remainder = (lambda loads: scale @ scaled(scale @ loads)) if scaled else None
        return replace(basis, shapes=scale @ basis.shapes, remainder=remainder)

    def _strain(self, shapes: Floats) -> Floats:
        """|φᵀKφ| / |φ|ᵀ|K||φ| for each shape: how little is left when K's entries cancel."""
        if self._root is not None:  # nothing cancels in the factor
            return np.ones(shapes.shape[1])
        energy = np.abs((shapes * (self.stiffness @ shapes)).sum(axis=0))
        sizes = np.abs(shapes)
        # A mass on no spring at all has nothing to compare with but the stiffness of the rest.
        bound = np.maximum((sizes * (abs(self.stiffness) @ sizes)).sum(axis=0), (sizes.T**2 / self._scale**2).sum(1))
        return energy / bound

    def _free_frequencies(self, count: int) -> tuple[Floats, int]:
        """The lowest frequencies and the number of rigid-body modes, for a K that is singular to rounding."""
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
            "stiffness nor mass. Check the export, or hold such DOFs with `fixed`" + self.other_causes()
        )

    def _refusal(self, rigid: int) -> InputError:
        return self._error(
            f"the model has {counted(rigid, 'rigid-body mode')} (the stiffness matrix is singular, not "
            "positive definite), so its energy never dies out. List the supported DOFs in `fixed`" + self.other_causes()
        )

    def other_causes(self) -> str:
        if self._rounding is None or self._rounding.digits > 9:
            return self._ties
        return f". If it is supported, K's having {self._rounding} may be the cause: export it with 15{self._ties}"

    def _error(self, message: str) -> InputError:
        return InputError(f"{message}. Also, {_SWAPPED}" if self._looks_swapped else message)

    def _check_diagonals(self) -> None:
        def dof(free_row: np.intp) -> str:
            return name_dofs([int(np.flatnonzero(self.slot >= 0)[free_row])], self._names)

        for name, matrix in (("mass", self.mass), ("stiffness", self.stiffness)):
            diagonal = matrix.diagonal()
            if diagonal.min() < -1e-12 * diagonal.max():
                raise self._error(
                    f"the {name} matrix is not positive definite: its diagonal is {diagonal.min():g} at "
                    f"{dof(diagonal.argmin())}"
                )
            if diagonal.max() <= 0:
                raise self._error(f"the {name} matrix is not positive definite: it is zero on every free DOF")
        coupling = abs(self.mass).max(axis=1).toarray().ravel() * (self.mass.diagonal() <= 0)
        if coupling.max() > 1e-6 * self.mass.diagonal().max():
            raise self._error(
                f"the mass matrix is not positive definite: {dof(coupling.argmax())} has no mass, yet its row "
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
        # The sums of the entries depend on units, as with a beam in millimetres, so the modes must bear them out.
        borne_out = self._looks_swapped and least * by_mass.max() > (1e-3 if basis.truncated else 1.0)
        if borne_out or (self.free >= 50 and 0.01 < least < 0.9 and least * by_mass.max() > 30):
            warn(_SWAPPED)
        doubtful = np.flatnonzero(strain < self._doubtful)
        if len(doubtful):
            error = max(1e-16, self._rounding.relative if self._rounding else 0.0) / strain.min()
            accuracy = f"are only right to about {error:.0e}" if error < 0.1 else "may still be far off"
            warn(
                f"{len(doubtful)} of the modes, up to {omega[doubtful[-1]] / (2 * np.pi):.4g} Hz, may be rigid-body "
                f"modes hidden by rounding: K's entries cancel to {strain.min():.0e} of their size in them. If the "
                f"model is not supported, list the supported DOFs in `fixed`. If it is, these modes {accuracy}"
                + self._ties
            )


def _looks_swapped(mass: sparse.csr_array, stiffness: sparse.csr_array) -> bool:
    """Whether M looks like a stiffness matrix: its entries cancel in their sum, or it has couplings and K has none."""

    def is_diagonal(matrix: sparse.csr_array) -> bool:
        return bool(matrix.count_nonzero() == np.count_nonzero(matrix.diagonal()))

    cancels = mass.sum() < 0.5 * mass.trace() and stiffness.sum() >= 0.9 * stiffness.trace()
    return bool(
        cancels
        or mass.diagonal().max() >= 1e30 > stiffness.diagonal().max()
        or (is_diagonal(stiffness) and mass.sum() < 0.9 * mass.trace())
    )
