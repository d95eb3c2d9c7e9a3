"""The eigenvalues and eigenvectors of a damped system, from which damping ratios and the energy decay are read."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen.decomposition import Decomposition, Eigensolver
from damp_hpc.engines.eigen.lapack import LapackSolver
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.engines.state_space import StateSpace, free_vibration
from damp_hpc.problem.condensation import condensed
from damp_hpc.problem.system import System

# Optima often lie where two roots merge. Scaling all damping by one of these parts them, and moves results as little.
NUDGES = (1.0, 1.0 + 1e-6, 1.0 + 1e-4)
# Roots handled at a time. It is even, so that no block separates the two rows of a complex pair.
BLOCK = 256
# With braces or tuned masses, a system with more modes than this is condensed.
_WHOLE = 300
# With so few modes, LAPACK is tried first, which needs no kernel. Its relative error must be under the second.
_FEW, _CERTAIN = 24, 1e-11
# Modes kept as they are on each side of those that matter.
_MARGIN = 30


class DampedModes:
    """With bare dashpots: the roots `values`, and the indices of one of each complex pair and of the real ones."""

    def __init__(self, found: Decomposition) -> None:
        self._found, self.values = found, found.anchor + found.offset
        slope = self.values.imag / np.abs(self.values)
        order = np.argsort(-slope)
        pairs = min(np.count_nonzero(slope > 1e-6), np.count_nonzero(slope < -1e-6))
        self.upper, self.real = np.sort(order[:pairs]), np.sort(order[pairs : len(order) - pairs])

    def vectors(self, which: Ints) -> Iterator[tuple[slice, Complexes]]:
        """For runs of the ascending roots `which`, their eigenvectors of unit length, one in each row."""
        for first in range(0, len(self.values), BLOCK):
            run = slice(*np.searchsorted(which, [first, first + BLOCK]))
            if run.stop > run.start:
                rows = np.hstack(
                    [half[which[run] - first] for half in self._found.vectors(slice(first, first + BLOCK))]
                )
                yield run, rows / np.linalg.norm(rows, axis=1)[:, None]


def decompositions(system: System, nu: Floats) -> Iterator[DampedModes]:
    """With bare dashpots: decompositions to try, the quickest and most exact first."""
    if len(system.omega) <= _FEW:
        with np.errstate(all="ignore"):
            small = LapackSolver(system.free).decompose(nu)
        if small is not None and small.uncertainty.max() < _CERTAIN:
            yield DampedModes(small)
    from damp_hpc.engines.eigen.structured import StructuredSolver  # imports Numba

    solvers: list[Callable[[System], Eigensolver]] = [StructuredSolver]
    if len(system.omega) <= MAX_DENSE_MODES:
        solvers.append(LapackSolver)
    for solver, nudge in product(solvers, NUDGES):
        with np.errstate(all="ignore"):
            found = solver(replace(system.free, gamma=system.gamma * nudge)).decompose(nu * nudge)
        if found is not None:
            yield DampedModes(found)


def needs_condensing(system: System) -> bool:
    return len(system.omega) > _WHOLE


def model_for_modes(system: System, parameters: Floats, modes: range) -> tuple[System, StateSpace, int]:
    """With any devices: a system that is accurate about these modes, its state-space model, and its first mode's
    number in the whole system. A brace that relaxes a million times faster than these modes counts as rigid."""
    low, high, first = system.omega[modes.start], system.omega[modes.stop - 1], 0
    if needs_condensing(system):
        first = max(modes.start - _MARGIN, 0)
        system = condensed(system, slice(first, modes.stop + _MARGIN), (low if first else 0.0, high))
    return system, free_vibration(system, parameters, 1e-6 / high), first
