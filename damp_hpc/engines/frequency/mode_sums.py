"""The frequency engine's quadrature grid, and the factors that every placement on a model shares.

At a node x, with λ = ix and Δ_j = ω_j² − x² + γ_j λ, a placement's matrices are sums of r_j r_jᵀ times

    F: λ/Δ_j      P: (ω_j² + x²)/|Δ_j|²                                  over all modes
    C: (λ(3ω_j² + x²) − γ_j ω_j²)/(Δ_j |Δ_j|²)      Q: as P             over the chosen modes

The rule is the trapezoid rule in t, with x = exp(u(t)). Its step resolves the least damped mode across the spectrum,
and levels off at 0.3 in ln x outside it.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.engines.frequency.far_field import Side, best_band
from damp_hpc.kernels.lanes import WIDTH, aligned
from damp_hpc.problem.modal import ModalModel

# Table entries computed at a time.
_PIECE = 200_000


def spectrum(model: ModalModel) -> tuple[Floats, Floats]:
    """ω and γ of the modes, then of the stand-in for those left out."""
    if model.rest is None:
        return model.omega, model.gamma
    return np.append(model.omega, model.rest.omega), np.append(model.gamma, model.rest.gamma)


class Spacing:
    """The map from t to x. The model must have γ > 0."""

    def __init__(self, model: ModalModel) -> None:
        omega, gamma = spectrum(model)
        self.step = 2 * math.pi * math.asin(min(float(np.min(gamma / (2 * omega))), 0.25)) / (10 * math.log(10))
        self._a, self._b = max(0.3 / self.step - 1, 0.0), 4 * self.step
        margin = 0.2 + self._b * math.log(max(self._a, 1.0))
        self._low, self._high = math.log(omega[0]) - margin, math.log(omega[-1]) + margin
        # Whole blocks of lanes even when only every fourth node is used.
        self.nodes = 4 * WIDTH * math.ceil((self._high - self._low + 65 / (1 + self._a)) / self.step / (4 * WIDTH))

    def nodes_and_weights(self, index: np.ndarray, level: int) -> tuple[Floats, Floats]:
        """Of the grid whose step is halved `level` times."""
        a, b, step = self._a, self._b, self.step / 2**level
        t = self._low - 40 / (1 + a) + step * index
        above, below = (t - self._high) / b, (self._low - t) / b
        x = np.exp(t + a * b * (np.logaddexp(0, above) - np.logaddexp(0, below)))
        return x, step * x * (1 + a * (1 + 0.5 * (np.tanh(above / 2) + np.tanh(below / 2))))


def _in_lanes(values: Floats) -> Floats:
    lanes = aligned(values.size // WIDTH)
    lanes[:] = values.ravel()
    return lanes


def _factors(omega: Floats, gamma: Floats, x: Floats) -> Floats:
    """Modes × blocks × (Re F | Im F | P) × nodes of a block."""
    omega, gamma = omega[:, None, None], gamma[:, None, None]
    real, imag = (omega - x) * (omega + x), gamma * x
    inverse = 1.0 / (real**2 + imag**2)
    return np.stack([x * imag * inverse, x * real * inverse, (omega**2 + x**2) * inverse], axis=2)


def _chosen_factors(omega: Floats, gamma: Floats, x: Floats) -> Floats:
    """The same for Re C | Im C | Q."""
    omega, gamma = omega[:, None, None], gamma[:, None, None]
    delta = (omega - x) * (omega + x) + 1j * gamma * x
    inverse = 1.0 / (delta.real**2 + delta.imag**2)
    C = (1j * x * (3 * omega**2 + x**2) - gamma * omega**2) * inverse * (delta.conj() * inverse)
    return np.stack([C.real, C.imag, (omega**2 + x**2) * inverse], axis=2)


class Tables:
    """One grid. Its nodes are ordered so that every fourth comes first, then the rest of every second."""

    def __init__(self, model: ModalModel, spacing: Spacing, level: int, keep: bool) -> None:
        """Unless told to `keep` the factors, it computes them again for every product."""
        self.nodes = spacing.nodes << level
        m = np.concatenate([np.arange(first, self.nodes, stride) for first, stride in ((0, 4), (2, 4), (1, 2))])
        self._x, weights = spacing.nodes_and_weights(m, level)
        self._omega, self._gamma = spectrum(model)
        self._chosen = model.chosen
        self._band, sides = best_band(model.omega, model.gamma, self._x)
        self._outside = np.delete(np.arange(len(self._omega)), self._band)
        band = self._omega[self._band], self._gamma[self._band]
        self._at_points = {side: _factors(*band, side.points[None]).reshape(len(band[0]), -1) for side in sides}
        self._parts = list(self._split(sides))
        self._kept = [self._part_factors(*part) for part in self._parts] if keep else None

        self.weights = _in_lanes(weights / (2 * len(model.chosen) * math.pi))
        f0_terms = self.weights * np.concatenate([self._f0_integrand(nodes) for nodes, _ in self._parts])
        phase = 0.9 * math.pi * m
        self.probes = _in_lanes(np.array([1.0 - 2.0 * (m % 2), 2 * np.cos(phase), 2 * np.sin(phase), f0_terms]))
        strides = np.array([4, 2, 1])
        self.stage_blocks = self.nodes // WIDTH // strides
        self.stage_f0 = strides * np.array([f0_terms[: self.nodes // stride].sum() for stride in strides])

    def _split(self, sides: list[Side]) -> Iterator[tuple[slice, Side | None]]:
        """Runs of whole blocks that lie on one side of the band, or on none."""
        label = np.zeros(self.nodes // WIDTH, dtype=int)
        for number, side in enumerate(sides, 1):
            label[side.covers(self._x).reshape(-1, WIDTH).all(axis=1)] = number
        most = max(1, _PIECE // len(self._omega) // WIDTH)
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(label)) + 1).tolist(), len(label)]):
            for first in range(start, stop, most):
                yield slice(WIDTH * first, WIDTH * min(first + most, stop)), [None, *sides][label[first]]

    def _f0_integrand(self, nodes: slice) -> Floats:
        x, omega, gamma = self._x[nodes], self._omega[self._chosen, None], self._gamma[self._chosen, None]
        return ((2 * (omega**2 + x**2) + gamma**2) / (((omega - x) * (omega + x)) ** 2 + (gamma * x) ** 2)).sum(axis=0)

    def _part_factors(self, nodes: slice, side: Side | None) -> tuple[Floats, Floats]:
        x, width = self._x[nodes].reshape(-1, WIDTH), 3 * (nodes.stop - nodes.start)
        modes = self._outside if side else slice(None)
        every = _factors(self._omega[modes], self._gamma[modes], x).reshape(-1, width)
        some = _chosen_factors(self._omega[self._chosen], self._gamma[self._chosen], x).reshape(-1, width)
        return np.vstack([every, side.interpolation(x.ravel())]) if side else every, some

    def sum_modes(self, products: Floats, out: Floats) -> None:
        """From pairs × modes of r_ji r_jl, fill pairs × 6 nodes with those entries of F, P, C and Q."""
        of_chosen, seen_from = products[:, self._chosen], dict[Side | None, Floats]({None: products})
        for far, at_points in self._at_points.items():
            seen_from[far] = np.hstack([products[:, self._outside], products[:, self._band] @ at_points])
        for number, (nodes, side) in enumerate(self._parts):
            every, some = self._kept[number] if self._kept else self._part_factors(nodes, side)
            np.matmul(seen_from[side], every, out=out[:, 3 * nodes.start : 3 * nodes.stop])
            np.matmul(of_chosen, some, out=out[:, 3 * (self.nodes + nodes.start) : 3 * (self.nodes + nodes.stop)])
