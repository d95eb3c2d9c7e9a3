"""From the points that a user gives to a `Tabulated` spectrum, whose frequencies are positive and all differ."""

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, warn
from damp_hpc.problem.spectra import Tabulated
from damp_hpc.study import values
from damp_hpc.study.measured_spectra import rounded, with_true_area

# A step rises over this share of its frequency. A spectrum from 0 Hz starts at this share of its second frequency.
_STEP, _NEAR_ZERO = 1e-9, 1e-6


def tabulated(hz: Floats, psd: Floats) -> Tabulated:
    """A frequency that comes twice is a step, and from 0 Hz the density runs straight to the next point."""
    _check(hz, psd)
    hz, psd = _with_steps(hz, psd)
    from_zero = psd[0] if hz[0] == 0 else None
    hz, psd = hz[hz > 0], psd[hz > 0]
    if psd.any():
        hz, psd = with_true_area(hz, psd)
    if from_zero is not None and len(hz) and psd[0] > 0:
        low_hz, low_psd = _ramp(from_zero, hz[0], psd[0])
        hz, psd = np.append(low_hz, hz), np.append(low_psd, psd)
    positive = psd > 0
    if not (positive[1:] & positive[:-1]).any():
        raise InputError("the spectrum is zero everywhere: it needs a positive density at two neighbouring points")
    slopes = (positive[1:] != positive[:-1]) & (hz[1:] > hz[:-1] * (1 + 2 * _STEP))
    if slopes.any() or (from_zero and not positive[0]):
        first = slopes.argmax() + positive[slopes.argmax()] if slopes.any() else 0
        warn(
            f"the spectrum's density is 0 at {hz[first]:g} Hz. On log-log axes that makes it 0 all the way to "
            "the neighbouring points; give a small positive density for a slope"
        )
    return Tabulated(hz, psd)


def _check(hz: Floats, psd: Floats) -> None:
    if len(hz) != len(psd):
        raise InputError(f"`hz` has {len(hz)} values and `psd` has {len(psd)}: give one density for each frequency")
    if len(hz) > values.MAX_VALUES:
        raise InputError(f"the spectrum has {len(hz):,} points: the limit is {values.MAX_VALUES:,}")
    for name, column, cure in (
        ("frequency", hz, "If it is two-sided, keep the frequencies from 0 up and double the density"),
        ("density", psd, "If it is in decibels, give the density itself"),
    ):
        if (column < 0).any():
            where = f"({column.min():g}) at point {column.argmin() + 1}"
            raise InputError(f"the spectrum's {name} is negative {where}. {cure}")
    if (backward := np.flatnonzero(np.diff(hz) < 0)).size:
        first, second = hz[backward[0] : backward[0] + 2]
        raise InputError(f"the spectrum is out of order: {second:g} Hz follows {first:g} Hz, but they must increase")
    values.check_magnitudes(hz=hz, psd=psd.max())


def _with_steps(hz: Floats, psd: Floats) -> tuple[Floats, Floats]:
    """The points less any row that is repeated, with the second point of each step a little to the right."""
    kept = np.append((np.diff(hz) > 0) | ((np.diff(psd) != 0) & (hz[1:] > 0)), True)  # at 0 Hz, the last counts
    hz, psd = hz[kept], psd[kept]
    hz = np.where(np.append(False, np.diff(hz) == 0), hz * (1 + _STEP), hz)
    if (thrice := np.flatnonzero(np.diff(hz) <= 0)).size:
        raise InputError(
            f"the spectrum has three densities at {hz[thrice[0]]:g} Hz. A step takes two; if the frequencies were "
            "rounded, save them with more digits"
        )
    return hz, psd


def _ramp(at_zero: float, hz: float, psd: float) -> tuple[Floats, Floats]:
    """Points below (`hz`, `psd`) whose log-log lines follow the straight line from `at_zero`, to a thousandth."""
    shares = np.array([_NEAR_ZERO, 1.0])
    for _ in range(20):
        line, middles = at_zero + (psd - at_zero) * shares, np.sqrt(shares[1:] * shares[:-1])
        line[-1] = psd
        true = at_zero + (psd - at_zero) * middles
        off = np.abs(np.sqrt(line[1:] * line[:-1]) - true) > 1e-3 * np.maximum(true, 1e-3 * at_zero)
        if not off.any():
            break
        shares = np.union1d(shares, middles[off])
    return rounded(hz * shares[:-1], 8), rounded(at_zero + (psd - at_zero) * shares[:-1], 8)
