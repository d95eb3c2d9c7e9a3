"""The frequency engine's quadrature grid, and the factors that every placement on a model shares.

At a node x, with λ = ix and Δ_j = ω_j² − x² + γ_j λ, a placement's matrices are sums of r_j r_jᵀ times

    F: λ/Δ_j      P: (ω_j² + x²)/|Δ_j|²                                  over all modes
    C: (λ(3ω_j² + x²) − γ_j ω_j²)/(Δ_j |Δ_j|²)      Q: as P             over the chosen modes

The rule is the trapezoid rule in t, with x = exp(u(t)). Its step resolves the least damped mode across the spectrum,
and levels off at 0.3 in ln x outside it.
"""

import math
from collections.abc import Iterator

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.kernels.lanes import WIDTH, aligned
from damp_hpc.models.modal import ModalModel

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


class Tables:
    """One grid. Its nodes are ordered so that every fourth comes first, then the rest of every second."""

    def __init__(self, model: ModalModel, spacing: Spacing, level: int, keep: bool) -> None:
        """Unless told to `keep` the factors, it computes them again for every product."""
        self.nodes = spacing.nodes << level
        m = np.concatenate([np.arange(first, self.nodes, stride) for first, stride in ((0, 4), (2, 4), (1, 2))])
        self._x, weights = spacing.nodes_and_weights(m, level)
        self._omega, self._gamma = (values[:, None] for values in spectrum(model))
        self._chosen = model.chosen
        self.weights = _in_lanes(weights / (2 * len(model.chosen) * math.pi))

        f0_terms = self.weights * np.concatenate([self._undamped_integrand(part) for part in self._parts()])
        phase = 0.9 * math.pi * m
        self.probes = _in_lanes(np.array([1.0 - 2.0 * (m % 2), 2 * np.cos(phase), 2 * np.sin(phase), f0_terms]))
        strides = np.array([4, 2, 1])
        self.stage_blocks = self.nodes // WIDTH // strides
        self.stage_f0 = strides * np.array([f0_terms[: self.nodes // stride].sum() for stride in strides])
        self._kept = [self._factors(part) for part in self._parts()] if keep else None

    def _parts(self) -> Iterator[slice]:
        count = WIDTH * max(1, _PIECE // len(self._omega) // WIDTH)
        return (slice(first, min(first + count, self.nodes)) for first in range(0, self.nodes, count))

    def _undamped_integrand(self, part: slice) -> Floats:
        x, omega, gamma = self._x[part], self._omega[self._chosen], self._gamma[self._chosen]
        return ((2 * (omega**2 + x**2) + gamma**2) / (((omega - x) * (omega + x)) ** 2 + (gamma * x) ** 2)).sum(axis=0)

    def _factors(self, part: slice) -> tuple[Floats, Floats]:
        """Modes × (block, Re F | Im F | P, lane), and chosen modes × the same for C and Q."""
        x, chosen = self._x[part].reshape(-1, WIDTH), self._chosen
        omega, gamma = self._omega[..., None], self._gamma[..., None]
        real, imag = (omega - x) * (omega + x), gamma * x
        inverse = 1.0 / (real**2 + imag**2)
        every = np.stack([x * imag * inverse, x * real * inverse, (omega**2 + x**2) * inverse], axis=2)
        omega, gamma, inverse = omega[chosen], gamma[chosen], inverse[chosen]
        C = (1j * x * (3 * omega**2 + x**2) - gamma * omega**2) * inverse * ((real - 1j * imag)[chosen] * inverse)
        some = np.stack([C.real, C.imag, every[chosen, :, 2]], axis=2)
        return every.reshape(len(every), -1), some.reshape(len(some), -1)

    def sum_modes(self, products: Floats, out: Floats) -> None:
        """From pairs × modes of r_ji r_jl, fill pairs × 6 nodes with those entries of F, P, C and Q."""
        of_chosen = products[:, self._chosen]
        for number, part in enumerate(self._parts()):
            every, some = self._kept[number] if self._kept else self._factors(part)
            np.matmul(products, every, out=out[:, 3 * part.start : 3 * part.stop])
            np.matmul(of_chosen, some, out=out[:, 3 * (self.nodes + part.start) : 3 * (self.nodes + part.stop)])
