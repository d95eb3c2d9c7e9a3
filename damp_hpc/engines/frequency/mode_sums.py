"""Sums over the modes at many frequencies, by a tree code.

Every matrix of the integrand is Σ_j (a product of two mode shapes)_j · (a factor of mode j at the node x). Over a
band of nodes, the modes far from the band add up to a power of x times a function that is analytic in x² (or 1/x²)
well beyond the band. So they are summed at a few Chebyshev points only, and interpolated to rounding level. Each band
is divided again, and only the modes near a group of nodes are ever summed at those nodes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.frequency.tree_kernel import ROWS, Tree, sum_tree
from damp_hpc.jit.lanes import WIDTH, aligned
from damp_hpc.problem.system import poles

_POINTS = 2 * WIDTH
_CHEBYSHEV = np.cos(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
_BARYCENTRIC = (-1.0) ** np.arange(_POINTS) * np.sqrt(1 - _CHEBYSHEV**2)
# A mode is far if its poles lie outside this Bernstein ellipse. Each point then gains as large a factor.
_FAR = 10.4
_BRANCHES = 5
# So many tiles of rows share each reading of the tables.
_TILES = 8


@dataclass(frozen=True)
class Factors:
    """Real functions of a mode at λ = ix. `at(ω, γ, x)` is components × modes × nodes.

    Each component goes as x to its power in `below` far below the mode, and to that in `above` far above it.
    """

    at: Callable[[Floats, Floats, Floats], Floats]
    below: tuple[int, ...]
    above: tuple[int, ...]


def _mobility(omega: Floats, gamma: Floats, x: Floats) -> Floats:
    omega, gamma = omega[:, None], gamma[:, None]
    real, imag = (omega - x) * (omega + x), gamma * x
    inverse = 1.0 / (real**2 + imag**2)
    return np.array([x * imag * inverse, x * real * inverse, (omega**2 + x**2) * inverse])


def _initial_energy(omega: Floats, gamma: Floats, x: Floats) -> Floats:
    omega, gamma = omega[:, None], gamma[:, None]
    delta = (omega - x) * (omega + x) + 1j * gamma * x
    inverse = 1.0 / (delta.real**2 + delta.imag**2)
    cross = (1j * x * (3 * omega**2 + x**2) - gamma * omega**2) * inverse * (delta.conj() * inverse)
    return np.array([cross.real, cross.imag, (omega**2 + x**2) * inverse])


# With Δ = ω² − x² + γλ: Re and Im of λ/Δ; those and (ω² + x²)/|Δ|²; and the same with (λ(3ω² + x²) − γω²)/(Δ|Δ|²).
MOBILITY = Factors(lambda *given: _mobility(*given)[:2], (2, 1), (-2, -1))
MOBILITY_AND_ENERGY = Factors(_mobility, (2, 1, 0), (-2, -1, -2))
INITIAL_ENERGY = Factors(_initial_energy, (0, 1, 0), (-4, -3, -2))


@dataclass(frozen=True)
class _Band:
    """From `low` to `high` in y = x^(2 · direction)."""

    low: float
    high: float
    direction: int

    def position(self, x: np.ndarray) -> np.ndarray:
        return (2 * x ** (2 * self.direction) - self.low - self.high) / (self.high - self.low)

    def is_far(self, pole: np.ndarray) -> np.ndarray:
        """For modes × 2 poles in x."""
        z = self.position(pole)
        return (np.abs(z - 1) + np.abs(z + 1)).min(axis=1) > _FAR + 1 / _FAR

    @property
    def points(self) -> Floats:
        return (self.low + (self.high - self.low) * (1 + _CHEBYSHEV) / 2) ** (0.5 * self.direction)

    def interpolation(self, x: Floats, factors: Factors) -> Floats:
        """Components × points × nodes."""
        gaps = self.position(x) - _CHEBYSHEV[:, None]
        lagrange = _BARYCENTRIC[:, None] / np.where(gaps == 0, 1e-300, gaps)
        powers = np.array(factors.below if self.direction == 1 else factors.above)[:, None, None]
        return np.asarray(lagrange / lagrange.sum(axis=0) * (x / self.points[:, None]) ** powers)


@dataclass(frozen=True)
class _Step:
    """The sums at `x`, a band's points or a `group`'s nodes: from the `modes`' products and the last band's sums."""

    modes: Ints
    bands: tuple[_Band, ...]
    x: Floats
    group: int = -1

    @property
    def terms(self) -> int:
        return len(self.modes) + _POINTS * bool(self.bands)


class ModeSums:
    """The sums at the nodes `x`, which is groups × nodes with the groups in ascending order. Nodes fill whole lanes."""

    def __init__(self, factors: Factors, omega: Floats, gamma: Floats, x: Floats) -> None:
        self._factors, self._omega, self._gamma, self._x = factors, omega, gamma, x
        self._poles = poles(omega, gamma) / 1j
        self._tree = self._tree_of(list(self._steps(0, len(x), np.arange(len(omega)), ())))

    def _steps(self, first: int, last: int, modes: Ints, outer: tuple[_Band, ...]) -> Iterator[_Step]:
        """For these groups, depth first. All but these `modes` have been summed on the `outer` bands."""
        ends = np.array([self._x[first:last].min(), self._x[first:last].max()])
        bands = [_Band(ends[0] ** 2, ends[1] ** 2, 1), _Band(ends[1] ** -2, ends[0] ** -2, -1)]
        # A wide band takes modes from one side only: the others' share would vary by orders of magnitude over it.
        narrow, inherited = ends[1] < 2 * ends[0], np.delete(np.arange(len(self._omega)), modes)
        sides = (self._omega > ends[1], self._omega < ends[0])
        fars = [band.is_far(self._poles) & (narrow | side) for band, side in zip(bands, sides, strict=True)]
        fars = [far[modes] & far[inherited].all() for far in fars]  # the parent's sums are interpolated again
        best = int(fars[1].sum() > fars[0].sum())
        far, band = fars[best], bands[best]
        if far.sum() > (_POINTS if last - first == 1 or not outer else 4):
            yield _Step(modes[far], outer, band.points)
            modes, outer = modes[~far], (*outer, band)
        if last - first == 1:
            yield _Step(modes, outer, self._x[first], first)
            return
        for part in pairwise(sorted({first + (last - first) * i // _BRANCHES for i in range(_BRANCHES + 1)})):
            yield from self._steps(*part, modes, outer)

    def _tree_of(self, steps: list[_Step]) -> Tree:
        """The steps for the kernel. The sums on a band are kept until the next band of the same depth."""
        components = len(self._factors.below)
        points = np.arange(components * _POINTS).reshape(components, -1)
        slots = len(self._omega) + points.size * np.arange(2 + max(len(step.bands) for step in steps))
        tables = aligned(sum(components * step.terms * len(step.x) for step in steps) // WIDTH, np.empty)
        rows, terms, first_term, first = [], [], 0, 0
        for step in steps:
            count, depth = len(step.modes), len(step.bands)
            table = tables[first:][: components * step.terms * len(step.x)]
            table = table.reshape(components, len(step.x) // WIDTH, step.terms, WIDTH).swapaxes(1, 2)
            own, in_lanes = np.empty(table.shape[:2], dtype=np.uint32), (components, -1, *table.shape[2:])
            factors = self._factors.at(self._omega[step.modes], self._gamma[step.modes], step.x)
            table[:, :count], own[:, :count] = factors.reshape(in_lanes), step.modes
            if depth:
                table[:, count:] = step.bands[-1].interpolation(step.x, self._factors).reshape(in_lanes)
                own[:, count:] = slots[depth - 1] + points
            rows.append((first_term, step.terms, first // WIDTH, len(step.x) // WIDTH, step.group, slots[depth]))
            terms.append(own.ravel())
            first_term, first = first_term + own.size, first + table.size
        values = aligned(_TILES * slots[-1]).reshape(_TILES, -1, ROWS)
        return Tree(np.array(rows, np.int64), np.concatenate(terms), tables, values, aligned(ROWS).reshape(ROWS, -1))

    def fill(self, products: Floats, out: Floats) -> None:
        """From `products`, rows × modes, fill `out`: rows × runs × components × nodes, of which only the last must be
        contiguous. A run is a group, or any other stretch of whole lanes. No row's sums depend on the other rows."""
        sum_tree(self._tree, np.ascontiguousarray(products), out)
