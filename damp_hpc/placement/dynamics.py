"""How a damped system moves: its modes' damping ratios, and the decay of its average energy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from damp_hpc.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen.engine import Decomposition, Eigensolver
from damp_hpc.engines.eigen.lapack import LapackSolver
from damp_hpc.engines.eigen.structured import StructuredSolver
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES
from damp_hpc.problem.system import System, poles

# A ratio closer to 1 than this is critical damping, which is where some optima lie.
OVERDAMPED = 1 + 5e-4
# Optima like to sit where roots merge. Scaling all damping by one of these parts them, and moves results as little.
_NUDGES = (1.0, 1.0 + 1e-6, 1.0 + 1e-4)
# Roots handled at a time. It is even, so that no block parts the two rows of a complex pair.
_BLOCK = 256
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


class _Roots:
    """A's roots, as one of each complex pair (`upper`) and the `real` ones."""

    def __init__(self, found: Decomposition) -> None:
        self._found, self.values = found, found.anchor + found.offset
        slope = self.values.imag / np.abs(self.values)
        order = np.argsort(-slope)
        pairs = min(np.count_nonzero(slope > 1e-6), np.count_nonzero(slope < -1e-6))
        self.upper, self.real = np.sort(order[:pairs]), np.sort(order[pairs : len(order) - pairs])

    def vectors(self, which: Ints) -> Iterator[tuple[slice, Complexes]]:
        """For runs of the ascending roots `which`, their eigenvectors of unit length, one in each row."""
        for first in range(0, len(self.values), _BLOCK):
            run = slice(*np.searchsorted(which, [first, first + _BLOCK]))
            if run.stop > run.start:
                rows = np.hstack(
                    [half[which[run] - first] for half in self._found.vectors(slice(first, first + _BLOCK))]
                )
                yield run, rows / np.linalg.norm(rows, axis=1)[:, None]


def _attempts(system: System, nu: Floats) -> Iterator[_Roots]:
    """Decompositions to try, the quickest and most exact first."""
    solvers: list[Callable[[System], Eigensolver]] = [StructuredSolver]
    if len(system.omega) <= MAX_DENSE_MODES:
        solvers.append(LapackSolver)
    for solver, nudge in product(solvers, _NUDGES):
        with np.errstate(all="ignore"):
            found = solver(replace(system, gamma=system.gamma * nudge)).decompose(nu * nudge)
        if found is not None:
            yield _Roots(found)


def damping_ratios(system: System, nu: Floats) -> Floats:
    """For each chosen mode, the damping ratio of the damped mode that it turns into; NaN if A defeats every solver.

    Modes and roots are matched one to one, so that the modes' shares of the roots' energy add up to the most. A
    complex pair has the ratio −Re λ/|λ|. An overdamped mode has two real roots, a slow one whose energy is mostly
    potential and a fast one whose energy is mostly kinetic, and the ratio −(λ1 + λ2)/(2√(λ1 λ2)).
    """
    chosen, n = system.z > 0, len(system.omega)
    if not nu.any():
        return (system.gamma / (2 * system.omega))[chosen]
    roots = next(_attempts(system, nu), None)
    if roots is None:
        return np.full(np.count_nonzero(chosen), np.nan)

    kept = np.union1d(roots.upper, roots.real)
    share, potential = np.empty((len(kept), n)), np.empty(len(kept))
    for run, rows in roots.vectors(kept):
        top, bottom = np.hsplit(rows.real**2 + rows.imag**2, 2)
        share[run], potential[run] = top + bottom, top.sum(axis=1)
    real = np.searchsorted(kept, roots.real)
    fast, slow = np.split(real[np.argsort(potential[real])], 2)
    leading = np.concatenate([np.searchsorted(kept, roots.upper), slow])
    own = leading[_matched(share[leading].T)]
    overdamped = np.flatnonzero(np.isin(own, slow))

    first = roots.values[kept[own]]
    second = first.conj()
    second[overdamped] = roots.values[kept[fast[_matched(share[fast][:, overdamped].T)]]]
    return np.maximum(-(first + second).real / (2 * np.sqrt(np.abs(first * second))), 0.0)[chosen]


