"""A beam's frequencies and mass-normalised mode shapes, lowest first, without assembling K."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg, sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.model.beam_statics import Statics
from damp_hpc.model.structure import Solve, deflated_solve, leading_eigenvalue

if TYPE_CHECKING:
    from scipy.sparse.linalg import SuperLU

# Lanczos restarts before the shift is moved, and Lanczos runs before giving up.
_RESTARTS, _RUNS = 4, 60
# Relative distance in ω² that a shift keeps from a mode, so that rounding cannot put the mode on its wrong side.
_MARGIN = 1e-7


def all_modes(factor: sparse.csr_array, mass: sparse.csr_array) -> tuple[Floats, Floats]:
    """Every ω and shape, from the SVD of B L⁻ᵀ, where K = BᵀB and M = L Lᵀ."""
    root = np.linalg.cholesky(mass.toarray())
    left, omega, _ = np.linalg.svd(linalg.solve_triangular(root, factor.toarray().T, lower=True), full_matrices=False)
    return omega[::-1].copy(), linalg.solve_triangular(root, left[:, ::-1], lower=True, trans="T")


def single_span_modes(statics: Statics, mass: sparse.csr_array, count: int) -> tuple[Floats, Floats]:
    """The lowest `count` modes of a beam without pins. Its frequencies lie well apart, so one Lanczos run has all."""
    shapes = _lanczos(statics.solve, mass, count, np.random.default_rng(0), restarts=None)
    return _in_order(_frequencies(statics, mass, shapes), shapes)


def multi_span_modes(statics: Statics, mass: sparse.csr_array, count: int) -> tuple[Floats, Floats]:
    """At least the lowest `count` modes of a beam over pins, with every copy of the last frequency.

    Equal spans give tight clusters, in which Lanczos stalls, and like spans far apart give frequencies that repeat to
    rounding, of which it can miss a copy. So runs go on, with the modes found deflated, until a Sturm count shows that
    none is missing. After a run that stalls, the shift moves to just under the lowest mode that is missing.
    """
    pencil, random = _Pencil(statics, mass), np.random.default_rng(0)
    omega, shapes = np.empty(0), np.empty((mass.shape[0], 0))
    solve: Solve = statics.solve
    wanted = count
    for _ in range(_RUNS):
        new = _lanczos(deflated_solve(solve, mass, shapes), mass, wanted, random, _RESTARTS, len(omega))
        stalled = new.shape[1] < wanted
        omega, shapes = _in_order(np.append(omega, _frequencies(statics, mass, new)), np.hstack([shapes, new]))
        if len(omega) < count:
            wanted = count - len(omega)
        elif not (wanted := min(pencil.missing(omega, omega[count - 1] ** 2 * (1 + _MARGIN)), count)):
            return omega, shapes
        if stalled:
            solve = pencil.solver(pencil.shift_under_missing(omega, wanted))
    raise InputError(f"the lowest {count} modes could not be computed: try another `basis`")


class _Pencil:
    """K − σM in the coordinates of `Statics`, where it is I − σ WᵀMW and as well conditioned on any mesh."""

    def __init__(self, statics: Statics, mass: sparse.csr_array) -> None:
        # In the order of condensation, the factors have no fill.
        self._root = statics.root[:, ::-1]
        self._mass = sparse.csc_array(self._root.T @ (mass @ self._root))

    def _factorise(self, shift: float) -> "SuperLU":
        """L D Lᵀ, as an LU factorisation without pivoting."""
        from scipy.sparse.linalg import splu

        matrix = sparse.eye_array(self._mass.shape[0], format="csc") - shift * self._mass
        return splu(matrix, "NATURAL", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    def solver(self, shift: float) -> Solve:
        """(K − σM)⁻¹. One step of refinement makes up for the lack of pivoting."""
        factors = self._factorise(shift)

        def solve(loads: Floats) -> Floats:
            forces = self._root.T @ loads
            z = factors.solve(forces)
            return np.asarray(self._root @ (z + factors.solve(forces - z + shift * (self._mass @ z))))

        return solve

    def missing(self, omega: Floats, shift: float) -> int:
        """How many modes with ω² under `shift` are not in `omega`. D has a negative entry for each mode under it."""
        below = np.count_nonzero(self._factorise(shift).U.diagonal() < 0)
        return max(0, int(below - np.count_nonzero(omega**2 < shift)))

    def shift_under_missing(self, omega: Floats, wanted: int) -> float:
        """A shift under all modes that are not in `omega`, near enough to them to separate the `wanted` lowest.

        Bisection brackets the lowest, until the bracket holds no more than a quarter of those wanted.
        """
        low, high = 0.0, float(omega[-1] ** 2 if len(omega) else 1 / self._mass.diagonal().max())
        while not (inside := self.missing(omega, high := 2.1 * high)):
            low = high
        while inside > max(1, wanted // 4) and high - low > _MARGIN * high:
            middle = (low + high) / 2
            if found := self.missing(omega, middle):
                high, inside = middle, found
            else:
                low = middle
        return low - max((high - low) / 16, _MARGIN * low)


def _lanczos(
    solve: Solve, mass: sparse.csr_array, count: int, random: np.random.Generator, restarts: int | None, known: int = 0
) -> Floats:
    """Shapes of the `count` modes next above the shift in `solve`, or of those that converge within the `restarts`.

    `known` is the number of modes that `solve` deflates.
    """
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

    n = mass.shape[0]
    start = random.standard_normal(n)
    unit = leading_eigenvalue(solve, mass, start)
    inverse = LinearOperator((n, n), matvec=lambda load: solve(load) / unit, dtype=float)
    # 1/ω² falls fast, so Lanczos needs few more vectors than modes. In this mode `eigsh` only reads A's shape.
    vectors = min(n - known, count + max(20, 2 * count // 3))
    try:
        return np.asarray(
            eigsh(inverse, count, mass, sigma=0.0, OPinv=inverse, v0=start, ncv=vectors, maxiter=restarts)[1]
        )
    except ArpackNoConvergence as stall:
        if restarts is None:
            raise
        return np.asarray(stall.eigenvectors)


def _frequencies(statics: Statics, mass: sparse.csr_array, shapes: Floats) -> Floats:
    """Each shape's ω from the Rayleigh quotient 1/ω² = φᵀM K⁻¹ Mφ / φᵀMφ, which squares the shape's error."""
    omega = np.empty(shapes.shape[1])
    for mode, shape in enumerate(shapes.T):
        momentum = mass @ shape
        omega[mode] = np.sqrt(shape @ momentum) / np.linalg.norm(statics.root.T @ momentum)
    return omega


def _in_order(omega: Floats, shapes: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(omega)
    return omega[order], shapes[:, order]
