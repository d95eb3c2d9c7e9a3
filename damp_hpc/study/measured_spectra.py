"""Measured spectra, which have many points and are jagged, brought to a few points that load a structure alike.

Log-log lines between jagged points lie below the samples' mean: for a periodogram they lose 15 % of the area. So the
samples are joined by straight lines instead, and a table is fitted that has the same area around each of its points.
Points are added until lightly damped oscillators of all frequencies respond to both spectra alike.
"""

import numpy as np

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.errors import note, warn

MAX_POINTS = 5000
# The oscillators' damping ratio, and the share by which their RMS responses may differ.
_RATIO, _TOLERANCE = 0.01, 0.005
# The work is done on cells of this width in log f. A segment of the table has from 1 to 256 of them.
_CELL, _FINEST, _WIDEST = 5e-4, 1, 256
# A loss of area that does not matter: half of it is the loss in RMS.
_HARMLESS = 0.01


def with_true_area(hz: Floats, psd: Floats) -> tuple[Floats, Floats]:
    """A table that is too long, or measured and jagged, on fewer points. Any other as it is. `hz` ascends, from > 0."""
    if len(hz) > MAX_POINTS:
        return _reduced(hz, psd)
    if len(hz) < 16:  # break points, which are meant to be joined by log-log lines
        return hz, psd
    steps, rises = np.diff(hz), np.sign(np.diff(psd))
    straight = steps * (psd[1:] + psd[:-1]) / 2
    if not straight.any():
        return hz, psd
    lost = straight - _log_log_areas(hz, psd)
    even = np.mean(np.abs(steps / np.median(steps) - 1) < 0.2) > 0.9
    jagged = np.mean(rises[1:] * rises[:-1] < 0) > 0.2
    if jagged and (even or len(hz) >= 200):
        typical = np.mean(lost[straight > 0] / straight[straight > 0])
        return _reduced(hz, psd) if max(lost.sum() / straight.sum(), typical) > _HARMLESS else (hz, psd)
    peaks = np.flatnonzero((rises[:-1] > 0) & (rises[1:] <= 0))
    share = lost[np.union1d(peaks, peaks + 1)].sum() / straight.sum()
    if (even or jagged) and share > 2 * _HARMLESS:
        warn(
            f"the spectrum has sharp peaks, and the log-log lines between its points enclose {100 * share:.2g} % less "
            "area than straight ones. If the points are samples of a measured spectrum, smooth it or sample it finer"
        )
    return hz, psd


def _log_log_areas(hz: Floats, psd: Floats) -> Floats:
    """The area of each segment, as `Tabulated` draws it: the logarithmic mean of f·S, times the step in log f."""
    low, high = (hz * psd)[:-1], (hz * psd)[1:]
    with np.errstate(all="ignore"):
        mean = np.where(np.isclose(low, high, atol=0), low, (high - low) / np.log(high / low))
    return np.where((low > 0) & (high > 0), mean, 0.0) * np.log(hz[1:] / hz[:-1])


def _reduced(hz: Floats, psd: Floats) -> tuple[Floats, Floats]:
    edges = np.geomspace(hz[0], hz[-1], 1 + max(_WIDEST, int(np.log(hz[-1] / hz[0]) / _CELL)))
    areas = _cell_areas(hz, psd, edges)
    areas = np.maximum(areas, 1e-15 * areas.max())  # log-log lines cannot reach 0
    response = _responses(areas, edges)
    knots = np.append(np.arange(0, len(areas) - _FINEST, _WIDEST), len(areas))
    while True:
        levels, fitted = _fit(knots, areas, edges)
        errors = np.abs(np.sqrt(_responses(fitted, edges) / response) - 1)
        split: Bools = (np.maximum.reduceat(errors, knots[:-1]) > _TOLERANCE) & (np.diff(knots) >= 2 * _FINEST)
        if not split.any() or len(knots) + split.sum() > MAX_POINTS:
            break
        knots = np.union1d(knots, ((knots[:-1] + knots[1:]) // 2)[split])
    (note if errors.max() <= 2 * _TOLERANCE else warn)(
        f"the spectrum's {len(hz):,} points were smoothed to {len(knots):,} with the same area. That changes the RMS "
        f"response of a mode with {100 * _RATIO:g} % of damping or more by up to {100 * errors.max():.2f} %"
    )
    return rounded(edges[knots], 8), rounded(levels, 5)


def rounded(values: Floats, digits: int) -> Floats:
    """Without the last digits, which differ between processors and would enter the study's identity."""
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _cell_areas(hz: Floats, psd: Floats, edges: Floats) -> Floats:
    """The area under straight lines through the points, between each two `edges`."""
    x = np.union1d(hz, edges)
    y = np.interp(x, hz, psd)
    cells = np.searchsorted(edges, x[:-1], side="right") - 1
    return np.asarray(np.bincount(cells, np.diff(x) * (y[1:] + y[:-1]) / 2), dtype=float)


def _responses(areas: Floats, edges: Floats) -> Floats:
    """The mean square velocity, but for a factor, of an oscillator that is tuned to each cell."""
    apart = np.log(edges[1] / edges[0]) * np.arange(1 - len(areas), len(areas))
    gain, size = 1 / (np.sinh(apart) ** 2 + _RATIO**2), 1 << len(apart).bit_length()
    response = np.fft.irfft(np.fft.rfft(areas, size) * np.fft.rfft(gain, size))[len(areas) - 1 : len(apart)]
    return np.asarray(np.maximum(response, 1e-12 * response.max()))  # below that is the transform's rounding


def _fit(knots: Ints, areas: Floats, edges: Floats) -> tuple[Floats, Floats]:
    """The densities at the edges numbered `knots`, and the cells' areas under the log-log lines through them.

    Each density is scaled until the area under a triangle around its knot is that of the cells' true `areas`.
    """
    place = np.interp(np.arange(len(areas)) + 0.5, knots, np.arange(len(knots)))
    left, share = place.astype(np.int64), place % 1

    def around_knots(values: Floats) -> Floats:
        parts = np.bincount(np.append(left, left + 1), np.append(values * (1 - share), values * share))
        return np.asarray(parts, dtype=float)

    def cell_areas(levels: Floats) -> Floats:
        return _log_log_areas(edges, np.exp(np.interp(np.arange(len(edges)), knots, np.log(levels))))

    wanted = around_knots(areas)
    levels = wanted / around_knots(np.diff(edges))
    least = 1e-3 * levels
    for _ in range(30):
        levels = np.maximum(levels * wanted / around_knots(cell_areas(levels)), least)
    levels *= areas.sum() / cell_areas(levels).sum()
    return levels, cell_areas(levels)
