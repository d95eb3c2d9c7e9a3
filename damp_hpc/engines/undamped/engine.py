"""f and its derivatives for undamped modes, bare dashpots and the energy, as a sum over the damped roots."""

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.protocol import Point
from damp_hpc.engines.undamped import residues, roots
from damp_hpc.engines.undamped.discs import discs_for
from damp_hpc.jit.lanes import WIDTH, aligned
from damp_hpc.problem.system import System

# A weaker dashpot counts as one that adds this damping ratio at most, which changes nothing. The kernels divide by ν.
_WEAKEST = 1e-30
# A block's roots converge until they leave about the first share of f in doubt, but at least to the second, and at
# most to the third, share of their real parts. All blocks together may leave the last.
_DOUBT, _LOOSEST, _TIGHTEST, _ALL_DOUBT = 3e-11, 1e-2, 1e-10, 1e-8
# The terms of f may be so many times larger than f, as they are when the damped system is nearly defective.
_CANCELLING = 100.0
# The Hessian leaves out the blocks of roots that each hold less than this share of f.
_MINOR = 1e-4
# The last roots are the start for a ν within this factor of theirs.
_NEAR = 8.0
# Repeated roots defeat this engine at every ν, so after so many failures it no longer tries.
_FAILURES = 3


class UndampedEngine:
    """For one placement, which must move every mode. The Hessian is rough, and only serves Newton's steps."""

    def __init__(self, system: System) -> None:
        n, k = system.R.shape
        self.n_eig, self._squares = 0, system.R**2
        self._weakest = _WEAKEST / np.maximum((self._squares / system.omega[:, None]).max(axis=0), 1e-200)
        self._discs, blocks = discs_for(system.omega, system.R, system.z), 2 * -(-n // WIDTH)
        self._found = residues.storage_for(k, blocks)
        at, loose, members, lanes, settled, order = (
            np.zeros(size, dtype=np.int64) for size in (2 * n, n, blocks * WIDTH, 1, blocks, 2 * n)
        )
        points, offset = np.concatenate([-system.omega[::-1], [0.0], system.omega]), np.zeros(2 * n, dtype=complex)
        tolerance = np.full(blocks, _TIGHTEST)
        self._roots = roots.Roots(points, at, offset, loose, members, lanes, tolerance, settled, order, aligned(2))
        self._last: Floats | None = None
        self._failures = 0

    def evaluate(self, nu: Floats) -> Point | None:
        self.n_eig += 1
        for _ in range(2):  # the second time, with the tolerances that the first has shown to be needed
            if self._failures >= _FAILURES or not self._find_roots(np.maximum(nu, self._weakest)):
                self._failures += 1
                return None
            kept = self._found.kept[: -(-int(self._roots.lanes[0]) // WIDTH)].copy()
            sums, tolerance = kept @ np.ones(WIDTH), self._roots.tolerance[: len(kept)]
            f, sizes = float(sums[:, residues.TERM].sum()), sums[:, residues.SIZE]
            if not sizes.sum() < _CANCELLING * f:
                return None
            doubt, tolerance[:] = sizes @ tolerance, np.clip(_DOUBT * f / sizes, _TIGHTEST, _LOOSEST)
            if doubt < _ALL_DOUBT * f:
                break
        else:
            return None
        k, first = len(nu), residues.gradient_row(len(nu))

        def hessian() -> Floats:
            major = np.flatnonzero(sizes > _MINOR * f)
            half = sums[major, first + k :].sum(axis=0).reshape(k, k) + residues.double_sums(kept, major, k)
            return np.asarray(-2.0 * (half + half.T))

        return Point(f, sums[:, first : first + k].sum(axis=0), hessian, _ALL_DOUBT)

    def _find_roots(self, nu: Floats) -> bool:
        """From the last roots if they are near, and else, or failing that, from the poles."""
        last, self._last, found = self._last, None, False
        self._found.admittance[:] = 1 / nu
        if last is not None and (nu <= _NEAR * last).all() and (last <= _NEAR * nu).all():
            roots.start_from_last(self._roots, self._found.kept, nu - last)
            found = roots.converge(self._roots, self._discs, self._found)
        if not found:
            roots.start_at_poles(self._roots, self._squares @ nu / 2)
            found = roots.converge(self._roots, self._discs, self._found)
        self._last = nu if found else None
        return found
