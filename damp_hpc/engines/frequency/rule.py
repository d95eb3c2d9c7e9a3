"""The quadrature rule on one panel: Patterson's 15 points, which contain Kronrod's 7 and Gauss's 3.

The three rules are exact to the degrees 5, 11 and 23. The short ones serve Newton's early steps.
"""

import numpy as np
from numpy.polynomial import legendre

from damp_hpc.common.arrays import Floats

POINTS = 15
STAGE_POINTS = (3, 7, POINTS)

_POSITIVE = (
    0.7745966692414834, 0.4342437493468026, 0.9604912687080203,
    0.2233866864289669, 0.6211029467372264, 0.8884592328722570, 0.9938319632127550,
)  # fmt: skip
# On [−1, 1], with the nodes of each rule before those that the next adds.
NODES: Floats = np.array([0.0, *(sign * node for node in _POSITIVE for sign in (-1, 1))])


def _weights(count: int) -> Floats:
    exact = np.linalg.solve(legendre.legvander(NODES[:count], count - 1).T, 2.0 * np.eye(count)[0])
    return np.pad(exact, (0, POINTS - count))


def _null_rules() -> Floats:
    root = np.sqrt(_weights(POINTS))
    orthonormal = np.linalg.qr(root[:, None] * legendre.legvander(NODES, POINTS - 1))[0]
    return np.ascontiguousarray((root[:, None] * orthonormal[:, -4:]).T * [[0.25], [0.25], [1.0], [1.0]])


WEIGHTS: Floats = np.array([_weights(count) for count in STAGE_POINTS])
# The coefficients of degrees 11 to 14 of the polynomial through the 15 values, the first two scaled down. A function
# whose nearest pole lies on the Bernstein ellipse ρ leaves about ρ^−13 of its size in them.
NULL_RULES = _null_rules()
