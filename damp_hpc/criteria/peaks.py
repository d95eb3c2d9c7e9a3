"""The largest steady amplitudes under harmonic loads.

The band is covered with panels that resolve every damped pole, so no peak can hide between their nodes. It is then cut
into segments, and a curve's highest point in each is one piece. So the equal peaks of an optimum are separate smooth
constraints, and each one's derivative is that at its own fixed frequency.
"""

from typing import Any, cast

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.criteria.criterion import Criterion, Values
from damp_hpc.engines.steady.kernels import locate_peaks
from damp_hpc.engines.steady.panels import POINTS, Panels, between, roughness
from damp_hpc.engines.steady.transfer import Transfer
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.problem.loads import Band

# With ln|χ|² rougher than this, a pole lies within about a panel's width of it.
_UNRESOLVED = 0.01
_MOST_SEGMENTS, _MOST_PIECES = 24, 3000
# A piece below this share of its curve's highest, in squares, is taken from the panels, with no derivatives.
_LOW = 0.1
_TO_POWERS = np.linalg.inv(np.vander(POINTS, increasing=True)).T.copy()
_NUMBERS_AT_ONCE = 4_000_000


class Peaks(Criterion):
    """A curve is one place's amplitude under one force. Until `settle` is called, it is one piece."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        parts = [(load, part) for load in self.loads for part in range(len(self.cases.loads[load].rows))]
        self._bands = [cast(Band, self.cases.loads[load].form) for load in self.loads]
        self._band_of_force = np.unique([load for load, _ in parts], return_inverse=True)[1]
        self._transfer = Transfer(self.situation.model, self.cases, self.loads, self.responses, apart=True)
        self._kept, self._curve_labels = self._labels_of(parts)
        self._settled = b""
        self._begin()

    def _begin(self) -> None:
        corners = np.unique(np.concatenate([2 * np.pi * band.hz for band in self._bands]))
        least = 1e-6 * min(corners[corners > 0][0], self.situation.model.omega[0])  # it stands for 0, a static load
        edges = between(np.maximum(corners, least), 1.25 if corners[0] else 3.0)
        loaded = self._weigh(edges.mean(axis=1, keepdims=True)).any(axis=(1, 2))
        self._panels = Panels(self._transfer, edges[loaded], self._weigh)
        self._segment, self.labels = np.zeros(np.count_nonzero(loaded), dtype=np.int64), self._curve_labels

    def _weigh(self, x: Floats, stretch: Floats | None = None) -> Floats:
        each = [np.interp(x, 2 * np.pi * band.hz, band.amplitude, left=0.0, right=0.0) for band in self._bands]
        return np.asarray(np.stack(each, axis=1)[:, self._band_of_force] ** 2)

    def settle(self, sizes: Floats) -> None:
        if self._settled == sizes.tobytes():
            return
        if self._settled:
            self._begin()
        self._settled = sizes.tobytes()
        self._resolved(self.situation.polynomials(sizes))
        edges = self._panels.edges
        count = int(np.clip(_MOST_PIECES // len(self._kept), 1, min(_MOST_SEGMENTS, len(edges))))
        self._segment = edges[:, 0].argsort().argsort() * count // len(edges)
        self.labels = np.tile(self._curve_labels, (count, 1))

    def _resolved(self, polynomials: Floats) -> tuple[Floats, np.ndarray] | None:
        """The squared curves (panels × curves × nodes), and which panels hold an undamped pole. None without room."""
        panels = self._panels
        while True:
            found = self._transfer.squares(panels.nodes, polynomials, 0)
            self.seconds += 1e-4 + 3e-10 * found.values.size * (len(polynomials) + 4) ** 2
            curves = found.values.reshape(len(found.values), -1, WIDTH)[:, self._kept]
            highest = curves.max(axis=(0, 2))
            # A peak's place is as good as the polynomial, and its height is second order in that.
            coarse = roughness(curves) > 3 * self.tolerance**0.5 * np.maximum(highest, 1e-20 * highest.max())
            unresolved = roughness(found.poles) > _UNRESOLVED
            if not (split := (unresolved | coarse.any(axis=1)) & ~panels.narrowest).any():
                return curves, unresolved
            if (parent := panels.split(split)) is None:
                return None
            self._segment = self._segment[parent]

    def __call__(self, sizes: Floats, varied: int) -> Values:
        polynomials, shape = self.situation.polynomials(sizes), (len(self.labels) // len(self._kept), len(self._kept))
        slopes = np.zeros((*shape, varied, len(polynomials)))
        if (found := self._resolved(polynomials)) is None:
            return Values(np.full(len(self.labels), np.nan), slopes.reshape(len(self.labels), *slopes.shape[2:]))
        (curves, undamped), squares, where = found, np.zeros(shape), np.zeros(shape)
        locate_peaks(curves @ _TO_POWERS, self._panels.edges, self._segment, squares, where)

        segments, own = np.nonzero(squares > _LOW * squares.max(axis=0))
        step = WIDTH * max(1, _NUMBERS_AT_ONCE // (WIDTH * self._transfer.width * max(varied, 1) * len(polynomials)))
        for first in range(0, len(own), step):
            some = segments[first : first + step], own[first : first + step]
            squares[some], slopes[some] = self._exactly(where[some], self._kept[some[1]], polynomials, varied)
        values = np.sqrt(squares)
        slopes /= np.maximum(2 * values, 1e-300)[..., None, None]
        if undamped.any():
            endless = curves[undamped].max(axis=(0, 2)) > 0.5 * curves.max(axis=(0, 2))
            values[squares.argmax(axis=0)[endless], endless] = np.inf
        return Values(values.ravel(), slopes.reshape(len(self.labels), *slopes.shape[2:]))

    def _exactly(self, x: Floats, curves: np.ndarray, polynomials: Floats, varied: int) -> tuple[Floats, Floats]:
        """Each of these squared curves at its own frequency, with its derivatives."""
        distinct, node = np.unique(x, return_inverse=True)
        padded = np.resize(distinct, (-(-len(distinct) // WIDTH), WIDTH))
        found = self._transfer.squares(self._transfer.nodes(padded, self._weigh(padded)), polynomials, varied, False)
        (block, lane), (group, output) = np.divmod(node, WIDTH), np.divmod(curves, found.values.shape[2])
        self.seconds += 2e-4
        return found.values[block, group, output, lane], found.slopes[block, group, output, :, :, lane]