def _matched(gain: Floats) -> Ints:
    """A different column for each row, with the greatest total gain."""
    greedy = gain.argmax(axis=1) if gain.size else np.empty(0, dtype=np.int64)
    if len(np.unique(greedy)) == len(greedy):
        return greedy
    from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

    return np.asarray(linear_sum_assignment(gain, maximize=True)[1])


def internal_decay(system: System, time: Floats) -> Floats:
    """E(t) at ν = 0, where mode j has z_j (2 e^{−γt} + γ² |(e^{μt} − e^{μ't})/(μ − μ')|²) with its poles μ and μ'."""
    energy = np.zeros(len(time))
    for j in np.flatnonzero(system.z):
        gamma, (slow, fast) = system.gamma[j], poles(system.omega[[j]], system.gamma[[j]])[0]
        swing = time if slow == fast else np.abs(np.expm1((fast - slow) * time) / (fast - slow))
        energy += system.z[j] * (2 * np.exp(-gamma * time) + (gamma * swing * np.exp(slow.real * time)) ** 2)
    return energy


def energy_decay(system: System, nu: Floats) -> Decay | None:
    """E(t) = tr(e^{At} Z e^{Aᵀt}) for a stable ν, until its area is complete; None if it cannot be had accurately."""
    rate = float(2 * system.z @ (system.gamma + system.R**2 @ nu))  # −E'(0)
    for roots in _attempts(system, nu):
        expansion = _Expansion(roots, system.z)
        # Rounding grows with the square of the weights, and they grow without bound as roots merge.
        if expansion.weight.max() < 1e4:
            first = 1e-2 / rate
            last = max(expansion.duration(), 100 * first)
            time = np.append(0.0, np.geomspace(first, last, round(_TIMES_PER_DECADE * np.log10(last / first))))
            energy = expansion.energy(time)
            if abs(energy[0] - 1) < 1e-6:
                return Decay(time, energy)
    return None


class _Expansion:
    """e^{At} Z^½ = Σ_p t_p e^{λ_p t} c_pᵀ with c_p = Z^½ J t_p/(t_pᵀJt_p), in real arithmetic.

    A real root has one row in V and C. A complex pair has two: Re t and Im t in V, and 2 Re c and −2 Im c in C. With
    C' the rows of C swapped within pairs, the sum is Vᵀ(aC + bC'), where a = Re e^{λt}, b = ±Im e^{λt}.
    """

    def __init__(self, roots: _Roots, z: Floats) -> None:
        size, paired = 2 * len(z), 2 * len(roots.upper)
        sign, chosen = np.repeat([-1.0, 1.0], len(z)), np.flatnonzero(np.tile(z, 2))
        factor = (sign * np.sqrt(np.tile(z, 2)))[chosen]
        self._V, self._C = np.empty((size, size)), np.empty((size, len(chosen)))
        self._values, self.weight = np.empty(size, dtype=complex), np.empty(size)
        self._partner = np.append(np.arange(paired) ^ 1, np.arange(paired, size))

        kept = np.union1d(roots.upper, roots.real)
        is_pair = np.isin(kept, roots.upper)
        slot = np.where(is_pair, 2 * np.cumsum(is_pair) - 2, paired + np.cumsum(~is_pair) - 1)
        for run, t in roots.vectors(kept):
            pair, own, values = is_pair[run], slot[run], roots.values[kept[run]]
            t *= np.exp(-0.5j * np.angle((t * t).sum(axis=1)))[:, None]  # makes a real root's vector real
            with np.errstate(all="ignore"):
                c = t[:, chosen] * factor * ((1 + pair) / ((t * t) @ sign))[:, None]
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
        for first in range(0, len(a), _BLOCK):
            block = slice(first, first + _BLOCK)
            G, H = (rows[block] @ rows[first:].T for rows in (self._V, self._C))
            G[:, _BLOCK:] *= 2
            alive, swap = np.count_nonzero(a[block].any(axis=0)), self._partner[first:] - first
            for left, own in ((a, H), (b, H[swap[:_BLOCK]])):
                right = (G * own) @ a[first:, :alive] + (G * own[:, swap]) @ b[first:, :alive]
                energy[:alive] += np.einsum("pt,pt->t", left[block, :alive], right)
        return energy
