"""The choice of the time step, by halving it until the peaks settle.

With the peaks y₁, y₂ and y₄ at a step, its half and its quarter, the error of y₁ is taken as |y₁ − y₄| + |y₂ − y₄|.
That bounds it wherever halving the step at least halves the error. At the scheme's second order it is an eighth high.
"""

from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.engines.history.engine import History

# A peak below this share of the largest of its quantity, such as one that symmetry makes 0, is judged against that.
_NEGLIGIBLE = 1e-4
# The first step tried turns the lowest mode by no more than this angle.
_COARSEST = 0.5


class Settled(NamedTuple):
    """A step, with its error. That is above the tolerance if no step met it, and infinite if none converged."""

    substeps: int
    error: float  # the largest of `errors` over the signals watched
    errors: Floats  # records × signals: the estimated relative error of each peak at `substeps`
    peaks: Floats  # records × signals, at `substeps`
    # The same at a quarter of each signal's own first step that met the tolerance, whichever others are watched.
    finest: Floats
    finest_errors: Floats  # signals: a quarter of the largest estimate at that step, or the change since, if larger


def settle(
    history: History,
    sizes: Floats,
    tolerance: float = 1e-3,
    watched: Bools | None = None,
    first: int = 1,
    halvings: int = 7,
) -> Settled:
    """The fewest substeps, from `first` on and doubled at most `halvings` times, whose peaks meet the `tolerance`.

    `watched` is a mask of the signals that must meet it, which are all by default.
    """
    substeps, longest = first, max(drive.step for drive in history.drives)
    while history.model.omega[0] * longest / substeps > _COARSEST:
        substeps *= 2
    quantity = np.append(history.outputs.orders, np.repeat([3, 0, 1], len(history.model.shapes)))
    peaks = [history.peaks(sizes, factor * substeps).values for factor in (1, 2)]
    finest, finest_errors = np.full(peaks[0].shape, np.nan), np.full(len(quantity), np.inf)
    for _ in range(halvings + 1):
        peaks.append(history.peaks(sizes, 4 * substeps).values)
        coarse, middle, fine = peaks[-3:]
        largest = np.stack([fine[:, quantity == own].max(axis=1, initial=0.0) for own in range(4)], axis=1)
        scale = np.maximum(np.maximum(fine, _NEGLIGIBLE * largest[:, quantity]), np.finfo(float).tiny)
        errors = (np.abs(coarse - fine) + np.abs(middle - fine)) / scale
        errors[np.isnan(errors)] = np.inf
        error = float((errors if watched is None else errors[:, watched]).max(initial=0.0))
        unsettled = 4 * finest_errors > tolerance
        finest[:, unsettled], finest_errors[unsettled] = fine[:, unsettled], errors.max(axis=0)[unsettled] / 4
        # Where a dashpot sticks and slips, three steps may agree by chance. A shorter one then shows it.
        seen = np.fmax(finest_errors, (np.abs(finest - fine) / scale).max(axis=0))
        seen *= np.where(4 * seen > tolerance, 2.0, 1.0)  # what has not settled converges more slowly
        found = Settled(substeps, error, errors, coarse, finest, seen)
        if error <= tolerance:
            break
        substeps *= 2
    return found
