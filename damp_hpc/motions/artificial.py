"""Seeded artificial ground motions whose mean spectrum matches a target.

Each begins as noise under an envelope, whose Fourier amplitudes are corrected a few times by the ratio of the target
to its spectrum, over all periods that its step and duration can hold. Then the mean is matched in the range that was
asked for, by the least changes that move each oscillator's peak, as in spectral matching in the time domain.
"""

import math

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.motions.dips import with_dips
from damp_hpc.motions.envelope import Envelope
from damp_hpc.motions.record import Record
from damp_hpc.motions.spectrum import peak_response, pole, pseudo_acceleration
from damp_hpc.motions.targets import Target
from damp_hpc.readers import STANDARD_GRAVITY

# How far the mean spectrum may lie from the target. The aims are for the periods that are matched, and those between.
TOLERANCE = 0.1
_AIM, _AIM_BETWEEN = 0.05, 0.08
LONGEST_PERIOD = 20.0
MAX_POINTS = 25_001

_FOURIER_ROUNDS = 5
_MATCHING_ROUNDS = 20
_GRIDS = 4
# Periods to a decade: for the Fourier amplitudes, for the matching, and for the check.
_COARSE, _FINE, _FINEST = 25, 80, 240
# Neighbouring oscillators peak together, so moving them apart would take large changes. This restrains them.
_RESTRAINT = 0.05


def artificial_records(
    target: Target, periods: tuple[float, float], count: int, components: int = 1, seed: int = 0
) -> list[list[Record]]:
    """`count` entries of independent `components`, in m/s², which end with the ground at rest where it began.

    Each component's mean spectrum is within `TOLERANCE` of the target over the range of `periods`, or else this
    raises `InputError`.
    """
    envelope = _envelope(periods)
    entries: list[list[Record]] = [[] for _ in range(count)]
    # With one thread, sums are taken in the same order in every process.
    with threadpool_limits(1):
        for component in range(components):
            streams = (np.random.default_rng([seed, entry, component]) for entry in range(count))
            motions = _matched(
                [_shaped_noise(stream, envelope, target) for stream in streams], envelope, target, periods
            )
            suffix = f"-{component + 1}" if components > 1 else ""
            for number, (entry, values) in enumerate(zip(entries, motions, strict=True), 1):
                entry.append(Record(f"artificial-{number}{suffix}", envelope.step, _rounded(values * STANDARD_GRAVITY)))
    return entries


def _envelope(periods: tuple[float, float]) -> Envelope:
    """25 s at 0.01 s, but longer for long periods and finer for short ones."""
    shortest, longest = periods
    step = 0.01 if shortest >= 0.06 else 0.005 if shortest >= 0.03 else 0.002
    points = round(max(25, math.ceil(6 * longest)) / step) + 1
    if longest > LONGEST_PERIOD or points > MAX_POINTS:
        raise InputError(
            f"artificial records cannot cover periods from {shortest:g} to {longest:g} s: the limits are "
            f"{LONGEST_PERIOD:g} s and {MAX_POINTS:,} points. Narrow `periods`"
        )
    return Envelope(points, step)


def _shaped_noise(stream: np.random.Generator, envelope: Envelope, target: Target) -> Floats:
    """One motion, in g, whose spectrum roughly follows the target at all periods."""
    size, step = fft.next_fast_len(2 * envelope.points, real=True), envelope.step
    shortest, longest = 3 * step, envelope.times[-1] / 4
    grid = np.geomspace(shortest, longest, math.ceil(_COARSE * math.log10(longest / shortest)))
    periods = 1 / fft.rfftfreq(size, step)[1:]
    band = 1 / (1 + (periods / (1.5 * longest)) ** 4) / (1 + (shortest / periods) ** 8)
    # Sa² of a lightly damped oscillator goes with its frequency times the power there.
    waves = target.sa(periods) * np.sqrt(periods) * band * np.exp(2j * np.pi * stream.random(len(periods)))

    def motion() -> Floats:
        return envelope.without_drift(envelope.heights * fft.irfft(np.append(0, waves), size)[: envelope.points])

    for _ in range(_FOURIER_ROUNDS):
        wanted = target.sa(grid) / pseudo_acceleration(Record("", step, motion()), grid)
        waves *= np.interp(np.log(periods), np.log(grid), wanted)
    return motion()


