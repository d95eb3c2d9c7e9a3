"""The damping ratio of each chosen mode, with the devices in place.

Modes and roots are matched one to one, so that the modes' shares of the roots' energy add up to the most. A complex
pair has the ratio −Re λ/|λ|. An overdamped mode has two real roots, a slow one whose energy is mostly potential and a
fast one whose energy is mostly kinetic, and the ratio −(λ1 + λ2)/(2√(λ1 λ2)).
"""

import numpy as np

from damp_hpc.analysis.damped_modes import decompositions, model_for_modes, needs_condensing
from damp_hpc.common.arrays import Bools, Complexes, Floats, Ints
from damp_hpc.problem.system import System

# A ratio closer to 1 than this is critical damping, which is where some optima lie.
OVERDAMPED = 1 + 5e-4
# A tuned device splits a mode if the mode has this much energy in the device's root, relative to that in its own root.
_SPLIT = 0.1
# Modes whose ratios come from one condensed system.
_BAND = 100


def damping_ratios(system: System, parameters: Floats) -> Floats:
    """One for each chosen mode; NaN if no eigensolver succeeds. Where a tuned mass splits a mode, the lower."""
    chosen = np.flatnonzero(system.z)
    if not parameters.any():
        return (system.gamma / (2 * system.omega))[chosen]
    if system.devices.bare:
        return _with_dashpots(system, parameters)[chosen]
    bands = chosen // _BAND * needs_condensing(system)
    return np.concatenate([_with_devices(system, parameters, chosen[bands == band]) for band in np.unique(bands)])


def _with_dashpots(system: System, nu: Floats) -> Floats:
    roots, n = next(decompositions(system, nu), None), len(system.omega)
    if roots is None:
        return np.full(n, np.nan)
    kept = np.union1d(roots.upper, roots.real)
    share, potential = np.empty((len(kept), n)), np.empty(len(kept))
    for run, rows in roots.vectors(kept):
        top, bottom = np.hsplit(rows.real**2 + rows.imag**2, 2)
        share[run], potential[run] = top + bottom, top.sum(axis=1)
    return _matched_ratios(roots.values[kept], np.isin(kept, roots.real), share, potential)[0]


def _with_devices(system: System, parameters: Floats, modes: Ints) -> Floats:
    """The ratios of these modes. Each tuned device is matched to a root as if it were one more mode."""
    system, model, first = model_for_modes(system, parameters, range(modes[0], modes[-1] + 1))
    try:
        values, vectors = np.linalg.eig(model.A)
    except np.linalg.LinAlgError:
        return np.full(len(modes), np.nan)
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
    ratios, own = _matched_ratios(values[kept].astype(complex), values.imag[kept] == 0, share, potential)
    modes = modes - first
    splits = share[own[n:]][:, modes] >= _SPLIT * share[own[modes], modes]
    return np.minimum(ratios[modes], np.where(splits, ratios[n:, None], np.inf).min(axis=0, initial=np.inf))


def _matched_ratios(values: Complexes, is_real: Bools, share: Floats, potential: Floats) -> tuple[Floats, Ints]:
    """Each mode's ratio, and its root (the slow one, if it has two).

    `values` has the real roots and one of each pair. `share` is roots × modes, and `potential` is the share of each
    root's energy that is not kinetic.
    """
    real = np.flatnonzero(is_real)
    fast, slow = np.split(real[np.argsort(potential[real])], 2)
    leading = np.append(np.flatnonzero(~is_real), slow)
    own = leading[_matched(share[leading].T)]
    overdamped = np.flatnonzero(is_real[own])

    first = values[own]
    second = first.conj()
    second[overdamped] = values[fast[_matched(share[fast][:, overdamped].T)]]
    with np.errstate(divide="ignore", invalid="ignore"):  # a mass on no spring has a root at 0
        ratios = -(first + second).real / (2 * np.sqrt(np.abs(first * second)))
    return np.maximum(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf), 0.0), own


def _matched(gain: Floats) -> Ints:
    """A different column for each row, with the greatest total gain."""
    greedy = gain.argmax(axis=1) if gain.size else np.empty(0, dtype=np.int64)
    if len(np.unique(greedy)) == len(greedy):
        return greedy
    from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

    return np.asarray(linear_sum_assignment(gain, maximize=True)[1])
