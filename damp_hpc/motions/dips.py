"""The lowest points of a spectrum beside its target.

A spectrum has a sharp dip wherever one peak in time gives way to another, and a grid of periods steps over its bottom.
"""

from collections.abc import Callable

import numpy as np

from damp_hpc.common.arrays import Floats

# Dips on the grid are followed down if they are this near to the lowest, relatively, but no more than so many.
_NEAR = 0.05
_MOST = 12


def with_dips(share: Callable[[Floats], Floats], grid: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """The rising `grid` and its `shares`, with the deepest dips' bottoms added. `share` works at any periods."""
    from scipy.optimize import minimize_scalar

    around = np.pad(shares, 1, constant_values=np.inf)
    dips = np.flatnonzero((shares <= around[:-2]) & (shares <= around[2:]) & (shares < (1 + _NEAR) * shares.min()))
    bottoms = [
        minimize_scalar(
            lambda period: share(np.array([period]))[0],
            bounds=(grid[max(k - 1, 0)], grid[min(k + 1, len(grid) - 1)]),
            options={"xatol": 1e-5 * grid[k]},
        )
        for k in dips[np.argsort(shares[dips], kind="stable")[:_MOST]]
    ]
    periods, first = np.unique(np.append(grid, [bottom.x for bottom in bottoms]), return_index=True)
    return periods, np.append(shares, [bottom.fun for bottom in bottoms])[first]