def _matched(motions: list[Floats], envelope: Envelope, target: Target, periods: tuple[float, float]) -> list[Floats]:
    """The motions, with a mean spectrum within `TOLERANCE`. Dips between the periods that were matched join them."""
    first, last = periods
    grid = np.geomspace(first, last, math.ceil(_FINE * math.log10(last / first)) + 1)
    for _ in range(_GRIDS):
        motions = _matched_at(grid, motions, envelope, target)
        checked, shares = _mean_shares(motions, envelope.step, target, periods)
        misfits = np.abs(shares - 1)
        if misfits.max() <= _AIM_BETWEEN:
            break
        around = np.pad(misfits, 1)
        grid = np.union1d(grid, checked[(misfits > _AIM) & (misfits >= around[:-2]) & (misfits >= around[2:])])
    if not misfits.max() <= TOLERANCE:
        worst = misfits.argmax()
        raise InputError(
            f"the artificial records' mean spectrum is {100 * shares[worst]:.0f} % of the target at "
            f"{checked[worst]:.3g} s, and must be within {100 * TOLERANCE:.0f} %. No motion has a spectrum with sharp "
            "steps: smooth the target, narrow `periods`, or ask for more records or another `seed`"
        )
    return motions


def _mean_shares(
    motions: list[Floats], step: float, target: Target, periods: tuple[float, float]
) -> tuple[Floats, Floats]:
    """Periods that fill the range closely, and the mean spectrum over the target at each."""

    def share(at: Floats) -> Floats:
        spectra = [pseudo_acceleration(Record("", step, values), at) for values in motions]
        return np.mean(spectra, axis=0) / target.sa(at)

    grid = target.grid(periods, _FINEST)
    return with_dips(share, grid, share(grid))


def _matched_at(grid: Floats, motions: list[Floats], envelope: Envelope, target: Target) -> list[Floats]:
    """The motions, changed until their mean spectrum is within `_AIM` at these periods, or as near as it came."""
    best, least = motions, math.inf
    for _ in range(_MATCHING_ROUNDS):
        found = np.array([[peak_response(values, envelope.step, period) for period in grid] for values in motions])
        peaks, times = found[..., 0], found[..., 1]
        shares = np.abs(peaks).mean(axis=0) / target.sa(grid)
        if (misfit := np.abs(shares - 1).max()) < least:
            best, least = motions, misfit
        if misfit < _AIM:
            break
        motions = [
            envelope.without_drift(values + _least_change(envelope, grid, at, peak * (1 / shares - 1)))
            for values, peak, at in zip(motions, peaks, times, strict=True)
        ]
    return best


def _least_change(envelope: Envelope, periods: Floats, times: Floats, changes: Floats) -> Floats:
    """The smallest motion under the envelope that adds about these `changes` to each oscillator's ω²u at its time."""
    effects = np.array([_effects(envelope, period, time) for period, time in zip(periods, times, strict=True)])
    shapes = effects * envelope.heights
    coupling = shapes @ effects.T
    coupling[np.diag_indices_from(coupling)] *= 1 + _RESTRAINT
    return np.linalg.solve(coupling, changes) @ shapes


def _effects(envelope: Envelope, period: float, time: float) -> Floats:
    """What a unit of each sample adds to an oscillator's ω²u at this time."""
    lam, step = pole(period), envelope.step
    # A sample is a triangle: the second difference of a ramp, whose response is known. Older ones have died away.
    first = max(0, math.floor((time + 12 / lam.real) / step) - 1)
    last = min(envelope.points, math.floor(time / step) + 2)
    ages = np.maximum(time - step * np.arange(first - 1, last + 1), 0)
    ramp = -((np.expm1(lam * ages) - lam * ages) / lam**2).imag * abs(lam) ** 2 / lam.imag
    effects = np.zeros(envelope.points)
    effects[first:last] = np.diff(ramp, 2) / step
    return effects


def _rounded(values: Floats) -> Floats:
    """To about seven digits of the peak, which drops the last bits in which processors differ."""
    quantum = 2.0 ** (math.frexp(np.abs(values).max())[1] - 24)
    return np.round(values / quantum) * quantum + 0.0  # adding 0 turns −0 into 0
