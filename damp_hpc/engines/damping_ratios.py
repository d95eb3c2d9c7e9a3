"""The damping ratio of each chosen mode, with the devices in place.

Modes and roots are matched one to one, so that the modes' shares of the roots' energy add up to the most. A complex
pair has the ratio −Re λ/|λ|. An overdamped mode has two real roots, a slow one whose energy is mostly potential and a
fast one whose energy is mostly kinetic, and the ratio −(λ1 + λ2)/(2√(λ1 λ2)).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Bools, Complexes, Floats, Ints
from damp_hpc.engines.damped_modes import decompositions, model_for_modes, needs_condensing
from damp_hpc.engines.state_space import StateSpace
from damp_hpc.problem.system import System, poles

# A ratio closer to 1 than this is critical damping, which is where some optima lie.
OVERDAMPED = 1 + 5e-4
# A tuned device splits a mode if the mode has this much energy in the device's root, relative to that in its own root.
_SPLIT = 0.1
# Modes whose ratios come from one condensed system.
_BAND = 100


class Roots(NamedTuple):
    """For each mode: its `first` and `second` roots, which are a conjugate pair, or the slow and the fast real one."""

    first: Complexes
    second: Complexes

    def at(self, which: Any) -> "Roots":
        return Roots(self.first[which], self.second[which])

    @property
    def ratios(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):  # a mass on no spring has a root at 0
            ratios = -(self.first + self.second).real / (2 * np.sqrt(np.abs(self.first * self.second)))
        return np.asarray(np.maximum(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf), 0.0))

    @property
    def decay_rates(self) -> Floats:
        """−Re λ of the slower root."""
        return np.asarray(np.maximum(-np.maximum(self.first.real, self.second.real), 0.0))


def damping_ratios(system: System, parameters: Floats) -> Floats:
    """One for each chosen mode; NaN if no eigensolver succeeds. Where a tuned device splits a mode, the lower."""
    return least_of_roots(system, parameters, lambda roots: roots.ratios)


def least_of_roots(system: System, parameters: Floats, measure: Callable[[Roots], Floats]) -> Floats:
    """For each chosen mode, the least `measure` of its own roots and of those of the tuned devices that split it."""
    chosen = np.flatnonzero(system.z)
    if not parameters.any():
        return measure(Roots(*poles(system.omega, system.gamma)[chosen].T))
    if system.devices.bare:
        roots = _with_dashpots(system, parameters)
        return measure(roots)[chosen] if roots else np.full(len(chosen), np.nan)
    found, bands = [], chosen // _BAND * needs_condensing(system)
    for modes in (chosen[bands == band] for band in np.unique(bands)):
        small, model, first = model_for_modes(system, parameters, range(modes[0], modes[-1] + 1))
        own = roots_with_devices(small, model, modes - first)
        found.append(measure(own[0]).min(axis=1) if own else np.full(len(modes), np.nan))
    return np.concatenate(found)


def _with_dashpots(system: System, nu: Floats) -> Roots | None:
    roots, n = next(decompositions(system, nu), None), len(system.omega)
    if roots is None:
        return None
    kept = np.union1d(roots.upper, roots.real)
    share, potential = np.empty((len(kept), n)), np.empty(len(kept))
    for run, rows in roots.vectors(kept):
        top, bottom = np.hsplit(rows.real**2 + rows.imag**2, 2)
        share[run], potential[run] = top + bottom, top.sum(axis=1)
    values, is_real = roots.values[kept], np.isin(kept, roots.real)
    return _roots(values, is_real, _matched_roots(is_real, share, potential))


def roots_with_devices(system: System, model: StateSpace, modes: Ints) -> tuple[Roots, Complexes] | None:
    """The roots that count for these modes, modes × (1 + tuned devices); and the modal velocities of both roots.

    Each tuned device is matched to a root as if it were one more mode. It counts for the modes that it splits, and for
    the others their own root stands in its place.
    """
    try:
        values, vectors = np.linalg.eig(model.A)
    except np.linalg.LinAlgError:
        return None
    n, masses = len(system.omega), np.count_nonzero(system.devices.tuned)
    energy = np.abs(vectors.T) ** 2
    strain, motion, springs, swings, braces = np.hsplit(energy, np.cumsum([n, n, masses, masses]))

    # Each brace adds a real root, which belongs to no mode. They are those with the most energy in the braces.
    real = np.flatnonzero(values.imag == 0)
    kept = values.imag >= 0
    kept[real[np.argsort(-braces[real].sum(axis=1))[: braces.shape[1]]]] = False
    if (missing := braces.shape[1] - len(real)) > 0:  # rounding has turned equal real roots into pairs
        pairs = np.flatnonzero(values.imag > 0)
        kept[pairs[np.argsort(np.abs(values.imag[pairs] / values[pairs]))[: missing // 2]]] = False

    share = np.hstack([strain + motion, springs + swings])[kept]
    potential = 1 - (motion.sum(axis=1) + swings.sum(axis=1))[kept]
    values, is_real = values[kept].astype(complex), values.imag[kept] == 0
    index = _matched_roots(is_real, share, potential)
    own = index[0]
    splits = share[own[n:]][:, modes] >= _SPLIT * share[own[modes], modes]
    index = index[:, np.column_stack([modes, np.where(splits.T, n + np.arange(masses), modes[:, None])])]
    velocities = vectors[n : 2 * n].T[kept][index]
    return _roots(values, is_real, index), np.where(
        is_real[index, None], velocities, [velocities[0], velocities[0].conj()]
    )


def _roots(values: Complexes, is_real: Bools, index: Ints) -> Roots:
    return Roots(values[index[0]], np.where(is_real[index[0]], values[index[1]], values[index[0]].conj()))


def _matched_roots(is_real: Bools, share: Floats, potential: Floats) -> Ints:
    """2 × modes: each one's slow and fast root if it is overdamped, and otherwise its one of a pair, twice.

    The roots are the real ones and one of each pair. `share` is roots × modes, and `potential` is the share of each
    root's energy that is not kinetic.
    """
    real = np.flatnonzero(is_real)
    fast, slow = np.split(real[np.argsort(potential[real])], 2)
    leading = np.append(np.flatnonzero(~is_real), slow)
    index = np.tile(leading[_matched(share[leading].T)], (2, 1))
    overdamped = np.flatnonzero(is_real[index[0]])
    index[1, overdamped] = fast[_matched(share[fast][:, overdamped].T)]
    return index


def _matched(gain: Floats) -> Ints:
    """A different column for each row, with the greatest total gain."""
    greedy = gain.argmax(axis=1) if gain.size else np.empty(0, dtype=np.int64)
    if len(np.unique(greedy)) == len(greedy):
        return greedy
    from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

    return np.asarray(linear_sum_assignment(gain, maximize=True)[1])
