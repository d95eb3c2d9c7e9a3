"""Sums over the modes at many frequencies, by a tree code.

Every matrix of the integrand is Σ_j (a product of two mode shapes)_j · (a factor of mode j at the node x). Over a
band of nodes, the modes far from the band add up to a power of x times a function that is analytic in x² (or 1/x²)
well beyond the band. So they are summed at a few Chebyshev points only, and interpolated to rounding level. Each band
is divided again, and only the modes near a group of nodes are ever summed at those nodes.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.problem.system import poles

_POINTS = 20
_CHEBYSHEV = np.cos(np.pi * (np.arange(_POINTS) + 0.5) / _POINTS)
_BARYCENTRIC = (-1.0) ** np.arange(_POINTS) * np.sqrt(1 - _CHEBYSHEV**2)
# A mode is far if its poles lie outside this Bernstein ellipse. Each point then gains as large a factor.
_FAR = 6.5
_BRANCHES = 6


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
    """The sums at a band's points, or at a group's nodes: from the `modes`' products and the `parent` step's sums."""

    modes: Ints | slice
    parent: int | None
    table: Floats  # components × (modes, then the parent's points) × points or nodes
    group: int | None


class ModeSums:
    """The sums at the nodes `x`, which is groups × nodes with the groups in ascending order."""

    def __init__(self, factors: Factors, omega: Floats, gamma: Floats, x: Floats) -> None:
        self._factors, self._omega, self._gamma, self._x = factors, omega, gamma, x
        self._poles = poles(omega, gamma) / 1j
        self._steps: list[_Step] = []
        self._plan(0, len(x), np.arange(len(omega)), None)

    def _plan(self, first: int, last: int, modes: Ints, parent: tuple[int, _Band] | None) -> None:
        ends = np.array([self._x[first:last].min(), self._x[first:last].max()])
        bands = [_Band(ends[0] ** 2, ends[1] ** 2, 1), _Band(ends[1] ** -2, ends[0] ** -2, -1)]
        # A wide band takes modes from one side only: the others' share would vary by orders of magnitude over it.
        narrow, inherited = ends[1] < 2 * ends[0], np.delete(np.arange(len(self._omega)), modes)
        sides = (self._omega > ends[1], self._omega < ends[0])
        fars = [band.is_far(self._poles) & (narrow | side) for band, side in zip(bands, sides, strict=True)]
        fars = [far[modes] & far[inherited].all() for far in fars]  # the parent's sums are interpolated again
        best = int(fars[1].sum() > fars[0].sum())
        far, band = fars[best], bands[best]
        if far.sum() > (_POINTS if last - first == 1 or not parent else 4):
            self._add(modes[far], parent, band.points, None)
            modes, parent = modes[~far], (len(self._steps) - 1, band)
        if last - first == 1:
            self._add(modes, parent, self._x[first], first)
            return
        edges = np.unique(np.linspace(first, last, _BRANCHES + 1).round().astype(int)).tolist()
        for i in range(len(edges) - 1):
            self._plan(edges[i], edges[i + 1], modes, parent)

    def _add(self, modes: Ints, parent: tuple[int, _Band] | None, x: Floats, group: int | None) -> None:
        table = self._factors.at(self._omega[modes], self._gamma[modes], x)
        if parent:
            table = np.hstack([table, parent[1].interpolation(x, self._factors)])
        unbroken = len(modes) and modes[-1] - modes[0] == len(modes) - 1
        self._steps.append(
            _Step(slice(modes[0], modes[-1] + 1) if unbroken else modes, parent and parent[0], table, group)
        )

    def fill(self, products: Floats, out: Floats) -> None:
        """From `products`, rows × modes, fill `out`, rows × groups × components × nodes."""
        sums: dict[int, Floats] = {}
        for number, step in enumerate(self._steps):
            own = products[:, step.modes]
            if step.parent is not None:
                both = np.empty((len(step.table), len(products), step.table.shape[1]))
                both[..., :-_POINTS], both[..., -_POINTS:] = own, sums[step.parent]
                own = both
            if step.group is None:
                sums[number] = own @ step.table
            else:
                np.matmul(own, step.table, out=out[:, step.group].swapaxes(0, 1))
