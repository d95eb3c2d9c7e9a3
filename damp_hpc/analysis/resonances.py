"""A curve of amplitude against frequency, with its peaks located exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Bools, Floats

# So many of a curve's highest peaks are located exactly. Each zoom narrows the interval about one to a third.
_MOST_PEAKS, _ZOOMS = 12, 10
# A grid has points so far beside the natural frequencies, where an undamped mode would divide by zero.
BESIDE = 1e-8


@dataclass(frozen=True)
class Peak:
    """The highest point of a curve where the load acts, and the place that has it. An undamped one is infinite."""

    hz: float
    amplitude: float
    place: int


@dataclass(frozen=True)
class Resonances:
    """The largest amplitude of any place at each frequency, whether the load acts there, and the highest `peak`."""

    hz: Floats
    amplitude: Floats
    loaded: Bools
    peak: Peak


def resonances(amplitudes: Callable[[Floats], Floats], x: Floats, band: Floats, undamped: bool) -> Resonances:
    """The curve of `amplitudes` (frequencies × places) on the grid x, refined about its peaks.

    The load acts within the intervals `band` (n × 2), which are in rad/s as x is. Some mode may be `undamped`.
    """

    def within(at: Floats) -> Bools:
        return np.asarray(((band[:, :1] <= at) & (at <= band[:, 1:])).any(axis=0))

    values = amplitudes(x)
    top = values.max(axis=1)
    peaks = 1 + np.flatnonzero((top[1:-1] > top[:-2]) & (top[1:-1] >= top[2:]))
    peaks = peaks[np.lexsort([-top[peaks], ~within(x[peaks])])]
    # An undamped resonance is ten times lower at ten times the distance, and a damped one is as high.
    for i in peaks[within(x[peaks])].tolist() if undamped else ():
        if amplitudes(x[[i]] * (1 + 10 * BESIDE)).max() < 0.2 * top[i]:
            return Resonances(
                x / (2 * np.pi), top, within(x), Peak(x[i] / (2 * np.pi), np.inf, int(values[i].argmax()))
            )
    peaks = peaks[:_MOST_PEAKS]
    centre, width = x[peaks], np.maximum(x[peaks + 1] - x[peaks], x[peaks] - x[peaks - 1])
    for _ in range(_ZOOMS * bool(len(peaks))):
        width = width / 3
        near = np.clip(centre[:, None] + width[:, None] * np.arange(-2, 3), x.min(), x.max())
        found = amplitudes(near.ravel())
        centre = near[np.arange(len(near)), found.max(axis=1).reshape(near.shape).argmax(axis=1)]
        x, values = np.append(x, near), np.vstack([values, found])
    x, order = np.unique(x, return_index=True)
    hz, values, loaded = x / (2 * np.pi), values[order], within(x)
    at, place = np.unravel_index(np.where(loaded[:, None], values, -1.0).argmax(), values.shape)
    return Resonances(hz, values.max(axis=1), loaded, Peak(float(hz[at]), float(values[at, place]), int(place)))
