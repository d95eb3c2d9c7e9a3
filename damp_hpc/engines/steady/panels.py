"""Panels of the frequency axis with eight Gauss nodes each, which are split wherever a design needs it.

A panel *resolves* the damped system if no pole lies near it, compared with its width. That is read from the highest
Legendre coefficients of ln|χ|², where χ is the characteristic polynomial: every pole shows there equally, however
narrow it is and however little it adds to a response at the nodes.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.engines.steady.kernels import Nodes
from damp_hpc.engines.steady.transfer import Transfer
from damp_hpc.jit.lanes import WIDTH

POINTS, WEIGHTS = legendre.leggauss(WIDTH)
# From the values at the nodes to the coefficients of the degrees 5, 6 and 7.
_HIGHEST = np.linalg.inv(legendre.legvander(POINTS, WIDTH - 1))[-3:].T.copy()
# A panel this narrow, relatively, is not split. A pole that it does not resolve is undamped.
_NARROWEST = 3e-9
_MOST_PANELS, _MOST_BYTES = 20_000, 400 << 20


def roughness(values: Floats) -> Floats:
    """The size of the highest coefficients of the polynomials through these values, which lie along the last axis."""
    coefficients = values.reshape(-1, WIDTH) @ _HIGHEST
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", coefficients, coefficients)).reshape(values.shape[:-1]))


class Panels:
    """`edges` is panels × 2, in no order, and the last edge may be ∞.

    `weigh` gives the weights (blocks × groups × lanes) from the frequencies x and dx/dt, with t from −1 to 1.
    """

    def __init__(self, transfer: Transfer, edges: Floats, weigh: Callable[[Floats, Floats], Floats]) -> None:
        self._transfer, self._weigh = transfer, weigh
        self.edges, self.nodes = edges, self._nodes(edges)

    def _nodes(self, edges: Floats) -> Nodes:
        low, high = edges[:, :1], edges[:, 1:]
        share, endless = (1 + POINTS) / 2, high == np.inf
        width = np.where(endless, 0.0, high - low)
        x = np.where(endless, low / share, low + width * share)
        return self._transfer.nodes(x, self._weigh(x, np.where(endless, x / share, width) / 2))

    @property
    def narrowest(self) -> Bools:
        return np.asarray(self.edges[:, 1] < self.edges[:, 0] * (1 + _NARROWEST))

    def split(self, which: Bools) -> np.ndarray | None:
        """Halve these panels. Returns the panel that each one comes from, or None if there is no room for more."""
        parent = np.concatenate([np.flatnonzero(~which), *[np.flatnonzero(which)] * 2])
        if len(parent) > min(_MOST_PANELS, _MOST_BYTES // self._transfer.block_bytes):
            return None
        low, high = self.edges[which].T
        cut = np.where(high == np.inf, 4 * low, (low + high) / 2)
        halves = np.column_stack([np.append(low, cut), np.append(cut, high)])
        self.edges = np.vstack([self.edges[~which], halves])
        self.nodes = Nodes._make(
            np.concatenate([old[~which], new]) for old, new in zip(self.nodes, self._nodes(halves), strict=True)
        )
        return parent


def between(points: Floats, widest: float) -> Floats:
    """The edges of panels that join these positive, ascending points, each spanning at most the factor `widest`."""
    counts = np.ceil(np.log(points[1:] / points[:-1]) / np.log(widest)).astype(int).clip(1)
    stretch = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]) / counts[stretch]
    ends = np.append(points[stretch] * (points[stretch + 1] / points[stretch]) ** share, points[-1])
    return np.column_stack([ends[:-1], ends[1:]])
