"""The decay of the structure's average energy, E(t) = ‖C e^{At} B‖², whose area is the energy criterion."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Bools, Complexes, Floats
from damp_hpc.engines.damped_modes import BLOCK, NUDGES, DampedModes, decompositions, model_for_modes
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.problem.system import System, poles

# The trapezoid rule on such a geometric grid is good to about 6e-5.
_TIMES_PER_DECADE = 120


@dataclass(frozen=True)
class Decay:
    """The energy, as a share of the initial energy, at times from 0."""

    time: Floats
    energy: Floats

    @property
    def area(self) -> float:
        return float(np.trapezoid(self.energy, self.time))


def internal_decay(system: System, time: Floats) -> Floats:
    """E(t) at ν = 0, where mode j has z_j (2 e^{−γt} + γ² |(e^{μt} − e^{μ't})/(μ − μ')|²) with its poles μ and μ'."""
    energy = np.zeros(len(time))
    for j in np.flatnonzero(system.z):
        gamma, (slow, fast) = system.gamma[j], poles(system.omega[[j]], system.gamma[[j]])[0]
        swing = time if slow == fast else np.abs(np.expm1((fast - slow) * time) / (fast - slow))
        energy += system.z[j] * (2 * np.exp(-gamma * time) + (gamma * swing * np.exp(slow.real * time)) ** 2)
    return energy


def energy_decay(system: System, parameters: Floats) -> Decay | None:
    """E(t) of a stable system, until its area is complete; None if it cannot be had accurately.

    Braces and springs start unstretched and tuned masses at rest. Energy in them does not count, so E may rise again.
    """
    nu = system.devices.sizes(parameters).nu
    rate = float(2 * system.z @ (system.gamma + system.R**2 @ nu))  # −E'(0) with bare dashpots
    expansions: Iterator[_Expansion]
    if system.devices.bare:
        expansions = (_with_dashpots(roots, system.z) for roots in decompositions(system, nu))
    else:
        expansions, rate = _with_devices(system, parameters), max(rate, 0.1 * system.omega[system.z > 0].max())
    for expansion in expansions:
        # Rounding grows with the square of the weights, and they grow without bound as roots merge.
        if expansion.weight.max() < 1e4:
            first = 1e-2 / rate
            last = max(expansion.duration(), 100 * first)
            time = np.append(0.0, np.geomspace(first, last, round(_TIMES_PER_DECADE * np.log10(last / first))))
            energy = expansion.energy(time)
            if abs(energy[0] - 1) < 1e-6:
                return Decay(time, energy)
    return None


def _with_dashpots(roots: DampedModes, z: Floats) -> "_Expansion":
    """With J = diag(−I, I), the left eigenvector of t is Jt/(tᵀJt), so c = Z^½ J t/(tᵀJt)."""
    sign, chosen = np.repeat([-1.0, 1.0], len(z)), np.flatnonzero(np.tile(z, 2))
    factor, kept = (sign * np.sqrt(np.tile(z, 2)))[chosen], np.union1d(roots.upper, roots.real)

    def parts() -> Iterator[tuple[slice, Complexes, Complexes]]:
        for run, t in roots.vectors(kept):
            t *= np.exp(-0.5j * np.angle((t * t).sum(axis=1)))[:, None]  # makes a real root's vector real
            with np.errstate(all="ignore"):
                c = t[:, chosen] * factor / ((t * t) @ sign)[:, None]
            yield run, t, c

    return _Expansion(roots.values[kept], np.isin(kept, roots.upper), len(sign), len(chosen), parts())


def _with_devices(system: System, parameters: Floats) -> Iterator["_Expansion"]:
    """Expansions to try, from dense eigenvectors."""
    modes = range(np.flatnonzero(system.z)[-1] + 1)
    if len(modes) > MAX_DENSE_MODES:
        return
    is_nu = np.arange(len(parameters)) < system.R.shape[1]
    for nudge in NUDGES:
        nudged = replace(system, gamma=system.gamma * nudge)
        model = model_for_modes(nudged, parameters * np.where(is_nu, nudge, 1.0), modes)[1]
        try:
            values, vectors = np.linalg.eig(model.A)
            c = np.linalg.solve(vectors, model.B)
        except np.linalg.LinAlgError:
            continue
        kept, outputs = values.imag >= 0, len(model.C0)
        parts = [(slice(None), vectors[:outputs, kept].T, c[kept])]
        yield _Expansion(values[kept], values.imag[kept] > 0, outputs, c.shape[1], parts)


class _Expansion:
    """C e^{At} B = Σ_p t_p e^{λ_p t} c_pᵀ, in real arithmetic.

    A real root has one row in V and C. A complex pair has two: Re t and Im t in V, and 2 Re c and −2 Im c in C. With
    C' the rows of C swapped within pairs, the sum is Vᵀ(aC + bC'), where a = Re e^{λt}, b = ±Im e^{λt}.
    """

    def __init__(
        self,
        roots: np.ndarray,
        is_pair: Bools,
        outputs: int,
        inputs: int,
        parts: Iterable[tuple[slice, np.ndarray, np.ndarray]],
    ) -> None:
        """`roots` has the real ones and one of each pair. `parts` gives runs of them, with their rows t and c."""
        paired = 2 * np.count_nonzero(is_pair)
        size = len(roots) + paired // 2
        self._V, self._C = np.empty((size, outputs)), np.empty((size, inputs))
        self._values, self.weight = np.empty(size, dtype=complex), np.empty(size)
        self._partner = np.append(np.arange(paired) ^ 1, np.arange(paired, size))

        slot = np.where(is_pair, 2 * np.cumsum(is_pair) - 2, paired + np.cumsum(~is_pair) - 1)
        for run, t, c in parts:
            pair, own, values = is_pair[run], slot[run], roots[run]
            with np.errstate(all="ignore"):
                c = c * (1 + pair)[:, None]
            self._V[own], self._V[own[pair] + 1] = t.real, t.imag[pair]
            self._C[own], self._C[own[pair] + 1] = c.real, -c.imag[pair]
            self._values[own], self._values[own[pair] + 1] = np.where(pair, values, values.real), values[pair].conj()
            self.weight[own] = np.linalg.norm(c, axis=1)
            self.weight[own[pair] + 1] = self.weight[own[pair]]

    def duration(self) -> float:
        """The time after which no root has more than 1e-8 of the area left."""
        decaying = (self._values.real < 0) & (self.weight > 0)
        weight, rate = self.weight[decaying], -2 * self._values.real[decaying]
        area = np.max(np.minimum(weight, 1.0) ** 2 / rate)
        return float(np.max(np.log(weight**2 / rate / (1e-8 * area)) / rate))

    def energy(self, time: Floats) -> Floats:
        """‖Vᵀ(aC + bC')‖², from the upper triangles of VVᵀ and CCᵀ, a block of rows at a time."""
        a, b = np.empty((2, len(self._values), len(time)))
        for row, value in enumerate(self._values):
            # Cut off what has died away: subnormal numbers would slow the products a hundredfold.
            wave = np.where(value.real * time > -40, np.exp(value * time), 0.0)
            a[row], b[row] = wave.real, wave.imag
        energy = np.zeros(len(time))
        for first in range(0, len(a), BLOCK):
            block = slice(first, first + BLOCK)
            G, H = (rows[block] @ rows[first:].T for rows in (self._V, self._C))
            G[:, BLOCK:] *= 2
            alive, swap = np.count_nonzero(a[block].any(axis=0)), self._partner[first:] - first
            for left, own in ((a, H), (b, H[swap[:BLOCK]])):
                right = (G * own) @ a[first:, :alive] + (G * own[:, swap]) @ b[first:, :alive]
                energy[:alive] += np.einsum("pt,pt->t", left[block, :alive], right)
        return energy
