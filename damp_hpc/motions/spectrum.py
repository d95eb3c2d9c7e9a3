"""The 5 % pseudo-acceleration spectrum, exact for a motion that is straight between its samples.

An oscillator ü + 2ζω u̇ + ω²u = −a starts from rest. With its pole λ = −ζω + iω_d, the complex state ż = λz − a gives
u = Im z / ω_d. That is a filter of first order from sample to sample, and a closed form between them.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.motions.record import Record

DAMPING = 0.05
# Between samples the peak is sought at so many instants to a period. That misses it by 0.03 % at most.
_INSTANTS = 128
_INTERVALS_AT_ONCE = 4096


def pole(period: float) -> complex:
    return 2 * math.pi / period * complex(-DAMPING, math.sqrt(1 - DAMPING**2))


def pseudo_acceleration(record: Record, periods: ArrayLike) -> Floats:
    """ω² max |u| up to the record's last sample, in its unit, for each period in seconds. At 0 it is the peak."""
    peaks = [
        peak_response(record.values, record.step, period)[0] if period else record.peak
        for period in np.atleast_1d(np.asarray(periods, dtype=float)).tolist()
    ]
    return np.abs(peaks)


def peak_response(values: Floats, step: float, period: float) -> tuple[float, float]:
    """The ω²u of the largest size, with its sign, and the time at which it occurs."""
    lam = pole(period)
    states = _states(values, step, lam)
    sizes = np.abs(states.imag)
    at = int(sizes.argmax())
    peak, time = float(states[at].imag), at * step

    # In each interval z(τ) = forced + τ slope/λ + free exp(λτ). Two bounds on it rule out nearly all intervals.
    drift = np.diff(values) * (1 / (step * lam))
    forced = (values[:-1] + drift) * (1 / lam)
    free = states[:-1] - forced
    swing, ends = np.abs(free), np.maximum(sizes[:-1], sizes[1:])
    near = np.flatnonzero(ends + swing * (abs(lam * step) ** 2 / 8) > abs(peak))
    line = np.maximum(np.abs(forced[near].imag), np.abs((forced[near] + step * drift[near]).imag))
    near = near[line + swing[near] > abs(peak)]

    instants = _instants(step, 2 * math.pi / lam.imag)
    turns = np.exp(lam * instants)
    for start in range(0, len(near), _INTERVALS_AT_ONCE):
        rows = near[start : start + _INTERVALS_AT_ONCE, None]
        between = (forced[rows] + drift[rows] * instants + free[rows] * turns).imag
        row, column = divmod(int(np.abs(between).argmax()), len(instants))
        if abs(between[row, column]) > abs(peak):
            peak, time = float(between[row, column]), float(rows[row, 0] * step + instants[column])
    return peak * abs(lam) ** 2 / lam.imag, time


def _states(values: Floats, step: float, lam: complex) -> Complexes:
    """z at each sample."""
    from scipy.signal import lfilter

    turn = np.expm1(lam * step)
    this = -(turn - lam * step) / (lam**2 * step)
    last = -turn / lam - this
    states: Complexes = lfilter([this, last], [1, -1 - turn], values, zi=[-this * values[0]])[0]
    return states


def _instants(step: float, period: float) -> Floats:
    """Where to look within an interval. A line plus a dying swing peaks within one period of either end."""
    if step <= 2 * period:
        return np.linspace(0, step, max(16, math.ceil(_INSTANTS * step / period)) + 1)
    first = np.linspace(0, period, _INSTANTS + 1)
    return np.concatenate([first, step - first])
